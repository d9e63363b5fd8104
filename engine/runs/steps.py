"""The steps that a run is made of."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from core.events import Event, Usage
from core.owner import Owner
from core.request import ChatRequest
from engine.billing.prices import highest_cost
from engine.catalogue.routes import LogicalModel, Route
from engine.generation.attempts import AdmitAttempt, Attempts, lost_attempt
from engine.generation.fitting import longest_prompt, longest_reply
from engine.generation.generator import ReplyGenerator, TaskCaller
from providers import billing
from providers.tasks import Result, Task

_MEDIA_MARGIN = 4  # the tokens of an image or a sound vary this much with its size and quality


class Step:
    """In both methods, `earlier` holds what was logged of this same step, by any worker."""

    @property
    def is_finishing(self) -> bool:
        """Its work is done and paid for, so a stop should give it a moment to end by itself."""
        return False

    def recover(self, earlier: Sequence[Event]) -> Iterable[Event]:
        """Events that close what the previous worker left open. They are logged even on a stop."""
        return ()

    def perform(self, earlier: Sequence[Event]) -> Iterable[Event]:
        """Do the work. It may be interrupted wherever it blocks, so it must not store results."""
        return ()


@dataclass
class Wait(Step):
    """The run leaves its worker, and goes on with its next step once `Run.wake` is applied."""

    # Clients get these only after the commit, so whoever acts on them finds the run waiting.
    events: Sequence[Event] = ()
    save: Callable[[], object] = lambda: None  # called in that commit's transaction


@dataclass
class ModelStep(Step):
    """One reply of a chat model, however many attempts that takes."""

    generator: ReplyGenerator
    owner: Owner
    model: LogicalModel
    request: ChatRequest
    stream: bool = True
    continues: bool = True  # if its reply breaks off
    starts_over: bool = True  # if it cannot be continued
    admit_attempt: AdmitAttempt = lambda used, starts_over: None
    _attempts: Attempts | None = None

    @property
    def is_finishing(self) -> bool:
        return self._attempts is not None and self._attempts.awaits_usage

    def highest_cost(self) -> float | None:
        """Of one attempt, at whichever entry. None if one of them has no known price."""
        return _highest(map(self._highest_cost_at, self.model.routes))

    def _highest_cost_at(self, route: Route) -> float | None:
        request = self.request
        most = Usage(longest_prompt(request, route), request.n * longest_reply(request, route))
        return highest_cost(route, most, billing.at_most(request, route.target))

    def recover(self, earlier: Sequence[Event]) -> Iterable[Event]:
        attempt = lost_attempt(self.model, self.request, earlier)
        return [attempt] if attempt else []

    def perform(self, earlier: Sequence[Event]) -> Iterator[Event]:
        generator = self.generator
        self._attempts = Attempts(
            generator.outbound,
            self.owner,
            list(earlier),
            self.stream,
            self.admit_attempt,
            generator.remember,
            generator.load_files,
            generator.health,
        )
        return generator.generate(
            self._attempts, self.model, self.request, self.continues, self.starts_over
        )


@dataclass
class TaskStep(Step):
    """A model call that is not chat. Its result is one value, not events."""

    caller: TaskCaller
    owner: Owner
    model: LogicalModel
    task: Task
    result: Result | None = None

    def highest_cost(self) -> float | None:
        usage = self.task.likely_usage
        margin = _MEDIA_MARGIN if usage.output else 1
        units = {name: margin * count for name, count in usage.units.items()}
        most = Usage(margin * usage.input, margin * usage.output, units=units)
        return _highest(highest_cost(route, most) for route in self.model.routes)

    def perform(self, earlier: Sequence[Event]) -> Iterator[Event]:
        self.result = yield from self.caller.call(self.owner, self.model, self.task)


def _highest(costs: Iterable[float | None]) -> float | None:
    costs = list(costs)
    return None if None in costs else max(filter(None, costs), default=0.0)
