"""Reads a file in a child process, where a hostile one cannot stall or crash the worker."""

import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import msgspec
from gevent import select
from gevent.lock import BoundedSemaphore

from core.logs import log
from core.pacing import paced
from engine.files.extraction.document import BROKEN, SERVER_FAILED, TOO_MUCH_MEMORY, Unreadable
from engine.files.extraction.protocol import ExtractedPassage, Job, NotRead, WasRead

# Installed, our modules are in a folder that is not on a new interpreter's path.
_START = (
    "import sys; sys.path.insert(0, sys.argv[1]);"
    "from engine.files.extraction.child import main; main()"
)
_ROOT = Path(__file__).resolve().parents[3]
# Only what an interpreter may need to find its libraries.
_INHERITED = ("HOME", "LD_LIBRARY_PATH", "PYTHONHOME", "PYTHONPATH", "PYTHONUSERBASE")
_TOO_SLOW = "Reading the file took too long."

_children = BoundedSemaphore(2)


@dataclass(frozen=True)
class Extracted:
    media_type: str
    pages: int | None
    passages: Iterator[ExtractedPassage]  # can be read once, inside the `with` block


@contextmanager
def extract(
    pieces: Iterable[bytes], filename: str, deadline: float = 120, memory: int = 2**30
) -> Iterator[Extracted]:
    """Raises `Unreadable`. `deadline` is the child's, in seconds; `memory` is in bytes."""
    with ExitStack() as files:
        try:
            # Neither has a name, so not even a killed worker leaves it behind.
            output = files.enter_context(tempfile.TemporaryFile())
            with _children, tempfile.TemporaryFile() as source:
                source.writelines(pieces)
                source.seek(0)
                job = Job(source.fileno(), output.fileno(), _suffix(filename), deadline, memory)
                result = _run(job)
        except OSError as error:
            log.exception("extraction_not_started")
            raise Unreadable(SERVER_FAILED, "server_error") from error
        output.seek(0)
        passages = paced(map(msgspec.json.Decoder(ExtractedPassage).decode, output))
        yield Extracted(result.media_type, result.pages, passages)


def _suffix(filename: str) -> str:
    _, dot, suffix = filename.strip().lower().rpartition(".")
    return suffix[:20] if dot and suffix.isascii() else ""


def _run(job: Job) -> WasRead:
    with subprocess.Popen(
        [sys.executable, "-P", "-c", _START, str(_ROOT), msgspec.json.encode(job).decode()],
        stdin=subprocess.PIPE,  # the child ends when this closes
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        pass_fds=(job.source, job.output),
        env={name: os.environ[name] for name in _INHERITED if name in os.environ},
        start_new_session=True,  # Ctrl-C is for the worker, which may want to finish first
    ) as child:
        assert child.stdout
        try:
            if not select.select([child.stdout], [], [], job.deadline)[0]:
                raise Unreadable(_TOO_SLOW, "server_error")
            report = child.stdout.read()
        finally:
            with suppress(ProcessLookupError):
                child.kill()
    if not report:
        raise _crash(child.returncode)
    result: WasRead | NotRead = msgspec.json.decode(report, type=WasRead | NotRead)
    if isinstance(result, WasRead):
        return result
    if result.cause:
        log.info("extraction_failed", cause=result.cause)
    raise Unreadable(result.message, result.code, is_scan=result.is_scan, pages=result.pages)


def _crash(status: int) -> Unreadable:
    log.warning("extraction_crashed", status=status)
    if status == 1:  # Python's own, so the child could not start
        return Unreadable(SERVER_FAILED, "server_error")
    if status == -signal.SIGALRM:
        return Unreadable(_TOO_SLOW, "server_error")
    if status == -signal.SIGKILL:  # as by the kernel, when the whole machine is out of memory
        return Unreadable(TOO_MUCH_MEMORY, "server_error")
    # PDFium aborts or traps when it is refused memory.
    is_memory = -status in (signal.SIGABRT, signal.SIGTRAP, signal.SIGILL)
    return Unreadable(TOO_MUCH_MEMORY if is_memory else BROKEN)
