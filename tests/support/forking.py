"""Servers and commands that are forked from a process which has done the product's imports."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

from tests.support.process import bare_environment


class Preloader:
    """Its methods take the command line of `python -m gunicorn` or of `python cli.py`."""

    def __init__(self):
        self._scratch = tempfile.TemporaryDirectory(prefix="rejoinder-preloader-")
        self._folder = Path(self._scratch.name)
        self._lock = threading.Lock()
        self._process = None

    def close(self):
        if self._process:
            self._process.communicate()
        self._scratch.cleanup()

    def spawn(self, command, folder, environment, streams):
        """`streams` are the files for standard input, output and error."""
        request = {"folder": folder, "environment": environment, "streams": streams}
        return _Fork(self, self.ask(arguments=command[1:], **request))

    def run(self, command, folder, environment, stdin, timeout):
        """Like `subprocess.run`, with the output captured as text."""
        with tempfile.TemporaryDirectory(dir=self._folder) as scratch:
            streams = [Path(scratch, name) for name in ("in", "out", "error")]
            streams[0].write_bytes(stdin.encode())
            child = self.spawn(command, folder, environment, streams)
            try:
                status = child.wait(timeout)
            finally:
                child.send_signal(signal.SIGKILL)
            printed = (file.read_text(encoding="utf-8") for file in streams[1:])
            return subprocess.CompletedProcess(command, status, *printed)

    def ask(self, **request):
        with self._lock:
            self._process = self._process or self._start()
            print(json.dumps(request, default=str), file=self._process.stdin, flush=True)
            answer = self._process.stdout.readline()
        assert answer, f"The preloader exited:\n{(self._folder / 'output.log').read_text()}"
        return json.loads(answer)

    def _start(self):
        # prometheus_client decides at its import whether workers share their metrics.
        metrics = {"PROMETHEUS_MULTIPROC_DIR": str(self._folder)}
        with (self._folder / "output.log").open("w") as log:
            return subprocess.Popen(
                [sys.executable, "-P", Path(__file__).with_name("preloader.py")],
                cwd=self._folder,
                env=bare_environment(self._folder) | metrics,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                start_new_session=True,
            )


class _Fork:
    """What `Process` needs of a `Popen`. Only its parent, the preloader, can wait for it."""

    def __init__(self, preloader, pid):
        self._preloader = preloader
        self.pid = pid
        self._status = None

    def poll(self):
        if self._status is None:
            self._status = self._preloader.ask(poll=self.pid)
        return self._status

    def wait(self, timeout=float("inf")):
        deadline = time.monotonic() + timeout
        while (status := self.poll()) is None:
            if time.monotonic() > deadline:
                raise subprocess.TimeoutExpired(f"process {self.pid}", timeout)
            time.sleep(0.02)
        return status

    def send_signal(self, number):
        if self.poll() is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, number)
