"""Reads a vendor's refusal as a fact about its model, so that the call can be made another way.

What is read here is a guess. It counts only if the call that follows from it succeeds, and for
other callers only if the refusal blames the model, and not something in this one request.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from core.json import Json, to_json
from core.pacing import paced
from core.request import (
    ANTHROPIC,
    CHAT_COMPLETIONS,
    CONVERSE,
    EFFORTS,
    GEMINI,
    RESPONSES,
    ChatRequest,
)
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
    Facts,
)
from providers.failures import Fault, UpstreamError
from providers.rewrite.substitutes import TUNING
from providers.target import Target
from providers.translate import Translation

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
_NEEDS_RESPONSES = re.compile(
    r"v1/responses|responses api|not a chat model|chatcompletion operation"
)
_NO_SUCH_OBJECT = re.compile(r"\b(id|item|file|container|store|model|deployment)\b")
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


def lessons(failure: UpstreamError, request: ChatRequest, call: Translation) -> Iterator[Lesson]:
    """What the refusal may mean, the likeliest first."""
    for lesson in _lessons(failure, request, call):
        yield Lesson(lesson.facts, lesson.holds_for_all and not _echoes(failure.message, call.body))


def stated_window(failure: UpstreamError, call: Translation) -> int | None:
    window = _WINDOW.search(_said(failure))
    return int(window[1]) if window and not _echoes(failure.message, call.body) else None


def room_for_reply(failure: UpstreamError) -> int | None:
    """In tokens, where the prompt fits and only the reply's limit does not."""
    stated = _SUM.search(failure.message)
    return room if stated and (room := int(stated[2]) - int(stated[1])) > 0 else None


def _lessons(failure: UpstreamError, request: ChatRequest, call: Translation) -> Iterator[Lesson]:
    said, target = _said(failure), call.target
    if needs_responses := _NEEDS_RESPONSES.search(said) and target.dialect == CHAT_COMPLETIONS:
        is_for_tools = bool(request.tools) and "tool" in said
        yield Lesson(Facts(tools_need_responses=True) if is_for_tools else Facts(dialect=RESPONSES))
    lacks_path = failure.status in (404, 405, 501) and not _NO_SUCH_OBJECT.search(said)
    if target.dialect == RESPONSES and (lacks_path or "responses api is enabled only" in said):
        yield Lesson(Facts(dialect=CHAT_COMPLETIONS))
    if needs_responses or not failure.fault.is_client_error:
        return
    yield from map(Lesson, _about_the_limit(said, target))
    if failure.fault is not Fault.REJECTED:
        return
    is_of_thinking = _THINKING.search(said) and not refuses_old_reasoning(failure)
    is_general = not _CONDITIONAL.search(said)
    if is_of_thinking and "summar" not in said and "combination" not in said:
        yield from (Lesson(facts, is_general) for facts in _about_effort(said, request, target))
    yield from refused_fields(failure, request, call)
    yield from _about_the_shape(said, call)
    if is_of_thinking and "summar" in said:
        asked = request.hints.get("reasoning")
        kind = asked.get("summary") if isinstance(asked, dict) else None
        yield Lesson(Facts(refuses=(SUMMARY,)), not (isinstance(kind, str) and kind in said))
    elif is_of_thinking:
        is_general &= bool(_LACKS.search(said)) or "does not match" in said
        yield from (Lesson(facts, is_general) for facts in _about_thinking(said, request, target))


def refused_fields(
    failure: UpstreamError, request: ChatRequest, call: Translation
) -> Iterator[Lesson]:
    said = _said(failure)
    if failure.fault is not Fault.REJECTED or not _is_unsupported(said):
        return
    given = {name: getattr(request, name) for name in TUNING} | {"stop": request.stop or None}
    given |= {name: call.body.get(name) for name in _OURS}
    given |= {name: value for name, value in request.hints.items() if name not in _NEVER_DROPPED}
    given[FORCED_TOOL] = request.forces_tool or None
    if given["include"] != ["reasoning.encrypted_content"]:  # the caller asks for more of a reply
        del given["include"]
    named = {k: value for k, value in given.items() if value is not None and _names(said, k)}
    # These two are also the ordinary words for what makes a model refuse another field.
    others = {k: value for k, value in named.items() if k not in ("thinking", "reasoning")}
    named = others or (named if request.dialect == CHAT_COMPLETIONS else {})
    if "both" in said and "top_p" in named:
        yield Lesson(Facts(refuses=("top_p",)), holds_for_all=False)
    elif named:
        names = tuple(named)
        facts = Facts(refuses=names)
        if _THINKING.search(said.partition("use ")[0]) and not _THINKING.search(" ".join(names)):
            by_default = True if request.thinking is None else None
            facts = Facts(refuses_when_thinking=names, thinks_by_default=by_default)
        is_of_value = any(_is_about_value(said, name, named, request) for name in named)
        yield Lesson(facts, _blames_the_model(said) and not is_of_value)


