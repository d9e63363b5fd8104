"""Remote calls as our own APIs show them."""

from collections.abc import Iterator

from blueprints.http.streaming import NamedEvent
from core.events import Event, Paused, ToolBegan, ToolDelta, ToolEnded
from core.json import Json
from core.messages import Message, Reasoning, Text, ToolCall, ToolResult
from core.pacing import paced
from core.remote_calls import RemoteCall, RemoteCalls
from schemas.http.fields import iso


def described(call: RemoteCall) -> Json:
    names = {"server": call.remote.server, "name": call.remote.name}
    return {"call_id": call.id, **names, "arguments": call.arguments}


def result_fields(result: ToolResult) -> Json:
    return {
        "output": result.text,
        "attachments": [media.uri for media in result.media],
        "is_error": result.is_error,
        "outcome": result.outcome,
    }


def steps_of(message: Message) -> Iterator[Json]:
    """A stored reply's reasoning, text and remote calls, in their order."""
    results = {result.call_id: result for result in message.tool_results}
    for part in paced(message.parts):
        if isinstance(part, Text | Reasoning) and part.text:
            yield {"type": "text" if isinstance(part, Text) else "reasoning", "text": part.text}
        elif isinstance(part, ToolCall) and part.remote and part.id in results:
            call = {"call_id": part.id, "server": part.remote.server, "name": part.remote.name}
            yield {"type": "tool", **call, "arguments": part.arguments} | result_fields(
                results[part.id]
            )


class ToolEvents:
    def __init__(self) -> None:
        self._calls = RemoteCalls()

    def __call__(self, event: Event) -> Iterator[NamedEvent]:
        call = self._calls.add(event)
        if isinstance(event, Paused):
            for call_id in event.call_ids:
                expiry = {"expires_at": iso(event.expires_at)}
                yield "approval_required", described(self._calls.by_id[call_id]) | expiry
        elif call and isinstance(event, ToolDelta):  # a remote call's arguments come whole
            yield "tool_call", {"index": call.number, "id": call.id} | described(call)
        elif call and isinstance(event, ToolBegan):
            yield "tool_started", described(call)
        elif call and isinstance(event, ToolEnded):
            yield "tool_result", described(call) | result_fields(event.result)
