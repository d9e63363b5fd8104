"""The child process: limits itself, writes the passages, and reports how it went."""

import errno
import os
import resource
import signal
import sys
import threading
from contextlib import suppress

import msgspec

from engine.files.extraction import formats
from engine.files.extraction.document import (
    BROKEN,
    SERVER_FAILED,
    TOO_MUCH_MEMORY,
    Unreadable,
    check_length,
)
from engine.files.extraction.protocol import ExtractedPassage, Job, NotRead, WasRead
from engine.files.extraction.splitting import cleaned, split


def main() -> None:
    job = msgspec.json.decode(sys.argv[2], type=Job)
    threading.Thread(target=_exit_with_worker, daemon=True).start()
    _limit(job)
    os.write(sys.stdout.fileno(), msgspec.json.encode(_attempt(job)))
    os._exit(0)


def _exit_with_worker() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def _limit(job: Job) -> None:
    os.nice(10)
    signal.alarm(int(job.deadline) + 2)  # also ends native code that never lets the thread run
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(ValueError, OSError):  # a lower limit holds already, or the system has none
        resource.setrlimit(resource.RLIMIT_DATA, (job.memory, job.memory))


def _attempt(job: Job) -> WasRead | NotRead:
    try:
        return _write_passages(job)
    except Unreadable as error:
        return NotRead(error.message, error.code, error.is_scan, error.pages)
    except MemoryError:
        pass  # leaving this block frees what the reader held
    except ImportError as error:
        return NotRead(SERVER_FAILED, "server_error", cause=str(error))
    except Exception as error:  # parsers raise errors of every kind on damaged input
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            return NotRead("The server has no disk space left for the file's text.", "server_error")
        return NotRead(BROKEN, cause=type(error).__name__)
    return NotRead(TOO_MUCH_MEMORY)


def _write_passages(job: Job) -> WasRead:
    with open(job.source, "rb") as source, open(job.output, "wb") as output:
        document = formats.read(source, job.suffix)
        length = 0
        for section in document.sections:
            length += len(section.text)
            check_length(length)
            for text in split(cleaned(section.text)):
                passage = ExtractedPassage(text, section.page, section.sheet)
                output.write(msgspec.json.encode(passage) + b"\n")
        if not output.tell():
            raise Unreadable("The file is empty: it holds no text.", pages=document.pages)
    return WasRead(document.media_type, document.pages)
