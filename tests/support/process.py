"""A child process that serves a loopback port, and that leaves nothing behind."""

import contextlib
import os
import random
import signal
import socket
import subprocess

from tests.support.waiting import PATIENCE, eventually

HOST = "127.0.0.1"
INHERITED = ("PATH", "LANG", "LC_ALL", "TMPDIR", "LD_LIBRARY_PATH")
_RESERVED = []


def free_port():
    """A port below the ephemeral range, which no outgoing connection takes during a restart.

    Holding the UDP port of the same number keeps other tests off it while nothing listens.
    """
    if len(_RESERVED) > 200:
        _RESERVED.pop(0).close()
    while True:
        address = HOST, random.SystemRandom().randrange(20_000, 32_000)
        reservation = socket.socket(type=socket.SOCK_DGRAM)
        with socket.socket() as probe, contextlib.suppress(OSError):
            reservation.bind(address)
            probe.bind(address)
            _RESERVED.append(reservation)
            return address[1]
        reservation.close()


def bare_environment(home):
    """Nothing of the developer's: no vendor keys, no database, no proxy, no option files."""
    inherited = {name: os.environ[name] for name in INHERITED if name in os.environ}
    return inherited | {"HOME": str(home)}


class Process:
    """Subclasses say what to run (`command`) and how to tell that it is up (`is_ready`)."""

    def __init__(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.port = free_port()
        self._log_file = folder / "output.log"
        self._child = None
        self.last_signal = None

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.kill()
            raise

    def __exit__(self, *_):
        self.kill()

    def command(self):
        raise NotImplementedError

    def is_ready(self):
        raise NotImplementedError

    def environment(self):
        return bare_environment(self.folder)

    @property
    def log(self):
        return self._log_file.read_text(encoding="utf-8", errors="replace")

    @property
    def pid(self):
        return self._child.pid

    @property
    def is_running(self):
        return self._child is not None and self._child.poll() is None

    def start(self):
        return self.spawn().wait_until_ready()

    def spawn(self):
        self.last_signal = None
        self._log_file.touch()
        self._child = self._launch()
        return self

    def _launch(self):
        with self._log_file.open("ab") as log:
            return subprocess.Popen(
                self.command(),
                cwd=self.folder,
                env=self.environment(),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )

    def wait_until_ready(self):
        def has_started():
            assert self.is_running, f"{type(self).__name__} exited:\n{self.log}"
            return self.is_ready()

        eventually(has_started, within=3 * PATIENCE)
        return self

    def signal(self, number):
        self.last_signal = number
        self._child.send_signal(number)
        if number == signal.SIGSTOP:  # on a busy machine its threads run on for a moment
            os.waitid(os.P_PID, self._child.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)

    def wait_for_exit(self):
        return self._child.wait(2 * PATIENCE)

    def stop(self):
        """Shut down in good order, and return the exit status."""
        self.signal(signal.SIGTERM)
        return self.wait_for_exit()

    def kill(self):
        """End the process and everything it started."""
        if self._child is not None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.pid, signal.SIGKILL)
            self._child.wait()
            self._child = None
