"""Where a durable run's log comes from and goes to: this worker, Redis and the database."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import accumulate, chain

import gevent

from core.events import Began, Ended, Event, Failure, decode_events
from core.pacing import paced
from engine.runs.events import stored_events
from engine.runs.events.remote_logs import RemoteLogs
from engine.runs.events.writer import DurableLog, EventWriter
from engine.runs.log import RunLog
from engine.runs.run import ActiveRun
from models.erasures import Erasures
from models.runs import Run
from storage.database import Database
from storage.event_streams import KEPT_SECONDS, Append, EventStreams, StreamEntry, log_key
from storage.failures import DatabaseFailure

TAKEN_OVER = Failure(409, "taken_over", "Another worker has taken the run over.")


class DurableLogs:
    """`streams` and `writer` are None where no Redis is configured."""

    def __init__(
        self,
        db: Database,
        streams: EventStreams | None,
        writer: EventWriter | None,
        remote: RemoteLogs,
        erasures: Erasures,
    ) -> None:
        self._db = db
        self._streams = streams
        self._writer = writer
        self._remote = remote
        self._erasures = erasures
        self.has_redis = writer is not None

    @property
    def need_checkpoints(self) -> bool:
        return self._writer is None or self._writer.is_behind

    def open(self, run: ActiveRun, events: list[Event], written: int) -> None:
        """`written` says how many of the events Redis holds."""
        if self._writer:
            run.log = log = self._writer.open(run.info.id, run.stored.epoch, events, written)
            log.is_followed = bool(run.stored.is_followed)
            log.on_fenced = lambda: run.stop(TAKEN_OVER)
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
        trimmed, in_redis = _decoded(entries)
        end = entries[-1].end
        in_both = committed[trimmed:end]
        is_alike = stored_events.encode(in_both) == stored_events.encode(in_redis[: len(in_both)])
        if is_alike and trimmed <= len(committed):
            return committed[:end] + in_redis[len(in_both) :]
        self._streams.delete([run.info.id])  # one of the two has missed steps
        return []


def _decoded(entries: list[StreamEntry]) -> tuple[int, list[Event]]:
    """How many events have been trimmed off, and the rest."""
    events = [event for entry in paced(entries) for event in decode_events(entry.batch)]
    return entries[-1].end - len(events), events
