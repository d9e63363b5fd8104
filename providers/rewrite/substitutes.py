"""Gives a model the nearest thing that it takes, in place of what it is known to refuse."""

import hashlib
import re
from collections.abc import Collection, Mapping
from typing import Any

from msgspec.structs import replace

from core.json import Json
from core.messages import Message, Part, ToolCall
from core.pacing import paced
from core.request import ANTHROPIC, CONVERSE, GEMINI, RESPONSES, ChatRequest, Tool
from providers.catalogue.facts import FORCED_TOOL
from providers.dialects.base import Dialect
from providers.target import Target

TUNING = (
    *("temperature", "top_p", "top_k", "frequency_penalty", "presence_penalty", "seed"),
    "parallel_tool_calls",
)
_TOOL_CHOICE_HINTS = ("tool_choice", "toolConfig")
# The object of a body that holds the reply's limit, if one does, and the limit's spellings.
_LIMIT_FIELDS = {
    ANTHROPIC: ((), ("max_tokens",)),
    RESPONSES: ((), ("max_output_tokens",)),
    CONVERSE: (("inferenceConfig",), ("maxTokens",)),
    GEMINI: (("generationConfig", "generation_config"), ("maxOutputTokens", "max_output_tokens")),
}
_NOT_IN_A_NAME = re.compile(r"[^A-Za-z0-9_-]")


def without_refused(request: ChatRequest, refused: Collection[str]) -> ChatRequest:
    if not refused:
        return request
    unset: dict[str, Any] = {name: None for name in TUNING if name in refused}
    # Refusing to be forced is no reason to drop a choice that only narrows the tools.
    hints = {k: value for k, value in request.hints.items() if k not in refused or k == FORCED_TOOL}
    request = replace(request, hints=hints, **unset)
    return _asked_for_a_tool(request) if FORCED_TOOL in refused and request.forces_tool else request


def within_limit(request: ChatRequest, target: Target) -> ChatRequest:
    asked = request.max_tokens or target.max_tokens
    limit = min(filter(None, (asked, target.facts.max_tokens))) if asked else None
    return request if limit == request.max_tokens else replace(request, max_tokens=limit)


def body_within_limit(body: Json, target: Target) -> Json:
    """The operator's cap also holds for a body that is sent untranslated."""
    if not (most := target.max_tokens):
        return body
    usual = target.facts.max_tokens_field or target.vendor.max_tokens_field
    in_chat = (), (usual, "max_tokens", "max_completion_tokens")
    holders, names = _LIMIT_FIELDS.get(target.dialect, in_chat)

    def capped(held: Any) -> Json:
        fields: Json = held if isinstance(held, dict) else {}
        asked = {name: fields[name] for name in names if name in fields} or {names[0]: most}
        return fields | {
            k: n if type(n) is int and 0 < n < most else most for k, n in asked.items()
        }

    if not holders:
        return capped(body)
    return body | {k: capped(body.get(k)) for k in [k for k in holders if k in body] or holders[:1]}


def split_stops(
    request: ChatRequest, target: Target, dialect: Dialect, refused: Collection[str]
) -> tuple[ChatRequest, tuple[str, ...]]:
    """The request with the stop sequences that the vendor takes, and the others."""
    if not request.stop:
        return request, ()
    usable = [stop for stop in request.stop if stop.strip() or dialect.takes_blank_stops]
    most = 0 if "stop" in refused else dialect.max_stops(target)
    sent = tuple(usable[:most])
    return replace(request, stop=sent), tuple(stop for stop in request.stop if stop not in sent)


def with_usable_tool_names(
    request: ChatRequest, target: Target, dialect: Dialect
) -> tuple[ChatRequest, dict[str, str]]:
    """Also returns the caller's name for each that was changed."""
    is_translated = request.dialect != target.dialect
    pattern = target.vendor.tool_names or (is_translated and dialect.tool_names)
    if not pattern or (target.dialect == ANTHROPIC and not is_translated):
        return request, {}
    names = {tool.name for tool in request.tools if isinstance(tool, Tool)}
    names |= {call.name for message in paced(request.messages) for call in message.tool_calls}
    changed = {name: _usable_name(name) for name in paced(names) if not re.fullmatch(pattern, name)}
    if not changed:
        return request, {}
    return _renamed(request, changed), {sent: name for name, sent in changed.items()}


def _asked_for_a_tool(request: ChatRequest) -> ChatRequest:
    """Last, and in the user's turn, so that the prompt before it stays cached."""
    which = f"the tool {request.forced_tool}" if request.forced_tool else "one of the tools"
    instruction = Message.of("user", f"Answer by calling {which}, and not with text.")
    return replace(
        request,
        messages=(*request.messages, instruction),
        tool_choice="auto",
        forced_tool=None,
        hints={k: value for k, value in request.hints.items() if k not in _TOOL_CHOICE_HINTS},
    )


def _usable_name(name: str) -> str:
    """The same for a name in every request, and valid for every vendor."""
    plain = _NOT_IN_A_NAME.sub("_", name)
    plain = plain if plain[:1].isalpha() else f"t{plain}"
    return f"{plain[:55]}_{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def _renamed(request: ChatRequest, names: Mapping[str, str]) -> ChatRequest:
    def renamed(item: Any) -> Any:
        is_changed = isinstance(item, Tool | ToolCall) and item.name in names
        return replace(item, name=names[item.name]) if is_changed else item

    def parts(message: Message) -> tuple[Part, ...]:
        return tuple(map(renamed, message.parts))

    return replace(
        request,
        messages=tuple(replace(m, parts=parts(m)) for m in paced(request.messages)),
        tools=tuple(map(renamed, request.tools)),
        forced_tool=names.get(request.forced_tool or "", request.forced_tool),
    )
