"""Chat completions and interrupts."""

from dataclasses import dataclass
from typing import Any

from marshmallow import fields, post_load

from core.ids import digest
from core.json import Json, drop_none, merged, other_fields
from core.request import ServerChoice
from engine.chat.planner import RunRequest
from schemas.gateway.chat_completions.messages import ChatTool, MessageList, ToolChoice
from schemas.gateway.chat_completions.sampling import Sampling, chat_request, unknown_fields
from schemas.http.fields import Alias, BoundedInt, Choice, Name, Schema, ServerNames, constant
from schemas.http.resent import ResentList


@dataclass(frozen=True)
class Completion(RunRequest):
    """With the names of its conversation and its assistant, which the route looks up."""

    conversation_id: str | None = None
    agent_id: str | None = None
    include_usage: bool = False


class StreamOptions(Schema):
    include_usage = fields.Boolean()


def _count_as_switch(logprobs: Any) -> Any:
    """Together takes the number of alternatives here."""
    return bool(logprobs) if type(logprobs) is int and 0 <= logprobs <= 20 else logprobs


class OurIds(Schema):
    conversationId = Alias()
    agentId = Alias()
    userId = Alias()


class CompletionRequest(Sampling, OurIds):
    """Other fields go on to an upstream of the same dialect."""

    messages = MessageList(required=True)
    model = Name(shortest=0)
    # A name is ours. An object is OpenRouter's routing.
    provider = Name(shortest=0, pre_load=lambda given: "" if isinstance(given, dict) else given)
    stream = fields.Boolean(load_default=False)
    stream_options = fields.Nested(StreamOptions)
    tools = ResentList(fields.Nested(ChatTool), 1024)
    tool_choice = ToolChoice()
    parallel_tool_calls = fields.Boolean()
    n = BoundedInt(1, 128)
    logprobs = fields.Boolean(pre_load=_count_as_switch)
    top_logprobs = BoundedInt(0, 20)
    user = fields.String()
    conversation_id = Alias()
    agent_id = Alias()
    user_id = Alias()
    apexMeta = fields.Nested(OurIds)
    history = fields.Boolean(load_default=True)
    tool_servers = ServerNames()

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> Completion:
        unknown = self.unknown_in(original) | ({"user": data["user"]} if "user" in data else {})
        return Completion(
            chat_request(data, **merged(unknown_fields(unknown), {"hints": _as_given(original)})),
            data.get("model") or None,
            provider=data.get("provider") or None,
            stream=data["stream"],
            use_history=data["history"],
            keeps_system=True,
            tool_servers=ServerChoice.each(data.get("tool_servers")),
            user_id=_id_field(data, "user") or _as_an_id(data.get("user")),
            conversation_id=_id_field(data, "conversation"),
            agent_id=_id_field(data, "agent"),
            include_usage=data.get("stream_options", {}).get("include_usage", False),
        )


def _as_given(original: Json) -> Json:
    """Fields that we declare, sent in a vendor's own form. They are passed on unchanged."""
    provider, logprobs = original.get("provider"), original.get("logprobs")
    is_plain = logprobs is True or (type(logprobs) is not int and not original.get("top_logprobs"))
    options = other_fields(original.get("stream_options") or {}, ["include_usage"])
    return drop_none(
        provider=provider if isinstance(provider, dict) else None,
        logprobs=None if is_plain else logprobs,
        top_logprobs=None if is_plain else original.get("top_logprobs"),
        stream_options=options or None,
    )


def _as_an_id(user: str | None) -> str | None:
    """OpenAI's `user` may be of any length."""
    return digest(user) if user and len(user) > 128 else user or None


def _id_field(data: Json, name: str) -> str | None:
    """An id can come in three fields. The first that is given wins."""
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
    warnings = fields.List(fields.String())


class Interrupt(Schema):
    handle = Name(required=True, data_key="requestId")


class Interrupted(Schema):
    success = constant(True)
    message = constant("Request interrupted successfully")
    requestId = fields.String()
    interrupted = constant(True)
