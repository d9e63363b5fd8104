"""Anthropic Messages."""

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass

import msgspec

from providers.dialects.base import (
    Dialect,
    Events,
    Reader,
    alternating,
    cannot,
    count_of,
    json_instruction,
    merged,
    native_tool,
    present,
    text_of,
)
from providers.events import FinishReason, NativeOutput, ReasoningDelta, Sealed, TextDelta, Usage
from providers.messages import (
    Json,
    Media,
    Message,
    Native,
    Part,
    Reasoning,
    Text,
    ToolCall,
    ToolResult,
)
from providers.repair import FILLER, with_user_first
from providers.request import ANTHROPIC, ChatRequest, Thinking, Tool
from providers.target import Target

_DEFAULT_MAX_TOKENS = 4096
_MIN_BUDGET = 1024
_ADAPTIVE_MODELS = re.compile(r"(opus|sonnet)-4-[6-9]|claude-[a-z]+-[5-9]")
_EFFORTS = {"minimal": "low", "xhigh": "max"}
_FINISH: dict[str, FinishReason] = {
    "max_tokens": "length",
    "model_context_window_exceeded": "length",
    "refusal": "content_filter",
}


@dataclass
class _Block:
    start: Json
    call: int | None = None
    signature: str = ""
    input: str = ""  # of a block that is not ours to stream


class AnthropicReader(Reader):
    def __init__(self, target: Target) -> None:
        super().__init__(target)
        self._blocks: dict[int, _Block] = {}
        self._counts: Json = {}

    def frame(self, payload: Json) -> Events:
        match payload.get("type"):
            case "content_block_delta":
                block = self._blocks.get(payload["index"]) or _Block({})
                yield from self._delta(block, payload["delta"])
            case "content_block_start":
                block = self._blocks[payload["index"]] = _Block(payload["content_block"])
                yield from self._open(block)
            case "content_block_stop" if payload["index"] in self._blocks:
                yield from self._close(self._blocks.pop(payload["index"]))
            case "message_start":
                yield from self._usage(payload["message"].get("usage"))
            case "message_delta":
                yield from self._usage(payload.get("usage"))
                yield from self._finish(payload.get("delta") or {})
            case "message_stop":
                self.ended = True
            case _ if payload.get("error"):
                raise self.failure(payload["error"])

    def whole(self, payload: Json) -> Events:
        if payload.get("error"):
            raise self.failure(payload["error"])
        for block in map(_Block, payload["content"]):
            yield from self._open(block)
            yield from self._close(block)
        yield from self._usage(payload.get("usage"))
        yield from self._finish(payload | {"stop_reason": payload.get("stop_reason") or "end_turn"})

    def _open(self, block: _Block) -> Events:
        if block.start.get("type") == "tool_use":
            start = self.start_call(block.start.get("id"), block.start.get("name"))
            block.call = start.index
            yield start
            yield from self.arguments(start.index, block.start.get("input") or None)
        else:
            yield from self._delta(block, block.start)

    def _delta(self, block: _Block, delta: Json) -> Events:
        if text := delta.get("text"):
            yield TextDelta(text_of(text))
        elif thought := delta.get("thinking"):
            yield ReasoningDelta(text_of(thought))
        elif block.call is not None:
            yield from self.arguments(block.call, delta.get("partial_json"))
        else:
            block.input += text_of(delta.get("partial_json"))
        block.signature += text_of(delta.get("signature"))

    def _close(self, block: _Block) -> Events:
        kind = block.start.get("type")
        if block.signature:
            yield Sealed(self.seal(block.signature))
        elif kind == "redacted_thinking":
            yield Sealed(self.seal(block.start["data"], form="redacted"))
        elif kind not in ("text", "thinking", "tool_use"):
            streamed = {"input": msgspec.json.decode(block.input)} if block.input else {}
            yield NativeOutput(Native(ANTHROPIC, block.start | streamed))

    def _usage(self, usage: Json | None) -> Events:
        if not usage:
            return
        self._counts |= present(**usage)  # later figures replace earlier ones
        read = count_of(self._counts, "cache_read_input_tokens")
        written = count_of(self._counts, "cache_creation_input_tokens")
        prompt = count_of(self._counts, "input_tokens") + read + written
        thought = count_of(self._counts.get("output_tokens_details"), "thinking_tokens")
        yield Usage(prompt, count_of(self._counts, "output_tokens"), read, written, thought)

    def _finish(self, ending: Json) -> Events:
        if reason := ending.get("stop_reason"):
            sequence = text_of(ending.get("stop_sequence")) or None
            yield from self.stop(_FINISH.get(reason, "stop"), sequence=sequence)


