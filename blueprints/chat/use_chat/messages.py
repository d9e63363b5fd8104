"""Stored messages as the AI SDK's UI messages."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType

from blueprints.gateway.chat_completions.render import fields_of
from core.files import Citation, address_of, citations_in
from core.json import Json, drop_none, parse_object, parse_or_text
from core.messages import Media, Native, Part, Reasoning, Remote, Text, ToolCall, ToolResult
from core.pacing import paced
from models.conversations import DELETED
from models.history import PAGE_NOTE, History, StoredMessage
from schemas.chat.use_chat import approval_id

BAD_INPUT = "The call's input is cut off, or is not a JSON object."
_NONE_YET: Mapping[str, bool | None] = MappingProxyType({})


@dataclass(frozen=True)
class UIMessage:
    """An assistant's is all the replies and tools' results up to the user's next message."""

    rows: list[StoredMessage]

    @property
    def id(self) -> str:
        return ui_id(self.rows[0])

    @property
    def role(self) -> str:
        return _role(self.rows[0])

    def parts(self, answers: Mapping[str, bool | None] = _NONE_YET) -> list[Json]:
        """`answers` are by the id of each request for approval."""
        parts: list[Json] = []
        calls: dict[str, Json] = {}
        for row in paced(self.rows):
            is_whole = row.status == "succeeded"
            for message in row.message.steps() if row.message.has_steps else [row.message]:
                parts += [{"type": "step-start"}] * (message.role == "assistant")
                for part in paced(message.parts):
                    if isinstance(part, ToolCall):
                        calls[part.id] = (
                            _remote(part, row.uuid, answers)
                            if part.remote
                            else _call(part, is_whole)
                        )
                        parts.append(calls[part.id])
                    elif isinstance(part, ToolResult):
                        _finish(calls.pop(part.call_id, {}), part, row.uuid)
                    else:
                        parts += content_parts(part, row.role)
        return parts

    def shown(self, answers: Mapping[str, bool | None]) -> Json:
        replies = [row for row in self.rows if row.model]
        own = _note(self.rows[0]).get("metadata")
        metadata = reply_metadata(replies[-1].model, replies[-1].status) if replies else own
        return drop_none(id=self.id, role=self.role, parts=self.parts(answers), metadata=metadata)


def ui_messages(rows: Sequence[StoredMessage]) -> list[UIMessage]:
    grouped: list[UIMessage] = []
    for row in paced(rows):
        if grouped and grouped[-1].role == _role(row) == "assistant" and not is_from_a_page(row):
            grouped[-1].rows.append(row)
        else:
            grouped.append(UIMessage([row]))
    return grouped


def note_of(message_id: str, metadata: object) -> Json:
    return {PAGE_NOTE: drop_none(id=message_id, metadata=metadata)}


def is_from_a_page(row: StoredMessage) -> bool:
    return bool(_note(row))


def ui_id(row: StoredMessage) -> str:
    return str(_note(row).get("id") or row.uuid)


def erased_ids(history: History) -> set[str]:
    """A page that was open before the erasure still sends these messages."""
    return {ui_id(row) for row in paced(history.messages) if row.status == DELETED}


def reply_metadata(model: str | None, status: str | None) -> Json:
    return drop_none(
        model=model, interrupted=status == "cancelled" or None, failed=status == "failed" or None
    )


def content_parts(part: Part, role: str = "assistant") -> Iterator[Json]:
    state = {"state": "done"} if role == "assistant" else {}
    match part:
        case Text() | Reasoning() if part.text:
            yield {
                "type": "text" if isinstance(part, Text) else "reasoning",
                "text": part.text,
            } | state
        case Media():
            file = {"mediaType": part.media_type, "url": address_of(part)}
            yield drop_none(type="file", filename=part.filename, **file)
        case Native():
            yield from map(_source, citations_in(part))
            images = fields_of(part).get("images")
            for image in images if isinstance(images, list) else ():
                match image:
                    case {"image_url": {"url": str(url)}}:
                        kind = url[5:100].partition(";")[0] if url[:5] == "data:" else "image/*"
                        yield {"type": "file", "mediaType": kind, "url": url}


def _source(citation: Citation) -> Json:
    source = citation.source
    return {
        "type": "source-document",
        "sourceId": f"{source.file_id}:{source.number}",
        "mediaType": "text/plain",  # of the passage
        "title": source.filename,
        "filename": source.filename,
        "providerMetadata": {"rejoinder": citation.described()},
    }


def _note(row: StoredMessage) -> Json:
    note = (row.metadata or {}).get(PAGE_NOTE)
    return note if isinstance(note, dict) else {}


def _role(row: StoredMessage) -> str:
    return "assistant" if row.role == "tool" else row.role


def _call(call: ToolCall, is_whole: bool) -> Json:
    given = parse_object(call.arguments) if is_whole else None
    part = {"type": f"tool-{call.name}", "toolCallId": call.id}
    if given is None:
        return part | {"state": "output-error", "input": call.arguments, "errorText": BAD_INPUT}
    return part | {"state": "input-available", "input": given}


def _remote(call: ToolCall, run_id: str, answers: Mapping[str, bool | None]) -> Json:
    """Without a result, it is one that its run waits to have approved."""
    assert call.remote
    part = {"type": "dynamic-tool", "toolCallId": call.id, **remote_fields(call.remote)}
    approved = answers.get(asked := approval_id(run_id, call.id))
    state = "approval-requested" if approved is None else "approval-responded"
    asking = {"state": state, "approval": drop_none(id=asked, approved=approved)}
    return part | asking | {"input": parse_or_text(call.arguments)}


def remote_fields(remote: Remote) -> Json:
    server = {"server": remote.server}
    return {"toolName": remote.name, "toolMetadata": server, "providerExecuted": True}


def _finish(part: Json, result: ToolResult, run_id: str) -> None:
    part.pop("approval", None)
    part.update(outcome_of(result))
    if result.outcome == "denied":
        part["approval"] = {"id": approval_id(run_id, result.call_id), "approved": False}


def outcome_of(result: ToolResult) -> Json:
    if result.outcome == "denied":
        return {"state": "output-denied"}
    if result.is_error:
        return {"state": "output-error", "errorText": result.text}
    return {"state": "output-available", "output": parse_or_text(result.text)}
