"""The OpenAI Responses API: its requests, its answers and its errors."""

from dataclasses import replace
from typing import Any

from marshmallow import ValidationError, fields, post_load, validates_schema

from core.json import Json, drop_none, merged, nested, other_fields
from core.messages import Native
from core.request import RESPONSES, ChatRequest, OutputFormat, ServerChoice, Thinking, Tool
from engine.conversations.stored_requests import ResponseMetadata
from engine.responses import request as engine
from engine.responses.request import ResponseParams
from schemas.gateway.chat_completions.messages import ToolChoice
from schemas.gateway.chat_completions.sampling import (
    JsonSchema,
    effort_fields,
    tuning_fields,
    unknown_fields,
)
from schemas.gateway.files import Deleted, ListQuery, Resource
from schemas.gateway.responses.items import Input, ResponsesTool
from schemas.http.fields import (
    MISSING,
    BoundedFloat,
    BoundedInt,
    BoundedList,
    Choice,
    Labels,
    Name,
    Schema,
    constant,
)
from schemas.http.resent import ResentList

_ENCRYPTED = "reasoning.encrypted_content"
_LOGPROBS = "message.output_text.logprobs"
_RESULTS = "file_search_call.results"
_INCLUDED_HERE = (_ENCRYPTED, _LOGPROBS, "message.input_image.image_url")
_PENALTIES = ("frequency_penalty", "presence_penalty")  # of Open Responses; OpenAI has none
_HINTS = ("truncation", "max_tool_calls", "prompt_cache_options", "context_management", *_PENALTIES)
_VENDORS_CONVERSATION = "conv_"
_FORMAT_FIELDS = ("type", "name", "description", "schema", "strict")


class TextFormat(JsonSchema):
    type = Choice("text", "json_object", "json_schema", required=True)

    @post_load
    def _build(self, data: Json, **_: Any) -> OutputFormat | None:
        if (kind := data.pop("type")) != "json_schema":
            return OutputFormat() if kind == "json_object" else None
        if "schema" not in data:
            raise ValidationError(MISSING, "schema")
        return OutputFormat(**data)


class _Options(Schema):
    """Its other fields only tune a reply, and load as `hints`."""

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> Json:
        shape = other_fields(original["format"], _FORMAT_FIELDS) if data.get("format") else {}
        return data | {"hints": self.unknown_in(original) | nested("format", shape) or None}


class TextOptions(_Options):
    format = fields.Nested(TextFormat)


class ReasoningOptions(_Options):
    effort = Name(longest=32)


class ResponseRequest(Schema):
    """Other fields go on to an upstream of the same dialect."""

    model = Name(shortest=0)
    input = Input()
    instructions = fields.String()
    previous_response_id = Name()
    conversation = Name(pre_load=lambda one: one.get("id") if isinstance(one, dict) else one)
    store = fields.Boolean(load_default=True)
    background = fields.Boolean(load_default=False)
    stream = fields.Boolean(load_default=False)
    stream_options = fields.Dict()
    metadata = Labels(load_default=dict)
    tools = ResentList(fields.Nested(ResponsesTool), 1024)
    tool_choice = ToolChoice()
    parallel_tool_calls = fields.Boolean()
    text = fields.Nested(TextOptions, load_default=dict)
    reasoning = fields.Nested(ReasoningOptions, load_default=dict)
    include = BoundedList(Name(), 64, load_default=list)
    max_tokens = BoundedInt(1, data_key="max_output_tokens")
    temperature = BoundedFloat(0, 2)
    top_p = BoundedFloat(0, 1)
    top_logprobs = BoundedInt(0, 20)
    truncation = Choice("auto", "disabled")
    max_tool_calls = BoundedInt()
    prompt_cache_options = fields.Dict()
    context_management = BoundedList(fields.Dict(), 16)
    frequency_penalty = BoundedFloat(-2, 2)
    presence_penalty = BoundedFloat(-2, 2)

    @validates_schema
    def _check(self, data: Json, **_: Any) -> None:
        continued = data.keys() & {"previous_response_id", "conversation"}
        if not (data.get("input") or continued):
            raise ValidationError(MISSING, "input")
        if len(continued) > 1:
            raise ValidationError("Cannot be given with previous_response_id.", "conversation")
        servers = _servers(data)
        if len({server.name for server in servers}) < len(servers):
            raise ValidationError("Each server_label can be given only once.", "tools")
        if not data["store"] and any(server.may_ask for server in servers):
            raise ValidationError("Only a stored response can wait for approval.", "store")
        if data["background"] and not data["store"]:
            raise ValidationError("A background response must be stored.", "store")

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> engine.ResponseRequest:
        search = _take_file_search(data)
        unknown, conversation = self.unknown_in(original), data.get("conversation")
        if conversation and conversation.startswith(_VENDORS_CONVERSATION):
            unknown["conversation"], conversation = original["conversation"], None
        request, instructions = _request(data, unknown_fields(unknown)), data.get("instructions")
        metadata = ResponseMetadata(
            data.get("previous_response_id"),
            data["metadata"],
            data["background"],
            conversation,
            has_instructions=bool(conversation and instructions),
        )
        params = ResponseParams(request, instructions or None, metadata, data["store"])
        return engine.ResponseRequest(
            params,
            data.get("input", ()),
            data.get("model") or None,
            data["stream"],
            _servers(data) or None,
            search,
        )


