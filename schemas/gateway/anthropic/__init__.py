"""The Anthropic Messages API."""

from typing import Any

from marshmallow import ValidationError, fields, post_load
from msgspec.structs import replace

from core.errors import RejoinderError
from core.json import Json, drop_none
from core.messages import Message
from core.pacing import paced
from core.request import ANTHROPIC, EFFORTS, ClientRequest, OutputFormat, Thinking
from engine.chat.planner import RunRequest
from providers.failures import Fault
from schemas.gateway.anthropic.blocks import AnthropicMessage, AnthropicTool, checked, parts_of
from schemas.gateway.chat_completions.messages import MessageList
from schemas.gateway.chat_completions.sampling import tuning_fields
from schemas.http.envelopes import ACCESS_TYPES, Envelope
from schemas.http.fields import (
    MISSING,
    BoundedFloat,
    BoundedInt,
    BoundedList,
    Choice,
    Name,
    Schema,
    constant,
)
from schemas.http.resent import ResentList

# These only tune a reply or its price, so an upstream of another dialect may go without them.
_HINTS = frozenset(
    ("metadata", "cache_control", "context_management", "service_tier", "speed", "diagnostics")
)
_ERROR_TYPES = ACCESS_TYPES | {
    404: "not_found_error",
    413: "request_too_large",
    503: "overloaded_error",
    504: "timeout_error",
}


class AnthropicToolChoice(Schema):
    type = Choice("auto", "any", "tool", "none", required=True)
    name = Name()
    disable_parallel_tool_use = fields.Boolean()

    @post_load
    def _build(self, data: Json, **_: Any) -> Json:
        """Loads as fields of the request."""
        serial = {"parallel_tool_calls": False} if data.get("disable_parallel_tool_use") else {}
        if data["type"] != "tool":
            return {"tool_choice": data["type"].replace("any", "required"), **serial}
        if "name" not in data:
            raise ValidationError(MISSING, "name")
        return {"forced_tool": data["name"], **serial}


class AnthropicThinking(Schema):
    type = Name(required=True)
    budget_tokens = BoundedInt(1)


class AnthropicFormat(Schema):
    type = Choice("json_schema", required=True)
    schema = fields.Dict(required=True)


class AnthropicOutputConfig(Schema):
    effort = Name(longest=32)
    format = fields.Nested(AnthropicFormat)


class AnthropicPrompt(Schema):
    """Other fields go on to an upstream of the same dialect."""

    model = Name(required=True)
    messages = MessageList(AnthropicMessage, required=True)
    system = fields.Raw(post_load=parts_of)
    tools = ResentList(fields.Nested(AnthropicTool), 1024)
    tool_choice = fields.Nested(AnthropicToolChoice)
    thinking = fields.Nested(AnthropicThinking)
    output_config = fields.Nested(AnthropicOutputConfig)
    output_format = fields.Nested(AnthropicFormat)
    max_tokens = BoundedInt(0)
    temperature = BoundedFloat(0, 1)
    top_p = BoundedFloat(0, 1)
    top_k = BoundedInt(0)
    stop = BoundedList(fields.String(), 64, data_key="stop_sequences")
    stream = fields.Boolean(load_default=False)

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> RunRequest:
        unknown, config = self.unknown_in(original), data.get("output_config", {})
        system = checked(data.get("system", []), "system", "system")
        shape = config.get("format") or data.get("output_format")
        request = ClientRequest(
            messages=(Message("system", tuple(system)), *data["messages"]),
            tools=tuple(data.get("tools", ())),
            output=shape and OutputFormat(shape["schema"]),
            thinking=_thinking(data.get("thinking"), _effort(data["messages"], config)),
            dialect=ANTHROPIC,
            hints={name: unknown[name] for name in unknown.keys() & _HINTS} | _exact(original),
            extra={name: value for name, value in unknown.items() if name not in _HINTS},
            **tuning_fields(data),
            **data.get("tool_choice", {}),
        )
        if request.max_tokens == 0:  # it only fills the cache; other dialects need at least 1
            request = replace(request, max_tokens=1, hints=request.hints | {"max_tokens": 0})
        return RunRequest(request, data["model"], stream=data["stream"])


class AnthropicRequest(AnthropicPrompt):
    """Other fields go on to an upstream of the same dialect."""

    max_tokens = BoundedInt(0, required=True)


def _effort(messages: list[Message], config: Json) -> str | None:
    """A system message can change it in mid-conversation."""
    for message in paced(messages[::-1]):
        match message.extra:
            case {"output_config": {"effort": str(effort)}} if message.role == "system":
                return effort
    return config.get("effort")


def _thinking(given: Json | None, effort: str | None) -> Thinking | None:
    if given is None:
        return None
    if given["type"] == "disabled":
        return Thinking(on=False)
    return Thinking(True, effort if effort in EFFORTS else None, given.get("budget_tokens"))


def _exact(original: Json) -> Json:
    """Fields that we parse only in part, as the client sent them."""
    names = ("thinking", "output_config", "tool_choice")
    hints = drop_none(**{name: original.get(name) for name in names})
    if not original.get("tools"):
        hints.pop("tool_choice", None)
    if shape := original.get("output_format"):  # the field's earlier name
        hints["output_config"] = {"format": shape} | drop_none(**hints.get("output_config", {}))
    return hints


class AnthropicUsage(Schema):
    input_tokens = fields.Integer()
    output_tokens = fields.Integer()
    cache_read_input_tokens = fields.Integer()
    cache_creation_input_tokens = fields.Integer()
    output_tokens_details = fields.Raw()
    estimated = fields.Boolean(metadata={"description": "The provider did not count them all."})


class AnthropicAnswer(Schema):
    """A provider of the same dialect may add fields, and reasons to stop."""

    id = fields.String()
    type = constant("message")
    role = constant("assistant")
    model = fields.String()
    content = fields.List(fields.Raw(metadata={"type": "object"}))
    stop_reason = fields.String()
    stop_sequence = fields.String(allow_none=True)
    usage = fields.Nested(AnthropicUsage)
    interrupted = fields.Boolean()


class AnthropicCount(Schema):
    input_tokens = fields.Integer()
    estimated = fields.Boolean(metadata={"description": "The figure is ours, not the vendor's."})


def anthropic_error(error: RejoinderError) -> Json:
    usual = "invalid_request_error" if error.status < 500 else "api_error"
    message = error.message
    if error.code == Fault.TOO_LONG.value and "prompt is too long" not in message:
        message = f"prompt is too long: {message}"  # clients detect it only by these words
    detail = {"type": _ERROR_TYPES.get(error.status, usual), "message": message}
    return {"type": "error", "error": detail}


class AnthropicErrorDetail(Schema):
    type = fields.String(required=True)
    message = fields.String(required=True)


class AnthropicError(Envelope):
    type = Choice("error", required=True)
    error = fields.Nested(AnthropicErrorDetail, required=True)
    request_id = fields.String(required=True)

    def status(self, error: RejoinderError) -> int:
        return 529 if error.status == 503 else error.status

    def serialize(self, error: RejoinderError, request_id: str) -> Json:
        return anthropic_error(error) | {"request_id": request_id}
