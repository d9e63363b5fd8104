"""Follows runs that other workers execute: one Redis reader for all, and the database behind it."""

import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field

import gevent

from core.clock import now
from core.events import Ended, Event, Failure, decode_events
from engine.runs import trace
from engine.runs.log import RunLog
from models.runs import Run
from storage.database import Database
from storage.event_streams import Entry, EventStreams
from storage.redis_client import RedisDown

DIVERGED = Failure(
    409, "reply_diverged", "Part of the reply was lost and written anew. Read it from the start."
)
_QUIET_SECONDS = 0.4
_POLL_SECONDS = 2
_POLL_ROWS = 500


@dataclass(eq=False)
class _Mirror:
    logs: list[RunLog]  # more than one only after this worker lost a run that it had taken over
    entry_id: bytes = b"0-0"
    poll_at: float = field(default_factory=lambda: time.monotonic() + _QUIET_SECONDS)


class Mirrors:
    def __init__(self, db: Database, streams: EventStreams | None) -> None:
        self._db = db
        self._streams = streams
        self._mirrors: dict[str, _Mirror] = {}
        self._reader: gevent.Greenlet[..., None] | None = None

    def log_of(self, run_id: str) -> RunLog:
        """Follow the log before yielding: one that nobody follows is dropped."""
        if mirror := self._mirrors.get(run_id):
            return mirror.logs[0]
        return self.adopt(run_id, RunLog())

    def adopt(self, run_id: str, log: RunLog) -> RunLog:
        """Go on filling a log from wherever its run goes on."""
        del log.events[log.shown :]
        known = self._mirrors.get(run_id)
        self._mirrors[run_id] = _Mirror([*known.logs, log] if known else [log])
        if self._streams and self._reader:
            gevent.spawn(self._read, [run_id])
        elif self._streams:
            self._reader = gevent.spawn(self._read_while_needed, self._streams)
        return log

    def poll(self) -> None:
        """A quiet log may be one that Redis has lost, or whose owner died just after saving."""
        for run_id, mirror in list(self._mirrors.items()):
            self._keep(run_id, [log for log in mirror.logs if log.followers])
        moment = time.monotonic()
        due = [run_id for run_id, mirror in self._mirrors.items() if mirror.poll_at <= moment]
        has_redis = self._streams and self._streams.connection.up.is_set()
        for run_id in due:
            self._mirrors[run_id].poll_at = moment + (_POLL_SECONDS if has_redis else 0)
        for start in range(0, len(due), _POLL_ROWS):
            self._poll(due[start : start + _POLL_ROWS])

    def _poll(self, run_ids: list[str]) -> None:
        self._read(run_ids)
        query = Run.select(Run.id, Run.trace, Run.reply_id).where(Run.id.in_(run_ids))
        runs = {run.id: run for run in self._db.all(query)}
        for run_id in run_ids:
            if run_id not in runs:
                self._end(run_id, Ended("cancelled", now()))  # its conversation was deleted
            elif runs[run_id].trace:
                self._fill(run_id, 0, trace.replay(self._db, runs[run_id]))

    def _read_while_needed(self, streams: EventStreams) -> None:
        try:
            while self._mirrors:
                for grown in streams.changes():
                    self._read(self._mirrors if grown is None else grown)
                    if not self._mirrors:
                        break
                else:
                    gevent.sleep(0.1)
        finally:
            self._reader = None

    def _read(self, run_ids: Iterable[str]) -> None:
        mirrors = {run_id: self._mirrors[run_id] for run_id in run_ids if run_id in self._mirrors}
        if not (mirrors and self._streams):
            return
        with suppress(RedisDown):
            found = self._streams.read({run_id: m.entry_id for run_id, m in mirrors.items()})
            for run_id, entries in found.items():
                if self._mirrors.get(run_id) is mirrors[run_id]:
                    self._take(run_id, mirrors[run_id], entries)

    def _take(self, run_id: str, mirror: _Mirror, entries: list[Entry]) -> None:
        for entry in entries:
            events = decode_events(entry.batch)
            self._fill(run_id, entry.end - len(events), events)
            mirror.entry_id = entry.id
        mirror.poll_at = time.monotonic() + _POLL_SECONDS

    def _fill(self, run_id: str, start: int, events: list[Event]) -> None:
        mirror = self._mirrors.get(run_id)
        for log in mirror.logs if mirror else ():
            known = log.events[start : start + len(events)]
            if known != events[: len(known)]:
                log.events.append(Ended("failed", now(), DIVERGED))
            elif start <= len(log.events):
                log.events += events[len(known) :]
            log.show(len(log.events))
        if mirror:
            self._keep(run_id, [log for log in mirror.logs if not log.has_ended])

    def _end(self, run_id: str, ended: Ended) -> None:
        if mirror := self._mirrors.pop(run_id, None):
            for log in mirror.logs:
                log.events.append(ended)
                log.show(len(log.events))

    def _keep(self, run_id: str, logs: list[RunLog]) -> None:
        if logs:
            self._mirrors[run_id].logs = logs
        else:
            del self._mirrors[run_id]
