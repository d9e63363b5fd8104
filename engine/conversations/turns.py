"""Adds turns, versions and replies to a conversation whose row the caller has locked."""

from collections.abc import Sequence
from dataclasses import dataclass

from core.clock import now
from core.errors import NotFound
from core.json import Json
from core.messages import Media, Message, Text
from core.pacing import paced
from core.reply import Reply
from models.conversations import Conversation, MessageRow, check_size
from models.history import Histories, History, StoredMessage
from models.reflection import Namespace
from storage.database import Database

_PREVIEW_CHARACTERS = 100


@dataclass(frozen=True)
class Retry:
    """Asks for a new version of a turn."""

    turn: int
    group: str | None = None
    rejected_model: str | None = None  # whose reply is being retried; None for an edit


def retrying(
    history: History, source: StoredMessage, text: str, group: str | None = None
) -> tuple[tuple[Message, ...], Retry]:
    """What to send for a new version of a message's turn. An edit keeps the attachments."""
    inputs = history.inputs(source.turn, source.version)
    if inputs and inputs[-1].text == text:
        key = (source.turn, source.version)
        models = (
            m.model for m in history.messages if (m.turn, m.version) == key and m.is_good_reply
        )
        return tuple(m.message for m in inputs), Retry(source.turn, group, next(models, None))
    media = (part for m in inputs for part in m.message.parts if isinstance(part, Media))
    return (Message("user", (Text(text), *media)),), Retry(source.turn, group)


@dataclass(frozen=True)
class TurnVersion:
    turn: int
    version: int
    message_id: str | None = None  # of the user's last message in it


@dataclass(frozen=True)
class NewTurn:
    """What the user sent, as a new turn or as a new version of one."""

    inputs: Sequence[Message]
    retry: Retry | None = None
    metadata: Json | None = None
    namespaces: Sequence[Namespace | None] = ()  # whose memory it uses


class Turns:
    def __init__(self, db: Database, histories: Histories) -> None:
        self._db = db
        self._histories = histories

    def add(self, locked: Conversation, new: NewTurn) -> TurnVersion:
        turn, version, group, retry = locked.turns + 1, 1, None, new.retry
        if retry:
            turn, group = retry.turn, retry.group
            version = self._histories.uncached(locked).version_counts().get(turn, 1) + 1
        columns = {"conversation_id": locked.id, "turn": turn, "version": version}
        rows = [
            MessageRow.from_message(m, retry_group=group, metadata=new.metadata, **columns)
            for m in paced(new.inputs)
        ]
        check_size(locked.revision + len(rows), locked.size + sum(row.size for row in paced(rows)))
        namespaces = list(dict.fromkeys([*locked.namespaces, *new.namespaces]))[:2]
        preview = locked.preview or (
            " ".join(rows[0].text[:_PREVIEW_CHARACTERS].split()) if rows else None
        )
        self._append(
            locked, rows, turns=max(turn, locked.turns), namespaces=namespaces, preview=preview
        )
        if retry:
            self._choose_newest_good(locked, turn, version)
        return TurnVersion(turn, version, rows[-1].uuid if rows else None)

    def add_reply(
        self, locked: Conversation, target: TurnVersion, run_id: str, model: str, reply: Reply
    ) -> MessageRow:
        assert reply.ended
        row = MessageRow.from_message(
            reply.message,
            uuid=run_id,
            conversation_id=locked.id,
            turn=target.turn,
            version=target.version,
            status=reply.ended.status,
            model=model,
            thinking_ms=sum(attempt.thinking_ms for attempt in reply.attempts),
            created_at=reply.ended.at,
        )
        self._append(
            locked,
            [row],
            input_tokens=locked.input_tokens + reply.usage.input,
            output_tokens=locked.output_tokens + reply.usage.output,
        )
        if target.turn in locked.choices:
            self._choose_newest_good(locked, target.turn, target.version)
        return row

    def choose(self, locked: Conversation, turn: int, version: int) -> None:
        history = self._histories.uncached(locked)
        if not any((m.turn, m.version) == (turn, version) for m in history.messages):
            raise NotFound("The turn has no such version.")
        self._set_choice(locked, history, turn, version)

    def _append(self, locked: Conversation, rows: list[MessageRow], **changes: object) -> None:
        before = self._histories.version(locked)
        for row in rows:
            self._db.insert(row)
        self._db.change(
            locked,
            revision=locked.revision + len(rows),
            size=locked.size + sum(row.size for row in paced(rows)),
            message_count=locked.message_count + len(rows),
            last_message_at=now(),
            last_activity_at=now(),
            **changes,
        )
        self._histories.append(locked, before, rows)

    def _choose_newest_good(self, locked: Conversation, turn: int, changed: int) -> None:
        """Between the chosen version and the changed one, prefer a good reply, then the newer."""
        history = self._histories.uncached(locked)
        good = {m.version for m in history.messages if m.turn == turn and m.is_good_reply}
        candidates = (locked.choices.get(turn, 1), changed)
        self._set_choice(locked, history, turn, max(candidates, key=lambda v: (v in good, v)))

    def _set_choice(self, locked: Conversation, history: History, turn: int, version: int) -> None:
        choices = locked.choices | {turn: version}
        count = len(History(history.messages, choices).chosen_messages())
        self._db.change(locked, choices=choices, message_count=count)
