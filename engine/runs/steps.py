"""The steps that a run is made of."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from core.events import Event
from core.request import ChatRequest
from engine.catalogue.routes import LogicalModel
from engine.generation.generator import ReplyGenerator
from engine.generation.meter import lost_attempt
from engine.generation.tasks import TaskCaller
from providers.tasks import Result, Task


class Step:
    """In both methods, `earlier` holds what a previous worker logged of this same step."""

    def recover(self, earlier: Sequence[Event]) -> Iterable[Event]:
        """Events that close what the previous worker left open. They are logged even on a stop."""
        return ()

    def perform(self, earlier: Sequence[Event]) -> Iterable[Event]:
        """Do the work. It may be interrupted wherever it blocks, so it must not store anything."""
        return ()


class Wait(Step):
    """The run leaves its worker, and goes on with its next step once `Run.wake` is applied."""


@dataclass
class ModelStep(Step):
    """One reply of a chat model, however many calls that takes."""

    generator: ReplyGenerator
    model: LogicalModel
    request: ChatRequest
    stream: bool = True
    continues: bool = True

    def recover(self, earlier: Sequence[Event]) -> Iterable[Event]:
        attempt = lost_attempt(self.model, self.request, earlier)
        return [attempt] if attempt else []

    def perform(self, earlier: Sequence[Event]) -> Iterator[Event]:
        return self.generator.generate(
            self.model, self.request, earlier, stream=self.stream, continues=self.continues
        )


@dataclass
class TaskStep(Step):
    """A model call that is not chat. Its result is one value, not events."""

    caller: TaskCaller
    model: LogicalModel
    task: Task
    result: Result | None = None

    def perform(self, earlier: Sequence[Event]) -> Iterator[Event]:
        self.result = yield from self.caller.call(self.model, self.task)