class CompactRequest(ResponseRequest):
    """Other fields go on to an upstream of the same dialect."""

    class Meta(Schema.Meta):
        exclude = ("conversation",)

    model = Name(required=True)


def _request(data: Json, unknown: Json) -> ChatRequest:
    given = merged(unknown, {"hints": _hints(data)})
    for more in (data.get("tool_choice", {}), _thinking(data["reasoning"])):
        given = merged(given, more)
    wants_logprobs = _LOGPROBS in data["include"] or data.get("top_logprobs")
    return ChatRequest(
        tools=tuple(tool for tool in data.get("tools", ()) if isinstance(tool, Tool | Native)),
        output=data["text"].get("format"),
        logprobs=data.get("top_logprobs", 0) if wants_logprobs else None,
        dialect=RESPONSES,
        **tuning_fields(data),
        **given,
    )


def _servers(data: Json) -> list[ServerChoice]:
    return [tool for tool in data.get("tools", ()) if isinstance(tool, ServerChoice)]


def _take_file_search(data: Json) -> engine.FileSearch | None:
    """Also takes out what else asks for it, which the vendor would refuse without the tool."""
    searches = [tool for tool in data.get("tools", ()) if isinstance(tool, engine.FileSearch)]
    if not searches:
        return None
    if len(searches) > 1:
        raise ValidationError("Give one file_search, with all its vector_store_ids.", "tools")
    chosen = data.get("tool_choice", {})
    named = (chosen.get("hints", {}) | chosen.get("extra", {})).get("tool_choice")
    is_named = isinstance(named, dict) and named.get("type") == "file_search"
    if is_named or chosen.get("tool_choice") == "required":  # the search is that call
        del data["tool_choice"]
    shows_results = _RESULTS in data["include"]
    data["include"] = [name for name in data["include"] if name != _RESULTS]
    return replace(searches[0], search=replace(searches[0].search, shows_results=shows_results))


def _thinking(reasoning: Json) -> Json:
    wants_summary = "summary" in (reasoning.get("hints") or ())
    implied = {"thinking": Thinking(on=True)} if wants_summary else {}
    return implied | effort_fields(reasoning.get("effort"), "reasoning.effort")


def _hints(data: Json) -> Json:
    # This list replaces the adapter's own, so it must ask for the signatures too.
    asks_more = any(name not in _INCLUDED_HERE for name in data["include"])
    return drop_none(
        include=list(dict.fromkeys([_ENCRYPTED, *data["include"]])) if asks_more else None,
        text=data["text"].get("hints"),
        reasoning=data["reasoning"].get("hints"),
        **{name: data.get(name) for name in _HINTS},
    )


class RetrieveQuery(Schema):
    stream = fields.Boolean(load_default=False)
    starting_after = BoundedInt(-1, load_default=-1)


class InputItemsQuery(ListQuery):
    class Meta(Schema.Meta):
        exclude = ("before",)


class ResponseAnswer(Resource):
    object = constant("response")
    completed_at = fields.Integer(allow_none=True)
    status = Choice("in_progress", "completed", "incomplete", "failed", "cancelled")
    interrupted = fields.Boolean()
    error = fields.Raw(allow_none=True)
    incomplete_details = fields.Raw(allow_none=True)
    model = fields.String()
    output = fields.Raw(metadata={"type": "array"})
    usage = fields.Raw(allow_none=True)
    instructions = fields.String(allow_none=True)
    previous_response_id = fields.String(allow_none=True)
    store = fields.Boolean()
    background = fields.Boolean()
    metadata = fields.Raw(metadata={"type": "object"})
    tools = fields.Raw(metadata={"type": "array"})
    tool_choice = fields.Raw()
    parallel_tool_calls = fields.Boolean()
    text = fields.Raw(metadata={"type": "object"})
    reasoning = fields.Raw(metadata={"type": "object"})
    max_output_tokens = fields.Integer(allow_none=True)
    max_tool_calls = fields.Integer(allow_none=True)
    temperature = fields.Float()
    top_p = fields.Float()
    frequency_penalty = fields.Float()
    presence_penalty = fields.Float()
    top_logprobs = fields.Integer()
    truncation = Choice("auto", "disabled")
    conversation = fields.Raw(metadata={"type": "object"})
    service_tier = fields.Raw(metadata={"type": "string"})
    safety_identifier = fields.Raw(allow_none=True)
    prompt_cache_key = fields.Raw(allow_none=True)


class Compacted(Resource):
    object = constant("response.compaction")
    output = fields.Raw(metadata={"type": "array"})
    usage = fields.Raw(metadata={"type": "object"})


class ResponseDeleted(Deleted):
    object = constant("response")
