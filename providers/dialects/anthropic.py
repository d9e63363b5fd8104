"""Anthropic Messages."""

import re
from collections.abc import Sequence

import msgspec

from core.json import Json, drop_none, merged
from core.messages import Media, Message, Native, Part, Reasoning, Text, ToolCall, ToolResult
from core.pacing import paced
from core.request import ANTHROPIC, ChatRequest, Thinking, Tool
from providers.dialects.anthropic_reader import AnthropicReader
from providers.dialects.base import (
    Dialect,
    alternating,
    json_instruction,
    native_tool,
    untranslatable,
)
from providers.repair import FILLER, decode_text, with_user_first
from providers.target import Target

_DEFAULT_MAX_TOKENS = 4096
_MIN_BUDGET = 1024
_ADAPTIVE_MODELS = re.compile(r"(opus|sonnet)-4-[6-9]|claude-[a-z]+-[5-9]")
_NOT_COUNTED = ("max_tokens", "stop_sequences", "temperature", "top_p", "top_k", "metadata")
_EFFORTS = {"minimal": "low", "xhigh": "max"}


class Anthropic(Dialect):
    name = ANTHROPIC
    history_field = "messages"
    reader = AnthropicReader
    supports_audio = False
    trims_prefix = True
    call_ids = r"[A-Za-z0-9_-]+"
    header_fields = {"anthropic_beta": "anthropic-beta"}
    count_field = "input_tokens"

    def path(self, target: Target, stream: bool) -> str:
        return target.path or "/messages"

    def count_request(self, target: Target, body: Json) -> tuple[str, Json]:
        counted = {name: value for name, value in body.items() if name not in _NOT_COUNTED}
        return f"{self.path(target, stream=False)}/count_tokens", counted

    def models_path(self) -> str:
        return "/models?limit=1000"

    def headers(self, target: Target) -> dict[str, str]:
        return {"anthropic-version": "2023-06-01"} | drop_none(**{"x-api-key": target.api_key})

    def body(self, request: ChatRequest, messages: list[Message], target: Target) -> Json:
        if request.n > 1 or request.logprobs is not None:
            raise untranslatable("n" if request.n > 1 else "logprobs", target)
        schema = request.output and request.output.schema
        if request.output and not schema:
            messages = [*messages, json_instruction(request.output)]
        system = [part for m in messages if m.role == "system" for part in m.parts]
        items = _messages([m for m in with_user_first(messages) if m.role != "system"], target)
        body = drop_none(
            system=_system(system, target),
            messages=items,
            max_tokens=request.max_tokens or target.max_tokens or _DEFAULT_MAX_TOKENS,
            tools=[_tool(tool, target) for tool in request.tools] or None,
            tool_choice=_tool_choice(request) if request.tools else None,
            stop_sequences=list(request.stop) or None,
            output_config={"format": {"type": "json_schema", "schema": schema}} if schema else None,
        )
        thinking = _thinking(request, items, target)
        thinks = thinking and thinking["thinking"].get("type") != "disabled"
        return merged(body, thinking) | ({} if thinks else _sampling(request))


def _system(parts: list[Part], target: Target) -> str | list[Json] | None:
    blocks = _blocks(parts, target)
    if all(block.keys() == {"type", "text"} for block in blocks):
        return "\n\n".join(block["text"] for block in blocks) or None
    return blocks


def _messages(messages: list[Message], target: Target) -> list[Json]:
    def item(message: Message) -> Json:
        blocks = _blocks(message.parts, target)
        if message.role == "assistant":
            return message.extra | {"role": "assistant", "content": blocks}
        blocks = blocks or [{"type": "text", "text": FILLER}]
        return message.extra | {"role": "user", "content": blocks}

    items = alternating(map(item, paced(messages)), "content")
    ending = items[-1]["content"][-1]
    if items[-1]["role"] == "assistant" and ending.get("type") == "text":
        ending["text"] = ending["text"].rstrip()  # a prefix may not end in white space
    return items


def _blocks(parts: Sequence[Part], target: Target) -> list[Json]:
    return [block for part in paced(parts) if (block := _block(part, target))]


