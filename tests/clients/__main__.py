"""Runs these tests where there is no network but loopback, if this machine can arrange that."""

import fcntl
import os
import shutil
import socket
import struct
import subprocess
import sys
from pathlib import Path

UNSHARE = ["unshare", "--net", "--map-root-user"]
INSIDE = "--inside-namespace"
SIOCSIFFLAGS, IFF_UP = 0x8914, 0x1


def can_isolate():
    probe = [*UNSHARE, "true"]
    return shutil.which("unshare") and subprocess.run(probe, capture_output=True).returncode == 0


def bring_up_loopback():
    """It starts down in a new namespace, and `ip` may not be installed."""
    with socket.socket() as control:
        fcntl.ioctl(control, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))


def main(arguments):
    if arguments[:1] == [INSIDE]:
        bring_up_loopback()
        arguments = arguments[1:]
    elif can_isolate():
        os.execvp("unshare", [*UNSHARE, sys.executable, "-m", __package__, INSIDE, *arguments])
    else:
        print("No network namespace can be made: the clients are not cut off.", file=sys.stderr)
    tests = f"testpaths={Path(__file__).parent.relative_to(Path.cwd())}"
    os.execv(sys.executable, [sys.executable, "-m", "pytest", "-o", tests, *arguments])


if __name__ == "__main__":
    main(sys.argv[1:])
