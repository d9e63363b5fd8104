"""Gets an embedding, a ranking, an image or a sound, with the failover and accounting of chat."""

from collections.abc import Generator
from functools import partial

from core.events import Attempt, Event
from engine.catalogue.cooldowns import Cooldowns
from engine.catalogue.routes import LogicalModel, Route
from engine.generation.attempts import Interrupted
from engine.generation.failover import with_failover
from engine.generation.meter import Meter
from engine.monitoring.health import Health
from providers.client import Client
from providers.failures import UpstreamError
from providers.tasks import Result, Task, perform


class TaskCaller:
    def __init__(self, client: Client, cooldowns: Cooldowns, health: Health) -> None:
        self._health = health
        self._client = client
        self._cooldowns = cooldowns

    def call(self, model: LogicalModel, task: Task) -> Generator[Event, None, Result]:
        """Yields an `Attempt` for each call, and returns the result."""
        try:
            attempt = partial(self._attempt, task=task)
            return (yield from with_failover(model.balanced().routes, self._cooldowns, attempt))
        except UpstreamError as failure:
            raise failure.public() from None

    def _attempt(self, route: Route, task: Task) -> Generator[Event, None, Result]:
        # The vendor charges for a call whose result we give up on.
        meter, estimate = Meter.starting(route), task.likely_usage
        try:
            result = perform(self._client, route.target, task)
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
