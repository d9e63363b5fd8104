"""Reads a vendor's refusal as a fact about its model, so that the call can be made another way.

What is read here is a guess. It counts only if the call that follows from it succeeds.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from core.json import to_json
from core.request import (
    ANTHROPIC,
    CHAT_COMPLETIONS,
    CONVERSE,
    EFFORTS,
    GEMINI,
    RESPONSES,
    ChatRequest,
)
from providers.facts import FORCED_TOOL, LATE_SYSTEM, REPEATED_ROLES, SUMMARY, SYSTEM_ROLE, Facts
from providers.failures import Fault, UpstreamError
from providers.substitutes import TUNING
from providers.target import Target
from providers.translate import Call

_UNSUPPORTED = re.compile(
    r"unsupported|(not|n['’]t|no longer) (currently |yet )?(be )?(support|enabled|permitted|allowed"
    r"|available|accept)|unknown|unrecognized|unexpected|extraneous|incompatible|deprecated|\bonly\b"
    r"|no endpoints found|cannot (both )?be|may not be|must be (verified|unset|omitted)"
)
_NEEDS_RESPONSES = re.compile(
    r"v1/responses|responses api|not a chat model|chatcompletion operation"
)
_NO_SUCH_PATH = re.compile(
    r"^the provider answered with|^(resource )?not found|\b(url|path|route)\b"
)
_THINKING = re.compile(r"think|reason|effort|encrypted content|budget")
_OFFERED = re.compile(
    r"(supported (values|levels)|one of|should be|expected|valid (values|levels))"
)
_LIMIT_FIELD = re.compile(r"max_?(completion_|output_)?tokens|maximum tokens")
_LIMIT = re.compile(
    r"(?:> |at most |limit of |less than or equal to |<= ?|\[1, ?|from 1 \(inclusive\) to )"
    r"`?(\d{3,7})"
)
_LATE_SYSTEM = re.compile(
    r"system message must be|role\W+system\W+after|unexpected role\W+system|one system message"
    r"|role\W+system\W+(is )?not supported"
)
_NO_SYSTEM = re.compile(
    r"support\W+(system|developer)|(system|developer) (role|instruction|message)s? (is |are )?not"
)
_NO_IMAGES = re.compile(
    r"not a multimodal|(image|vision|multimodal).{0,20}not (support|enabled)|not support image"
    r"|n['’]t support the image"
)
_BOUND_REASONING = re.compile(
    r"bound to a different|(invalid|corrupted)\W+(thought )?signature|encrypted content.*verified"
)
# Hints that say more than how to tune a reply: where data may go, or what the reply must be.
_NEVER_DROPPED = {
    *("provider", "response_format", "tool_choice", "toolConfig", "output_config", "text"),
    *("generationConfig", "safetySettings", "max_tokens", "logprobs", "top_logprobs"),
}
_OURS = ("stream_options", "store", "include")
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


def lessons(failure: UpstreamError, request: ChatRequest, call: Call) -> Iterator[Lesson]:
    """What the refusal may mean, the likeliest first."""
    said, target = _said(failure), call.target
    if needs_responses := _NEEDS_RESPONSES.search(said) and target.dialect == CHAT_COMPLETIONS:
        is_for_tools = bool(request.tools) and "tool" in said
        yield Lesson(Facts(tools_need_responses=True) if is_for_tools else Facts(dialect=RESPONSES))
    lacks_path = failure.status in (404, 405, 501) and _NO_SUCH_PATH.search(said)
    if lacks_path and target.dialect == RESPONSES:
        yield Lesson(Facts(dialect=CHAT_COMPLETIONS))
    if needs_responses or not failure.fault.is_client_error:
        return
    yield from map(Lesson, _about_the_limit(said, target))
    if failure.fault is Fault.REJECTED:
        yield from refused_fields(failure, request, call)
        yield from map(Lesson, _about_messages(said))
        if _THINKING.search(said) and not refuses_old_reasoning(failure):
            yield from map(Lesson, _about_thinking(said, request, target))


def refused_fields(failure: UpstreamError, request: ChatRequest, call: Call) -> Iterator[Lesson]:
    said = _said(failure)
    if failure.fault is not Fault.REJECTED or not _UNSUPPORTED.search(said):
        return
    given = {name: getattr(request, name) for name in TUNING} | {"stop": request.stop or None}
    given |= {name: call.body.get(name) for name in _OURS}
    given |= {name: value for name, value in request.hints.items() if name not in _NEVER_DROPPED}
    given[FORCED_TOOL] = request.forces_tool or None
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
        yield Lesson(facts, not any(_is_about_value(said, k, named) for k in named))


def refuses_old_reasoning(failure: UpstreamError) -> bool:
    return failure.fault is Fault.REJECTED and bool(_BOUND_REASONING.search(_said(failure)))


def _said(failure: UpstreamError) -> str:
    return f"{failure.message} {failure.field or ''}".lower()


def _names(said: str, field: str) -> bool:
    """In snake case or in camel case."""
    pattern = _OTHER_WORDS.get(field) or field.lower().replace("_", "[_ .]?")
    return bool(re.search(rf"(?<![a-z_]){pattern}(?![a-z_])", said))


def _is_about_value(said: str, field: str, named: dict[str, object]) -> bool:
    """One caller's odd value must not change what the others send."""
    value = named[field]
    if field == FORCED_TOOL or field in _OURS or isinstance(value, bool):
        return False
    if isinstance(value, int | float):
        return f"{value:g}" in re.findall(r"-?\d+(?:\.\d+)?", said) and "only" not in said
    text = to_json(value).lower()
    words = (word for word in re.findall(r"[a-z0-9_]{3,}", text[:10_000]) if word != field)
    is_quoted = not set(re.findall(r"[a-z0-9_]{3,}", said)).isdisjoint(words)
    return is_quoted or "value" in said or any(_names(text, other) for other in named)


