"""Reads a reply or a refusal of Bedrock's Converse."""

from collections import defaultdict
from dataclasses import dataclass

from core.events import FinishReason, ReasoningDelta, Signed, TextDelta, Usage
from core.json import Json
from providers.dialects.anthropic.reader import ClaudeRefusal
from providers.dialects.base import Events, Reader, as_text, token_count
from providers.target import Target

_FINISH: dict[str, FinishReason] = {
    "max_tokens": "length",
    "model_context_window_exceeded": "length",
    "guardrail_intervened": "content_filter",
    "content_filtered": "content_filter",
}


@dataclass
class _Block:
    call: int | None = None
    signature: str = ""
    is_bedrocks: bool = False  # the call of a tool that Bedrock runs itself


class ConverseReader(Reader):
    def __init__(self, target: Target) -> None:
        super().__init__(target)
        self._blocks: dict[int, _Block] = defaultdict(_Block)

    def read_event(self, payload: Json) -> Events:
        match payload:
            case {"contentBlockDelta": event}:
                yield from self._add(self._blocks[event["contentBlockIndex"]], event["delta"])
            case {"contentBlockStart": event}:
                yield from self._add(self._blocks[event["contentBlockIndex"]], event["start"])
            case {"contentBlockStop": event}:
                yield from self._close(self._blocks.pop(event["contentBlockIndex"], _Block()))
            case {"messageStop": event}:
                yield from self._finish(event.get("stopReason"))
            case {"metadata": {"usage": _} as metadata}:
                yield from self._counted(metadata)
            case {"error": error}:
                raise self.failure(error)

    def read_body(self, payload: Json) -> Events:
        for content in (payload["output"].get("message") or {}).get("content") or ():
            yield from self._add(block := _Block(), content)
            yield from self._close(block)
        yield from self._counted(payload)
        yield from self._finish(payload.get("stopReason"))

    def _counted(self, payload: Json) -> Events:
        if usage := payload.get("usage"):
            yield _usage(usage)
        yield from self.served(service_tier=(payload.get("serviceTier") or {}).get("type"))

    def _add(self, block: _Block, content: Json) -> Events:
        """A whole block, a block's start and a delta differ only in what they leave out."""
        cited = (content.get("citationsContent") or {}).get("content") or ()
        for text in filter(None, (piece.get("text") for piece in (content, *cited))):
            yield TextDelta(as_text(text))
        if reasoning := content.get("reasoningContent"):
            thought = reasoning.get("reasoningText") or reasoning
            if text := thought.get("text"):
                yield ReasoningDelta(as_text(text))
            block.signature += as_text(thought.get("signature"))
            if redacted := reasoning.get("redactedContent"):
                yield Signed(self.signature(redacted, form="redacted"))
        if use := content.get("toolUse"):
            yield from self._use(block, use)

    def _use(self, block: _Block, use: Json) -> Events:
        block.is_bedrocks |= use.get("type") == "server_tool_use"
        if block.is_bedrocks:
            return
        if block.call is None:
            start = self.start_call(use.get("toolUseId"), use["name"])
            block.call = start.index
            yield start
        yield from self.arguments(block.call, use.get("input") or None)

    def _close(self, block: _Block) -> Events:
        if block.signature:
            yield Signed(self.signature(block.signature))

    def _finish(self, reason: str | None) -> Events:
        while self._blocks:
            yield from self._close(self._blocks.popitem()[1])
        if as_text(reason).startswith("malformed"):
            raise self.failure(f"The model ended with {reason}.")
        yield from self.stop(_FINISH.get(as_text(reason), "stop"))


class ConverseRefusal(ClaudeRefusal):
    output_field = "outputconfig"


def _usage(usage: Json) -> Usage:
    read = token_count(usage, "cacheReadInputTokens")
    written = token_count(usage, "cacheWriteInputTokens")
    for_an_hour = (part for part in usage.get("cacheDetails") or () if part.get("ttl") == "1h")
    return Usage(
        token_count(usage, "inputTokens") + read + written,
        token_count(usage, "outputTokens"),
        read,
        written,
        cache_written_1h=min(written, sum(token_count(p, "inputTokens") for p in for_an_hour)),
    )
