"""Local copies of the logs of other workers' runs, read from Redis, or else the database."""

import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import gevent
import msgspec

from core.clock import now
from core.events import Ended, Event, Failure, decode_events
from core.ids import time_of
from core.pacing import paced
from engine.runs.events import stored_events
from engine.runs.log import RunLog
from engine.runs.rewinds import RUN_LOST, Rewinds
from models.runs import Run
from storage.database import Database
from storage.event_streams import EventStreams, StreamEntry
from storage.redis_client import RedisDown

DIVERGED = Failure(
    409, "reply_diverged", "Part of the reply was lost and generated again. Read it from the start."
)
_QUIET_SECONDS = 0.4
_POLL_SECONDS = 2
_POLL_ROWS = 500


@dataclass(eq=False)
class _RemoteLog:
    logs: list[RunLog]  # more than one only after this worker lost a run that it had taken over
    entry_id: bytes = b"0-0"
    poll_at: float = field(default_factory=lambda: time.monotonic() + _QUIET_SECONDS)


@dataclass
class RemoteLogs:
    _db: Database
    _streams: EventStreams | None
    _rewinds: Rewinds
    _remote_logs: dict[str, _RemoteLog] = field(default_factory=dict)
    _reader: "gevent.Greenlet[..., None] | None" = None

    def log_of(self, run_id: str) -> RunLog:
        """Subscribe before yielding: a log without subscribers is dropped."""
        if remote := self._remote_logs.get(run_id):
            return remote.logs[0]
        return self.adopt(run_id, RunLog())

    def has_readers(self, run_id: str) -> bool:
        return run_id in self._remote_logs

    def adopt(self, run_id: str, log: RunLog) -> RunLog:
        """Keep filling a log from whichever worker has its run now."""
        del log.events[log.published :]
        known = self._remote_logs.get(run_id)
        self._remote_logs[run_id] = _RemoteLog([*known.logs, log] if known else [log])
        if self._streams and self._reader:
            gevent.spawn(self._read, [run_id])
        elif self._streams:
            self._reader = gevent.spawn(self._read_while_needed, self._streams)
        return log

    def hand_back(self, run_id: str, log: RunLog) -> None:
        """This worker runs it again, so without Redis its readers need not wait for checkpoints."""
        for copy in self._remote_logs[run_id].logs if run_id in self._remote_logs else ():
            if copy.events == log.events[: len(copy.events)]:
                for subscription in list(copy.subscribers):
                    subscription.move_to(log)

    def poll(self) -> None:
        """Check idle logs in the database, in case Redis lost one or its owner died."""
        for run_id, remote in list(self._remote_logs.items()):
            self._keep(run_id, [log for log in remote.logs if log.subscribers])
        moment = time.monotonic()
        due = [run_id for run_id, remote in self._remote_logs.items() if remote.poll_at <= moment]
        has_redis = self._streams and self._streams.connection.is_up
        for run_id in due:
            self._remote_logs[run_id].poll_at = moment + (_POLL_SECONDS if has_redis else 0)
        for start in range(0, len(due), _POLL_ROWS):
            self._poll(due[start : start + _POLL_ROWS])

    def _poll(self, run_ids: list[str]) -> None:
        self._read(run_ids)
        query = Run.for_replay().order_by().where(Run.id.in_(run_ids))
        runs = {run.id: run for run in self._db.all(query)}
        for run_id in run_ids:
            if run_id in runs:
                self._fill(run_id, 0, stored_events.replay(self._db, runs[run_id]))
            elif self._rewinds.noticed_at > time_of(run_id):
                self._end(run_id, Ended("failed", now(), RUN_LOST))
            else:
                self._end(run_id, Ended("cancelled", now()))  # its conversation was deleted

    def _read_while_needed(self, streams: EventStreams) -> None:
        try:
            while self._remote_logs:
                for grown in streams.changes():
                    self._read(self._remote_logs if grown is None else grown)
                    if not self._remote_logs:
                        break
                else:
                    gevent.sleep(0.1)
        finally:
            self._reader = None

    def _read(self, run_ids: Iterable[str]) -> None:
        remote_logs = {key: self._remote_logs[key] for key in run_ids if key in self._remote_logs}
        if not (remote_logs and self._streams):
            return
        with suppress(RedisDown):
            found = self._streams.read({run_id: m.entry_id for run_id, m in remote_logs.items()})
            for run_id, entries in found.items():
                if self._remote_logs.get(run_id) is remote_logs[run_id]:
                    self._take(run_id, remote_logs[run_id], entries)

    def _take(self, run_id: str, remote: _RemoteLog, entries: list[StreamEntry]) -> None:
        remote.poll_at = 0  # if an entry does not fit, the database fills the gap
        for entry in paced(entries):
            try:
                events = decode_events(entry.batch)
            except msgspec.DecodeError:
                return
            start = entry.end - len(events)
            if any(len(log.events) < start for log in remote.logs):
                return  # Redis has dropped the events of a committed step
            self._fill(run_id, start, events)
            remote.entry_id = entry.id
        remote.poll_at = time.monotonic() + _POLL_SECONDS

    def _fill(self, run_id: str, start: int, events: Sequence[Event]) -> None:
        remote = self._remote_logs.get(run_id)
        for log in remote.logs if remote else ():
            known = log.events[start : start + len(events)]
            if known != list(events[: len(known)]):
                log.events.append(Ended("failed", now(), DIVERGED))
            elif start <= len(log.events):
                log.events += events[len(known) :]
            log.publish(len(log.events))
        if remote:
            self._keep(run_id, [log for log in remote.logs if not log.has_ended])

    def _end(self, run_id: str, ended: Ended) -> None:
        if remote := self._remote_logs.pop(run_id, None):
            for log in remote.logs:
                log.append(ended)

    def _keep(self, run_id: str, logs: list[RunLog]) -> None:
        if logs:
            self._remote_logs[run_id].logs = logs
        else:
            del self._remote_logs[run_id]
