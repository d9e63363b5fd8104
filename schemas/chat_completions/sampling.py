"""The OpenAI-style fields that shape a reply, wherever an API takes them."""

from typing import Any

from marshmallow import ValidationError, fields, post_load

from core.json import Json
from core.request import CHAT_COMPLETIONS, ChatRequest, OutputFormat, Thinking
from models.assistants import Preset
from schemas.http.fields import MISSING, BoundedFloat, BoundedInt, Choice, Name, OneOrMany, Schema

# These only tune a reply, so an upstream of another dialect may go without them.
_HINTS = frozenset(
    (
        *("logit_bias", "min_p", "typical_p", "top_a", "repetition_penalty", "repeat_penalty"),
        *("verbosity", "prediction", "service_tier", "store", "metadata", "safety_identifier"),
        *("prompt_cache_key", "prompt_cache_retention", "cache_prompt", "user"),
    )
)
_NOT_A_PRESET = frozenset(("model", "messages", "stream", "stream_options", "n"))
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
            raise ValidationError(MISSING, "json_schema")
        return OutputFormat(**data["json_schema"])


class Sampling(Schema):
    """The fields that shape a reply."""

    temperature = BoundedFloat(0, 2)
    top_p = BoundedFloat(0, 1)
    top_k = BoundedInt(-1)
    frequency_penalty = BoundedFloat(-2, 2)
    presence_penalty = BoundedFloat(-2, 2)
    seed = BoundedInt(-(2**63), 2**63 - 1)
    max_tokens = BoundedInt(1)
    max_completion_tokens = BoundedInt(1)
    stop = OneOrMany(fields.String(), 64)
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
        dialect=CHAT_COMPLETIONS,
        **{name: data[name] for name in _SAME_NAME if name in data},
        **data.get("tool_choice", {}),
        **given,
    )


def unknown_fields(given: Json) -> Json:
    """Sorts fields that we do not know into a request's `hints` and `extra`."""
    is_hint = _HINTS | ({"modalities"} if given.get("modalities") == ["text"] else set())
    return {
        "hints": {name: value for name, value in given.items() if name in is_hint},
        "extra": {name: value for name, value in given.items() if name not in is_hint},
    }


class ModelPreset(Sampling):
    """Other keys go on to an upstream that speaks chat completions, and are left out elsewhere."""

    maxTokens = BoundedInt(1)

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> Preset:
        hints = self.unknown_in(original)
        for name in _NOT_A_PRESET.intersection(hints):
            raise ValidationError("Cannot be part of a preset.", name)
        data.setdefault("max_tokens", data.get("maxTokens"))
        return Preset(original, chat_request(data, hints=hints))
