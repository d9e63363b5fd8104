"""Erases something that was said, with its copies and what was made from it.

A run that is under way holds its request in a worker's memory, out of reach. So an erasure first
commits, and then withdraws its readers: the unfinished runs that were given what it erased.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from peewee import Expression

from core.clock import HOUR, now
from core.errors import NotFound
from core.events import StartedOver
from core.ids import first_id_at
from core.messages import Message, ToolCall, ToolResult
from core.owner import Owner
from core.reply import Reply
from engine.conversations.copies import BLANK, Copies, repeats
from engine.conversations.run_records import Erasing
from engine.conversations.stored_requests import (
    StoredRequest,
    StoredRequests,
    UnreadableRequest,
    positions,
)
from engine.conversations.turns import preview_of
from engine.files.references import References
from engine.runs.control import RunControl
from engine.runs.events import stored_events
from models.conversations import DELETED, Conversation, MessageRow
from models.erasures import Erasures
from models.files import FileUse, Passage, StoredFile
from models.history import PAGE_NOTE, Histories, History, StoredMessage, cache_key
from models.learning import Eval, Memory
from models.runs import Run, RunState
from storage.database import Database
from storage.event_streams import log_key

_LOGGED_MS = 60_000  # well over the time for which Redis keeps the log of a run that has ended
_EVERY_RUN = Run.id.is_null(False)


@dataclass
class Eraser:
    """A method that takes an `Erasing` is for use inside `erasing()`."""

    _db: Database
    _histories: Histories
    _control: RunControl
    _erasures: Erasures
    _stored_requests: StoredRequests
    _references: References

    @contextmanager
    def erasing(self) -> Iterator[Erasing]:
        """The block is a transaction."""
        with self._erasures.deleting() as keys:
            yield (erasing := Erasing(self._db, self._stored_requests, keys))
        if erasing.readers:
            self._withdraw(erasing.readers, "\n".join(erasing.texts))

    def erase_item(self, conversation: Conversation, message_id: str, index: int | None) -> None:
        """One part of a message, or without `index` all of it."""
        with self.erasing() as erasing:
            locked = Conversation.lock(self._db, conversation.id)
            history = self._histories.uncached(locked)
            stored = history.find(message_id)
            left, turn = _without_item(stored.message, index), stored.turn
            pairs = zip(stored.message.parts, left.parts, strict=True)
            gone = [old for old, new in pairs if old != new]
            copies = Copies([stored.message], only=gone)
            # A retry, and the winner of an eval, copy what the turn's other versions hold.
            others = (m for m in history.messages if m.turn == turn and m.version != stored.version)
            changes = [(stored, left), *((m, copies.removed_from(m.message)) for m in others)]
            self._stop_own_question(locked, history, turn)
            erasing.note_readers(locked, Run.turn >= turn)
            self._stored_requests.rewrite(locked, copies.removed_from)
            self._replace(erasing, locked, turn, changes)
            self._erase_branches(erasing, locked, copies)
            if stored.role == "user" and not _has_question_before(history, turn):
                self._erase_title(erasing, locked)
            erasing.clear_errors(locked, Run.turn >= turn)
            erasing.texts.append(copies.text)

    def erase_response(self, erasing: Erasing, locked: Conversation, run: Run) -> None:
        """It also leaves the responses that continued it."""
        its_eval = Eval.select(Eval.id).where(Eval.baseline_run_id == run.id)
        erasing.note_readers(locked, Run.eval_id.in_(its_eval))
        heirs: list[Run] = []
        with suppress(UnreadableRequest):
            if not locked.listed:
                if self._db.count(locked.branches()):
                    said = [*erasing.own_input(run), stored_events.output(self._db, run)]
                    self._erase_branches(erasing, locked, Copies(said))
                heirs = erasing.take_out_of_chain(locked, run)
        if heirs:
            erasing.stop_readers(locked, Run.id.in_([heir.id for heir in heirs]))
        erasing.delete_runs(locked, Run.id == run.id)
        self._references.release_unused(locked)
        if not locked.listed:
            self._count(locked)

    def erase_copies_of(self, erasing: Erasing, locked: Conversation) -> None:
        """What others hold of a conversation that is being deleted."""
        if self._db.count(locked.branches()):
            messages = (stored.message for stored in self._histories.uncached(locked).messages)
            self._erase_branches(erasing, locked, Copies(messages))
            self._erase_branch_summaries(erasing, locked)

    def erase_summaries(self, erasing: Erasing, locked: Conversation, from_turn: int) -> None:
        """Those that may cover this turn or a later one, and the runs that wrote them."""
        erasing.note_readers(locked, Run.purpose == "reflection")
        erasing.delete_runs(locked, Run.purpose == "reflection")
        erasing.readers += self._stored_requests.erase_summaries(locked.id, Run.turn > from_turn)
        self._erase_branch_summaries(erasing, locked)
        self._db.change(locked, reflection=locked.reflection.before(from_turn))
        self._count(locked)

    def erase_memories(self, erasing: Erasing, user_id: str, which: Expression) -> None:
        if not (memories := self._db.all(Memory.select().where(which))):
            return
        self._db.run(Memory.delete().where(which))
        erasing.texts += (memory.text for memory in memories)
        ids = {memory.id for memory in memories}
        for run in self._unfinished(user_id, Run.stored_request.contains('"memories":[')):
            with suppress(UnreadableRequest):
                if ids.intersection(positions(StoredRequest.of(run).memories)):
                    erasing.readers.append(run)

    def note_file(self, erasing: Erasing, file: StoredFile) -> None:
        """Before it is deleted. A run's log holds the text of the passages that it cites."""
        attached = FileUse.select(FileUse.conversation_id).where(FileUse.target_id == file.id)
        given = Run.stored_request.contains(file.id) | Run.conversation_id.in_(attached)
        given &= Run.purpose.in_(["chat", "response", "eval"])
        erasing.readers += self._unfinished(file.user_id, given)
        if any(run.state is RunState.WAITING for run in erasing.readers):
            erasing.texts += (text for _, _, text in Passage.sections(self._db, file.blob_id))
        recent = (Run.id >= first_id_at(now() - HOUR)) & (Run.updated_at > now() - _LOGGED_MS)
        ended = Run.select(Run.id).where(Run.user_id == file.user_id, recent, ~Run.not_ended())
        erasing.keys += (log_key(run.id) for run in self._db.all(ended.where(given)))

    def _unfinished(self, user_id: str, which: Expression) -> list[Run]:
        """They are found by the index of all unfinished runs, as a user may have millions."""
        running = Run.worker > ""  # SQLite uses no index for IS NOT NULL within an OR
        every = running | Run.without_worker(RunState.READY, RunState.WAITING)
        runs = self._db.all(Run.select(Run.id, Run.user_id).where(every))
        ids = [run.id for run in runs if run.user_id == user_id]
        return self._db.all(Run.select().where(Run.id.in_(ids), Run.not_ended(), which))

    def _count(self, locked: Conversation) -> None:
        """A request that read the conversation before now can then store nothing in it."""
        self._db.change(locked, erasures=locked.erasures + 1)

    def _stop_own_question(self, locked: Conversation, history: History, turn: int) -> None:
        """Whatever answers this turn's question. A tool's result makes a turn, but asks nothing."""
        later = (m.turn for m in history.chosen_messages() if m.role == "user" and m.turn > turn)
        turns = Run.turn.between(turn, min(later, default=locked.turns + 1) - 1)
        self._db.run(Run.request_stop((Run.conversation_id == locked.id) & turns))

    def _replace(
        self,
        erasing: Erasing,
        locked: Conversation,
        turn: int,
        changes: list[tuple[StoredMessage, Message]],
    ) -> None:
        """Store what is left of some messages of one turn."""
        freed = 0
        for stored, left in changes:
            if left != stored.message:
                row = MessageRow.from_message(left)
                freed += MessageRow.from_message(stored.message).size - row.size
                columns = {"text": row.text, "content": row.content, **_if_empty(stored, left)}
                self._db.run(MessageRow.update(**columns).where(MessageRow.id == stored.id))
                erasing.clear_output(locked, stored.uuid)
        learned = Memory.from_turns(locked.id, turn, turn)
        # Their other turns must be read again, for the facts that were not erased.
        first = min((one.first_turn for one in self._db.all(Memory.newest(learned))), default=turn)
        self.erase_summaries(erasing, locked, first)
        self.erase_memories(erasing, locked.user_id, learned)
        self._references.release_unused(locked)
        chosen = self._histories.uncached(locked).chosen_messages()
        self._db.change(
            locked,
            size=max(0, locked.size - freed),
            message_count=len(chosen),
            preview=preview_of(chosen),
            last_message_at=(locked.last_message_at or 0) + 1,  # a new version, for the cache
        )
        erasing.keys.append(cache_key(locked.id))

    def _erase_branches(self, erasing: Erasing, locked: Conversation, copies: Copies) -> None:
        for found in self._db.all(locked.branches()):
            with suppress(NotFound):
                branch = Conversation.lock(self._db, found.id)
                if self._stored_requests.rewrite(branch, copies.removed_from):
                    erasing.stop_readers(branch, _EVERY_RUN)
                    self._references.release_unused(branch)
                    self._count(branch)
                self._erase_branches(erasing, branch, copies)

    def _erase_branch_summaries(self, erasing: Erasing, locked: Conversation) -> None:
        for branch in self._db.all(locked.branches()):
            erasing.readers += self._stored_requests.erase_summaries(branch.id, _EVERY_RUN)

    def _erase_title(self, erasing: Erasing, locked: Conversation) -> None:
        """Unless the user chose it."""
        erasing.note_readers(locked, Run.purpose == "title")
        erasing.delete_runs(locked, Run.purpose == "title")
        title = None if locked.title == locked.generated_title else locked.title
        self._db.change(locked, title=title, generated_title=None)

    def _withdraw(self, readers: list[Run], erased: str) -> None:
        """A run that waits for approval may go on, as its request is then built anew."""
        owner, ids = Owner(readers[0].user_id, None), {run.id for run in readers}
        found = self._db.all(Run.for_replay().where(Run.id.in_(ids)))
        for deleted in ids - {run.id for run in found}:
            self._control.stop(owner, deleted)
        runs = [
            run
            for run in found
            if run.state is not RunState.WAITING or repeats(self._all_output(run), erased)
        ]
        self._control.stop_and_wait(owner, Run.id.in_([run.id for run in runs]))
        for run in runs:
            with suppress(NotFound), self.erasing() as erasing:
                self._drop_reply(erasing, Conversation.lock(self._db, run.conversation_id), run.id)

    def _all_output(self, run: Run) -> Message:
        """With what it dropped by starting over, which its attempts keep."""
        events = stored_events.replay(self._db, run)
        return Reply(event for event in events if not isinstance(event, StartedOver)).message

    def _drop_reply(self, erasing: Erasing, locked: Conversation, run_id: str) -> None:
        """A withdrawn run's reply may quote what was erased."""
        run = self._db.locked(Run.summaries().where(Run.id == run_id))
        if run is None or run.state is RunState.RUNNING:  # its worker is frozen, or dead
            erasing.delete_runs(locked, Run.id == run_id)
            return
        if not run.has_ended:
            self._db.change(run, state=RunState.CANCELLED)
        if run.reply_id:
            reply = self._histories.uncached(locked).find(run.reply_id)
            self._replace(erasing, locked, reply.turn, [(reply, _calls_made(reply.message))])
        erasing.clear_output(locked, run_id)


