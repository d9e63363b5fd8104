"""OpenAI chat completions, and the many servers that speak a variety of it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import msgspec

from core.json import Json, at_path, drop_none, merged, parse
from core.messages import Media, Message, Native, Part, Reasoning, Text, ToolCall, ToolResult
from core.pacing import paced
from core.request import CHAT_COMPLETIONS, EFFORTS, RESPONSES, ChatRequest, OutputFormat, Tool
from providers.catalogue.vendors import Vendor
from providers.dialects.base import Dialect, SystemPlace
from providers.dialects.chat_completions.openai import output_for_openai, tool_for_openai
from providers.dialects.chat_completions.reader import ChatCompletionsReader, ChatCompletionsRefusal
from providers.dialects.writing import (
    FILLER,
    json_instruction,
    mark_in,
    native_tool,
    with_user_first,
)
from providers.guard import Guarded
from providers.target import Target

# The fields with which one vendor or another turns reasoning on and off.
THINKING_SWITCHES = (
    *("thinking", "enable_thinking", "thinking_budget", "think", "reasoning", "disable_reasoning"),
    *("chat_template_kwargs", "reasoning_effort"),
)
_CONTINUE = {"continue_final_message": True, "add_generation_prompt": False}
# What each server needs to continue a message. Without it, vLLM and SGLang begin a new message.
_SOFTWARE: dict[str, Json] = {"llama.cpp": {}, "ollama": {}, "vllm": _CONTINUE, "sglang": _CONTINUE}
_DATA_URI = re.compile(r"data:([\w.+-]{1,100}/[\w.+-]{1,100});base64,")
_VENDORS_MEDIA = {
    "document_url": "application/pdf",
    "file_url": "application/pdf",
    "input_audio": "audio/mpeg",
}


class ChatCompletionsDialect(Dialect):
    name = CHAT_COMPLETIONS
    successor = RESPONSES  # in which some models and requests are better served
    reader = ChatCompletionsReader
    refusal = ChatCompletionsRefusal
    guarded = Guarded(
        top_level={
            *("models", "route", "preset", "provider"),  # another model
            # tools that the vendor runs
            *("plugins", "websearchoptions", "searchparameters", "searchsettings", "enablesearch"),
            *("compoundcustom", "datasources"),
        },
        anywhere={"fileid"},
        user_data={"arguments", "metadata", "parameters", "schema"},
    )
    payload_fields = """audio frequency_penalty logit_bias logprobs max_completion_tokens
        max_tokens messages metadata modalities model n parallel_tool_calls presence_penalty
        reasoning_effort response_format seed service_tier stop store stream stream_options
        temperature tool_choice tools top_logprobs top_p user"""
    chat_path = "/chat/completions"
    history_field = "messages"
    limit_fields = ("max_tokens", "max_completion_tokens")
    thinking_switches = THINKING_SWITCHES
    takes_text_files = False
    signs_reasoning = False

    def media_in(self, part: Json) -> Media | None:
        """A document or a sound in one of the forms that single vendors have added."""
        if (kind := part.get("type")) not in _VENDORS_MEDIA:
            return None
        given = part.get(kind)
        uri = str(given.get("url") if isinstance(given, dict) else given)
        if inline := _DATA_URI.match(uri):
            return Media(inline[1].lower(), data=uri[inline.end() :])
        if uri.startswith(("http://", "https://")):
            return Media("application/pdf", url=uri) if kind != "input_audio" else None
        return Media(_VENDORS_MEDIA[kind], data=uri) if given else None

    def suited(self, request: ChatRequest, target: Target) -> Target:
        if target.is_dialect_fixed or target.facts.dialect:
            return target
        suits = request.dialect == self.successor and target.vendor.has_all_in_responses
        if request.tools and target.facts.tools_need_responses:
            is_chat_only = request.dialect == CHAT_COMPLETIONS and (request.extra or request.n > 1)
            thinking = target.thinking(request.thinking)
            suits |= not (is_chat_only or (thinking and not thinking.on))
        return replace(target, dialect=self.successor) if suits else target

    def for_prefix(self, target: Target, software: str | None, is_a_guess: bool) -> Target:
        base_url, path = target.base_url, target.vendor.prefix_path
        if path and not base_url.endswith(path):
            base_url = base_url.removesuffix("/v1") + path
        # An older vLLM leaves no mark on its chunks, and most servers ignore unknown fields.
        usual = _CONTINUE if is_a_guess and target.vendor.kind == "custom" else {}
        fields = _SOFTWARE.get(software or target.vendor.kind, usual)
        return replace(target, base_url=base_url, body_fields=fields)

    def call_fields(self, target: Target, stream: bool) -> Json:
        usage = {"stream_options": {"include_usage": True}} if stream else {}
        return super().call_fields(target, stream) | usage

    def stops_taken(self, target: Target) -> int | None:
        return target.vendor.max_stops

    def limit_field(self, target: Target) -> str:
        return target.facts.max_tokens_field or target.vendor.max_tokens_field

    def system_place(self, request: ChatRequest, target: Target) -> SystemPlace:
        """A client's own order is kept, until the model is known to refuse it."""
        is_ours = request.dialect != CHAT_COMPLETIONS or request.has_our_prompt
        return "single" if target.vendor.uses_chat_template and is_ours else "anywhere"

    def instruction(self, request: ChatRequest, target: Target) -> Message | None:
        output = _output(request)
        is_needed = output and output.schema and not target.vendor.supports_json_schema
        return json_instruction(output) if output and is_needed else None

    def takes_marks(self, target: Target) -> bool:
        return target.vendor.takes_cache_marks and bool(target.facts.takes_cache_marks)

    def hints(self, request: ChatRequest, target: Target) -> Json:
        hints = dict(request.hints)
        if not target.vendor.is_router:
            hints.pop("provider", None)
        if not _takes_own_switch(request, target):
            hints = {name: value for name, value in hints.items() if name not in THINKING_SWITCHES}
        if isinstance(own := hints.get("reasoning"), dict) and own.get("effort") in EFFORTS:
            hints["reasoning"] = drop_none(**own | {"effort": target.effort(own["effort"])})
        return hints

    def body(self, request: ChatRequest, messages: list[Message], target: Target) -> Json:
        vendor, is_own = target.vendor, request.dialect == CHAT_COMPLETIONS
        output = _output(request)
        if output and output.schema and not vendor.supports_json_schema:
            output = OutputFormat()  # the schema is in its `instruction`
        elif output and vendor.checks_schemas and not is_own:
            output, messages = output_for_openai(output, messages)
        tools = [_tool(tool, target, is_own) for tool in paced(request.tools)]
        name = request.forced_tool
        forced = name and {"type": "function", "function": {"name": name}}
        body = drop_none(
            messages=_messages(messages, vendor, is_own),
            tools=tools or None,
            tool_choice=(forced or request.tool_choice) if tools else None,
            parallel_tool_calls=request.parallel_tool_calls if tools else None,
            response_format=output and _response_format(output),
            temperature=request.temperature and min(request.temperature, vendor.max_temperature),
            top_p=None if request.top_p is None else max(request.top_p, vendor.min_top_p),
            top_k=request.top_k,
            frequency_penalty=request.frequency_penalty,
            presence_penalty=request.presence_penalty,
            seed=request.seed,
            stop=list(request.stop) or None,
            n=request.n if request.n > 1 else None,
            **{self.limit_field(target): request.max_tokens},
        )
        if request.logprobs is not None and "logprobs" not in request.hints:
            body |= drop_none(logprobs=True, top_logprobs=request.logprobs or None)
        return body | _thinking(request, target)


