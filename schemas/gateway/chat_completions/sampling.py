"""The OpenAI-style fields that shape a reply, wherever an API takes them."""

from typing import Any

from marshmallow import ValidationError, fields, post_load

from core.json import Json, at_path, drop_none, merged, other_fields
from core.request import CHAT_COMPLETIONS, EFFORTS, ClientRequest, OutputFormat, Thinking
from models.accounts import Preset
from providers.dialects.chat_completions.writer import THINKING_SWITCHES
from schemas.http.fields import MISSING, BoundedFloat, BoundedInt, Name, OneOrMany, Schema

# These only tune a reply, or say how to show it, so an upstream of another dialect may go without.
_HINTS = frozenset(
    (
        *("logit_bias", "min_p", "typical_p", "top_a", "repetition_penalty", "repeat_penalty"),
        *("verbosity", "prediction", "service_tier", "store", "metadata", "safety_identifier"),
        *("prompt_cache_key", "prompt_cache_retention", "prompt_cache_options", "cache_prompt"),
        *("cache_control", "user", "session_id", "client_metadata", "usage", "random_seed"),
        *("return_images", "return_related_questions", "safe_prompt", "transforms", "do_sample"),
        *("tool_stream", "timings_per_token", "context_length_exceeded_behavior", "prompt_mode"),
        *("reasoning_format", "include_reasoning", "clear_thinking", "reasoning_history"),
        *THINKING_SWITCHES,
    )
)
_NOT_A_PRESET = frozenset(("model", "messages", "stream", "stream_options", "n"))
_SAME_NAME = (
    *("temperature", "top_p", "top_k", "frequency_penalty", "presence_penalty", "seed", "n"),
    *("max_tokens", "parallel_tool_calls"),
)


class JsonSchema(Schema):
    name = Name(load_default="response")
    description = fields.String()
    schema = fields.Dict()
    strict = fields.Boolean()


class ResponseFormat(Schema):
    """Loads as fields of the request. A vendor's own variety is also a hint, or else only extra."""

    passes_other_fields = True

    type = Name(required=True)
    json_schema = fields.Nested(JsonSchema)
    schema = fields.Dict(metadata={"description": "Where Together and llama.cpp take it."})

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> Json:
        kind, as_given = data["type"], {"response_format": original}
        if kind not in ("text", "json_object", "json_schema"):
            return {"extra": as_given}
        described: Json = data.get("json_schema", {}) if kind == "json_schema" else {}
        if kind == "json_schema" and not data.keys() & {"json_schema", "schema"}:
            raise ValidationError(MISSING, "json_schema")
        stated: Json = {"schema": data.get("schema")} | described
        is_plain = not other_fields(original, ("type", "json_schema"))
        if described:
            is_plain &= "schema" in described and not other_fields(original["json_schema"], stated)
        output = None if kind == "text" else OutputFormat(**stated)
        return {"output": output} | ({} if is_plain else {"hints": as_given})


def _is_enabled(value: Any) -> bool:
    """Whether it is on. Its other keys steer an agent loop that we do not have."""
    return (value.get("enabled") if isinstance(value, dict) else value) is True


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
    reasoning_effort = Name(longest=32, metadata={"examples": ["none", *EFFORTS]})
    # Pixel-Client sends these two. They are declared so that no vendor gets them.
    selfThinking = fields.Raw(
        post_load=_is_enabled, metadata={"description": "`{enabled: true}` turns reasoning on."}
    )
    contextCompression = fields.Raw(metadata={"description": "Ignored."})


def chat_request(data: Json, **given: Any) -> ClientRequest:
    """The request that loaded OpenAI-style fields describe."""
    thinking = effort_fields(data.get("reasoning_effort"), "reasoning_effort")
    for more in (data.get("tool_choice", {}), data.get("response_format", {}), thinking):
        given = merged(given, more)
    hints = given.get("hints", {})
    switched_on = Thinking(True) if data.get("selfThinking") else None
    given["thinking"] = given.get("thinking") or _thinking_in(hints) or switched_on
    if type(seed := hints.get("random_seed")) is int and abs(seed) < 2**63:
        given["hints"], data = other_fields(hints, ["random_seed"]), {"seed": seed} | data
    if "max_completion_tokens" in data:
        data = data | {"max_tokens": data["max_completion_tokens"]}
    return ClientRequest(
        messages=tuple(data.get("messages", ())),
        tools=tuple(data.get("tools", ())),
        logprobs=data.get("top_logprobs", 0) if data.get("logprobs") else None,
        dialect=CHAT_COMPLETIONS,
        **tuning_fields(data),
        **given,
    )


def tuning_fields(data: Json) -> Json:
    """Fields of the request that every dialect loads under our own names."""
    stop = tuple(filter(None, data.get("stop", ())))
    return {name: data[name] for name in _SAME_NAME if name in data} | {"stop": stop}


def effort_fields(effort: str | None, field: str) -> Json:
    """Fields of the request. A level that we do not know is left to a vendor of that dialect."""
    if effort is None or effort in ("none", *EFFORTS):
        return drop_none(thinking=effort and Thinking(effort != "none", effort))
    as_given = at_path(field, effort)
    if effort == "default":  # Groq's word for on
        return {"thinking": Thinking(True, is_implied=True), "hints": as_given}
    return {"extra": as_given}


def _thinking_in(hints: Json) -> Thinking | None:
    """The thinking that a vendor-specific field asks for."""
    match hints:
        case {"reasoning": {"effort": str(effort)}} if effort in ("none", *EFFORTS):
            return Thinking(effort != "none", effort, is_implied=True)
        case {"reasoning": {"max_tokens": int(budget)}}:
            return _implied(budget != 0, budget)
        case {"thinking": {"type": str(kind)} as switch}:
            return _implied(kind != "disabled", switch.get("budget_tokens"))
        case (
            {"reasoning": {"enabled": bool(on)}}
            | {"enable_thinking": bool(on)}
            | {"think": bool(on)}
            | {"chat_template_kwargs": {"enable_thinking": bool(on)} | {"thinking": bool(on)}}
        ):
            return _implied(on, hints.get("thinking_budget"))
        case {"disable_reasoning": bool(off)}:
            return _implied(not off, None)
    return None


def _implied(on: bool, budget: Any) -> Thinking:
    is_usable = on and type(budget) is int and 0 < budget < 2**31
    return Thinking(on, budget=budget if is_usable else None, is_implied=True)


def unknown_fields(given: Json) -> Json:
    """Sorts fields that we do not know into a request's `hints` and `extra`."""
    is_hint = _HINTS | ({"modalities"} if given.get("modalities") == ["text"] else set())
    return {
        "hints": {name: value for name, value in given.items() if name in is_hint},
        "extra": {name: value for name, value in given.items() if name not in is_hint},
    }


class ModelPreset(Sampling):
    """Other keys go on to an upstream that speaks chat completions, and are left out elsewhere."""

    passes_other_fields = True

    maxTokens = BoundedInt(1)

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> Preset:
        hints = self.unknown_in(original)
        for name in _NOT_A_PRESET.intersection(hints):
            raise ValidationError("Cannot be part of a preset.", name)
        data.setdefault("max_tokens", data.get("maxTokens"))
        return Preset(original, chat_request(data, hints=hints))
