"""What every adapter provides, and the small pieces they all build with."""

import re
import secrets
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any

from msgspec.structs import replace

from core.errors import Invalid
from core.events import Extras, FinishReason, ProviderEvent, Signed, Stop, ToolDelta, ToolStart
from core.json import Json, to_json
from core.messages import Message, Native, Signature
from core.pacing import paced
from core.request import ChatRequest, OutputFormat
from providers import billing, failures
from providers.catalogue.vendors import PLAIN_TOOL_NAMES
from providers.dialects import json_schemas
from providers.failures import UpstreamError
from providers.guard import DROP_HINT, is_hosted
from providers.target import Target

Events = Iterator[ProviderEvent]

OUR_CALL_ID = re.compile(r"call_([0-9a-f]{24}|\d+)")  # for a call that came without one


class Reader(ABC):
    """Turns one reply's payloads into events."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.ended = False  # the stream's last payload has been read
        self.extras = Extras()
        self._calls: dict[int, list[bool]] = {}  # by choice: whether each call has arguments
        self._call_ids: set[tuple[int, str]] = set()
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
        return failures.from_payload(error, self.target.secret_values)

    def served(self, **tier: Any) -> Events:
        """The tier that the reply names, which need not be the one that was asked for."""
        return self.billed(tier=billing.with_tier(self.extras.tier, **tier))

    def ran(self, tools: dict[str, int]) -> Events:
        return self.billed(tools=billing.with_tools(self.extras.tools, tools))

    def billed(self, **changes: Any) -> Events:
        if (extras := replace(self.extras, **changes)) != self.extras:
            self.extras = extras
            yield extras

    def itemized(self, usage: Json) -> Events:
        """What a vendor's usage holds besides tokens."""
        yield from self.ran(billing.tools_in_usage(usage))
        yield from self.billed(fees_usd=billing.fees_usd(usage, self.target))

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
        if not as_text(call_id) or (choice, call_id) in self._call_ids:
            call_id = f"call_{secrets.token_hex(12)}"  # results are matched to calls by their ids
        self._call_ids.add((choice, call_id))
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
    models_path = "/models"
    call_ids = r".+"
    tool_names = PLAIN_TOOL_NAMES
    takes_blank_stops = True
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

    def hints(self, request: ChatRequest, target: Target) -> Json:
        """The client's own wording, which replaces that of `body`, where the model takes it."""
        return request.hints

    def max_stops(self, target: Target) -> int | None:
        return None

    def call_fields(self, target: Target, stream: bool) -> Json:
        """The body fields that name the model and turn on streaming."""
        return {"model": target.model, **({"stream": True} if stream else {})}

    def headers(self, target: Target) -> dict[str, str]:
        if not target.api_key:
            return {}
        if target.vendor.cloud == "azure":
            return {"api-key": target.api_key}
        return {"Authorization": f"Bearer {target.api_key}"}

    def count_request(self, target: Target, body: Json) -> tuple[str, Json] | None:
        """The path and body that ask how many tokens `body` holds, if the dialect has them."""
        return None


def as_text(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    raise TypeError("text expected")


def token_count(fields: Json | None, name: str) -> int:
    return min(max(0, int((fields or {}).get(name) or 0)), 2**31 - 1)


def units(**counts: float) -> dict[str, float]:
    return {name: count for name, count in counts.items() if count}


def google_headers(target: Target) -> dict[str, str]:
    key = target.api_key or ""
    if key.startswith("ya29."):  # an access token, as `gcloud` prints one
        return {"Authorization": f"Bearer {key}"}
    return {"x-goog-api-key": key} if key else {}


def untranslatable(field: str, target: Target) -> Invalid:
    message = f"{field} cannot be translated for {target.model}, which speaks {target.dialect}."
    return Invalid(message, code="unsupported_parameter", field=field)


def native_tool(tool: Native, target: Target) -> Json:
    if tool.dialect != target.dialect:
        refusal = untranslatable("tools", target)
        kind = str(tool.data.get("type") or next(iter(tool.data), ""))[:64]
        message = f"{refusal.message} It has no '{kind}' tool." + DROP_HINT * is_hosted(tool.data)
        raise Invalid(message, code=refusal.code, field=refusal.field)
    return tool.data


def json_instruction(output: OutputFormat) -> Message:
    """A prompt that asks for JSON, for a vendor that has no field for that."""
    shape = f" that fits this JSON Schema: {to_json(output.schema)}" if output.schema else "."
    kind = "object" if (output.schema or {}).get("type", "object") == "object" else "value"
    return Message.of("system", f"Answer with one JSON {kind} and nothing else{shape}")


def output_for_openai(
    output: OutputFormat, messages: list[Message]
) -> tuple[OutputFormat | None, list[Message]]:
    """It takes only a schema of an object, and JSON mode only if the prompt asks for JSON."""
    if output.schema is None:
        is_asked = any("json" in message.text.lower() for message in paced(messages))
        return output, messages if is_asked else [json_instruction(output), *messages]
    if output.schema.get("type") != "object":
        return None, [json_instruction(output), *messages]
    schema = json_schemas.with_items(output.schema)
    strict = output.strict and json_schemas.is_strict_for_openai(schema)
    return replace(output, schema=schema, strict=strict), messages


def alternating(items: Iterable[Json], content_field: str) -> list[Json]:
    """Joins adjacent messages of one role, for vendors that require alternating roles.

    System messages stay apart, as each one's fields apply to it alone.
    """
    joined: list[Json] = []
    for item in items:
        if item["role"] == "system":
            joined += [item] if item[content_field] or "output_config" in item else []
        elif joined and joined[-1]["role"] == item["role"]:
            content = joined[-1][content_field]
            content += item[content_field]
            joined[-1] = item | joined[-1]
        elif item[content_field]:
            joined.append(item)
    return joined
