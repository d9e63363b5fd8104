"""Adds turns, versions and replies to a conversation whose row the caller has locked."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import peewee

from core.clock import now
from core.errors import Conflict, Invalid, NotFound
from core.json import Json
from core.messages import Media, Message, Part, Text
from core.pacing import paced
from core.reply import Reply
from engine.files.attaching import by_file_ids
from engine.files.references import References
from models.conversations import NO_VERSION, Conversation, MessageRow, Namespace, check_size
from models.history import PAGE_NOTE, Histories, History, StoredMessage
from models.learning import Memory
from models.runs import Run
from storage.database import Database

_PREVIEW_CHARACTERS = 100


@dataclass(frozen=True)
class Retry:
    """Asks for a new version of a turn."""

    turn: int
    group: str | None = None
    rejected_model: str | None = None  # whose reply is being retried; None for an edit
    drops_later: bool = False  # it is chosen at once, and the turns after it leave the history


def question(text: str, attached: Sequence[Part]) -> Message:
    return Message("user", (Text(text), *attached) if text.strip() else tuple(attached))


def retrying(
    history: History,
    source: StoredMessage,
    text: str,
    group: str | None = None,
    attached: Sequence[Part] | None = None,
) -> tuple[tuple[Message, ...], Retry]:
    """What to send for a new version of a message's turn. An edit keeps the attachments, unless
    it names its own."""
    inputs = history.inputs(source.turn, source.version)
    if inputs and inputs[-1].text == text and attached is None:
        retry = Retry(source.turn, group, replied_by(history, source))
        return tuple(m.message for m in inputs), retry
    if attached is None:
        attached = [part for m in inputs for part in m.message.parts if isinstance(part, Media)]
    if not (attached or text.strip()):
        raise Invalid("content: It is blank, and nothing is attached.", field="content")
    return (question(text, attached),), Retry(source.turn, group)


def replied_by(history: History, source: StoredMessage) -> str | None:
    """The model that gave a good reply in this message's version of its turn."""
    key = (source.turn, source.version)
    replies = (m for m in history.messages if (m.turn, m.version) == key and m.is_good_reply)
    return next((reply.model for reply in replies), None)


def preview_of(messages: Sequence[MessageRow | StoredMessage]) -> str | None:
    said = (message.text for message in messages if message.role != "system")
    return " ".join(next(said, "")[:_PREVIEW_CHARACTERS].split()) or None


def _page_ids(messages: Sequence[MessageRow | StoredMessage]) -> set[str]:
    """The ids that a page gave its messages, and those of the calls that it answered."""
    notes = ((message.metadata or {}).get(PAGE_NOTE) for message in messages)
    answered = (m.message.tool_results for m in messages if m.role == "tool")
    named = {str(note.get("id")) for note in notes if isinstance(note, dict)}
    return named | {result.call_id for results in answered for result in results}


def _runs_of(conversation: Conversation, turn: int) -> "peewee.ModelSelect[Run]":
    of_turn = (Run.conversation_id == conversation.id) & (Run.turn == turn)
    return Run.summaries().where(of_turn, Run.purpose == "chat")


@dataclass(frozen=True)
class TurnVersion:
    turn: int
    version: int
    message_id: str | None = None  # of the user's last message in it


@dataclass(frozen=True)
class NewTurn:
    """What the user sent, as a new turn or as a new version of one. If replies are among the
    inputs, what follows each begins another turn."""

    inputs: Sequence[Message]
    retry: Retry | None = None
    metadata: Json | None = None
    namespaces: Sequence[Namespace | None] = ()  # whose memory it uses
    each_metadata: Sequence[Json | None] = ()  # for each input, in place of `metadata`
    continues: bool = False  # a reply that comes first belongs to the last turn
    since: int | None = None  # the revision at which the inputs were found to be new


class SentMeanwhile(Conflict):
    def __init__(self) -> None:
        super().__init__("Another request has just sent the same message.", code="sent_meanwhile")