def _without_item(message: Message, index: int | None) -> Message:
    """A remote call goes with its result."""
    item = None if index is None else message.parts[index]
    call_id = item.id if isinstance(item, ToolCall) else None
    return message.with_parts(
        BLANK
        if index in (None, at) or (isinstance(part, ToolResult) and part.call_id == call_id)
        else part
        for at, part in enumerate(message.parts)
    )


def _calls_made(reply: Message) -> Message:
    """They have taken effect, so they stay on record."""
    made = {r.call_id for r in reply.tool_results if r.outcome not in ("denied", "not_run")}
    return reply.with_parts(
        part
        if (isinstance(part, ToolCall) and part.id in made)
        or (isinstance(part, ToolResult) and part.call_id in made)
        else BLANK
        for part in reply.parts
    )


def _if_empty(stored: StoredMessage, left: Message) -> Mapping[str, object]:
    """The columns of a message with nothing left. Its id stays known, as its page may resend it."""
    if any(part != BLANK for part in left.parts):
        return {}
    page_id = (stored.metadata or {}).get(PAGE_NOTE, {}).get("id")
    metadata = {PAGE_NOTE: {"id": page_id}} if page_id else None
    return {"status": DELETED, "content": None, "metadata": metadata}


def _has_question_before(history: History, turn: int) -> bool:
    earlier = (m for m in history.chosen_messages() if m.turn < turn)
    return any(m.role == "user" and m.text.strip() for m in earlier)