def _output(request: ChatRequest) -> OutputFormat | None:
    return None if "response_format" in request.hints else request.output


def _messages(messages: list[Message], vendor: Vendor, is_own: bool) -> list[Json]:
    wire: list[Json] = []
    for message in paced(with_user_first(messages) if vendor.needs_user_turn else messages):
        for item in _message(message, vendor, is_own):
            after_tool = vendor.needs_reply_after_tools and wire and wire[-1]["role"] == "tool"
            if after_tool and item["role"] == "user":
                wire.append({"role": "assistant", "content": FILLER})
            wire.append(item)
    if vendor.marks_prefix and wire[-1]["role"] == "assistant":
        wire[-1].setdefault("prefix", True)
    return wire


def _message(message: Message, vendor: Vendor, is_own: bool) -> Iterator[Json]:
    if message.role == "assistant":
        yield _assistant(message, vendor, is_own)
    elif message.role == "tool":
        for result in message.tool_results:
            content = _result(result, vendor, is_own)
            wire = {"role": "tool", "tool_call_id": result.call_id, "content": content}
            yield wire | result.extra if is_own and result.extra else wire
        if message.media and (media := _attached_to(message.tool_results)):
            yield {"role": "user", "content": _content(media, vendor)}
    else:
        role = message.extra.get("role", message.role)
        role = "system" if role == "developer" and not vendor.takes_developer_role else role
        yield message.extra | {"role": role, "content": _content(message.parts, vendor)}


def _attached_to(results: Sequence[ToolResult]) -> list[Media]:
    """A tool message holds only text, so its pictures follow as the user's."""
    return [media for result in results if "content" not in result.extra for media in result.media]


def _result(result: ToolResult, vendor: Vendor, is_own: bool) -> str | list[Json]:
    if result.extra and not is_own and (mark := mark_in(result.extra)):
        return [{"type": "text", "text": result.text, **mark}]
    if len(result.content) == 1 and type(only := result.content[0]) is Text and not only.extra:
        return only.text
    return _text_or_parts([part for part in result.content if isinstance(part, Text)], vendor)


