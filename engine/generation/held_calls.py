"""Holds back a model's calls until they are whole, in a run that has remote tools.

No client then sees half a call, so a step that breaks off in one can be made again.
"""

import re
import secrets
from collections.abc import Iterator

from msgspec.structs import replace

from core.events import CallsBegan, ProviderEvent, Stop, ToolDelta, ToolStart
from core.messages import Remote
from core.pacing import paced
from core.request import ChatRequest, Tool
from providers.dialects import SOURCES
from providers.failures import Fault, UpstreamError

_MAX_CALLS, _MAX_CHARACTERS = 1024, 2**20
_USABLE_ID = re.compile(r"\S{1,128}")  # MySQL ignores the spaces at the end of a key


def held(events: Iterator[ProviderEvent], request: ChatRequest) -> Iterator[ProviderEvent]:
    calls: dict[int, tuple[ToolStart, list[str]]] = {}
    characters = 0
    for event in events:
        match event:
            case ToolStart():
                yield from () if calls else [CallsBegan()]
                calls[event.index] = (event, [])
                characters += len(event.id) + len(event.name)
            case ToolDelta() if event.index in calls:
                calls[event.index][1].append(event.arguments)
                characters += len(event.arguments)
            case Stop():
                yield from [*_whole(list(calls.values()), request), event]
            case _:
                yield event
        if len(calls) > _MAX_CALLS or characters > _MAX_CHARACTERS:
            raise UpstreamError(Fault.OVERSIZED, "The reply's tool calls are too many or too long.")


def _whole(
    calls: list[tuple[ToolStart, list[str]]], request: ChatRequest
) -> Iterator[ToolStart | ToolDelta]:
    remotes = {tool.name: tool.remote for tool in request.tools if isinstance(tool, Tool)}
    client_has_tools = any(not (isinstance(t, Tool) and t.remote) for t in request.tools) or any(
        "type" in message.extra for message in paced(request.messages)
    )
    taken = {call.id for message in paced(request.messages) for call in message.tool_calls}
    for start, pieces in calls:
        remote = remotes.get(start.name, None if client_has_tools else Remote("", start.name[:128]))
        if (own := start.native) and own.data.keys() & SOURCES[own.dialect].client_call_fields:
            remote = None  # one of the client's, whatever its name
        # Results and approvals go by the id, and some servers number each reply's calls from zero.
        is_unusable = start.id in taken or not _USABLE_ID.fullmatch(start.id)
        call_id = f"call_{secrets.token_hex(12)}" if is_unusable else start.id
        taken.add(call_id)
        yield replace(start, id=call_id, remote=remote)
        yield ToolDelta(start.index, "".join(pieces))
