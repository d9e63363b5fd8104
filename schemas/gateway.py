"""Chat completions and interrupts."""

from dataclasses import dataclass
from typing import Any

from marshmallow import ValidationError, fields, post_load, validate

from providers.messages import Json
from providers.request import CHAT, ChatRequest, OutputFormat, Thinking
from schemas.chat_messages import ChatTool, MessageList, ToolChoice
from schemas.fields import Alias, Between, Choice, Name, OneOrMany, Schema, Whole, constant

# These only tune a reply, so an upstream of another dialect may go without them.
_HINTS = frozenset(
    (
        *("logit_bias", "min_p", "typical_p", "top_a", "repetition_penalty", "repeat_penalty"),
        *("verbosity", "prediction", "service_tier", "store", "metadata", "safety_identifier"),
        *("prompt_cache_key", "prompt_cache_retention", "cache_prompt"),
    )
)
_SAME_NAME = (
    *("temperature", "top_p", "top_k", "frequency_penalty", "presence_penalty", "seed", "n"),
    "parallel_tool_calls",
)


class JsonSchema(Schema):
    name = Name(load_default="response")
    description = fields.String()
    schema = fields.Dict(required=True)
    strict = fields.Boolean()


class ResponseFormat(Schema):
    type = Choice("text", "json_object", "json_schema", required=True)
    json_schema = fields.Nested(JsonSchema)

    @post_load
    def _build(self, data: Json, **_: Any) -> OutputFormat | None:
        if data["type"] != "json_schema":
            return OutputFormat() if data["type"] == "json_object" else None
        if "json_schema" not in data:
            raise ValidationError("Missing data for required field.", "json_schema")
        return OutputFormat(**data["json_schema"])


class Sampling(Schema):
    """The fields that shape a reply."""

    temperature = Between(0, 2)
    top_p = Between(0, 1)
    top_k = Whole(-1)
    frequency_penalty = Between(-2, 2)
    presence_penalty = Between(-2, 2)
    seed = Whole(-(2**63), 2**63 - 1)
    max_tokens = Whole(1)
    max_completion_tokens = Whole(1)
    stop = OneOrMany(fields.String(), validate=validate.Length(max=64))
    response_format = fields.Nested(ResponseFormat)
    reasoning_effort = Choice("none", "minimal", "low", "medium", "high", "xhigh", "max")


def chat_request(data: Json, **given: Any) -> ChatRequest:
    """The request that loaded OpenAI-style fields describe."""
    effort = data.get("reasoning_effort")
    return ChatRequest(
        messages=tuple(data.get("messages", ())),
        tools=tuple(data.get("tools", ())),
        output=data.get("response_format"),
        thinking=Thinking(effort != "none", effort) if effort else None,
        max_tokens=data.get("max_completion_tokens") or data.get("max_tokens"),
        stop=tuple(filter(None, data.get("stop", ()))),
        logprobs=data.get("top_logprobs", 0) if data.get("logprobs") else None,
        dialect=CHAT,
        **{name: data[name] for name in _SAME_NAME if name in data},
        **data.get("tool_choice", {}),
        **given,
    )


@dataclass(frozen=True)
class Completion:
    request: ChatRequest
    model: str | None
    provider: str | None
    stream: bool
    include_usage: bool
    conversation_id: str | None
    agent_id: str | None
    user_id: str | None
    history: bool


class StreamOptions(Schema):
    include_usage = fields.Boolean()


class OurIds(Schema):
    conversationId = Alias()
    agentId = Alias()
    userId = Alias()


class CompletionRequest(Sampling, OurIds):
    """Other fields go on to an upstream of the same dialect."""

    messages = MessageList(required=True)
    model = Name(shortest=0)
    provider = Name(shortest=0)
    stream = fields.Boolean(load_default=False)
    stream_options = fields.Nested(StreamOptions)
    tools = fields.List(fields.Nested(ChatTool), validate=validate.Length(max=1024))
    tool_choice = ToolChoice()
    parallel_tool_calls = fields.Boolean()
    n = Whole(1, 128)
    logprobs = fields.Boolean()
    top_logprobs = Whole(0, 20)
    user = fields.String()
    conversation_id = Alias()
    agent_id = Alias()
    user_id = Alias()
    apexMeta = fields.Nested(OurIds)
    history = fields.Boolean(load_default=True)

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> Completion:
        extra = self.unknown_in(original)
        hints = {name: extra.pop(name) for name in _HINTS.intersection(extra)}
        if extra.get("modalities") == ["text"]:
            hints["modalities"] = extra.pop("modalities")
        if "user" in data:
            hints["user"] = data["user"]
        return Completion(
            chat_request(data, hints=hints, extra=extra),
            data.get("model") or None,
            data.get("provider") or None,
            data["stream"],
            data.get("stream_options", {}).get("include_usage", False),
            _spelled(data, "conversation"),
            _spelled(data, "agent"),
            _spelled(data, "user") or data.get("user") or None,
            data["history"],
        )


def _spelled(data: Json, name: str) -> str | None:
    """An id has three spellings. The first that is given wins."""
    camel = f"{name}Id"
    return data.get(f"{name}_id") or data.get(camel) or data.get("apexMeta", {}).get(camel) or None


class CompletionUsage(Schema):
    prompt_tokens = fields.Integer()
    completion_tokens = fields.Integer()
    total_tokens = fields.Integer()
    prompt_tokens_details = fields.Raw()
    completion_tokens_details = fields.Raw()
    estimated = fields.Boolean(metadata={"description": "The provider did not count them all."})


class CompletionChoice(Schema):
    index = fields.Integer()
    message = fields.Raw(metadata={"type": "object"})
    finish_reason = Choice("stop", "length", "tool_calls", "content_filter")
    logprobs = fields.Raw(allow_none=True)


class CompletionAnswer(Schema):
    id = fields.String()
    requestId = fields.String()
    object = constant("chat.completion")
    created = fields.Integer()
    model = fields.String()
    choices = fields.List(fields.Nested(CompletionChoice))
    usage = fields.Nested(CompletionUsage)
    interrupted = fields.Boolean()


class Interrupt(Schema):
    handle = Name(required=True, data_key="requestId")


class Interrupted(Schema):
    success = constant(True)
    message = constant("Request interrupted successfully")
    requestId = fields.String()
    interrupted = constant(True)
