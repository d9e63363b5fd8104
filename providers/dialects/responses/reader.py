"""Reads a reply or a refusal of the Responses API."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from msgspec.structs import replace

from core.events import NativeOutput, ReasoningDelta, Signed, TextDelta, Usage
from core.json import Json, other_fields
from core.messages import Native, fields_for
from core.request import CHAT_COMPLETIONS, RESPONSES
from providers import billing
from providers.catalogue.facts import Facts
from providers.dialects.base import Events, Reader, as_text, token_count
from providers.dialects.refusals import Lesson, Refusal
from providers.dialects.responses.tool_calls import CALL_FIELDS, other_call
from providers.target import Target

MESSAGE_FIELDS = ("type", "id", "status", "role", "content")
_FEES = {
    "web_search_call": billing.WEB_SEARCHES,
    "x_search_call": billing.X_SEARCHES,
    "file_search_call": billing.FILE_SEARCHES,
    "code_interpreter_call": billing.CODE_RUNS,
}
_BROWSING = ("open_page", "find_in_page", "find")  # in what a search has found, at no charge
_NO_SUCH_OBJECT = re.compile(r"\b(id|item|file|container|store|model|deployment)\b")


class ResponsesReader(Reader):
    def __init__(self, target: Target) -> None:
        super().__init__(target)
        # Items are keyed by position. Whatever was not streamed is taken from the finished item.
        self._streamed: set[Any] = set()
        self._finished: set[Any] = set()
        self._call_of: dict[Any, int] = {}
        self._current: Any = None
        self._refused = False
        self._thought: Any = None  # the item and part of the latest reasoning
        self._hosted: list[Json] = []  # the items of tools that the vendor ran

    def read_event(self, payload: Json) -> Events:
        kind = as_text(payload.get("type")).removeprefix("response.")
        if kind == "output_item.added":
            self._current = payload["item"].get("id")
            if payload["item"].get("type") == "message":
                yield from self.begin_text()
        key = payload.get("output_index", self._current)
        if kind.endswith(".delta") and payload.get("delta"):
            self._streamed.add(key)
            yield from self._delta(kind.removesuffix(".delta"), payload, key)
        elif kind == "output_item.added" and payload["item"].get("type") == "function_call":
            yield from self._start(payload["item"], key)
        elif kind == "output_item.done":
            yield from self._item(payload["item"], key)
        elif kind == "created":
            yield from self.served(service_tier=(payload.get("response") or {}).get("service_tier"))
        elif kind in ("completed", "incomplete", "failed"):
            self.ended = True
            yield from self.read_body({"status": kind} | payload["response"])
        elif kind == "error" or payload.get("error"):
            raise self.failure(payload.get("error") or payload)

    def read_body(self, payload: Json) -> Events:
        output = enumerate(payload.get("output") or ())
        for position, item in [(at, item) for at, item in output if not self._is_known(item)]:
            yield from self._item(item, position)
        if usage := payload.get("usage"):
            yield _usage(usage, self.target)
            yield from self.itemized(usage)
        yield from self._extras(payload)
        status = payload.get("status")
        if payload.get("error") or status in ("failed", "cancelled"):
            raise self.failure(payload.get("error") or f"The response is {status}.")
        if status == "incomplete":
            reason = (payload.get("incomplete_details") or {}).get("reason")
            yield from self.stop("content_filter" if reason == "content_filter" else "length")
        elif status == "completed" or (status is None and payload.get("output")):
            yield from self.stop("content_filter" if self._refused else "stop")

    def _extras(self, response: Json) -> Events:
        yield from self.served(service_tier=response.get("service_tier"))
        for items in (self._hosted, response.get("output") or ()):
            yield from self.ran(Counter(filter(None, map(tool_run_in, items))))
        counts = response.get("tool_usage") or {}
        searches = billing.count(counts, "web_search", "num_requests")
        yield from self.ran({billing.WEB_SEARCHES: searches})
        if (drawn := _usage(counts.get("image_gen") or {}, self.target)).output:
            tools = (t for t in response.get("tools") or () if t.get("type") == "image_generation")
            tool: Json = next(tools, {})
            model = as_text(tool.get("model")) or self.target.vendor.drawing_model
            drawn = replace(drawn, units={"output_image_tokens": drawn.output})
            yield from self.billed(models={model: drawn})

    def _is_known(self, item: Json) -> bool:
        """The final list's ids and positions need not match the stream's, so compare by type."""
        return item.get("type") in self._finished or None in self._streamed

    def _delta(self, kind: str, payload: Json, key: Any) -> Events:
        if kind in ("output_text", "refusal"):
            self._refused |= kind == "refusal"
            yield _text(payload["delta"], payload.get("logprobs"))
        elif kind in ("reasoning_summary_text", "reasoning_text", "reasoning"):
            part = payload.get("summary_index"), payload.get("content_index")
            yield from self._think(payload["delta"], key, part)
        elif kind == "function_call_arguments":
            yield from self.arguments(self._call_of[key], payload["delta"])

    def _think(self, text: Any, *part: Any) -> Events:
        """Each summary is a paragraph of its own."""
        is_next = self._thought not in (None, part)
        self._thought = part
        yield ReasoningDelta("\n\n" * is_next + as_text(text))

    def _start(self, item: Json, key: Any) -> Events:
        if key not in self._call_of:
            call_id, fields = item.get("call_id") or item.get("id"), other_fields(item, CALL_FIELDS)
            start = self.start_call(call_id, item.get("name"), fields=fields)
            self._call_of[key] = start.index
            yield start

    def _item(self, item: Json, key: Any) -> Events:
        kind, content = item.get("type"), item.get("content") or []
        unseen = key not in self._streamed and item.get("id") not in self._streamed
        self._finished.add(kind)
        if kind == "function_call":
            key = item.get("id") if item.get("id") in self._call_of else key
            yield from self._start(item, key)
            yield from self.arguments(self._call_of[key], unseen and item.get("arguments"))
        elif kind == "message":
            yield from self._message(item, content, unseen)
        elif kind == "reasoning":
            for at, part in enumerate([*(item.get("summary") or ()), *content] if unseen else ()):
                yield from self._think(part.get("text"), key, at)
            if encrypted := item.get("encrypted_content"):
                yield Signed(self.signature(encrypted, item_id=as_text(item.get("id")) or None))
            elif content:
                yield Signed(self.signature("", form="plain"))
        elif call := other_call(item):
            yield (start := self.start_call(call.id, call.name, fields=fields_for(RESPONSES, call)))
            yield from self.arguments(start.index, call.arguments)
        else:
            self._hosted.append(item)
            yield NativeOutput(Native(RESPONSES, item))

    def _message(self, item: Json, content: list[Json], unseen: bool) -> Events:
        if unseen:
            yield from self.begin_text()
        length, annotations = 0, []
        for part in content:
            self._refused |= part.get("type") == "refusal"
            text = as_text(part.get("text") or part.get("refusal"))
            if text and unseen:
                yield _text(text, part.get("logprobs"))
            annotations += [_shifted(note, length) for note in part.get("annotations") or ()]
            length += len(text)
        if length or not unseen:
            fields = other_fields(item | {"annotations": annotations}, MESSAGE_FIELDS)
            yield from self.end_text(fields)


class ResponsesRefusal(Refusal):
    def guesses(self) -> Iterator[Lesson]:
        said = self.said
        lacks_path = self.failure.status in (404, 405, 501) and not _NO_SUCH_OBJECT.search(said)
        if lacks_path or "responses api is enabled only" in said:
            yield Lesson(Facts(dialect=CHAT_COMPLETIONS))
        yield from super().guesses()


def tool_run_in(part: Json) -> str | None:
    match part:
        case {"action": {"type": action}} if action in _BROWSING:
            return None
        case {"type": str(kind)} if part.get("status") != "failed":
            return _FEES.get(kind)
    return None


def _shifted(annotation: Json, by: int) -> Json:
    """A message's parts become one text."""
    offsets = (name for name in ("start_index", "end_index") if annotation.get(name) is not None)
    return annotation | {name: annotation[name] + by for name in offsets}


def _text(text: Any, logprobs: Any) -> TextDelta:
    return TextDelta(as_text(text), logprobs={"content": logprobs} if logprobs else None)


def _usage(usage: Json, target: Target) -> Usage:
    cache = usage.get("input_tokens_details")
    return Usage(
        token_count(usage, "input_tokens"),
        token_count(usage, "output_tokens"),
        token_count(cache, "cached_tokens"),
        token_count(cache, "cache_write_tokens"),
        token_count(usage.get("output_tokens_details"), "reasoning_tokens"),
        billed_usd=billing.billed_usd(usage, target),
    )
