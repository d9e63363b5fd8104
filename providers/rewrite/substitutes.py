"""Stands in for what a model does not take: a forced call, a tool's name, a stop sequence."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import partial
from typing import Any

from msgspec.structs import replace

from core.events import CallFact, Stop, TextDelta, Usage
from core.messages import Message, ToolCall
from core.pacing import paced
from core.request import ChatRequest, Tool
from providers.dialects import DIALECTS, SOURCES
from providers.dialects.base import Events, Restorers
from providers.dialects.writing import renamed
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
    originals = {sent: ToolCall("", name, "") for name, sent in changed.items()}
    return request, (partial(renamed, originals),)


def _usable_name(name: str) -> str:
    """The same for a name in every request, and valid for every vendor."""
    plain = _NOT_IN_A_NAME.sub("_", name)
    plain = plain if plain[:1].isalpha() else f"t{plain}"
    return f"{plain[:55]}_{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def with_usable_stops(
    request: ChatRequest, target: Target, refused: Collection[str], stream: bool
) -> tuple[ChatRequest, Restorers]:
    """We end the reply ourselves at those that the vendor would not take."""
    dialect = DIALECTS[target.dialect]
    usable = [stop for stop in request.stop if stop.strip() or not dialect.trims_white_space]
    sent = tuple(usable[: 0 if "stop" in refused else dialect.stops_taken(target)])
    ours = [stop for stop in request.stop if stop not in sent]
    return replace(request, stop=sent), (partial(_cut, ours, request.n, stream),) if ours else ()


def _cut(stops: Sequence[str], choices: int, is_streamed: bool, events: Events) -> Events:
    """A stream is left as soon as every choice has stopped, so that no more is paid for."""
    held: dict[int, str] = defaultdict(str)  # what may yet turn out to begin a stop sequence
    stopped: set[int] = set()
    usage = None
    for event in events:
        if isinstance(event, CallFact):
            usage = event if isinstance(event, Usage) else usage
            yield event
        elif event.choice in stopped:
            continue
        elif isinstance(event, TextDelta):
            so_far = held[event.choice] + event.text
            text, held[event.choice], found = _split(so_far, stops)
            if text:
                yield replace(event, text=text)
            if found:
                stopped.add(event.choice)
                yield Stop("stop", event.choice, found)
        else:
            if text := held.pop(event.choice, ""):
                yield TextDelta(text, event.choice)
            yield event
        if is_streamed and len(stopped) == choices:
            yield replace(usage or Usage(), estimated=True)
            return


def _split(text: str, stops: Sequence[str]) -> tuple[str, str, str | None]:
    """The text to pass on, the text to hold back, and the stop sequence that was met."""
    if met := [(at, stop) for stop in stops if (at := text.find(stop)) >= 0]:
        at, stop = min(met)
        return text[:at], "", stop
    at = min(_opening(text, stop) for stop in stops)
    return text[:at], text[at:], None


def _opening(text: str, stop: str) -> int:
    """Where the longest end of the text begins that is also a beginning of `stop`."""
    at = text.find(stop[0], max(0, len(text) - len(stop) + 1))
    while at >= 0 and not stop.startswith(text[at:]):
        at = text.find(stop[0], at + 1)
    return len(text) if at < 0 else at
