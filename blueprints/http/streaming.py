"""Sends a run's events to an HTTP client: as one response, or as server-sent events."""

import re
import select
import socket
import time
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from typing import Any, NamedTuple

import gevent
import msgspec
from flask import Response, g, request
from gevent.monkey import get_original

from access.credentials import Watch
from blueprints.http.context import caller, services
from core.errors import Invalid
from core.events import (
    Attempt,
    Began,
    Ended,
    Event,
    Failure,
    Output,
    ReasoningDelta,
    StartedOver,
    TextDelta,
    ToolEnded,
    ToolStart,
)
from core.json import Json
from core.pacing import paced
from core.reply import Reply
from engine.runs.events.remote_logs import DIVERGED
from engine.runs.log import NOT_LOGGED, Subscription

HEARTBEAT_SECONDS = 5
# One line and no blank one after it: an empty event makes some OpenAI SDKs crash.
COMMENT = b": keep-alive\n"
DONE = b"data: [DONE]\n\n"
_WRITE_TIMEOUT_SECONDS = 60
_Poll = get_original("select", "poll")  # gevent's would switch
_STREAM_HEADERS = {"Cache-Control": "no-cache", "X-Accel-Buffering": "no"}
_CURSOR = re.compile(r"([0-9a-f]{8})-([0-9]{1,9})-([0-9]{1,3})-([0-9a-f]{1,8})")

NamedEvent = tuple[str, Json]
Serialize = Callable[[Event], Iterable[NamedEvent]]
# In place of a frame that a resuming client already has, it gives empty bytes.
Render = Callable[[Event], Iterable[bytes]]
# Gives the frame that says "start over", and what renders the log again from its first event.
Restart = Callable[[], tuple[bytes, Render]]


class HasDroppedOutput(Exception):
    """A `Render` raises this if its client resumes from within output that was dropped."""


def frame(data: object, event: str | None = None) -> bytes:
    name = b"event: %s\n" % event.encode() if event else b""
    return b"%sdata: %s\n\n" % (name, msgspec.json.encode(data))


def wait_for_reply(subscription: Subscription) -> Reply:
    """Raises if its run fails."""
    reply = Reply(wait_for_events(subscription))
    reply.raise_failure()
    return reply


def wait_for_events(subscription: Subscription) -> list[Event]:
    with closing(_Client(subscription)):
        while not subscription.finished:
            subscription.read()
        is_closed = subscription.closed
    events = subscription.log.events[: subscription.position]
    # The client may only have half-closed, and must not read an empty success.
    if is_closed and not (events and isinstance(events[-1], Ended)):
        raise Invalid("The client closed its connection before the reply.", code="client_left")
    return events


def event_stream(
    subscription: Subscription,
    render: Render,
    *,
    hold_headers: bool = False,
    heartbeat: Callable[[], bytes] = lambda: COMMENT,
    mimetype: str = "text/event-stream",
    restart: Restart | None = None,
    whole_at: str = "",
    hang_up_on_failure: bool = False,
) -> Response:
    """With `hold_headers`, a failure before the first output is an HTTP error, not an event.

    A reply may start over. A stream without `restart` cannot say so, and ends with an error that
    names the path `whole_at`, which by default is that of the run's events.
    """
    client = _Client(subscription)
    try:
        held = _until_output(subscription) if hold_headers else []
    except BaseException:
        client.close()
        raise
    rendering = _Rendering(subscription, render, restart, whole_at or f"/v1/runs/{g.run_id}/events")

    def chunks() -> Iterator[bytes]:
        client.set_write_timeout()
        yield rendering.of(held) or (heartbeat() if hold_headers else b"")
        due = time.monotonic() + HEARTBEAT_SECONDS
        while not subscription.finished:
            chunk = rendering.of(subscription.read(due - time.monotonic()))
            if chunk or time.monotonic() >= due:
                yield chunk or heartbeat()
                due = time.monotonic() + HEARTBEAT_SECONDS
        if hang_up_on_failure and rendering.has_failed:
            client.hang_up()

    response = Response(chunks(), headers=_STREAM_HEADERS, mimetype=mimetype)
    response.call_on_close(client.close)
    return response