def _block(part: Part, target: Target) -> Json | None:
    match part:
        case Text() if part.text.strip():
            return part.extra | {"type": "text", "text": part.text}
        case Media():
            return part.extra | _media(part, target)
        case Reasoning() if part.signature and part.signature.form == "redacted":
            return {"type": "redacted_thinking", "data": part.signature.value}
        case Reasoning() if part.signature:
            return {"type": "thinking", "thinking": part.text, "signature": part.signature.value}
        case ToolCall():
            call = {"id": part.id, "name": part.name, "input": msgspec.json.decode(part.arguments)}
            return part.extra | {"type": "tool_use", **call}
        case ToolResult():
            result = drop_none(
                type="tool_result",
                tool_use_id=part.call_id,
                content=_blocks(part.content, target) if part.media else part.text,
                is_error=part.is_error or None,
            )
            return result | part.extra
        case Native():
            return dict(part.data)
    return None


def _media(media: Media, target: Target) -> Json:
    if media.kind == "audio":
        raise untranslatable("input_audio", target)
    source = {"type": "base64", "media_type": media.media_type, "data": media.data}
    if media.url:
        source = {"type": "url", "url": media.url}
    elif media.media_type.startswith("text/"):
        source = {"type": "text", "media_type": "text/plain", "data": decode_text(media)}
    return {"type": "image" if media.kind == "image" else "document", "source": source}


def _tool(tool: Tool | Native, target: Target) -> Json:
    if isinstance(tool, Native):
        return native_tool(tool, target)
    return tool.extra | drop_none(
        name=tool.name,
        description=tool.description,
        input_schema=tool.schema,
        strict=tool.strict or None,
    )


def _tool_choice(request: ChatRequest) -> Json | None:
    serial = request.parallel_tool_calls is False and request.tool_choice != "none"
    if not (request.forced_tool or request.tool_choice or serial):
        return None
    kind = "any" if request.tool_choice == "required" else request.tool_choice or "auto"
    return drop_none(
        type="tool" if request.forced_tool else kind,
        name=request.forced_tool,
        disable_parallel_tool_use=serial or None,
    )


def _sampling(request: ChatRequest) -> Json:
    return drop_none(
        temperature=request.temperature and min(request.temperature, 1),
        top_p=request.top_p if request.temperature is None else None,
        top_k=request.top_k,
    )


def _thinking(request: ChatRequest, items: list[Json], target: Target) -> Json:
    if "thinking" in request.hints:
        return {"thinking": request.hints["thinking"]}
    thinking = target.thinking(request.thinking)
    if thinking is None:
        return {}
    if not thinking.on:
        return {"thinking": {"type": "disabled"}}
    if _ADAPTIVE_MODELS.search(target.model):
        level = thinking.level
        effort = {"output_config": {"effort": _EFFORTS.get(level, level)}} if level else {}
        return {"thinking": {"type": "adaptive", "display": "summarized"}, **effort}
    if request.forces_tool or not _may_think(items):
        return {}
    return _budgeted(thinking, request.max_tokens or target.max_tokens)


def _may_think(items: list[Json]) -> bool:
    """A tool loop can use thinking only if its first assistant message has signed thinking."""
    current_reply = []
    for item in reversed(items):
        if item["role"] == "assistant":
            current_reply.append(item["content"][0].get("type"))
        elif item["content"][0].get("type") != "tool_result":
            break
    return not current_reply or current_reply[-1] in ("thinking", "redacted_thinking")


def _budgeted(thinking: Thinking, limit: int | None) -> Json:
    """The budget lies between 1,024 and `max_tokens`, and should leave room for the answer."""
    budget = max(thinking.tokens, _MIN_BUDGET)
    if limit is None:
        limit = budget + _DEFAULT_MAX_TOKENS
    elif limit <= _MIN_BUDGET:
        budget, limit = _MIN_BUDGET, limit + _MIN_BUDGET
    elif budget >= limit:
        budget = max(limit // 2, _MIN_BUDGET)
    return {"thinking": {"type": "enabled", "budget_tokens": budget}, "max_tokens": limit}
