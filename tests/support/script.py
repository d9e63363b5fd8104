"""The steps of an upstream's script: bytes, each sent as one HTTP chunk, and those below."""

import json
import random
import threading
from dataclasses import dataclass, field
from enum import Enum, auto

from tests.support.waiting import eventually


@dataclass(frozen=True)
class Head:
    """The status and headers. A script without one answers 200 with an event stream."""

    status: int = 200
    content_type: str = "text/event-stream"
    headers: dict = field(default_factory=dict)


@dataclass(frozen=True)
class Unframed:
    """Bytes that go out as they are, after a `Head`."""

    data: bytes


class Pause:
    """Silence, until the test releases it or the peer hangs up."""

    def __init__(self):
        self.reached = threading.Event()
        self.released = threading.Event()

    def wait_until_reached(self):
        eventually(self.reached.is_set)

    def release(self):
        self.released.set()


class Cut(Enum):
    """Ways to stop short."""

    END = auto()  # The HTTP body ends properly.
    CLOSE = auto()  # The connection closes in the middle of the body.
    RESET = auto()  # The connection is reset.


def frame(data, event=None, newline="\n"):
    """One server-sent event, holding JSON in raw UTF-8."""
    lines = [f"event: {event}"] if event else []
    lines += [f"data: {json.dumps(data, ensure_ascii=False)}", "", ""]
    return newline.join(lines).encode()


def json_body(data, status=200, headers=None):
    body = json.dumps(data, ensure_ascii=False).encode()
    return [Head(status, "application/json", headers or {}), body]


def byte_by_byte(data):
    return [data[index : index + 1] for index in range(len(data))]


def split_anywhere(data, seed, cuts=200):
    places = sorted(random.Random(seed).sample(range(1, len(data)), min(cuts, len(data) - 1)))
    return [data[start:end] for start, end in zip([0, *places], [*places, None], strict=True)]
