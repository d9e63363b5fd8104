"""A durable run's log: written ahead to Redis, and rebuilt by the run's next owner."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate, chain

import gevent
import msgspec
from gevent.event import Event as Signal

from core.events import (
    Attempt,
    Began,
    Ended,
    Event,
    ReasoningDelta,
    Stop,
    TextDelta,
    ToolDelta,
    decode_events,
)
from core.pacing import paced
from engine.runs.events import stored_events
from engine.runs.events.remote_logs import RemoteLogs
from engine.runs.log import RunLog
from engine.runs.run import TAKEN_OVER, ActiveRun
from models.erasures import Erasures
from models.runs import Run
from storage.database import Database
from storage.event_streams import FENCED, KEPT_SECONDS, Append, EventStreams, StreamEntry, log_key
from storage.failures import DatabaseFailure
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
        self, event_writer: "EventWriter", run: ActiveRun, events: list[Event], written: int
    ) -> None:
        super().__init__(events)
        self.published = self.written = written
        self.run, self.run_id, self.epoch = run, run.info.id, run.stored.epoch
        self._is_followed = bool(run.stored.is_followed)  # a client reads it as it comes
        self._event_writer = event_writer

    def append(self, event: Event) -> None:
        self.events.append(event)
        self._event_writer.write_soon(self, self._is_followed and not isinstance(event, _CAN_WAIT))
        if isinstance(event, Ended):  # comes after the save, so the database has it all
            self.publish(len(self.events))


class EventWriter:
    """Sends the new events of all this worker's runs to Redis in one call."""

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

    def open(self, run: ActiveRun, events: list[Event], written: int) -> DurableLog:
        log = DurableLog(self, run, events, written)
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
        try:
            self._close_ended()
            if self._open and (not self._streams.is_intact(self._worker_id) or self.is_behind):
                self.is_behind = False
                for log in self._open:
                    self.write_soon(log)
        except RedisDown:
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
            log.run.stop(TAKEN_OVER)
            return
        log.written = count
        log.publish(count)
        # A finished log that Redis has lost is not written back: it may have been deleted.
        if append.closing and count in (0, append.end):
            self.close(log)
        elif count < append.end:
            self.write_soon(log)


@dataclass
class DurableLogs:
    """`_streams` and `_writer` are None where no Redis is configured."""

    _db: Database
    _streams: EventStreams | None
    _writer: EventWriter | None
    _remote: RemoteLogs
    _erasures: Erasures

    @property
    def has_redis(self) -> bool:
        return self._writer is not None

    @property
    def need_checkpoints(self) -> bool:
        return self._writer is None or self._writer.is_behind

    def open(self, run: ActiveRun, events: list[Event], written: int) -> None:
        """`written` says how many of the events Redis holds."""
        if self._writer:
            run.log = self._writer.open(run, events, written)
        else:
            run.log = RunLog(events)
            self._remote.hand_back(run.info.id, run.log)
        run.checkpointed_events = len(events)
        if not events:
            run.log.append(Began())

    def claim(self, rows: Sequence[Run]) -> dict[str, list[StreamEntry]]:
        """Fence off these runs' earlier owners in Redis, and return what they wrote there.

        A run is left out if it needs a higher epoch for that.
        """
        if not (rows and self._streams and self._streams.connection.is_up):
            return {row.id: [] for row in rows}
        return self._streams.claim({row.id: row.epoch for row in rows})

    def restore(self, run: ActiveRun, marked: Sequence[int]) -> bool:
        """Open the log with all that earlier owners wrote, even if the database has lost it.

        Returns False if neither has all the steps that are `marked`.
        """
        steps = stored_events.stored_steps(self._db, run.stored)
        committed = list(chain(*steps))
        checkpoint = committed + stored_events.last_step(self._db, run.stored)
        logged = self._logged(run, committed)
        boundaries = [0, *accumulate(map(len, steps))]
        lost = marked[len(boundaries) :]
        if self._streams and logged and isinstance(ended := logged[-1], Ended):
            if run.kind.is_repeatable:
                self._streams.delete([run.info.id])
                logged = []
            else:
                # It stays in Redis as it is, as yet another worker may have to save it.
                closing = Append(run.info.id, run.stored.epoch, 0, 0, "", closing=True)
                self._streams.append([closing])
                logged, run.ended = logged[:-1], ended
        is_further = len(checkpoint) > len(logged) and checkpoint[: len(logged)] == logged
        run.boundaries = boundaries + [start for start in lost if start <= len(logged)]
        run.committed = run.step_number
        if run.ended:
            run.log, run.checkpointed_events = RunLog(logged), len(logged)
        else:
            self.open(run, checkpoint if is_further else logged, len(logged))
        return run.committed == len(steps) + len(lost)

    def trim(self, run: ActiveRun) -> None:
        """Write the log to Redis. What the database now holds is dropped there after a while."""
        if self._writer and self._streams and isinstance(run.log, DurableLog):
            self._writer.write_soon(run.log)  # even if a write is under way, to learn its result
            self._writer.flush()
            held = (run.info.id, run.log.epoch, run.log.written)
            gevent.spawn_later(KEPT_SECONDS, self._streams.trim, *held)

    def flush(self) -> None:
        if self._writer:
            self._writer.flush()

    def detach(self, run: ActiveRun) -> None:
        """Stop writing the log, and fill it from the run's next owner instead."""
        if self._writer:
            self._writer.flush()  # so that the next owner need not call the model again
            self._writer.close(run.log)
        self._remote.adopt(run.info.id, run.log)

    def discard(self, run: ActiveRun) -> None:
        """For a run that was deleted while it was still writing its log."""
        if self._writer:
            self._writer.close(run.log)
            with suppress(DatabaseFailure), self._erasures.deleting() as keys:
                keys.append(log_key(run.info.id))

    def _logged(self, run: ActiveRun, committed: list[Event]) -> list[Event]:
        """The log as far as Redis has it. What was trimmed there comes from `committed`."""
        entries, run.claimed_entries = run.claimed_entries, []
        if not (entries and self._streams):
            return []
        in_redis = [event for entry in paced(entries) for event in decode_events(entry.batch)]
        end = entries[-1].end
        trimmed = end - len(in_redis)
        in_both = committed[trimmed:end]
        is_alike = stored_events.encode(in_both) == stored_events.encode(in_redis[: len(in_both)])
        if is_alike and trimmed <= len(committed):
            return committed[:end] + in_redis[len(in_both) :]
        self._streams.delete([run.info.id])  # one of the two has missed steps
        return []


def _unwritten(log: DurableLog) -> Append:
    batch = msgspec.json.encode(log.events[log.written :]).decode()
    return Append(log.run_id, log.epoch, log.written, len(log.events), batch, log.has_ended)