def _text_or_parts(parts: Sequence[Text | Media | Native], vendor: Vendor) -> str | list[Json]:
    texts = [part.text for part in parts if isinstance(part, Text) and not part.extra]
    return "".join(texts) if len(texts) == len(parts) else _content(parts, vendor)


def _assistant(message: Message, vendor: Vendor, is_own: bool) -> Json:
    content: list[Text | Media | Native] = []
    calls, reasoning = [], ""
    for part in message.parts:
        if isinstance(part, ToolCall):
            calls.append(_call(part, is_own))
        elif isinstance(part, Reasoning):
            reasoning += part.text
        # A stored reply's pictures and annotations are native too, but no part of its content.
        elif isinstance(part, Text | Media) or (isinstance(part, Native) and "type" in part.data):
            content.append(part)
    wire: Json = {"role": "assistant", "content": _text_or_parts(content, vendor)}
    if calls:
        wire["tool_calls"] = calls
    is_needed = (reasoning and (calls or is_own)) or (calls and vendor.needs_reasoning_back)
    if vendor.reasoning_field and is_needed and "reasoning" not in message.extra:
        wire[vendor.reasoning_field] = reasoning
    for part in message.parts if vendor.is_router else ():
        if isinstance(part, Reasoning) and (details := _signed_with(part)):
            wire["reasoning_details"] = details
    return message.extra | wire if message.extra else wire


def _call(call: ToolCall, is_own: bool) -> Json:
    token = drop_none(extra_content=_signed_with(call)) if call.signature else {}
    if call.extra.get("type", "function") != "function":  # of a tool that takes free text
        return call.extra | token | {"id": call.id}
    function = {"name": call.name, "arguments": call.arguments}
    wire = {**token, "id": call.id, "type": "function", "function": function}
    return merged(call.extra, wire) if is_own and call.extra else wire


def _signed_with(part: Reasoning | ToolCall) -> Any:
    with suppress(ValueError, RecursionError):  # a client may have altered it
        return part.signature and parse(part.signature.value)
    return None


def _content(parts: Sequence[Part], vendor: Vendor) -> str | list[Json]:
    match parts:
        case [Text() as only] if not only.extra:
            return only.text
    return [_part(part, vendor) for part in paced(parts) if isinstance(part, Text | Media | Native)]


def _part(part: Text | Media | Native, vendor: Vendor) -> Json:
    if isinstance(part, Native):
        return part.data
    if isinstance(part, Text):
        return part.extra | {"type": "text", "text": part.text}
    if part.kind == "image":
        kind, content = "image_url", drop_none(url=part.uri, detail=part.detail)
    elif part.kind == "audio":
        sound = part.media_type.removeprefix("audio/").replace("mpeg", "mp3")
        kind, content = "input_audio", {"data": part.data, "format": sound}
    elif vendor.document_part == "document_url":
        return drop_none(type="document_url", document_url=part.uri, document_name=part.filename)
    else:
        kind, content = "file", {"filename": part.filename or "document", "file_data": part.uri}
    return merged({"type": kind, kind: content}, part.extra)


def _tool(tool: Tool | Native, target: Target, is_own: bool) -> Json:
    if isinstance(tool, Native):
        return native_tool(tool, target)
    if target.vendor.checks_schemas and (tool.remote or not is_own):
        tool = tool_for_openai(tool)
    function = drop_none(
        name=tool.name, description=tool.description, parameters=tool.parameters, strict=tool.strict
    )
    wire = {"type": "function", "function": function}
    return merged(tool.extra, wire) if tool.extra else wire


def _response_format(output: OutputFormat) -> Json:
    if output.schema is None:
        return {"type": "json_object"}
    return {"type": "json_schema", "json_schema": drop_none(**msgspec.structs.asdict(output))}


def _takes_own_switch(request: ChatRequest, target: Target) -> bool:
    """Unless it would turn off what this model cannot stop."""
    asked = request.thinking
    return not (asked and asked.is_implied and not asked.on and target.facts.always_thinks)


def _thinking(request: ChatRequest, target: Target) -> Json:
    vendor, thinking = target.vendor, target.thinking(request.thinking)
    has_own_switch = not request.hints.keys().isdisjoint(THINKING_SWITCHES)
    has_own_switch &= _takes_own_switch(request, target)
    if has_own_switch and (request.thinking is None or request.thinking.is_implied):
        return {}
    if request.forces_tool and not vendor.thinks_with_forced_tool:
        return {} if target.facts.always_thinks or has_own_switch else vendor.thinking_off
    if thinking is None:
        return {}
    if thinking.on:
        level = target.effort(thinking.level or ("medium" if target.facts.efforts else None))
    else:
        level = thinking.effort if vendor.effort_turns_off else None
    if level and vendor.effort_field:
        return at_path(vendor.effort_field, level)
    return vendor.thinking_on if thinking.on else vendor.thinking_off