@dataclass
class Turns:
    _db: Database
    _histories: Histories
    _references: References

    def add(self, locked: Conversation, new: NewTurn) -> TurnVersion:
        start, retry = self._start(locked, new), new.retry
        turn, version = start.turn, start.version
        rows: list[MessageRow] = []
        for message, metadata in paced(zip_longest(new.inputs, new.each_metadata)):
            is_reply = message.role == "assistant"
            if rows and rows[-1].role == "assistant" and not is_reply:
                turn, version = max(turn, locked.turns) + 1, 1
            row = MessageRow.from_message(
                self._references.for_storing(locked, message),
                conversation_id=locked.id,
                turn=turn,
                version=version,
                status="succeeded" if is_reply else None,
                retry_group=retry and retry.group,
                metadata=(metadata or {}) | (new.metadata or {}) or None,
            )
            rows.append(row)
        check_size(locked.revision + len(rows), locked.size + sum(row.size for row in paced(rows)))
        if new.since not in (None, locked.revision):
            added = self._histories.uncached(locked).messages[new.since :]
            if _page_ids(added) & _page_ids(rows):
                raise SentMeanwhile
        if retry and (locked.reflection.count or locked.reflection.pending):
            self._unlearn(locked, retry, rows)
        namespaces = list(dict.fromkeys([*locked.namespaces, *new.namespaces]))[:2]
        preview, turns = locked.preview or preview_of(rows), locked.turns
        self._append(locked, rows, turns=max(turn, turns), namespaces=namespaces, preview=preview)
        if retry and retry.drops_later:
            later = dict.fromkeys(range(retry.turn + 1, turns + 1), NO_VERSION)
            choices = later | {start.turn: start.version}
            self._set_choices(locked, self._histories.uncached(locked), choices)
        elif retry:
            self._choose_newest_good(locked, turn, version)
        asked = (row.uuid for row in reversed(rows) if row.role != "assistant")
        return TurnVersion(turn, version, next(asked, start.message_id))

    def _unlearn(self, locked: Conversation, retry: Retry, rows: list[MessageRow]) -> None:
        """What was learned from the turns that an edit replaces or drops goes with them."""
        chosen = locked.choices.get(retry.turn, 1)
        before = self._histories.uncached(locked).inputs(retry.turn, chosen)
        is_same = [message.text for message in before] == [row.text for row in rows]
        first, last = retry.turn + is_same, locked.turns if retry.drops_later else retry.turn
        if first <= last:
            is_sure = Memory.first_turn > 0
            self._db.run(Memory.delete().where(Memory.from_turns(locked.id, first, last), is_sure))
            self._db.change(locked, reflection=locked.reflection.before(first))

    def _start(self, locked: Conversation, new: NewTurn) -> TurnVersion:
        """Where the first of the inputs goes."""
        if new.retry:
            counts = self._histories.uncached(locked).version_counts()
            return TurnVersion(new.retry.turn, counts.get(new.retry.turn, 1) + 1)
        if new.continues and all(message.role == "assistant" for message in new.inputs[:1]):
            for last in self._histories.uncached(locked).chosen_messages()[-1:]:
                if last.role != "assistant":
                    return TurnVersion(last.turn, last.version, last.uuid)
                if new.inputs:
                    return TurnVersion(last.turn, last.version)
        return TurnVersion(locked.turns + 1, 1)

    def add_reply(
        self, locked: Conversation, target: TurnVersion, run_id: str, model: str, reply: Reply
    ) -> MessageRow:
        assert reply.ended
        row = MessageRow.from_message(
            self._references.for_storing(locked, reply.message),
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
        if locked.choices.get(target.turn) == NO_VERSION:
            self._set_choices(locked, self._histories.uncached(locked), {})
        elif target.turn in locked.choices:
            self._choose_newest_good(locked, target.turn, target.version)
        return row

    def retry_of_failed(
        self, conversation: Conversation, inputs: Sequence[Message]
    ) -> Retry | None:
        """Clients send a request again when it fails, which must not add its input again."""
        turn = conversation.turns
        run = self._db.one(_runs_of(conversation, turn).order_by(Run.id.desc()))
        if not (run and run.status == "failed"):
            return None
        stored = self._histories.of(conversation).inputs(turn, conversation.choices.get(turn, 1))
        sent = [by_file_ids(self._references.as_sent(m.message)) for m in stored]
        return Retry(turn) if inputs and sent == list(map(by_file_ids, inputs)) else None

    def last_try(self, locked: Conversation, turn: int, inputs: Sequence[Message]) -> Run | None:
        """The turn's latest run that answered these inputs, whose files are attached already."""

        def said(message: Message) -> Message:
            """A page uploads its files again with each try."""
            sent = self._references.as_sent(message)
            return sent.with_media(lambda m: Text(m.stored.blob_id) if m.stored else m)

        runs = self._db.all(_runs_of(locked, turn).order_by(Run.version.desc()))
        if any(run.steps for run in runs):
            history, wanted = self._histories.uncached(locked), list(map(said, inputs))
            versions = {message.version for message in history.messages if message.turn == turn}
            given = {v: [said(m.message) for m in history.inputs(turn, v)] for v in versions}
            for run in (run for run in runs if given.get(run.version or 0) == wanted):
                return self._db.one(Run.for_replay().where(Run.id == run.id))
        return None

    def choose(self, locked: Conversation, turn: int, version: int) -> None:
        history = self._histories.uncached(locked)
        if not any((m.turn, m.version) == (turn, version) for m in history.messages):
            raise NotFound("The turn has no such version.")
        self._set_choices(locked, history, {turn: version})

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
        self._set_choices(locked, history, {turn: max(candidates, key=lambda v: (v in good, v))})

    def _set_choices(self, locked: Conversation, history: History, new: dict[int, int]) -> None:
        choices = locked.choices | new
        count = len(History(history.messages, choices).chosen_messages())
        self._db.change(locked, choices=choices, message_count=count)
