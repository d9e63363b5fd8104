"""Gets an embedding, a ranking, an image or a sound, with the failover and accounting of chat."""

from collections.abc import Generator
from dataclasses import dataclass
from functools import partial

from core.events import Attempt, Event
from core.owner import Owner
from engine.catalogue.cooldowns import Cooldowns
from engine.catalogue.routes import LogicalModel, Route
from engine.generation.attempts import Interrupted, Meter
from engine.generation.failover import with_failover
from engine.monitoring.health import Health
from engine.outbound import Outbound
from providers.failures import UpstreamError
from providers.tasks import Result, Task


@dataclass
class TaskCaller:
    _outbound: Outbound
    _cooldowns: Cooldowns
    _health: Health

    def call(self, owner: Owner, model: LogicalModel, task: Task) -> Generator[Event, None, Result]:
        """Yields each `Attempt`, and returns the result."""
        try:
            attempt = partial(self._attempt, owner=owner, task=task)
            return (yield from with_failover(model.balanced().routes, self._cooldowns, attempt))
        except UpstreamError as failure:
            raise failure.public() from None

    def _attempt(self, route: Route, owner: Owner, task: Task) -> Generator[Event, None, Result]:
        # The vendor charges for an attempt whose result we give up on.
        meter, estimate = Meter.starting(route), task.likely_usage
        try:
            result = self._outbound.send(owner, route, task)
        except UpstreamError as failure:
            meter.usage = estimate if failure.may_be_billed else failure.spent
            if failure.may_be_billed and task.kind == "images":  # too costly to pay for twice
                failure.retryable, failure.ends_request = False, True
            yield self._noted(route, meter.failed(failure))
            raise
        except Interrupted:
            meter.usage = estimate
            yield meter.attempt("interrupted")
            raise
        meter.usage = result.usage
        yield self._noted(route, meter.attempt())
        return result

    def _noted(self, route: Route, attempt: Attempt) -> Attempt:
        self._health.note_attempt(route, attempt)
        return attempt
