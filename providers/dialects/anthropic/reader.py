"""Reads a reply or a refusal of Anthropic Messages."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import msgspec

from core.events import FinishReason, NativeOutput, ReasoningDelta, Signed, TextDelta, Usage
from core.json import Json, drop_none, other_fields
from core.messages import Native
from core.request import ANTHROPIC
from providers.catalogue.facts import Facts
from providers.dialects.base import Events, Reader, as_text, token_count
from providers.dialects.refusals import Refusal
from providers.target import Target

_FINISH: dict[str, FinishReason] = {
    "max_tokens": "length",
    "model_context_window_exceeded": "length",
    "refusal": "content_filter",
}
_USUAL_STOPS = ("end_turn", "stop_sequence", "tool_use", "max_tokens", "refusal")
_KNOWN = ("id", "type", "role", "model", "content", "delta", "stop_sequence", "usage")
_COUNTED = (
    *("input_tokens", "cache_read_input_tokens", "cache_creation_input_tokens"),
    *("output_tokens", "output_tokens_details"),
)


@dataclass
class _Block:
    start: Json
    call: int | None = None
    signature: str = ""
    input: str = ""  # of a vendor-run tool, which is passed on whole


class AnthropicReader(Reader):
    def __init__(self, target: Target) -> None:
        super().__init__(target)
        self._blocks: dict[int, _Block] = {}
        self._counts: Json = {}
        self._opening: Json = {}

    def read_event(self, payload: Json) -> Events:
        match payload.get("type"):
            case "content_block_delta":
                block = self._blocks.get(payload["index"]) or _Block({})
                yield from self._delta(block, payload["delta"])
            case "content_block_start":
                block = self._blocks[payload["index"]] = _Block(payload["content_block"])
                yield from self._open(block)
            case "content_block_stop" if payload["index"] in self._blocks:
                yield from self._close(self._blocks.pop(payload["index"]))
            case "message_start" if payload["message"].get("stop_reason"):
                yield from self.read_body(payload["message"])
            case "message_start":
                self._opening = payload["message"]
                yield from self._usage(payload["message"].get("usage"))
            case "message_delta":
                yield from self._usage(payload.get("usage"))
                yield from self._finish(payload | (payload.get("delta") or {}))
            case "message_stop":
                self.ended = True
            case _ if payload.get("error"):
                raise self.failure(payload["error"])

    def read_body(self, payload: Json) -> Events:
        if payload.get("error"):
            raise self.failure(payload["error"])
        for block in map(_Block, payload["content"]):
            yield from self._open(block)
            yield from self._close(block)
        yield from self._usage(payload.get("usage"))
        yield from self._finish(payload | {"stop_reason": payload.get("stop_reason") or "end_turn"})

    def _open(self, block: _Block) -> Events:
        kind = block.start.get("type")
        if kind == "text":
            yield from self.begin_text()
        if kind == "tool_use":
            fields = other_fields(block.start, ("type", "id", "name", "input"))
            start = self.start_call(block.start.get("id"), block.start.get("name"), fields=fields)
            block.call = start.index
            yield start
            yield from self.arguments(start.index, block.start.get("input") or None)
        else:
            yield from self._delta(block, block.start)

    def _delta(self, block: _Block, delta: Json) -> Events:
        if text := delta.get("text"):
            yield TextDelta(as_text(text))
        elif thought := delta.get("thinking"):
            yield ReasoningDelta(as_text(thought))
        elif block.call is not None:
            yield from self.arguments(block.call, delta.get("partial_json"))
        else:
            block.input += as_text(delta.get("partial_json"))
            if delta is not block.start:
                _amend(block.start, delta)
        block.signature += as_text(delta.get("signature"))

    def _close(self, block: _Block) -> Events:
        kind = block.start.get("type")
        if block.signature:
            yield Signed(self.signature(block.signature))
        elif kind == "redacted_thinking":
            yield Signed(self.signature(block.start["data"], form="redacted"))
        elif kind == "text":
            yield from self.end_text(other_fields(block.start, ("type", "text")))
        elif kind not in ("thinking", "tool_use"):
            streamed = {"input": msgspec.json.decode(block.input)} if block.input else {}
            yield NativeOutput(Native(ANTHROPIC, block.start | streamed))

    def _usage(self, usage: Json | None) -> Events:
        if not usage:
            return
        self._counts |= drop_none(**usage)  # later figures replace earlier ones
        steps = self._counts.get("iterations") or ()
        compactions = [step for step in steps if step.get("type") == "compaction"]
        yield sum(map(_usage, compactions), _usage(self._counts))  # the totals leave them out
        yield from self.served(**{name: usage.get(name) for name in ("speed", "inference_geo")})
        yield from self.itemized(self._counts)
        advisors: dict[str, Usage] = defaultdict(Usage)
        for step in steps:
            if step.get("type") == "advisor_message":
                advisors[as_text(step.get("model"))] += _usage(step)
        yield from self.billed(models=dict(advisors))

    def _finish(self, ending: Json) -> Events:
        if reason := ending.get("stop_reason"):
            sequence = as_text(ending.get("stop_sequence")) or None
            fields = other_fields(self._opening, _KNOWN) | other_fields(ending, _KNOWN)
            if reason in _USUAL_STOPS:
                del fields["stop_reason"]
            # With `iterations`, our totals would make a client count a compaction twice.
            ours = () if self._counts.get("iterations") else _COUNTED
            fields |= drop_none(usage=other_fields(self._counts, ours) or None)
            yield from self.stop(_FINISH.get(reason, "stop"), sequence=sequence, fields=fields)


class ClaudeRefusal(Refusal):
    def about_thinking(self) -> Iterator[Facts]:
        own = self.request.hints.get("thinking") if self.target.dialect == ANTHROPIC else None
        style = own["type"] if own else self.target.facts.thinking_style
        if "adaptive" in self.said and style == "adaptive":
            yield Facts(thinking_style="budget", takes_budget=True)
        elif "adaptive" in self.said:
            yield Facts(thinking_style="adaptive", takes_budget=False)
        elif "effort" in self.said:
            yield Facts(efforts=())
        yield from super().about_thinking()


def _usage(counts: Json) -> Usage:
    read = token_count(counts, "cache_read_input_tokens")
    written = token_count(counts, "cache_creation_input_tokens")
    for_an_hour = token_count(counts.get("cache_creation"), "ephemeral_1h_input_tokens")
    return Usage(
        token_count(counts, "input_tokens") + read + written,
        token_count(counts, "output_tokens"),
        read,
        written,
        token_count(counts.get("output_tokens_details"), "thinking_tokens"),
        cache_written_1h=min(for_an_hour, written),
        searches=token_count(counts.get("server_tool_use"), "web_search_requests"),
    )


def _amend(block: Json, delta: Json) -> None:
    """Applies a delta that has no event of ours, such as a citation or a compaction's summary."""
    fields = other_fields(delta, ("type", "text", "thinking", "signature", "partial_json"))
    if citation := fields.pop("citation", None):
        block["citations"] = [*(block.get("citations") or ()), citation]
    for name, value in fields.items():
        block[name] = as_text(block.get(name)) + value if isinstance(value, str) else value
