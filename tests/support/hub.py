"""Hugging Face: the real one, whose files are kept between test runs, and one on loopback."""

import contextlib
import fcntl
import hashlib
import os
from pathlib import Path

import pytest

from commands.trial.model_files import Hub
from settings import CannotStart
from tests.support.script import Cut, Head

_KEPT = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "rejoinder-tests")


@contextlib.contextmanager
def real_hub():
    """For one test process at a time. No server downloads from it, as those get no proxy or CA."""
    _KEPT.mkdir(parents=True, exist_ok=True)
    with (_KEPT / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        try:
            yield Hub(_KEPT, os.environ)
        except CannotStart as error:
            give_up = pytest.fail if os.environ.get("REQUIRE_ALL_TESTS") == "1" else pytest.skip
            give_up(str(error))


def publish(hub, cdn, content_of, sent=lambda content: content):
    """Like the real one, `hub` states a file's size and checksum, and redirects to `cdn`."""

    def redirect(request):
        content = content_of(name := request.path.rpartition("/")[2])
        stated = {
            "Location": f"{cdn.origin}/{name}",
            "X-Linked-Etag": f'"{hashlib.sha256(content).hexdigest()}"',
            "X-Linked-Size": str(len(content)),
            "Connection": "close",
        }
        return [Head(302, headers=stated), *([Cut.CLOSE] if request.method == "HEAD" else [])]

    def send(request):
        start = int(request.headers.get("Range", "bytes=0-")[6:-1])
        content = sent(content_of(request.path[1:]))
        return [Head(206 if start else 200, "application/octet-stream"), content[start:]]

    hub.play(redirect)
    cdn.play(send)
