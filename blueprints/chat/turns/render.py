"""A run as the lite API shows it."""

from collections.abc import Iterator

from blueprints.chat.tool_calls import ToolEvents
from blueprints.http.resuming import NamedEvent
from core.events import Ended, Event, TextDelta
from core.files import citations_in
from core.json import Json
from core.remote_calls import AsText
from core.reply import Reply
from engine.runs.run import RunInfo
from schemas.http.envelopes import lite_code
from schemas.http.fields import iso


def answer(info: RunInfo, reply: Reply) -> Json:
    generated, usage = reply.message, reply.usage
    created_at = iso(reply.ended.at if reply.ended else info.created_at)
    message: Json = {
        "id": info.id,
        "role": "assistant",
        "content": generated.text,
        "createdAt": created_at,
        "created_at": created_at,
    }
    if citations := citations_in(*generated.parts):
        message["citations"] = [citation.described() for citation in citations]
    tokens = {
        "promptTokens": usage.input,
        "completionTokens": usage.output,
        "totalTokens": usage.total,
    }
    return {"message": message, "usage": tokens} | (
        {"interrupted": True} if reply.interrupted else {}
    )


class Events:
    def __init__(self, info: RunInfo) -> None:
        self._info = info
        self._reply = Reply()
        self._as_text = AsText()
        self._tool_events = ToolEvents()

    def __call__(self, logged: Event) -> Iterator[NamedEvent]:
        self._reply.add(logged)
        yield from self._tool_events(logged)
        event = self._as_text(logged)
        if isinstance(event, TextDelta):
            yield "message.delta", {"delta": event.text}
        elif isinstance(event, Ended) and event.failure:
            # No `message` key: the lite client takes any event that has one for the reply.
            yield (
                "error",
                {"error": event.failure.message, "code": lite_code(event.failure.error())},
            )
        elif isinstance(event, Ended):
            yield "message.done", answer(self._info, self._reply)