def refuses_old_reasoning(failure: UpstreamError) -> bool:
    return failure.fault is Fault.REJECTED and bool(_BOUND_REASONING.search(_said(failure)))


def _said(failure: UpstreamError) -> str:
    return f"{failure.message} {failure.field or ''}".lower()


def _names(said: str, field: str) -> bool:
    """In snake case or in camel case."""
    pattern = _OTHER_WORDS.get(field) or field.lower().replace("_", "[_ .]?")
    return bool(re.search(rf"(?<![a-z_]){pattern}(?![a-z_])", said))


def _is_unsupported(said: str) -> bool:
    return bool(_LACKS.search(said) or _FINDS_FAULT.search(said))


def _blames_the_model(said: str) -> bool:
    """One caller's odd request must not change what the others send."""
    return bool(_LACKS.search(said)) and not _CONDITIONAL.search(said)


def _echoes(message: str, body: Json) -> bool:
    """Whether the refusal quotes some of the caller's words, which may then say anything."""
    waiting: list[object] = [body]
    for value in paced(waiting):
        if isinstance(value, dict | list):
            waiting += value.values() if isinstance(value, dict) else value
        elif isinstance(value, str) and len(value) >= _MIN_ECHO:
            start = value[:_MAX_ECHO]
            if " " in start and start in message:
                return True
    return False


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


def _about_the_limit(said: str, target: Target) -> Iterator[Facts]:
    if not _LIMIT_FIELD.search(said):
        return
    # A limit that follows from the window depends on this request's prompt.
    if limit := _LIMIT.search(said):
        if not re.search(r"context (length|limit|size)|input(?! should)|prompt", said):
            yield Facts(max_tokens=int(limit[1]) - ("(exclusive)" in said))
    elif _LACKS.search(said) and target.dialect == CHAT_COMPLETIONS:
        yield from (
            Facts(max_tokens_field=name) for name in ("max_completion_tokens", "max_tokens")
        )


def _about_the_shape(said: str, call: Translation) -> Iterator[Lesson]:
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
    if call.stream and re.search(r"tool use in streaming|verified to stream", said):
        yield Lesson(Facts(refuses=(STREAMED_TOOLS if "tool" in said else STREAMING,)))
    if call.target.dialect == CONVERSE and "outputconfig" in said:
        yield Lesson(Facts(refuses=(OUTPUT_SCHEMA,)))
    if re.search(r"\.strict\b|strict field", said):
        yield Lesson(Facts(refuses=(STRICT_TOOLS,)))


def _about_effort(said: str, request: ChatRequest, target: Target) -> Iterator[Facts]:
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


def _about_thinking(said: str, request: ChatRequest, target: Target) -> Iterator[Facts]:
    if not _is_unsupported(said) and "does not match" not in said:
        return
    own_type = request.hints.get("thinking") if target.dialect == ANTHROPIC else None
    if target.dialect in (ANTHROPIC, CONVERSE):
        is_adaptive = target.facts.thinking_style == "adaptive"
        is_adaptive = own_type["type"] == "adaptive" if own_type else is_adaptive
        if "adaptive" in said and is_adaptive:
            yield Facts(thinking_style="budget", takes_budget=True)
        elif "adaptive" in said:
            yield Facts(thinking_style="adaptive", takes_budget=False)
        elif "effort" in said:
            yield Facts(efforts=())
    if target.dialect == GEMINI and re.search("level|budget", said):
        yield Facts(thinking_style="budget" if "level" in said else "effort")
    if not re.search(r"tool|message|content\b(?! is)|block|input\[", said):
        yield Facts(reasons=False)


def _offered_efforts(said: str) -> tuple[str, ...]:
    offer = _OFFERED.search(said)
    words = (
        re.findall(r"[a-z]+", re.split(r"\bgot\b|\bbut\b", said[offer.end() :])[0]) if offer else []
    )
    return tuple(level for level in (*EFFORTS, "default") if level in words)
