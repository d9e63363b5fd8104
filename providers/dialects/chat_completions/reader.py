"""Reads a chat completion or a refusal, with the oddities of the many servers that make them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from core.events import (
    FinishReason,
    Identified,
    NativeOutput,
    ReasoningDelta,
    Signed,
    TextDelta,
    Usage,
)
from core.json import Json, drop_none, to_json
from core.messages import Native
from core.request import CHAT_COMPLETIONS, RESPONSES
from providers.billing import WEB_SEARCHES, billed_usd
from providers.catalogue.facts import Facts
from providers.dialects.base import Events, Reader, as_text, token_count, units
from providers.dialects.refusals import Lesson, Refusal
from providers.target import Target

_FINISH: dict[str, FinishReason] = {
    "length": "length",
    "model_length": "length",
    "content_filter": "content_filter",
    "sensitive": "content_filter",
}
_BROKEN_FINISH = ("error", "abort", "network_error", "insufficient_system_resource")
_NATIVE_OUTPUT = frozenset(("annotations", "audio", "images"))
_FINGERPRINT = re.compile(r"(?P<llama>b\d+-\w+$)|fp_(?P<ollama>ollama)|(?P<vllm>vllm)")
_NEEDS_RESPONSES = re.compile(
    r"v1/responses|responses api|not a chat model|chatcompletion operation"
)
_OPEN, _CLOSE = "<think>", "</think>"
_MAX_LEAD = 1000  # of white space before the tag


class _ThinkTags:
    """Moves a `<think>` block that opens the content over to reasoning. It holds back only as much
    text as could still turn out to be a tag."""

    def __init__(self, choice: int) -> None:
        self._choice = choice
        self._held = ""
        self._inside = False
        self._past = False

    def feed(self, text: str) -> list[TextDelta | ReasoningDelta]:
        if self._past:
            return [TextDelta(text, self._choice)]
        self._held += text
        if not self._inside:
            opening = self._held.lstrip()
            if not opening.startswith(_OPEN):
                self._past = not _OPEN.startswith(opening) or len(self._held) > _MAX_LEAD
                return self.flush() if self._past else []
            self._inside, self._held = True, opening.removeprefix(_OPEN)
        thought, closed, answer = self._held.partition(_CLOSE)
        if closed:
            events = self._events(thought)
            self._held, self._inside, self._past = answer, False, True
            return events + self.flush()
        start = thought.rfind("<")
        keep = start if start >= 0 and _CLOSE.startswith(thought[start:]) else len(thought)
        self._held = thought[keep:]
        return self._events(thought[:keep])

    def flush(self) -> list[TextDelta | ReasoningDelta]:
        held, self._held = self._held, ""
        return self._events(held)

    def _events(self, text: str) -> list[TextDelta | ReasoningDelta]:
        return [(ReasoningDelta if self._inside else TextDelta)(text, self._choice)] if text else []


@dataclass
class _Choice:
    tags: _ThinkTags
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
        self._tier: Any = None
        self._searches: set[str] = set()

    def read_event(self, payload: Json) -> Events:
        if not self._choices and (software := _software_of(payload)):
            yield Identified(software)
        if usage := payload.get("usage") or (payload.get("x_groq") or {}).get("usage"):
            counted = _usage(usage, self.target)
            if counted.total or counted.billed_usd:  # a server that does not count may send zeros
                yield counted
            yield from self.itemized(usage)
        if (tier := payload.get("service_tier")) != self._tier:
            self._tier = tier
            yield from self.served(service_tier=tier)
        if payload.get("web_search") or payload.get("search_info"):  # Zhipu's and DashScope's
            yield from self.ran({WEB_SEARCHES: 1})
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
        choices = self._choices
        state = choices.get(index) or choices.setdefault(index, _Choice(_ThinkTags(index)))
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
        if delta.get("annotations") or delta.get("executed_tools"):
            yield from self._searched(delta)
        for name in _NATIVE_OUTPUT.intersection(delta):
            if delta[name]:
                yield NativeOutput(Native(CHAT_COMPLETIONS, {name: delta[name]}), index)
        reason = choice.get("finish_reason")
        if choice.get("error") or reason in _BROKEN_FINISH:
            raise self.failure(choice.get("error") or f"The model ended with '{reason}'.")
        if reason:
            yield from self._finish(index, reason)

    def _searched(self, delta: Json) -> Events:
        """Groq lists each search, twice in a stream. Elsewhere only a citation shows one."""
        ran = (tool for tool in delta.get("executed_tools") or () if isinstance(tool, dict))
        self._searches |= {str(t.get("index")) for t in ran if "search" in str(t.get("type"))}
        notes = delta.get("annotations") or ()
        cites = any(isinstance(note, dict) and "url_citation" in note for note in notes)
        return self.ran({WEB_SEARCHES: len(self._searches) or int(cites)})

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
        reason = "content_filter" if state.refused else reason
        yield from self.stop(_FINISH.get(reason, "stop"), index)


class ChatCompletionsRefusal(Refusal):
    limit_fields = ("max_completion_tokens", "max_tokens")

    def guesses(self) -> Iterator[Lesson]:
        if not _NEEDS_RESPONSES.search(self.said):
            yield from super().guesses()
        elif self.request.tools and "tool" in self.said:
            yield Lesson(Facts(tools_need_responses=True))
        else:
            yield Lesson(Facts(dialect=RESPONSES))


def _software_of(chunk: Json) -> str | None:
    """From the first chunk of a chat completion. Unlike a header, that survives a proxy."""
    if named := _FINGERPRINT.match(str(chunk.get("system_fingerprint"))):
        return "llama.cpp" if named["llama"] else named.lastgroup
    if "prompt_token_ids" in chunk:
        return "vllm"
    return "sglang" if any("matched_stop" in c for c in chunk.get("choices") or ()) else None


def _add_detail(details: list[Json], piece: Json) -> None:
    """OpenRouter streams each reasoning block in fragments, and wants it back whole."""
    last = details[-1] if details else {}
    if "data" in piece or any(last.get(key) != piece.get(key) for key in ("type", "index")):
        details.append(dict(piece))
        return
    for key, value in piece.items():
        if value:
            last[key] = (last.get(key) or "") + value if key in ("text", "summary") else value


def _usage(usage: Json, target: Target) -> Usage:
    given, made = usage.get("prompt_tokens_details"), usage.get("completion_tokens_details")
    prompt, output = token_count(usage, "prompt_tokens"), token_count(usage, "completion_tokens")
    reasoning, heard = token_count(made, "reasoning_tokens"), token_count(given, "audio_tokens")
    # xAI and Google count reasoning only in the total.
    surplus = max(0, token_count(usage, "total_tokens") - prompt - output)
    if surplus and not (target.vendor.total_counts_sound or "prompt_audio_seconds" in usage):
        output, reasoning = output + surplus, reasoning or surplus
    return Usage(
        prompt,
        output,
        token_count(given, "cached_tokens") or token_count(usage, "prompt_cache_hit_tokens"),
        token_count(given, "cache_write_tokens"),
        reasoning,
        units=units(
            input_audio_tokens=heard,
            input_audio_seconds=token_count(usage, "prompt_audio_seconds"),
            output_audio_tokens=token_count(made, "audio_tokens"),
            output_image_tokens=token_count(made, "image_tokens"),
        ),
        billed_usd=billed_usd(usage, target),
    )
