"""The write-ahead log: sends the new events of all this worker's runs to Redis in one call."""

import time
from collections.abc import Callable
from contextlib import suppress

import gevent
import msgspec
from gevent.event import Event as Signal

from core.events import Attempt, Ended, Event, ReasoningDelta, Stop, TextDelta, ToolDelta
from engine.runs.log import RunLog
from storage.event_streams import FENCED, Append, EventStreams
from storage.redis_client import RedisDown

# Each log in a group costs an append and a write to its client, however few events it has. So
# deltas and closing events are batched. The first delta is written at once, with its `Routed`.
_GROUP_SECONDS = 0.05
_CAN_WAIT = (TextDelta, ReasoningDelta, ToolDelta, Stop, Attempt, Ended)
_SECONDS_PER_LOG = 0.000_25  # the pause after a group, so that a busy worker keeps up
_GROUP_LOGS = 1000
_MAX_UNCLOSED = 10_000  # any more expire by themselves, only later


class DurableLog(RunLog):
    """Publishes an event only once Redis has it, so a takeover never contradicts a client."""

    def __init__(
        self,
        event_writer: "EventWriter",
        run_id: str,
        epoch: int,
        events: list[Event],
        written: int,
    ) -> None:
        super().__init__(events)
        self.published = written
        self.run_id = run_id
        self.epoch = epoch
        self.written = written
        self.is_followed = True  # a client reads it as it comes
        self.on_fenced: Callable[[], object] = lambda: None
        self._event_writer = event_writer

    def append(self, event: Event) -> None:
        self.events.append(event)
        self._event_writer.write_soon(self, self.is_followed and not isinstance(event, _CAN_WAIT))
        if isinstance(event, Ended):  # comes after the save, so the database has it all
            self.publish(len(self.events))


class EventWriter:
    def __init__(
        self, streams: EventStreams, worker_id: str, has_lease: Callable[[], bool]
    ) -> None:
        self._streams = streams
        self._worker_id = worker_id
        self._has_lease = has_lease
        self._open: set[DurableLog] = set()
        self._waiting: dict[DurableLog, None] = {}
        self._unclosed: list[Append] = []  # of runs that ended while Redis was away
        self._signal, self._urgent = Signal(), Signal()
        self.is_behind = False  # Redis has missed writes

    def open(self, run_id: str, epoch: int, events: list[Event], written: int) -> DurableLog:
        log = DurableLog(self, run_id, epoch, events, written)
        self._open.add(log)
        self.write_soon(log, is_urgent=bool(events))
        return log

    def close(self, log: RunLog) -> None:
        self._open.discard(log)

    def write_soon(self, log: DurableLog, is_urgent: bool = True) -> None:
        if log in self._open:
            if not self._waiting:
                self._signal.set()
            self._waiting[log] = None
            if is_urgent:
                self._urgent.set()

    def write_forever(self) -> None:
        while True:
            self._signal.wait()
            self._urgent.wait(_GROUP_SECONDS)
            self._signal.clear()
            self._urgent.clear()
            due = time.monotonic() + min(len(self._waiting) * _SECONDS_PER_LOG, _GROUP_SECONDS)
            self.flush()
            if due > time.monotonic():
                gevent.sleep(due - time.monotonic())

    def flush(self) -> None:
        waiting, self._waiting = list(self._waiting), {}
        for start in range(0, len(waiting), _GROUP_LOGS):
            self._write([log for log in waiting[start : start + _GROUP_LOGS] if log in self._open])

    def catch_up(self) -> None:
        """After an outage or a flush of Redis, rewrite the logs of idle runs too."""
        with suppress(RedisDown):
            self._close_ended()
            if self._open and (not self._streams.is_intact(self._worker_id) or self.is_behind):
                self.is_behind = False
                for log in self._open:
                    self.write_soon(log)
            return
        self.is_behind = True

    def _close_ended(self) -> None:
        """Shorten the expiry of logs that ended during an outage, or their text stays for hours."""
        while closings := self._unclosed[:_GROUP_LOGS]:
            self._streams.append(closings)
            del self._unclosed[: len(closings)]

    def _write(self, logs: list[DurableLog]) -> None:
        appends = [_unwritten(log) for log in logs]
        try:
            counts = self._streams.append(appends) if appends else []
        except RedisDown:
            self.is_behind = True
            for log, append in zip(logs, appends, strict=True):
                self._go_without_redis(log, append)
            return
        for log, append, count in zip(logs, appends, counts, strict=True):
            if log in self._open:
                self._settle(log, append, count)

    def _go_without_redis(self, log: DurableLog, append: Append) -> None:
        if append.closing:
            self.close(log)
            if len(self._unclosed) < _MAX_UNCLOSED:
                self._unclosed.append(Append(log.run_id, log.epoch, 0, 0, "", closing=True))
        # Without the lease, another worker may own it by now.
        elif log in self._open and self._has_lease():
            log.publish(append.end)

    def _settle(self, log: DurableLog, append: Append, count: int) -> None:
        if count == FENCED:
            self.close(log)
            log.on_fenced()
            return
        log.written = count
        log.publish(count)
        # A finished log that Redis has lost is not written back: it may have been deleted.
        if append.closing and count in (0, append.end):
            self.close(log)
        elif count < append.end:
            self.write_soon(log)


def _unwritten(log: DurableLog) -> Append:
    batch = msgspec.json.encode(log.events[log.written :]).decode()
    return Append(log.run_id, log.epoch, log.written, len(log.events), batch, log.has_ended)
