"""The WSGI application of any checkout, in a worker that counts its Python calls.

All that depends on time is stopped, so that the same request makes the same calls on a busy machine
as on an idle one. Each connection to `COUNTS_PORT` gets the calls by function since the one before.
"""

import itertools
import json
import os
import sys
import time
from collections import Counter
from types import FrameType
from typing import Any

import gevent
from gevent.server import StreamServer

import lifespan
from engine.runs.events import durable_logs

_INLINED = {"<listcomp>", "<dictcomp>", "<setcomp>"}  # these are calls only before Python 3.12
_calls: Counter[tuple[str, str]] = Counter()


def _count(frame: FrameType, event: str, _: object) -> None:
    if event == "call" and frame.f_code.co_name not in _INLINED:
        _calls[frame.f_code.co_filename, frame.f_code.co_name] += 1


def _report(client: Any, _: object) -> None:
    services = app.extensions["rejoinder"]
    while services.registry.active:  # a run goes on for a moment after its answer
        gevent.sleep(0.001)
    services.event_writer.flush()
    sys.setprofile(None)
    # gevent's own calls depend on how often a socket had to be waited for.
    uncounted = (os.path.dirname(gevent.__file__), __file__)
    rows = [(*key, calls) for key, calls in _calls.items() if not key[0].startswith(uncounted)]
    client.sendall(json.dumps(rows).encode())
    client.close()
    _calls.clear()
    sys.setprofile(_count)


lifespan._repeat = lambda seconds, work: work()  # type: ignore[assignment]
durable_logs._GROUP_SECONDS = 3600
time.monotonic = itertools.repeat(time.monotonic()).__next__  # no cache expires, and no loop yields

from wsgi import app  # noqa: E402

StreamServer(("127.0.0.1", int(os.environ["COUNTS_PORT"])), _report).start()
