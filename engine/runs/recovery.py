"""Takes over the runs of workers that have died, frozen or shut down."""

import random
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from gevent.pool import Pool

from core import metrics
from core.errors import NotFound, RejoinderError, Unavailable
from core.events import Attempt, Event, Routed, decode_events
from core.logs import log
from core.reply import Reply
from core.request import ChatRequest
from engine.catalogue.lookup import Catalogue
from engine.conversations.stored_requests import StoredRequest, StoredRequests
from engine.generation.generator import Generator
from engine.generation.meter import Meter
from engine.runs import trace
from engine.runs.durable import UNOWNED, DurableRuns
from engine.runs.lease import Lease
from engine.runs.log import RunLog
from engine.runs.registry import Runs
from models.conversations import Conversation
from models.runs import Run
from storage.database import Database, DatabaseDown
from storage.event_streams import EventStreams
from storage.redis_client import RedisDown

_BATCH = 500
_AT_ONCE = 8
_MAX_OWNERS = 10  # a run that kills each worker it reaches must end somewhere


class Recovery:
    def __init__(
        self,
        db: Database,
        lease: Lease,
        runs: Runs,
        durable: DurableRuns,
        streams: EventStreams | None,
        catalogue: Catalogue,
        stored_requests: StoredRequests,
        generator: Generator,
    ) -> None:
        self._db = db
        self._lease = lease
        self._runs = runs
        self._durable = durable
        self._streams = streams
        self._catalogue = catalogue
        self._stored_requests = stored_requests
        self._generator = generator

    def sweep(self) -> None:
        self._durable.release_orphans()
        while not self._runs.draining and (rows := self._abandoned()):
            random.shuffle(rows)  # so that workers sweeping together rarely want the same run
            if not any(Pool(_AT_ONCE).map(self._try_to_take, rows)):
                return

    def _abandoned(self) -> list[Run]:
        open_runs = Run.select(Run.worker).where(Run.worker.is_null(False)).distinct()
        others = {run.worker for run in self._db.all(open_runs)} - {self._lease.worker_id}
        gone = others & {UNOWNED}
        if others - gone and (self._lease.is_steady or not self._db.is_mysql):
            gone = others - self._lease.living()
        if not gone or self._runs.room <= 0:
            return []
        theirs = Run.select(Run.id, Run.epoch).where(Run.worker.in_(gone))
        return self._db.all(theirs.limit(min(_BATCH, self._runs.room)))

    def _try_to_take(self, seen: Run) -> bool:
        with suppress(DatabaseDown, RedisDown, NotFound), self._durable.claiming(seen.id):
            ours = {"worker": self._lease.worker_id, "epoch": seen.epoch + 1}
            if self._db.run(Run.update_if_owned(seen.id, seen.epoch, **ours)):
                for row in self._db.all(Run.select().where(Run.fence(seen.id, seen.epoch + 1))):
                    self._resume(row)
                return True
        return False

    def _resume(self, row: Run) -> None:
        request = self._stored_requests.rebuild(
            row, Conversation.by_id(self._db, row.conversation_id)
        )
        events, written = self._inherited(row)
        if unfinished := self._unfinished_call(row, request, events):
            events.append(unfinished)
        run = self._durable.launch(row, self._generation(row, request, events), events, written)
        if row.stop_requested_at:
            run.stop()
        log.info("run taken over", run_id=row.id, epoch=row.epoch)
        metrics.takeovers.inc()

    def _inherited(self, row: Run) -> tuple[list[Event], int]:
        """The earlier owners' events, and how many of them Redis holds."""
        logged: list[Event] = []
        if self._streams and self._streams.connection.up.is_set():
            for entry in self._streams.claim(row.id, row.epoch):
                logged += decode_events(entry.batch)
        checkpoint = trace.replay(self._db, row)
        is_further = len(checkpoint) > len(logged) and checkpoint[: len(logged)] == logged
        return checkpoint if is_further else logged, len(logged)

    def _unfinished_call(
        self, row: Run, request: ChatRequest, events: list[Event]
    ) -> Attempt | None:
        """The call that died with its worker was paid for all the same."""
        marks = [i for i, event in enumerate(events) if isinstance(event, Routed | Attempt)]
        if not marks or not isinstance(routed := events[marks[-1]], Routed):
            return None
        routes = (r for r in self._catalogue.routes(row.model) if r.entry.id == routed.entry_id)
        before = Reply(events[: marks[-1]])
        meter = Meter(
            next(routes, None), routed, len(before.message.text) if before.routed else None
        )
        meter.estimate(request, events[marks[-1] :])
        return meter.attempt("worker_lost", "The worker that made this call was lost.")

    def _generation(
        self, row: Run, request: ChatRequest, events: list[Event]
    ) -> Callable[[RunLog], None]:
        if Reply(events).is_complete:
            return lambda _: None
        # Without Redis the checkpoint is behind what clients saw, so going on would contradict it.
        if self._streams is None or row.epoch > _MAX_OWNERS:
            message = "The server stopped before the reply was complete."
            return partial(_fail, Unavailable(message, code="worker_lost"))
        try:
            model = self._catalogue.resolve(row.model, provider=StoredRequest.of(row).provider)
        except DatabaseDown:
            raise
        except RejoinderError as error:
            return partial(_fail, error)
        return partial(self._generator.to_the_end, model, request)


def _fail(error: RejoinderError, _: RunLog) -> None:
    raise error
