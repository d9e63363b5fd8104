"""Finds what is new in the history that a page sends, by the ids of its messages."""

from collections.abc import Container, Sequence

from blueprints.use_chat.messages import UIMessage, is_from_a_page, note_of, ui_id, ui_messages
from core.errors import Invalid
from core.json import Json
from core.messages import Message, Part
from core.pacing import paced
from engine.conversations.turns import NewTurn, Retry, replied_by
from models.history import History, StoredMessage
from schemas.use_chat import ChatSend, SentMessage


def new_turn(history: History, send: ChatSend, running: Container[str]) -> NewTurn:
    """`running` are the ids of replies that are still to be stored."""
    rows = {ui_id(row): row for row in paced(history.versions())}
    rows |= {ui_id(row): row for row in paced(history.chosen_messages())}
    sent, last = send.sent, send.sent[-1]
    source = rows.get(last.id) or rows.get(send.message_id or "")
    if last.role == "user" and source and source.role == "user":
        return _new_version(history, source, last, send.regenerates)
    known = max((at for at, message in enumerate(paced(sent)) if message.id in rows), default=-1)
    unknown = [message for message in sent[known + 1 :] if message.id not in running]
    shown = ui_messages(history.chosen_messages())
    at = next((at for at, m in enumerate(shown) if known >= 0 and m.id == sent[known].id), None)
    results: list[Message] = []
    retry = None
    if at == len(shown) - 1:
        results, retry = _results(shown[-1], sent[known], is_alone=not unknown)
    elif at is not None and is_from_a_page(dropped := shown[at + 1].rows[0]):
        # The page has dropped what followed, as some do for an edit.
        retry = Retry(dropped.turn, drops_later=True) if dropped.role == "user" else None
    inputs = [*results, *(message for one in unknown for message in one.messages)]
    if not inputs or inputs[-1].role == "assistant":
        message = "messages: The last one must be the user's, or hold a tool's new result."
        raise Invalid(message, code="nothing_to_answer", field="messages")
    return NewTurn(inputs, retry, each_metadata=[None] * len(results) + _notes(unknown))


def _new_version(
    history: History, source: StoredMessage, sent: SentMessage, regenerates: bool
) -> NewTurn:
    before = [row for row in history.inputs(source.turn, source.version) if row.id < source.id]
    rejected = replied_by(history, source) if regenerates else None
    return NewTurn(
        [*(row.message for row in before), *sent.messages],
        Retry(source.turn, rejected_model=rejected, drops_later=True),
        each_metadata=[*(row.metadata for row in before), *_notes([sent])],
    )


def _results(
    stored: UIMessage, sent: SentMessage, is_alone: bool
) -> tuple[list[Message], Retry | None]:
    """The page's results for the calls of the last reply. Sent again alone, they are a retry."""
    last = stored.rows[-1]
    is_repeated = last.role == "tool" and is_alone
    replies = [row for row in stored.rows if row.role == "assistant"]
    if not replies or not (last.role == "assistant" or is_repeated):
        return [], None
    given = {result.call_id: result for m in sent.messages for result in m.tool_results}
    calls = replies[-1].message.tool_calls
    results: tuple[Part, ...] = tuple(given[call.id] for call in calls if call.id in given)
    if not results:
        return [], None
    return [Message("tool", results)], Retry(last.turn, drops_later=True) if is_repeated else None


def _notes(sent: Sequence[SentMessage]) -> list[Json | None]:
    return [
        None if at else note_of(message.id, message.metadata)
        for message in sent
        for at in range(len(message.messages))
    ]
