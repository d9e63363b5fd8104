"""Gets an embedding, a ranking, an image or a sound, with the failover and accounting of chat."""

from engine.catalogue.cooldowns import Cooldowns
from engine.catalogue.routes import LogicalModel, Route
from engine.generation.calls import Interrupted
from engine.generation.failover import first_answer
from engine.generation.meter import Meter
from engine.runs.log import RunLog
from providers.failures import UpstreamError
from providers.tasks import Result, Task, perform
from providers.transport import Transport


class TaskRun:
    """The generation of a light run, whose result is one value rather than events."""

    def __init__(
        self, transport: Transport, cooldowns: Cooldowns, model: LogicalModel, task: Task
    ) -> None:
        self._transport = transport
        self._cooldowns = cooldowns
        self._model = model
        self._task = task
        self.result: Result | None = None

    def __call__(self, run_log: RunLog) -> None:
        try:
            self.result = first_answer(
                self._model.routes, self._cooldowns, lambda route: self._call(route, run_log)
            )
        except UpstreamError as failure:
            raise failure.public() from None

    def _call(self, route: Route, run_log: RunLog) -> Result:
        meter = Meter.starting(route)
        try:
            result = perform(self._transport, route.target, self._task)
        except UpstreamError as failure:
            run_log.append(meter.attempt(failure.fault.value, failure.message))
            raise
        except Interrupted:
            run_log.append(meter.attempt("interrupted"))
            raise
        meter.usage = result.usage
        run_log.append(meter.attempt())
        return result
