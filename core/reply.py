"""Folds a run's events into its reply."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from msgspec.structs import replace

from core.events import (
    Attempt,
    Began,
    CallsBegan,
    Ended,
    Event,
    NativeOutput,
    Output,
    Paused,
    ReasoningDelta,
    Routed,
    Signed,
    StartedOver,
    Stop,
    TextDelta,
    ToolBegan,
    ToolDelta,
    ToolEnded,
    ToolStart,
    Usage,
)
from core.json import Json
from core.messages import Message, Native, Part, Reasoning, Signature, Text, ToolCall, ToolResult
from core.pacing import paced

_OF_TOOLS = ToolBegan | ToolEnded | Paused
_NOT_OUTPUT = Began | Routed | Attempt | StartedOver | Ended | _OF_TOOLS
_TOOLS_RAN = "Tools have already been called, and the same request may call them again."


@dataclass(slots=True)
class _Block:
    """A part that is still growing. Pieces are joined once, so a long reply costs linear time."""

    empty: Part
    pieces: list[str] = field(default_factory=list)
    signature: Signature | None = None

    def part(self) -> Part:
        if isinstance(self.empty, Native | ToolResult):
            return self.empty
        name = "arguments" if isinstance(self.empty, ToolCall) else "text"
        return replace(self.empty, signature=self.signature, **{name: "".join(self.pieces)})


class MessageBuilder:
    """One choice of a reply, as far as it has come."""

    def __init__(self) -> None:
        self.stop: Stop | None = None
        self.is_calling = False  # calls have begun, which are not yet among the parts
        self.logprobs: list[Json] = []
        self._blocks: list[_Block] = []
        self._calls: dict[int, _Block] = {}
        self._step_start = self._step_logprobs = 0

    def add(self, event: Output) -> None:
        match event:
            case TextDelta():
                self._open_block(Text).pieces.append(event.text)
                if event.logprobs:
                    self.logprobs += event.logprobs.get("content") or ()
            case ReasoningDelta():
                self._open_block(Reasoning).pieces.append(event.text)
            case ToolStart():
                empty = ToolCall(event.id, event.name, "", native=event.native, remote=event.remote)
                call, self.is_calling = self._begin(empty), False
                call.signature = event.signature
                self._calls[event.index] = call
            case ToolDelta():
                self._calls[event.index].pieces.append(event.arguments)
            case Signed():
                self._unsigned(
                    Text if event.on == "text" else Reasoning
                ).signature = event.signature
            case NativeOutput():
                self._begin(event.part)
            case CallsBegan():
                self.is_calling = True
            case Stop():
                self.stop = event

    def add_result(self, result: ToolResult) -> None:
        """It ends a step. Unless the client has calls to run too, the reply goes on."""
        self._begin(result)
        self._step_start, self._step_logprobs = len(self._blocks), len(self.logprobs)
        if all(isinstance(b.empty, ToolCall) and b.empty.remote for b in self._calls.values()):
            self.stop = None

    def drop_step(self) -> None:
        del self._blocks[self._step_start :], self.logprobs[self._step_logprobs :]
        self._calls, self.is_calling = {}, False

    def message(self) -> Message:
        return Message("assistant", tuple(block.part() for block in paced(self._blocks)))

    def _begin(self, empty: Part) -> _Block:
        self._blocks.append(_Block(empty))
        return self._blocks[-1]

    def _open_block(self, kind: type[Text | Reasoning]) -> _Block:
        last = self._blocks[-1] if self._blocks else None
        if last and type(last.empty) is kind and last.signature is None:
            return last
        return self._begin(kind(""))

    def _unsigned(self, kind: type[Text | Reasoning]) -> _Block:
        of_step = self._blocks[self._step_start :]
        last = next((b for b in reversed(of_step) if type(b.empty) is kind), None)
        return last if last and last.signature is None else self._begin(kind(""))


class Reply:
    def __init__(self, events: Iterable[Event] = ()) -> None:
        self.choices: dict[int, MessageBuilder] = defaultdict(MessageBuilder, {0: MessageBuilder()})
        self.routed: Routed | None = None
        self.attempts: list[Attempt] = []
        self.paused: Paused | None = None  # while it waits
        self.ended: Ended | None = None
        for event in paced(events):
            self.add(event)

    def add(self, event: Event) -> None:
        # Most events are text, and `isinstance` is slow for each type that does not match.
        if type(event) is TextDelta or not isinstance(event, _NOT_OUTPUT):
            self.choices[event.choice].add(event)
        elif isinstance(event, Routed):
            self.routed = event
        elif isinstance(event, Attempt):
            self.attempts.append(event)
        elif isinstance(event, StartedOver):
            self.choices = defaultdict(MessageBuilder, {0: self.choices[0]})
            self.choices[0].drop_step()
        elif isinstance(event, Ended):
            self.ended, self.paused = event, None
        elif isinstance(event, _OF_TOOLS):
            self.paused = event if isinstance(event, Paused) else None
            if isinstance(event, ToolEnded):
                self.choices[0].add_result(event.result)

    @property
    def message(self) -> Message:
        return self.choices[0].message()

    @property
    def last_route(self) -> Routed | None:
        """The entry that answered, or else the last one tried."""
        return self.routed or (self.attempts[-1].route if self.attempts else None)

    @property
    def is_complete(self) -> bool:
        return any(builder.stop for builder in self.choices.values())

    @property
    def interrupted(self) -> bool:
        return self.ended is not None and self.ended.status == "cancelled"

    @property
    def usage(self) -> Usage:
        return sum((attempt.usage for attempt in self.attempts if attempt.usage), Usage())

    @property
    def cost_usd(self) -> float | None:
        costs = [attempt.cost_usd for attempt in self.attempts if attempt.usage]
        return None if not costs or None in costs else sum(filter(None, costs))

    def raise_failure(self) -> None:
        if not (failure := self.ended and self.ended.failure):
            return
        if all(result.outcome in ("denied", "not_run") for result in self.message.tool_results):
            raise failure.error()
        error = replace(failure, message=f"{failure.message} {_TOOLS_RAN}").error()
        error.is_safe_to_repeat = False
        raise error


def dropped_positions(events: Sequence[Event], start: int, end: int) -> Iterator[int]:
    """Where the output lies that was dropped by a `StartedOver` between these positions."""
    for restart in range(start, end):
        if type(events[restart]) is StartedOver:
            for at in reversed(range(restart)):
                if isinstance(events[at], Output):
                    yield at
                elif not isinstance(events[at], Routed | Attempt):
                    break
