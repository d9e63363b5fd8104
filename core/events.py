"""The events of a run: a model's output, and what the engine did to get it.

They are stored, so the rules of `core.messages` apply.
"""

from typing import Literal

import msgspec

from core.errors import RejoinderError, error_for
from core.json import Json
from core.messages import Native, Remote, Signature, ToolResult, Value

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
    signature: Signature | None = msgspec.field(default=None, name="seal")
    choice: int = 0
    native: Native | None = None
    remote: Remote | None = None


class CallsBegan(Value, frozen=True, tag="calling"):
    """The model has ended its text and is writing calls, which are logged only once whole."""

    choice: int = 0


class ToolDelta(Value, frozen=True, tag="arguments"):
    index: int
    arguments: str
    choice: int = 0


class Signed(Value, frozen=True, tag="sealed"):
    """The signature of the reasoning, or the text, that came just before. It ends that part."""

    signature: Signature = msgspec.field(name="seal")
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
    searches: int = 0  # web searches that the vendor ran
    units: dict[str, float] = {}  # others with a price of their own, by genai-prices' names
    billed_usd: float | None = None  # where the vendor says what the call cost

    @property
    def total(self) -> int:
        return self.input + self.output

    def __add__(self, other: "Usage") -> "Usage":
        """Without `units` and `billed_usd`, which serve only to price one call."""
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


class Extras(Value, frozen=True, tag="extras"):
    """What one call is billed by so far, besides its own tokens."""

    tier: dict[str, str] = {}  # such as `service_tier` or `speed`, where it is not the standard
    tools: dict[str, int] = {}  # how often the vendor ran each
    models: dict[str, Usage] = {}  # others that its tools called, such as one that draws
    fees_usd: float = 0  # where the vendor's bill shows what was not for tokens


class Accepted(Value, frozen=True, tag="accepted"):
    """The vendor has accepted the request, under its own id if it gave one."""

    request_id: str | None


class Identified(Value, frozen=True, tag="identified"):
    """The reply shows which server software makes it."""

    software: str


class Finishing(Value, frozen=True, tag="finishing"):
    """The model has ended every choice, and only the usage is still to come."""


Output = (
    TextDelta | ReasoningDelta | CallsBegan | ToolStart | ToolDelta | Signed | NativeOutput | Stop
)
CallFact = Usage | Extras | Accepted | Identified | Finishing  # these are not logged
ProviderEvent = Output | CallFact

Status = Literal["succeeded", "failed", "cancelled"]


class Began(Value, frozen=True, tag="began"):
    """The first event of a durable run's log."""


class Routed(Value, frozen=True, tag="routed"):
    """An entry has begun to answer. It comes just before that call's first output."""

    entry_id: int
    provider_id: int
    provider: str
    vendor: str
    dialect: str
    model: str
    at: int
    request_id: str | None = None
    usage: Usage | None = None  # what the vendor had counted by its first output
    software: str | None = None  # of a compatible server, if its reply showed that
    extras: Extras | None = None


class Attempt(Value, frozen=True, tag="attempt"):
    """One call to a provider has ended, in success or failure."""

    route: Routed
    duration_ms: int
    first_output_ms: int | None = None
    thinking_ms: int = 0
    usage: Usage | None = None
    cost_usd: float | None = None
    error_code: str | None = None
    error: str | None = None
    seam: int | None = None  # the offset in the text at which this call continued the reply
    cause: str | None = None  # like `error`, but it quotes nothing


class StartedOver(Value, frozen=True, tag="started_over"):
    """The step's output so far is dropped: it broke off, and is being made again."""


class ToolBegan(Value, frozen=True, tag="tool_began"):
    """Committed before a remote call is made, so that no other worker makes it again unawares."""

    call_id: str
    at: int


class ToolEnded(Value, frozen=True, tag="tool_ended"):
    result: ToolResult
    at: int


class Paused(Value, frozen=True, tag="paused"):
    """The run waits until each of these calls is approved or denied."""

    call_ids: tuple[str, ...]
    at: int
    expires_at: int


class Failure(Value, frozen=True):
    status: int
    code: str
    message: str
    retry_after: float | None = None
    field: str | None = None

    @classmethod
    def of(cls, error: RejoinderError) -> "Failure":
        return cls(error.status, error.code, error.message, error.retry_after, error.field)

    def error(self) -> RejoinderError:
        kind = error_for(self.status)
        return kind(self.message, code=self.code, field=self.field, retry_after=self.retry_after)


class Ended(Value, frozen=True, tag="ended"):
    """The last event of every log."""

    status: Status
    at: int
    failure: Failure | None = None


Event = Output | Began | Routed | Attempt | StartedOver | ToolBegan | ToolEnded | Paused | Ended

decode_events = msgspec.json.Decoder(list[Event]).decode
