"""Stored messages as the AI SDK's UI messages, and what is new in those that a page sends."""

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass

from blueprints.gateway.chat_completions.render import fields_of
from core.errors import Invalid
from core.files import Citation, address_of, citations_in
from core.json import Json, drop_none, parse_object, parse_or_text
from core.messages import (
    Media,
    Message,
    Native,
    Part,
    Reasoning,
    Remote,
    Text,
    ToolCall,
    ToolResult,
)
from core.pacing import paced
from engine.conversations.turns import NewTurn, Retry, replied_by
from models.conversations import DELETED
from models.history import PAGE_NOTE, History, StoredMessage
from schemas.chat.use_chat import ParsedRequest, SentMessage, approval_id

BAD_INPUT = "The call's input is cut off, or is not a JSON object."


@dataclass(frozen=True)
class UIMessage:
    """An assistant's is all the replies and tools' results up to the user's next message."""

    rows: list[StoredMessage]

    @property
    def id(self) -> str:
        return _ui_id(self.rows[0])

    @property
    def role(self) -> str:
        return _role(self.rows[0])

    def parts(self, answers: Mapping[str, bool | None]) -> list[Json]:
        """`answers` are by the id of each request for approval."""
        parts: list[Json] = []
        calls: dict[str, Json] = {}
        for row in paced(self.rows):
            for message in row.message.steps() if row.message.has_steps else [row.message]:
                parts += [{"type": "step-start"}] * (message.role == "assistant")
                for part in paced(message.parts):
                    if isinstance(part, ToolCall):
                        calls[part.id] = _call(part, row, answers)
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
        if grouped and grouped[-1].role == _role(row) == "assistant" and not _note(row):
            grouped[-1].rows.append(row)
        else:
            grouped.append(UIMessage([row]))
    return grouped


def _ui_id(row: StoredMessage) -> str:
    return str(_note(row).get("id") or row.uuid)


def reply_metadata(model: str | None, status: str | None) -> Json:
    return drop_none(
        model=model, interrupted=status == "cancelled" or None, failed=status == "failed" or None
    )


def content_parts(part: Part, role: str = "assistant") -> Iterator[Json]:
    state = {"state": "done"} if role == "assistant" else {}
    match part:
        case Text() | Reasoning() if part.text:
            kind = "text" if isinstance(part, Text) else "reasoning"
            yield {"type": kind, "text": part.text} | state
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
    """Only a message that came from a page has one."""
    note = (row.metadata or {}).get(PAGE_NOTE)
    return note if isinstance(note, dict) else {}


def _role(row: StoredMessage) -> str:
    return "assistant" if row.role == "tool" else row.role


def _call(call: ToolCall, row: StoredMessage, answers: Mapping[str, bool | None]) -> Json:
    if call.remote:  # without a result, it is one that its run waits to have approved
        part = {"type": "dynamic-tool", "toolCallId": call.id, **remote_fields(call.remote)}
        approved = answers.get(asked := approval_id(row.uuid, call.id))
        state = "approval-requested" if approved is None else "approval-responded"
        asking = {"state": state, "approval": drop_none(id=asked, approved=approved)}
        return part | asking | {"input": parse_or_text(call.arguments)}
    given = parse_object(call.arguments) if row.status == "succeeded" else None
    part = {"type": f"tool-{call.name}", "toolCallId": call.id}
    if given is None:
        return part | {"state": "output-error", "input": call.arguments, "errorText": BAD_INPUT}
    return part | {"state": "input-available", "input": given}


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


def rows_by_id(history: History) -> dict[str, StoredMessage]:
    """An edit keeps its message's id, which then means the chosen version."""
    rows = (*history.versions(), *history.chosen_messages())
    return {_ui_id(row): row for row in paced(rows)}


def sent_before(
    history: History, rows: Mapping[str, StoredMessage], last: SentMessage
) -> StoredMessage | None:
    """The stored message or tools' results that the page's last message only says again."""
    if (row := rows.get(last.id)) is None:
        return None
    if last.role == "user":
        sent = [(message.text, len(message.media)) for message in last.messages]
        return row if sent == [(row.text, len(row.message.media))] else None
    for shown in ui_messages(history.chosen_messages())[-1:]:
        if shown.id == last.id and shown.rows[-1].role == "tool":
            return shown.rows[-1]
    return None


def new_turn(history: History, body: ParsedRequest, running: Container[str]) -> NewTurn:
    """`running` are the ids of replies that are still to be stored."""
    rows = rows_by_id(history)
    # A page that was open before an erasure still sends those messages.
    erased = {_ui_id(row) for row in paced(history.messages) if row.status == DELETED}
    erased -= {*rows, body.sent[-1].id}  # the last is sent on purpose
    sent = [m for m in body.sent if m.id not in running and m.id not in erased] or body.sent
    first_new = max((at + 1 for at, m in enumerate(paced(sent)) if m.id in rows), default=0)
    last_known, new = sent[first_new - 1] if first_new else None, sent[first_new:]
    named = rows.get(body.message_id or "")
    if named and named.role == sent[-1].role == "user":
        return _new_version(history, named, sent[-1:], body.regenerates)
    if last_known and (row := rows[last_known.id]).role == last_known.role == "user":
        # It has changed, with more after it, if the request that edited it was refused.
        has_changed = [message.text for message in last_known.messages] != [row.text]
        if has_changed or not new:
            return _new_version(history, row, [last_known, *new], body.regenerates)
    results: list[Message] = []
    retry = None
    for stored in ui_messages(history.chosen_messages())[-1:]:
        if last_known and stored.id == last_known.id:
            results, retry = _results(stored, last_known, is_alone=not new)
    return _turn(results, [None] * len(results), new, retry)


def _new_version(
    history: History, source: StoredMessage, sent: Sequence[SentMessage], regenerates: bool
) -> NewTurn:
    before = [row for row in history.inputs(source.turn, source.version) if row.id < source.id]
    rejected = replied_by(history, source) if regenerates else None
    retry = Retry(source.turn, rejected_model=rejected, drops_later=True)
    return _turn([row.message for row in before], [row.metadata for row in before], sent, retry)


def _turn(
    inputs: list[Message],
    notes: list[Json | None],
    sent: Sequence[SentMessage],
    retry: Retry | None,
) -> NewTurn:
    for one in sent:
        inputs += one.messages
        note = {PAGE_NOTE: drop_none(id=one.id, metadata=one.metadata)}
        notes += (None if at else note for at in range(len(one.messages)))
    if not inputs or inputs[-1].role == "assistant":
        message = "messages: The last one must be the user's, or hold a tool's new result."
        raise Invalid(message, code="nothing_to_answer", field="messages")
    return NewTurn(inputs, retry, each_metadata=notes)


def _results(
    stored: UIMessage, sent: SentMessage, is_alone: bool
) -> tuple[list[Message], Retry | None]:
    """The page's results for the calls that have none. If they come again, alone, and were not
    answered, they are a retry."""
    given = {result.call_id: result for m in sent.messages for result in m.tool_results}
    is_retry = is_alone and stored.rows[-1].role == "tool"
    open_calls: dict[str, None] = {}
    for row in stored.rows[:-1] if is_retry else stored.rows:
        for part in row.message.parts:
            if isinstance(part, ToolCall):
                open_calls[part.id] = None
            elif isinstance(part, ToolResult):
                open_calls.pop(part.call_id, None)
    results: tuple[Part, ...] = tuple(given[one] for one in open_calls if one in given)
    retry = Retry(stored.rows[-1].turn, drops_later=True) if is_retry else None
    return ([Message("tool", results)], retry) if results else ([], None)
