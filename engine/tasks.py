"""Admits and starts the model calls that are not chat. Each is a light run of one step."""

from engine.billing.limits import Limits
from engine.catalogue.routes import LogicalModel
from engine.generation.tasks import TaskCaller
from engine.runs.context import RequestContext
from engine.runs.events.log import Subscription
from engine.runs.executor import Executor
from engine.runs.registry import Registry
from engine.runs.run import RunInfo, RunKind
from engine.runs.steps import TaskStep
from providers.tasks import Task


class Tasks:
    def __init__(
        self, caller: TaskCaller, registry: Registry, limits: Limits, executor: Executor
    ) -> None:
        self._caller = caller
        self._registry = registry
        self._limits = limits
        self._executor = executor

    def start(
        self, context: RequestContext, model: LogicalModel, task: Task
    ) -> tuple[RunInfo, Subscription, TaskStep]:
        """The step holds the result once the subscription has ended."""
        step = TaskStep(self._caller, context.owner, model, task)
        with (
            self._registry.reserve_slot(),
            self._limits.admit(context, context.accounts, task.kind, step) as info,
        ):
            return info, self._executor.start_light(info, RunKind(task.kind), step), step
