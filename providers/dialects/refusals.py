"""Reads a vendor's refusal as a fact about its model, so that the call can be made another way.

What is read here is a guess. It counts only if the call that follows from it succeeds, and for
other callers only if the refusal blames the model, and not something in this one request.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from core.json import Json, to_json
from core.pacing import paced
from core.request import EFFORTS, ChatRequest
from providers.catalogue.facts import (
    FORCED_TOOL,
    LATE_SYSTEM,
    OUTPUT_SCHEMA,
    REPEATED_ROLES,
    STREAMED_TOOLS,
    STREAMING,
    STRICT_TOOLS,
    SUMMARY,
    SYSTEM_ROLE,
    TUNING,
    Facts,
)
from providers.failures import Fault, UpstreamError
from providers.target import Target

# Wordings that say what a model lacks, and those that may only find fault with one request.
_LACKS = re.compile(
    r"unsupported|(not|n['’]t|no longer) (currently |yet )?(support|enabled|permitted|allowed"
    r"|available|accept)|unknown|unrecognized|unexpected|extraneous|incompatible|deprecated"
    r"|no endpoints found|this (model|endpoint)|must be (verified|unset|omitted)"
    r"|(only (be )?(set to )?|must be (set to )?)(the default|\d[\d.]*(?![\d.]| (to|and|or)))"
)
_FINDS_FAULT = re.compile(
    r"\bonly\b|cannot (both )?be|may not be|invalid (parameter|argument|tool_choice)"
)
_CONDITIONAL = re.compile(
    r"combination|together|\b(both|unless|between|stream(ing)?)\b|\bwhen\b(?! (thinking|reasoning))"
)
_THINKING = re.compile(r"think|reason|effort|\blevels?\b|encrypted content|budget")
_OFFERED = re.compile(
    r"(supported (values|levels)|one of|(should|must) be|expected|valid (values|levels))"
)
_LIMIT_FIELD = re.compile(r"max_?(completion_|output_)?tokens|maximum tokens")
_LIMIT = re.compile(
    r"(?:> |at most |limit of |less than or equal to |<= ?|\[1, ?|from 1 \(inclusive\) to )"
    r"`?(\d{3,7})"
)
_WINDOW = re.compile(
    r"(?:(?:context|prompt) length is |context size \(|tokens > |tokens allowed \(|token limit: "
    r"|limit for this model is |input length should be \[1, ?|max_new_tokens` must be <= )"
    r"(\d{3,8})\b"
)
_SUM = re.compile(r"(\d{1,9}) \+ \d+ > (\d{1,9})")  # the prompt, the reply's limit, the window
_LATE_SYSTEM = re.compile(
    r"system message must be|role\W+system\W+after|unexpected role\W+system|one system message"
    r"|role\W+system\W+(is )?not supported"
)
_NO_SYSTEM = re.compile(
    r"support\W+(system|developer)|(system|developer) (role|instruction|message)s? (is |are )?not"
)
_NO_IMAGES = re.compile(
    r"not a multimodal|(not|n['’]t) support (the )?(image(_url)?s?|vision)\b(?! (format|type|url))"
    r"|(image(_url)? (input|content)s?|vision|multimodal)( is| are)? not (support|enabled)"
)
_BOUND_REASONING = re.compile(
    r"bound to a different|(invalid|corrupted)\W+(thought )?signature|encrypted content.*verified"
    r"|reasoningtext\.signature|cannot contain reasoning content"
)
# Hints that say more than how to tune a reply: where data may go, or what the reply must be.
_NEVER_DROPPED = {
    *("provider", "response_format", "tool_choice", "toolConfig", "output_config", "text"),
    *("generationConfig", "safetySettings", "max_tokens", "logprobs", "top_logprobs"),
}
_OURS = ("stream_options", "store", "include")
_MIN_ECHO, _MAX_ECHO = 12, 40  # characters
_OTHER_WORDS = {
    "stop": "stop(_?sequences?)?",
    "frequency_penalty": "(frequency_?)?penalty",
    "presence_penalty": "(presence_?)?penalty",
    FORCED_TOOL: "(toolconfig.)?tool[_ ]?choice",
}


@dataclass(frozen=True)
class Lesson:
    facts: Facts
    holds_for_all: bool = True  # and not only for this request's values


@dataclass
class Refusal:
    """A dialect extends it with the wordings that have a meaning only there."""

    failure: UpstreamError
    request: ChatRequest
    target: Target
    body: Json
    stream: bool
    switches: tuple[str, ...]  # the `thinking_switches` of the client's dialect

    # The names to try for the reply's limit, if the model lacks the one that it got.
    limit_fields: ClassVar[tuple[str, ...]] = ()
    output_field: ClassVar[str] = ""  # in lower case, if some models lack it

    @cached_property
    def said(self) -> str:
        return f"{self.failure.message} {self.failure.field or ''}".lower()

    def lessons(self) -> Iterator[Lesson]:
        """What it may mean, the likeliest first."""
        for lesson in self.guesses():
            yield Lesson(lesson.facts, lesson.holds_for_all and not self._echoes())

    def stated_window(self) -> int | None:
        window = _WINDOW.search(self.said)
        return int(window[1]) if window and not self._echoes() else None

    def room_for_reply(self) -> int | None:
        """In tokens, where the prompt fits and only the reply's limit does not."""
        stated = _SUM.search(self.failure.message)
        return room if stated and (room := int(stated[2]) - int(stated[1])) > 0 else None

    def is_of_old_reasoning(self) -> bool:
        return self.failure.fault is Fault.REJECTED and bool(_BOUND_REASONING.search(self.said))

    def refused_fields(self) -> Iterator[Lesson]:
        said, request = self.said, self.request
        if self.failure.fault is not Fault.REJECTED or not _is_unsupported(said):
            return
        given = {name: getattr(request, name) for name in TUNING} | {"stop": request.stop or None}
        given |= {name: self.body.get(name) for name in _OURS}
        given |= {k: value for k, value in request.hints.items() if k not in _NEVER_DROPPED}
        given[FORCED_TOOL] = request.forces_tool or None
        if given["include"] != ["reasoning.encrypted_content"]:  # the caller wants more of a reply
            del given["include"]
        named = {k: value for k, value in given.items() if value is not None and _names(said, k)}
        # These two are also the ordinary words for what makes a model refuse another field.
        others = {k: value for k, value in named.items() if k not in ("thinking", "reasoning")}
        named = others or {k: value for k, value in named.items() if k in self.switches}
        if "both" in said and "top_p" in named:
            yield Lesson(Facts(refuses=("top_p",)), holds_for_all=False)
        elif names := tuple(named):
            facts, is_a_switch = Facts(refuses=names), _THINKING.search(" ".join(names))
            if _THINKING.search(said.partition("use ")[0]) and not is_a_switch:
                by_default = True if request.thinking is None else None
                facts = Facts(refuses_when_thinking=names, thinks_by_default=by_default)
            is_of_value = any(_is_about_value(said, name, named, request) for name in named)
            yield Lesson(facts, _blames_the_model(said) and not is_of_value)

    def guesses(self) -> Iterator[Lesson]:
        said = self.said
        if self.failure.fault.is_client_error and _LIMIT_FIELD.search(said):
            yield from map(Lesson, self._about_the_limit())
        if self.failure.fault is not Fault.REJECTED:
            return
        is_of_thinking = _THINKING.search(said) and not self.is_of_old_reasoning()
        is_general = not _CONDITIONAL.search(said)
        if is_of_thinking and "summar" not in said and "combination" not in said:
            yield from (Lesson(facts, is_general) for facts in self._about_effort())
        yield from self.refused_fields()
        yield from self._about_the_shape()
        if is_of_thinking and "summar" in said:
            asked = self.request.hints.get("reasoning")
            kind = asked.get("summary") if isinstance(asked, dict) else None
            yield Lesson(Facts(refuses=(SUMMARY,)), not (isinstance(kind, str) and kind in said))
        elif is_of_thinking and (_is_unsupported(said) or "does not match" in said):
            is_general &= bool(_LACKS.search(said)) or "does not match" in said
            yield from (Lesson(facts, is_general) for facts in self.about_thinking())

    def about_thinking(self) -> Iterator[Facts]:
        if not re.search(r"tool|message|content\b(?! is)|block|input\[", self.said):
            yield Facts(reasons=False)

    def _about_the_limit(self) -> Iterator[Facts]:
        # A limit that follows from the window depends on this request's prompt.
        if limit := _LIMIT.search(self.said):
            if not re.search(r"context (length|limit|size)|input(?! should)|prompt", self.said):
                yield Facts(max_tokens=int(limit[1]) - ("(exclusive)" in self.said))
        elif _LACKS.search(self.said):
            yield from (Facts(max_tokens_field=name) for name in self.limit_fields)

    def _about_the_shape(self) -> Iterator[Lesson]:
        said = self.said
        if _LATE_SYSTEM.search(said):
            yield Lesson(Facts(refuses=(LATE_SYSTEM,)))
        if "alternate" in said:
            yield Lesson(Facts(refuses=(REPEATED_ROLES, LATE_SYSTEM)))
        if _NO_SYSTEM.search(said):
            yield Lesson(Facts(refuses=(SYSTEM_ROLE,)))
        if _NO_IMAGES.search(said):
            yield Lesson(Facts(takes_images=False))
        if not _is_unsupported(said):
            return
        if mark := re.search(r"cach(e_control|epoint|ing)(\.\w)?", said):
            yield Lesson(Facts(takes_cache_marks=False), _blames_the_model(said) and not mark[2])
        if self.stream and re.search(r"tool use in streaming|verified to stream", said):
            yield Lesson(Facts(refuses=(STREAMED_TOOLS if "tool" in said else STREAMING,)))
        if self.output_field and self.output_field in said:
            yield Lesson(Facts(refuses=(OUTPUT_SCHEMA,)))
        if re.search(r"\.strict\b|strict field", said):
            yield Lesson(Facts(refuses=(STRICT_TOOLS,)))

    def _about_effort(self) -> Iterator[Facts]:
        said, request, target = self.said, self.request, self.target
        told = target.thinking(request.thinking)
        level = told and target.effort(told.level or "medium")
        level = request.hints.get("output_config", {}).get("effort") or level
        offered = _offered_efforts(said)
        if told and not told.on:
            yield Facts(always_thinks=True, efforts=offered or None)
        elif offered and level not in offered:
            yield Facts(efforts=offered)
        elif level in EFFORTS and re.search(rf"(?<![a-z]){level}(?![a-z])", said):
            known = target.facts.efforts or EFFORTS
            yield Facts(efforts=tuple(other for other in known if other != level))

    def _echoes(self) -> bool:
        """Whether it quotes some of the caller's words, which may then say anything."""
        waiting: list[object] = [self.body]
        for value in paced(waiting):
            if isinstance(value, dict | list):
                waiting += value.values() if isinstance(value, dict) else value
            elif isinstance(value, str) and len(value) >= _MIN_ECHO:
                start = value[:_MAX_ECHO]
                if " " in start and start in self.failure.message:
                    return True
        return False


