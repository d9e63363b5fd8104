"""Finds what is new in the history that a page sends, by the ids of its messages."""

from collections.abc import Container, Mapping, Sequence

from blueprints.chat.use_chat.messages import UIMessage, erased_ids, note_of, ui_id, ui_messages
from core.errors import Invalid
from core.json import Json
from core.messages import Message, Part, ToolCall, ToolResult
from core.pacing import paced
from engine.conversations.turns import NewTurn, Retry, replied_by
from models.history import History, StoredMessage
from schemas.chat.use_chat import ParsedRequest, SentMessage


def rows_by_id(history: History) -> dict[str, StoredMessage]:
    """An edit keeps its message's id, which then means the chosen version."""
    rows = (*history.versions(), *history.chosen_messages())
    return {ui_id(row): row for row in paced(rows)}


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
    erased = erased_ids(history) - rows.keys() - {body.sent[-1].id}  # the last is sent on purpose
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
        notes += (None if at else note_of(one.id, one.metadata) for at in range(len(one.messages)))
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
