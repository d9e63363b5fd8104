"""What every adapter provides, and the small pieces they all build with."""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any

from core.errors import Invalid
from core.events import FinishReason, ProviderEvent, Signed, Stop, ToolDelta, ToolStart
from core.json import Json, to_json
from core.messages import Message, Native, Signature
from core.request import ChatRequest, OutputFormat
from providers import failures
from providers.failures import UpstreamError
from providers.target import Target

Events = Iterator[ProviderEvent]


class Reader(ABC):
    """Turns one reply's payloads into events."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.ended = False  # the stream's last payload has been read
        self._calls: dict[int, list[bool]] = {}  # by choice: whether each call has arguments
        self._has_unsigned_text = False

    @abstractmethod
    def read_event(self, payload: Json) -> Events:
        """One event of a streamed reply."""

    @abstractmethod
    def read_body(self, payload: Json) -> Events:
        """A non-streamed reply."""

    def done(self) -> Events:
        """The stream's closing `[DONE]`."""
        self.ended = True
        return iter(())

    def flush(self) -> Events:
        """Output that was held back when the reply ended or broke."""
        return iter(())

    def failure(self, error: Any) -> UpstreamError:
        return failures.from_payload(error, self.target.api_key)

    def signature(self, value: str, **details: Any) -> Signature:
        return Signature(self.target.dialect, as_text(value), self.target.vendor.kind, **details)

    def native(self, fields: Json | None) -> Native | None:
        return Native(self.target.dialect, fields) if fields else None

    def begin_text(self) -> Events:
        """Keeps the vendor's blocks of text apart, as a citation belongs to just one."""
        if self._has_unsigned_text:
            self._has_unsigned_text = False
            yield Signed(self.signature("", form="plain"), "text")

    def end_text(self, fields: Json) -> Events:
        self._has_unsigned_text = not fields
        if fields:
            yield Signed(self.signature("", form="plain", native=self.native(fields)), "text")

    def start_call(
        self,
        call_id: Any,
        name: Any,
        signature: Signature | None = None,
        choice: int = 0,
        fields: Json | None = None,
    ) -> ToolStart:
        calls = self._calls.setdefault(choice, [])
        calls.append(False)
        call_id = as_text(call_id) or f"call_{secrets.token_hex(12)}"
        return ToolStart(
            len(calls) - 1, call_id, as_text(name), signature, choice, self.native(fields)
        )

    def arguments(self, index: int, piece: Any, choice: int = 0) -> Events:
        if isinstance(piece, dict):
            piece = to_json(piece)
        if piece:
            self._calls[choice][index] = True
            yield ToolDelta(index, as_text(piece), choice)

    def stop(
        self,
        reason: FinishReason,
        choice: int = 0,
        sequence: str | None = None,
        fields: Json | None = None,
    ) -> Events:
        calls = self._calls.get(choice, [])
        if calls and reason in ("stop", "tool_calls"):
            reason = "tool_calls"
            yield from (ToolDelta(i, "{}", choice) for i, given in enumerate(calls) if not given)
        yield Stop(reason, choice, sequence, self.native(fields))


class Dialect(ABC):
    name: str
    history_field: str
    reader: type[Reader]
    call_ids = r".+"
    signs_reasoning = True
    supports_audio = True
    trims_prefix = False  # a final assistant message is sent without its closing white space
    groups: tuple[str, ...] = ()  # body fields that only hold other fields
    # Body fields that are sent as these headers instead. Each holds a list of names.
    header_fields: dict[str, str] = {}
    count_field = ""  # the field with the count, in the response to `count_request`

    @abstractmethod
    def path(self, target: Target, stream: bool) -> str: ...

    @abstractmethod
    def body(self, request: ChatRequest, messages: list[Message], target: Target) -> Json:
        """The request in this dialect, given its repaired messages."""

    def call_fields(self, target: Target, stream: bool) -> Json:
        """The body fields that name the model and turn on streaming."""
        return {"model": target.model, **({"stream": True} if stream else {})}

    def headers(self, target: Target) -> dict[str, str]:
        return {"Authorization": f"Bearer {target.api_key}"} if target.api_key else {}

    def count_request(self, target: Target, body: Json) -> tuple[str, Json] | None:
        """The path and body that ask how many tokens `body` holds, if the dialect has them."""
        return None

    def models_path(self) -> str:
        return "/models"

    def model_names(self, listing: Json) -> list[str]:
        return [as_text(model["id"]) for model in listing["data"]]


def as_text(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    raise TypeError("text expected")


def token_count(fields: Json | None, name: str) -> int:
    return min(max(0, int((fields or {}).get(name) or 0)), 2**31 - 1)


def untranslatable(field: str, target: Target) -> Invalid:
    message = f"{field} cannot be translated for {target.model}, which speaks {target.dialect}."
    return Invalid(message, code="unsupported_parameter", field=field)


def native_tool(tool: Native, target: Target) -> Json:
    if tool.dialect != target.dialect:
        raise untranslatable("tools", target)
    return tool.data


def json_instruction(output: OutputFormat) -> Message:
    """A prompt that asks for JSON, for a vendor that has no field for that."""
    shape = f" that fits this JSON Schema: {to_json(output.schema)}" if output.schema else "."
    return Message.of("system", f"Answer with one JSON object and nothing else{shape}")


def alternating(items: Iterable[Json], content_field: str) -> list[Json]:
    """Joins adjacent messages of one role, for vendors that require alternating roles."""
    joined: list[Json] = []
    for item in items:
        if joined and joined[-1]["role"] == item["role"]:
            joined[-1][content_field] += item[content_field]
        elif item[content_field]:
            joined.append(item)
    return joined