def _until_output(subscription: Subscription) -> list[Event]:
    deadline = time.monotonic() + HEARTBEAT_SECONDS
    held: list[Event] = []
    while not subscription.finished and time.monotonic() < deadline:
        held += subscription.read(deadline - time.monotonic())
        match next((event for event in held if not isinstance(event, Began | Attempt)), None):
            case Ended(failure=failure) if failure:
                raise failure.error()
            case None:
                continue
        break
    return held


class _Cursor(NamedTuple):
    position: int  # in the log
    piece: int  # among the frames of that one event
    checksum: int  # of all text, reasoning, remote calls and results up to there


def last_event_id() -> str | None:
    return request.headers.get("Last-Event-ID")


class NumberedEvents:
    """A `Render` that gives named events their ids, and skips those that the client has seen.

    A stream is always rendered from the log's first event, so it reads the same on any worker.
    """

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


class _Rendering:
    """One client's frames. It must be told if output that it has is dropped."""

    def __init__(
        self, subscription: Subscription, render: Render, restart: Restart | None, whole_at: str
    ) -> None:
        self._subscription = subscription
        self._render = render
        self._restart = restart
        self._whole_at = whole_at
        self._has_output = False  # of the current step
        self.has_failed = False

    def of(self, events: Sequence[Event]) -> bytes:
        pieces: list[bytes] = []
        try:
            for event in paced(events):
                if type(event) is StartedOver and self._has_output:
                    raise HasDroppedOutput
                before = len(pieces)
                pieces += self._render(event)
                if type(event) is ToolEnded:
                    self._has_output = False
                elif not self._has_output and len(pieces) > before:
                    self._has_output = isinstance(event, Output)
        except HasDroppedOutput:
            pieces += self._start_over()
        if events and isinstance(last := events[-1], Ended) and last.failure:
            self.has_failed = True
        return b"".join(pieces)

    def _start_over(self) -> Iterable[bytes]:
        if self._restart is None:
            message = (
                "The reply broke off, and a whole one is on its way. It is stored as usual, and"
                f" can be read from its start at {self._whole_at}"
            )
            self._subscription.close()
            self.has_failed = True
            return self._render(
                Ended("failed", NOT_LOGGED, Failure(409, "reply_restarted", message))
            )
        notice, self._render = self._restart()
        self._subscription.position, self._has_output = 0, False
        return [notice]


def has_left(client: Any) -> bool:
    """Whether the client has closed this socket. It never waits."""
    if type(client) is not socket.socket:  # a TLS socket cannot be peeked at
        return False
    try:
        (waiting := _Poll()).register(client, select.POLLIN)
        return bool(waiting.poll(0)) and not client.recv(1, socket.MSG_PEEK)
    except (OSError, ValueError):  # it is reset, or closed
        return True


class _Client:
    """Closes the subscription when the client disconnects. WSGI notices that only on a write.

    It also fails the subscription when the client's credential is revoked.
    """

    def __init__(self, subscription: Subscription) -> None:
        self._subscription = subscription
        self._watches = services().credentials.watches
        self._watch = Watch(caller(), subscription.fail)
        self._watches.add(self._watch)
        self._socket: Any = request.environ.get("gunicorn.socket")
        self._watcher = None
        if type(self._socket) is socket.socket:  # a TLS socket cannot be peeked at
            self._watcher = gevent.get_hub().loop.io(self._socket.fileno(), 1)
            self._watcher.start(self._readable)

    def set_write_timeout(self) -> None:
        if self._socket:
            self._socket.settimeout(_WRITE_TIMEOUT_SECONDS)

    def hang_up(self) -> None:
        """Before the body's end, so that the client sees a broken connection."""
        if self._socket:
            with suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        if self._socket:
            self._socket.settimeout(None)  # or it would also end the wait for the next request
        self._watches.discard(self._watch)
        self._stop_watching()
        self._subscription.close()

    def _readable(self) -> None:
        self._stop_watching()
        if has_left(self._socket):  # or else it is a pipelined request
            gevent.spawn(self._subscription.close)

    def _stop_watching(self) -> None:
        if watcher := self._watcher:
            self._watcher = None
            watcher.stop()
            watcher.close()
