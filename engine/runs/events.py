"""The events of a run's log: a model's output, and what the engine did to get it. Stored."""

from typing import Literal

import msgspec

from errors import RejoinderError, error_for
from providers.events import Output, Usage
from providers.messages import Value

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


class Attempt(Value, frozen=True, tag="attempt"):
    """One call to a provider has ended, well or badly."""

    route: Routed
    duration_ms: int
    first_output_ms: int | None = None
    thinking_ms: int = 0
    usage: Usage | None = None
    cost_usd: float | None = None
    error_code: str | None = None
    error: str | None = None
    seam: int | None = None  # where in the text this call took over from an earlier one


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


Event = Output | Began | Routed | Attempt | Ended

decode_events = msgspec.json.Decoder(list[Event]).decode