class Anthropic(Dialect):
    name = ANTHROPIC
    history_field = "messages"
    reader = AnthropicReader
    trims_prefix = True
    call_ids = r"[A-Za-z0-9_-]+"

    def path(self, target: Target, stream: bool) -> str:
        return target.path or "/messages"

    def models_path(self) -> str:
        return "/models?limit=1000"

    def headers(self, target: Target) -> dict[str, str]:
        return {"anthropic-version": "2023-06-01"} | present(**{"x-api-key": target.api_key})

    def body(self, request: ChatRequest, messages: list[Message], target: Target) -> Json:
        if request.n > 1 or request.logprobs is not None:
            raise cannot("n" if request.n > 1 else "logprobs", target)
        schema = request.output and request.output.schema
        if request.output and not schema:
            messages = [*messages, json_instruction(request.output)]
        system = [part for m in messages if m.role == "system" for part in m.parts]
        turns = _turns([m for m in with_user_first(messages) if m.role != "system"], target)
        body = present(
            system=_system(system, target),
            messages=turns,
            max_tokens=request.max_tokens or target.max_tokens or _DEFAULT_MAX_TOKENS,
            tools=[_tool(tool, target) for tool in request.tools] or None,
            tool_choice=_tool_choice(request) if request.tools else None,
            stop_sequences=list(request.stop) or None,
            output_config={"format": {"type": "json_schema", "schema": schema}} if schema else None,
        )
        thinking = _thinking(request, turns, target)
        thinks = thinking and thinking["thinking"]["type"] != "disabled"
        return merged(body, thinking) | ({} if thinks else _sampling(request))


def _system(parts: list[Part], target: Target) -> str | list[Json] | None:
    blocks = _blocks(parts, target)
    if all(block.keys() == {"type", "text"} for block in blocks):
        return "\n\n".join(block["text"] for block in blocks) or None
    return blocks


def _turns(messages: list[Message], target: Target) -> list[Json]:
    def turn(message: Message) -> tuple[str, list[Json]]:
        blocks = _blocks(message.parts, target)
        if message.role == "assistant":
            return "assistant", blocks
        return "user", blocks or [{"type": "text", "text": FILLER}]

    turns = alternating(map(turn, messages), "content")
    ending = turns[-1]["content"][-1]
    if turns[-1]["role"] == "assistant" and ending.get("type") == "text":
        ending["text"] = ending["text"].rstrip()  # a prefix may not end in white space
    return turns


def _blocks(parts: Sequence[Part], target: Target) -> list[Json]:
    return [block for part in parts if (block := _block(part, target))]


def _block(part: Part, target: Target) -> Json | None:
    match part:
        case Text() if part.text.strip():
            return part.extra | {"type": "text", "text": part.text}
        case Media():
            return part.extra | _media(part, target)
        case Reasoning() if part.seal and part.seal.form == "redacted":
            return {"type": "redacted_thinking", "data": part.seal.value}
        case Reasoning() if part.seal:
            return {"type": "thinking", "thinking": part.text, "signature": part.seal.value}
        case ToolCall():
            call = {"id": part.id, "name": part.name, "input": msgspec.json.decode(part.arguments)}
            return part.extra | {"type": "tool_use", **call}
        case ToolResult():
            return part.extra | present(
                type="tool_result",
                tool_use_id=part.call_id,
                content=_blocks(part.content, target) if part.media else part.text,
                is_error=part.is_error or None,
            )
        case Native():
            return dict(part.data)
    return None


def _media(media: Media, target: Target) -> Json:
    if media.kind == "audio":
        raise cannot("input_audio", target)
    source = {"type": "base64", "media_type": media.media_type, "data": media.data}
    if media.url:
        source = {"type": "url", "url": media.url}
    elif media.media_type.startswith("text/"):
        text = base64.b64decode(f"{media.data}==").decode(errors="replace")
        source = {"type": "text", "media_type": "text/plain", "data": text}
    return {"type": "image" if media.kind == "image" else "document", "source": source}


def _tool(tool: Tool | Native, target: Target) -> Json:
    if isinstance(tool, Native):
        return native_tool(tool, target)
    return tool.extra | present(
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
    return present(
        type="tool" if request.forced_tool else kind,
        name=request.forced_tool,
        disable_parallel_tool_use=serial or None,
    )


def _sampling(request: ChatRequest) -> Json:
    return present(
        temperature=request.temperature and min(request.temperature, 1),
        top_p=request.top_p if request.temperature is None else None,
        top_k=request.top_k,
    )


def _thinking(request: ChatRequest, turns: list[Json], target: Target) -> Json:
    thinking = target.thinking(request.thinking)
    if thinking is None:
        return {}
    if not thinking.on:
        return {"thinking": {"type": "disabled"}}
    if _ADAPTIVE_MODELS.search(target.model):
        level = thinking.level
        effort = {"output_config": {"effort": _EFFORTS.get(level, level)}} if level else {}
        return {"thinking": {"type": "adaptive", "display": "summarized"}, **effort}
    if request.forces_tool or not _may_think(turns):
        return {}
    return _budgeted(thinking, request.max_tokens or target.max_tokens)


def _may_think(turns: list[Json]) -> bool:
    """An assistant turn that is under way can think only if it began with signed thinking."""
    under_way = []
    for turn in reversed(turns):
        if turn["role"] == "assistant":
            under_way.append(turn["content"][0].get("type"))
        elif turn["content"][0].get("type") != "tool_result":
            break
    return not under_way or under_way[-1] in ("thinking", "redacted_thinking")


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
