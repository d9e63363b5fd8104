"""Gives a model the nearest thing that it takes, for a tool's name or for being forced to call."""

import hashlib
import re
from typing import Any

from msgspec.structs import replace

from core.messages import Message, ToolCall
from core.pacing import paced
from core.request import ChatRequest, Tool
from providers.dialects import DIALECTS, SOURCES
from providers.dialects.base import Restorers
from providers.dialects.writing import Renamed
from providers.target import Target

_NOT_IN_A_NAME = re.compile(r"[^A-Za-z0-9_-]")


def asked_for_a_tool(request: ChatRequest) -> ChatRequest:
    """Last, and in the user's turn, so that the prompt before it stays cached."""
    which = f"the tool {request.forced_tool}" if request.forced_tool else "one of the tools"
    instruction = Message.of("user", f"Answer by calling {which}, and not with text.")
    choice_field = SOURCES[request.dialect].tool_choice_field
    return replace(
        request,
        messages=(*request.messages, instruction),
        tool_choice="auto",
        forced_tool=None,
        hints={k: value for k, value in request.hints.items() if k != choice_field},
    )


def with_usable_names(request: ChatRequest, target: Target) -> tuple[ChatRequest, Restorers]:
    dialect, is_own = DIALECTS[target.dialect], request.dialect == target.dialect
    pattern = target.vendor.tool_names or (not is_own and dialect.tool_names)
    if not pattern or (is_own and dialect.keeps_own_tool_names):
        return request, ()
    names = {tool.name for tool in request.tools if isinstance(tool, Tool)}
    names |= {call.name for message in paced(request.messages) for call in message.tool_calls}
    changed = {name: _usable_name(name) for name in paced(names) if not re.fullmatch(pattern, name)}
    if not changed:
        return request, ()

    def rename(item: Any) -> Any:
        is_changed = isinstance(item, Tool | ToolCall) and item.name in changed
        return replace(item, name=changed[item.name]) if is_changed else item

    request = replace(
        request,
        messages=tuple(m.with_parts(map(rename, m.parts)) for m in paced(request.messages)),
        tools=tuple(map(rename, request.tools)),
        forced_tool=changed.get(request.forced_tool or "", request.forced_tool),
    )
    return request, (Renamed({sent: ToolCall("", name, "") for name, sent in changed.items()}),)


def _usable_name(name: str) -> str:
    """The same for a name in every request, and valid for every vendor."""
    plain = _NOT_IN_A_NAME.sub("_", name)
    plain = plain if plain[:1].isalpha() else f"t{plain}"
    return f"{plain[:55]}_{hashlib.sha256(name.encode()).hexdigest()[:8]}"
