"""What an adapter reports while a model answers. Stored, like the message types."""

from typing import Literal

from providers.messages import Json, Native, Seal, Value

FinishReason = Literal["stop", "length", "tool_calls", "content_filter"]


class TextDelta(Value, frozen=True, tag="text"):
    text: str
    choice: int = 0
    logprobs: Json | None = None


class ReasoningDelta(Value, frozen=True, tag="reasoning"):
    text: str
    choice: int = 0


class ToolStart(Value, frozen=True, tag="tool"):
    index: int
    id: str
    name: str
    seal: Seal | None = None
    choice: int = 0
    native: Native | None = None


class ToolDelta(Value, frozen=True, tag="arguments"):
    index: int
    arguments: str
    choice: int = 0


class Sealed(Value, frozen=True, tag="sealed"):
    """Closes the reasoning, or the text, that came just before."""

    seal: Seal
    on: Literal["reasoning", "text"] = "reasoning"
    choice: int = 0


class NativeOutput(Value, frozen=True, tag="native"):
    part: Native
    choice: int = 0


class Stop(Value, frozen=True, tag="stop"):
    """The model has ended this choice. Usage may still follow."""

    reason: FinishReason
    choice: int = 0
    sequence: str | None = None
    native: Native | None = None  # what else the vendor said of the reply as a whole


class Usage(Value, frozen=True, tag="usage"):
    """Tokens of one call so far. `input` includes the cache and `output` includes reasoning."""

    input: int = 0
    output: int = 0
    cached: int = 0
    cache_written: int = 0
    reasoning: int = 0
    estimated: bool = False
    cache_written_1h: int = 0  # the part of `cache_written` that is kept an hour, and costs more
    searches: int = 0  # of the web, by the vendor

    @property
    def total(self) -> int:
        return self.input + self.output

    def __add__(self, other: "Usage") -> "Usage":
        return Usage(
            self.input + other.input,
            self.output + other.output,
            self.cached + other.cached,
            self.cache_written + other.cache_written,
            self.reasoning + other.reasoning,
            self.estimated or other.estimated,
            self.cache_written_1h + other.cache_written_1h,
            self.searches + other.searches,
        )


class Accepted(Value, frozen=True, tag="accepted"):
    """The vendor has taken the request, under its own id if it gave one."""

    request_id: str | None


Output = TextDelta | ReasoningDelta | ToolStart | ToolDelta | Sealed | NativeOutput | Stop
ProviderEvent = Output | Usage | Accepted
