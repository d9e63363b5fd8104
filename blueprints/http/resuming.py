"""Gives named events their ids, and skips those that a reconnecting client has seen.

A stream is always rendered from the log's first event, so it reads the same on any worker.
"""

import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from flask import request

from blueprints.http.streaming import HasDroppedOutput, frame
from core.errors import Invalid
from core.events import Ended, Event, ReasoningDelta, StartedOver, TextDelta, ToolEnded, ToolStart
from core.json import Json
from engine.runs.events.log import NOT_LOGGED
from engine.runs.events.remote_logs import DIVERGED

NamedEvent = tuple[str, Json]
Serialize = Callable[[Event], Iterable[NamedEvent]]

_CURSOR = re.compile(r"([0-9a-f]{8})-([0-9]{1,9})-([0-9]{1,3})-([0-9a-f]{1,8})")


@dataclass(frozen=True)
class _Cursor:
    position: int  # in the log
    piece: int  # among the frames of that one event
    checksum: int  # of all text, reasoning, remote calls and results up to there


def last_event_id() -> str | None:
    return request.headers.get("Last-Event-ID")


class NumberedEvents:
    def __init__(self, run_id: str, serialize: Serialize, after: str | None) -> None:
        self._tag = run_id[-8:]
        self._serialize = serialize
        self._seen = self._cursor(after)
        self._position = -1
        self._checksum = 0
        self._diverged = False

    def __call__(self, event: Event) -> Iterator[bytes]:
        if self._diverged:
            return
        if isinstance(event, Ended) and event.at == NOT_LOGGED:  # so it has no id to resume from
            yield from (frame(data, name) for name, data in self._serialize(event))
            return
        self._position += 1
        self._add_to_checksum(event)
        if isinstance(event, StartedOver) and self._seen and self._seen.position == self._position:
            raise HasDroppedOutput
        if self._contradicts(event):
            event, self._seen, self._diverged = Ended("failed", 0, DIVERGED), None, True
        for piece, (name, data) in enumerate(self._serialize(event)):
            if self._seen and (self._position, piece) <= (self._seen.position, self._seen.piece):
                yield b""
            else:
                cursor = f"id: {self._tag}-{self._position}-{piece}-{self._checksum:x}\n"
                yield cursor.encode() + frame(data, name)

    def _add_to_checksum(self, event: Event) -> None:
        if isinstance(event, TextDelta | ReasoningDelta):
            self._checksum = zlib.crc32(event.text.encode(), self._checksum)
        elif isinstance(event, ToolStart) and event.remote:
            self._checksum = zlib.crc32(event.id.encode(), self._checksum)
        elif isinstance(event, ToolEnded):
            content = event.result.call_id + event.result.text
            self._checksum = zlib.crc32(content.encode(), self._checksum)
        elif isinstance(event, StartedOver):  # only some readers got what it drops
            self._checksum = 0

    def _contradicts(self, event: Event) -> bool:
        """Whether the client has text that this log lacks, after a worker and Redis died."""
        if self._seen is None or self._position > self._seen.position:
            return False
        if self._position < self._seen.position:
            return isinstance(event, Ended)
        return self._checksum != self._seen.checksum

    def _cursor(self, given: str | None) -> _Cursor | None:
        if not given or given == "0":
            return None
        if not (parts := _CURSOR.fullmatch(given.strip())):
            raise Invalid(
                "Last-Event-ID is not an event id from this server.", field="Last-Event-ID"
            )
        if parts[1] != self._tag:
            return None  # another run's, so this one is read from its start
        return _Cursor(int(parts[2]), int(parts[3]), int(parts[4], 16))