def _about_the_limit(said: str, target: Target) -> Iterator[Facts]:
    if not _LIMIT_FIELD.search(said):
        return
    # A limit that follows from the window depends on this request's prompt.
    if limit := _LIMIT.search(said):
        if not re.search(r"context (length|limit|size)|input|prompt", said):
            yield Facts(max_tokens=int(limit[1]) - ("(exclusive)" in said))
    elif _UNSUPPORTED.search(said) and target.dialect == CHAT_COMPLETIONS:
        yield from (
            Facts(max_tokens_field=name) for name in ("max_completion_tokens", "max_tokens")
        )


def _about_messages(said: str) -> Iterator[Facts]:
    if _LATE_SYSTEM.search(said):
        yield Facts(refuses=(LATE_SYSTEM,))
    if "alternate" in said:
        yield Facts(refuses=(REPEATED_ROLES, LATE_SYSTEM))
    if _NO_SYSTEM.search(said):
        yield Facts(refuses=(SYSTEM_ROLE,))
    if _NO_IMAGES.search(said):
        yield Facts(takes_images=False)
    if re.search(r"cach(e_control|epoint|ing)", said) and _UNSUPPORTED.search(said):
        yield Facts(takes_cache_marks=False)


def _about_thinking(said: str, request: ChatRequest, target: Target) -> Iterator[Facts]:
    if "summar" in said:
        yield Facts(refuses=(SUMMARY,))
        return
    told = target.thinking(request.thinking)
    level = told and target.effort(told.level or "medium")
    level = request.hints.get("output_config", {}).get("effort") or level
    own_type = request.hints.get("thinking") if target.dialect == ANTHROPIC else None
    offered = _offered_efforts(said)
    if told and not told.on:
        yield Facts(always_thinks=True, efforts=offered or None)
    elif offered and level not in offered:
        yield Facts(efforts=offered)
    elif level in EFFORTS and re.search(rf"(?<![a-z]){level}(?![a-z])", said):
        known = target.facts.efforts or EFFORTS
        yield Facts(efforts=tuple(other for other in known if other != level))
    if not _UNSUPPORTED.search(said) and "does not match" not in said:
        return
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
