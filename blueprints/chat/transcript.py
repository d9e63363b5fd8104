"""Stored messages, as list items and as a Markdown document."""

import re
from collections.abc import Iterator

from blueprints.chat.render import result_fields
from blueprints.gateway.chat_completions.render import tool_call
from core.files import address_of, citations_in
from core.json import Json, drop_none
from core.messages import Media, Message, Reasoning, Text, ToolCall
from core.pacing import paced
from core.request import Source
from models.conversations import Conversation
from models.history import History, StoredMessage
from schemas.http.fields import iso

_FENCE = re.compile(r"^( *)(`{3,}(?=[^`\n]*$)|~{3,})(.*)", re.M)


def items(history: History, messages: list[StoredMessage]) -> list[Json]:
    versions = history.version_counts()
    return [
        {
            "message_id": message.uuid,
            "role": message.role,
            "content": {"type": "text", "text": message.text},
            "reasoning": message.reasoning,
            "reasoning_ms": message.thinking_ms,
            **(_beyond_text(message.content) if message.content else {"tool_calls": []}),
            "status": message.status,
            "model": message.model,
            "turn": message.turn,
            "version": message.version,
            "versions": versions.get(message.turn, 1),
            "chosen": history.is_chosen(message),
            "created_at": message.created_at,
        }
        for message in paced(messages)
    ]


def document(conversation: Conversation, history: History) -> str:
    title = " ".join((conversation.title or conversation.preview or "Conversation").split())
    sections = map(_section, history.chosen_messages())
    return "\n\n".join([f"# {title}", iso(conversation.created_at), *sections]) + "\n"


def _beyond_text(message: Message) -> Json:
    attachments = [_attachment(part) for part in message.parts if isinstance(part, Media)]
    return drop_none(
        tool_calls=list(map(tool_call, message.client_calls)),
        steps=list(_steps(message)) if message.has_steps else None,
        attachments=attachments or None,
        citations=[citation.described() for citation in citations_in(*message.parts)] or None,
    )


def _steps(message: Message) -> Iterator[Json]:
    """A stored reply's reasoning, text and remote calls, in their order."""
    results = {result.call_id: result for result in message.tool_results}
    for part in paced(message.parts):
        if isinstance(part, Text | Reasoning) and part.text:
            yield {"type": "text" if isinstance(part, Text) else "reasoning", "text": part.text}
        elif isinstance(part, ToolCall) and part.remote and part.id in results:
            call = {"call_id": part.id, "server": part.remote.server, "name": part.remote.name}
            result = result_fields(results[part.id])
            yield {"type": "tool", **call, "arguments": part.arguments, **result}


def _attachment(media: Media) -> Json:
    named = {"filename": media.filename, "media_type": media.media_type, "url": address_of(media)}
    return {"file_id": media.stored and media.stored.file_id} | named


def _section(message: StoredMessage) -> str:
    status = None if message.status == "succeeded" else message.status
    notes = ", ".join(filter(None, [message.model, status]))
    heading = f"## {message.role.title()}" + (f" ({notes})" if notes else "")
    if message.message.has_steps:
        body = list(map(_step, _steps(message.message)))
    else:
        body = [_quoted(message.reasoning), _closed(message.text)]
    calls = [f"Called `{call.name}` with {call.arguments}" for call in message.message.client_calls]
    names = [media.filename for media in message.message.media if media.filename]
    cited = [f"- [{c.label}] {_location(c.source)}" for c in citations_in(*message.message.parts)]
    files = [*(f"Attached: {name}" for name in names), "\n".join(cited)]
    return "\n\n".join(filter(None, [heading, *body, *calls, *files]))


def _location(source: Source) -> str:
    where = f"sheet {source.sheet}" if source.sheet else source.page and f"page {source.page}"
    return f"{source.filename}, {where}" if where else source.filename


def _step(step: Json) -> str:
    if step["type"] != "tool":
        return _closed(step["text"]) if step["type"] == "text" else _quoted(step["text"])
    # Indented, so that whatever a tool says stays text.
    lines = f"{step['server']}: {step['name']} {step['arguments']}\n\n{step['output']}".splitlines()
    return "Called a tool:\n\n" + "\n".join(f"    {line}" for line in lines)


def _quoted(text: str) -> str:
    return "\n".join(f"> {line}" for line in text.splitlines())


def _closed(text: str) -> str:
    """A code block left open, as by a stopped reply, would swallow every later message."""
    indent = fence = ""
    for spaces, marker, rest in (fence.groups() for fence in paced(_FENCE.finditer(text))):
        if not fence:
            indent, fence = spaces, marker
        elif marker.startswith(fence) and not rest.strip():
            fence = ""
    return f"{text}\n{indent}{fence}" if fence else text
