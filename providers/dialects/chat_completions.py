"""OpenAI chat completions, and the many servers that speak a variety of it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import msgspec

from core.events import (
    FinishReason,
    Identified,
    NativeOutput,
    ReasoningDelta,
    Signed,
    TextDelta,
    Usage,
)
from core.json import Json, drop_none, parse, to_json
from core.messages import Media, Message, Native, Part, Reasoning, Signature, Text, ToolCall
from core.pacing import paced
from core.request import CHAT_COMPLETIONS, ChatRequest, OutputFormat, Tool
from providers.dialects.base import (
    Dialect,
    Events,
    Reader,
    as_text,
    json_instruction,
    native_tool,
    token_count,
    untranslatable,
)
from providers.prefixes import software_of
from providers.repair import FILLER, with_user_first
from providers.target import Target
from providers.think_tags import ThinkTags
from providers.vendors import Vendor

_FINISH: dict[str, FinishReason] = {
    "length": "length",
    "model_length": "length",
    "content_filter": "content_filter",
    "sensitive": "content_filter",
}
_BROKEN_FINISH = ("error", "abort", "network_error", "insufficient_system_resource")
_NATIVE_OUTPUT = frozenset(("annotations", "audio", "images"))


@dataclass
class _Choice:
    tags: ThinkTags
    calls: dict[Any, int] = field(default_factory=dict)  # the vendor's index or id, to ours
    unnamed: dict[Any, Json] = field(default_factory=dict)
    last_call: int | None = None
    details: list[Json] = field(default_factory=list)
    refused: bool = False
    stopped: bool = False


class ChatCompletionsReader(Reader):
    def __init__(self, target: Target) -> None:
        super().__init__(target)
        self._choices: dict[int, _Choice] = {}

    def read_event(self, payload: Json) -> Events:
        if not self._choices and (software := software_of(payload)):
            yield Identified(software)
        if usage := payload.get("usage") or (payload.get("x_groq") or {}).get("usage"):
            yield _usage(usage)
        error = payload.get("error") or (payload.get("x_groq") or {}).get("error")
        if not error and "choices" not in payload and payload.keys() & {"message", "detail"}:
            error = payload  # some servers do not wrap theirs
        for choice in payload.get("choices") or ():
            yield from self._choice(choice | {"error": error} if error else choice)
        if error:
            raise self.failure(error)

    def read_body(self, payload: Json) -> Events:
        for choice in payload.get("choices") or ():
            for position, call in enumerate((choice.get("message") or {}).get("tool_calls") or ()):
                call["index"] = position
        yield from self.read_event(payload)
        yield from self.done()

    def done(self) -> Events:
        """The server says that the reply is whole, even if it named no finish reason."""
        self.ended = True
        for index in self._choices:
            yield from self._finish(index, "stop")

    def flush(self) -> Events:
        for state in self._choices.values():
            yield from state.tags.flush()

    def _choice(self, choice: Json) -> Events:
        index = int(choice.get("index") or 0)
        state = self._choices.get(index) or self._choices.setdefault(
            index, _Choice(ThinkTags(index))
        )
        delta = choice.get("delta") or choice.get("message") or {}
        if thought := delta.get("reasoning_content") or delta.get("reasoning"):
            yield ReasoningDelta(as_text(thought), index)
        for detail in delta.get("reasoning_details") or ():
            _add_detail(state.details, detail)
            if not thought and (text := detail.get("text") or detail.get("summary")):
                yield ReasoningDelta(as_text(text), index)
        if content := delta.get("content"):
            yield from self._content(content, index, choice.get("logprobs"))
        if refusal := delta.get("refusal"):
            state.refused = True
            yield TextDelta(as_text(refusal), index)
        for call in delta.get("tool_calls") or ():
            yield from self._call(call, index)
        for name in _NATIVE_OUTPUT.intersection(delta):
            if delta[name]:
                yield NativeOutput(Native(CHAT_COMPLETIONS, {name: delta[name]}), index)
        reason = choice.get("finish_reason")
        if choice.get("error") or reason in _BROKEN_FINISH:
            raise self.failure(choice.get("error") or f"The model ended with '{reason}'.")
        if reason:
            yield from self._finish(index, reason)

    def _content(self, content: Any, index: int, logprobs: Json | None) -> Events:
        if isinstance(content, list):  # Mistral sends typed parts
            for part in content:
                for thought in part.get("thinking") or ():
                    yield ReasoningDelta(as_text(thought.get("text")), index)
                if part.get("text"):
                    yield TextDelta(as_text(part["text"]), index)
        elif logprobs and logprobs.get("content"):
            yield TextDelta(as_text(content), index, dict(logprobs))
        else:
            yield from self._choices[index].tags.feed(as_text(content))

    def _call(self, call: Json, index: int) -> Events:
        state = self._choices[index]
        call = state.unnamed.pop(call.get("index"), {}) | drop_none(**call)
        function = call.get("function") or {}
        call_id, slot = call.get("id") or None, call.get("index")
        # Some servers leave the index out, and some give every call index 0.
        if slot is None:
            known = state.calls.get(call_id) if call_id else state.last_call
            known = None if function.get("name") and not call_id else known
        else:
            is_new = call_id and function.get("name") and call_id not in state.calls
            known = None if is_new else state.calls.get(slot)
        if known is None and not (function.get("name") or function.get("arguments")):
            state.unnamed[slot] = call  # its name comes in the next fragment
            return
        if known is None:
            yield from state.tags.flush()
            token = call.get("extra_content")
            signature = self.signature(to_json(token)) if token else None
            start = self.start_call(call_id, function.get("name"), signature, index)
            known = state.last_call = state.calls[slot] = state.calls[call_id] = start.index
            yield start
        yield from self.arguments(known, function.get("arguments"), index)

    def _finish(self, index: int, reason: str) -> Events:
        state = self._choices[index]
        if state.stopped:
            return
        state.stopped = True
        yield from state.tags.flush()
        if state.details:
            yield Signed(self.signature(to_json(state.details)), choice=index)
        yield from self.stop(
            "content_filter" if state.refused else _FINISH.get(reason, "stop"), index
        )


def _add_detail(details: list[Json], piece: Json) -> None:
    """OpenRouter streams each reasoning block in fragments, and wants it back whole."""
    last = details[-1] if details else {}
    if "data" in piece or any(last.get(key) != piece.get(key) for key in ("type", "index")):
        details.append(dict(piece))
        return
    for key, value in piece.items():
        if value:
            last[key] = (last.get(key) or "") + value if key in ("text", "summary") else value


def _usage(usage: Json) -> Usage:
    prompt, completion = (
        token_count(usage, "prompt_tokens"),
        token_count(usage, "completion_tokens"),
    )
    reasoning = token_count(usage.get("completion_tokens_details"), "reasoning_tokens")
    if token_count(usage, "total_tokens") - prompt - completion == reasoning:
        completion += reasoning  # xAI counts reasoning beside the completion, not in it
    cache = usage.get("prompt_tokens_details")
    cached = token_count(cache, "cached_tokens") or token_count(usage, "prompt_cache_hit_tokens")
    return Usage(prompt, completion, cached, token_count(cache, "cache_write_tokens"), reasoning)


class ChatCompletions(Dialect):
    name = CHAT_COMPLETIONS
    history_field = "messages"
    reader = ChatCompletionsReader
    signs_reasoning = False

    def path(self, target: Target, stream: bool) -> str:
        return target.path or "/chat/completions"

    def call_fields(self, target: Target, stream: bool) -> Json:
        usage = {"stream_options": {"include_usage": True}} if stream else {}
        return super().call_fields(target, stream) | usage

    def body(self, request: ChatRequest, messages: list[Message], target: Target) -> Json:
        vendor, output = target.vendor, request.output
        if vendor.max_stops and len(request.stop) > vendor.max_stops:
            raise untranslatable("stop", target)
        if output and output.schema and not vendor.supports_json_schema:
            messages, output = [json_instruction(output), *messages], OutputFormat()
        return drop_none(
            messages=_messages(messages, vendor),
            tools=[_tool(tool, target) for tool in request.tools] or None,
            tool_choice=_tool_choice(request) if request.tools else None,
            parallel_tool_calls=request.parallel_tool_calls if request.tools else None,
            response_format=output and _response_format(output),
            temperature=request.temperature and min(request.temperature, vendor.max_temperature),
            top_p=None if request.top_p is None else max(request.top_p, vendor.min_top_p),
            top_k=request.top_k,
            frequency_penalty=request.frequency_penalty,
            presence_penalty=request.presence_penalty,
            seed=request.seed,
            stop=list(request.stop) or None,
            n=request.n if request.n > 1 else None,
            logprobs=None if request.logprobs is None else True,
            top_logprobs=request.logprobs or None,
            **{vendor.max_tokens_field: request.max_tokens},
        ) | _thinking(request, target)


def _messages(messages: list[Message], vendor: Vendor) -> list[Json]:
    wire: list[Json] = []
    for message in paced(with_user_first(messages) if vendor.needs_user_turn else messages):
        for item in _message(message, vendor):
            after_tool = bool(wire) and wire[-1]["role"] == "tool"
            if vendor.needs_reply_after_tools and after_tool and item["role"] == "user":
                wire.append({"role": "assistant", "content": FILLER})
            wire.append(item)
    if vendor.marks_prefix and wire[-1]["role"] == "assistant":
        wire[-1]["prefix"] = True
    return wire


def _message(message: Message, vendor: Vendor) -> Iterator[Json]:
    if message.role == "assistant":
        yield message.extra | _assistant(message, vendor)
    elif message.role == "tool":
        for result in message.tool_results:
            yield {"role": "tool", "tool_call_id": result.call_id, "content": result.text}
        # A tool message holds only text, so its pictures follow as the user's.
        if media := [part for result in message.tool_results for part in result.media]:
            yield {"role": "user", "content": _content(media)}
    else:
        yield message.extra | {"role": message.role, "content": _content(message.parts)}


def _assistant(message: Message, vendor: Vendor) -> Json:
    wire: Json = {"role": "assistant", "content": message.text}
    if calls := message.tool_calls:
        wire["tool_calls"] = [_call(call) for call in calls]
        if vendor.reasoning_field and (message.reasoning or vendor.needs_reasoning_back):
            wire[vendor.reasoning_field] = message.reasoning
    for part in message.parts:
        if isinstance(part, Reasoning) and (details := _decoded(part.signature)):
            wire["reasoning_details"] = details
    return wire


def _call(call: ToolCall) -> Json:
    function = {"name": call.name, "arguments": call.arguments}
    token = drop_none(extra_content=_decoded(call.signature))
    return call.extra | token | {"id": call.id, "type": "function", "function": function}


def _decoded(signature: Signature | None) -> Any:
    with suppress(ValueError, RecursionError):  # a client may have altered it
        return signature and parse(signature.value)
    return None


def _content(parts: Sequence[Part]) -> str | list[Json]:
    match parts:
        case [Text() as only] if not only.extra:
            return only.text
    return [_part(part) for part in paced(parts) if isinstance(part, Text | Media | Native)]


def _part(part: Text | Media | Native) -> Json:
    if isinstance(part, Native):
        return part.data
    if isinstance(part, Text):
        return part.extra | {"type": "text", "text": part.text}
    if part.kind == "image":
        kind, content = "image_url", drop_none(url=part.uri, detail=part.detail)
    elif part.kind == "audio":
        sound = part.media_type.removeprefix("audio/").replace("mpeg", "mp3")
        kind, content = "input_audio", {"data": part.data, "format": sound}
    else:
        kind, content = "file", {"filename": part.filename or "document", "file_data": part.uri}
    return part.extra | {"type": kind, kind: content}


def _tool(tool: Tool | Native, target: Target) -> Json:
    if isinstance(tool, Native):
        return native_tool(tool, target)
    function = drop_none(
        name=tool.name, description=tool.description, parameters=tool.parameters, strict=tool.strict
    )
    return tool.extra | {"type": "function", "function": function}


def _tool_choice(request: ChatRequest) -> Json | str | None:
    if request.forced_tool:
        return {"type": "function", "function": {"name": request.forced_tool}}
    return request.tool_choice


def _response_format(output: OutputFormat) -> Json:
    if output.schema is None:
        return {"type": "json_object"}
    return {"type": "json_schema", "json_schema": drop_none(**msgspec.structs.asdict(output))}


def _thinking(request: ChatRequest, target: Target) -> Json:
    vendor, thinking = target.vendor, target.thinking(request.thinking)
    if request.forces_tool and not vendor.thinks_with_forced_tool:
        return vendor.thinking_off
    if thinking is None:
        return {}
    if thinking.level and vendor.effort_field and (thinking.on or vendor.effort_turns_off):
        outer, _, inner = vendor.effort_field.partition(".")
        return {outer: {inner: thinking.level} if inner else thinking.level}
    return vendor.thinking_on if thinking.on else vendor.thinking_off