def _names(said: str, field: str) -> bool:
    """In snake case or in camel case."""
    pattern = _OTHER_WORDS.get(field) or field.lower().replace("_", "[_ .]?")
    return bool(re.search(rf"(?<![a-z_]){pattern}(?![a-z_])", said))


def _is_unsupported(said: str) -> bool:
    return bool(_LACKS.search(said) or _FINDS_FAULT.search(said))


def _blames_the_model(said: str) -> bool:
    """One caller's odd request must not change what the others send."""
    return bool(_LACKS.search(said)) and not _CONDITIONAL.search(said)


def _is_about_value(said: str, field: str, named: Json, request: ChatRequest) -> bool:
    value = named[field]
    if re.search(rf"{re.escape(field)}[.\[]\w", said):  # only something inside it
        return True
    if field == FORCED_TOOL:
        return bool(request.forced_tool) and not re.search("model|thinking", said)
    if field in _OURS or isinstance(value, bool):
        return False
    if isinstance(value, int | float):
        quoted = map(float, re.findall(r"-?\d+(?:\.\d+)?", said))
        return value in quoted and "only" not in said
    text = to_json(value).lower()
    words = (word for word in re.findall(r"[a-z0-9_]{3,}", text[:10_000]) if word != field)
    is_quoted = not set(re.findall(r"[a-z0-9_]{3,}", said)).isdisjoint(words)
    return is_quoted or "value" in said or any(_names(text, other) for other in named)


def _offered_efforts(said: str) -> tuple[str, ...]:
    offer = said[found.end() :] if (found := _OFFERED.search(said)) else ""
    words = re.findall(r"[a-z]+", re.split(r"\bgot\b|\bbut\b", offer)[0])
    return tuple(level for level in (*EFFORTS, "default") if level in words)
