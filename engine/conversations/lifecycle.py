"""Creating, forking and deleting conversations."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import msgspec
import peewee
from msgspec.structs import asdict

from access import policy
from access.policy import CHANGE, USE
from core.clock import now
from core.errors import NotFound
from core.ids import new_id
from core.messages import Message
from core.owner import Owner
from core.pacing import paced
from engine.conversations.erasing import Eraser
from engine.conversations.forgetting import Forgetting
from engine.conversations.stored_requests import StoredRequests
from engine.conversations.turns import NewTurn, Turns
from engine.files.references import References
from engine.runs.control import RunControl
from models.accounts import Project
from models.assistants import Assistant
from models.conversations import Conversation, MessageRow
from models.erasures import Erasures
from models.history import Histories, StoredMessage, cache_key
from models.learning import Eval, Memory
from models.reflection import Reflection
from models.runs import Excerpt, Run, RunStep
from models.tools import Approval, ToolSession
from storage.database import Database
from storage.event_streams import log_key

_CHILD_TABLES: tuple[Any, ...] = (MessageRow, Run, Excerpt, Eval, Memory, Approval)


class Conversations:
    def __init__(
        self,
        db: Database,
        histories: Histories,
        control: RunControl,
        erasures: Erasures,
        stored_requests: StoredRequests,
        turns: Turns,
        references: References,
    ) -> None:
        self._db = db
        self._histories = histories
        self._control = control
        self._erasures = erasures
        self._turns = turns
        self._references = references
        self.eraser = Eraser(db, histories, control, erasures, stored_requests, references)
        self.forgetting = Forgetting(db, self.eraser)

    def create(
        self,
        owner: Owner,
        assistant_id: str | None = None,
        project_id: str | None = None,
        messages: Sequence[Message] = (),
        **values: Any,
    ) -> Conversation:
        project_id = (
            policy.find(self._db, owner, USE, Project, project_id).id
            if project_id
            else owner.project_id
        )
        if assistant_id:
            assistant = policy.find(self._db, owner, USE, Assistant, assistant_id)
            project_id = project_id or assistant.project_id
            policy.check_may_join(assistant, project_id)
            values["assistant_id"] = assistant.id
        with self._db.transaction():
            created = Conversation(user_id=owner.user_id, project_id=project_id, **values)
            self._db.insert(created)
            if messages:
                self._turns.add(created, NewTurn(messages))
        return created

    def append(
        self, conversation: Conversation, messages: Sequence[Message]
    ) -> list[StoredMessage]:
        """Add messages that no model is asked to answer. Returns them as they were stored."""
        conversation.check_not_archived()
        with self._db.transaction():
            locked = Conversation.lock(self._db, conversation.id)
            self._turns.add(locked, NewTurn(messages, continues=True))
        return self._histories.of(locked).messages[locked.revision - len(messages) :]

    def find_or_draft(
        self, owner: Owner, name: str | None, assistant: Assistant | None = None, **values: Any
    ) -> Conversation:
        """The conversation with this id, or a new one that takes the id as its alias."""
        found = policy.lookup(self._db, owner, CHANGE, Conversation, name) if name else None
        if assistant:
            owner = Owner(owner.user_id, owner.project_id or assistant.project_id)
        return found or Conversation.draft(
            owner, name, assistant_id=assistant and assistant.id, **values
        )

    def fork(
        self, source: Conversation, message_id: str | None = None, title: str | None = None
    ) -> Conversation:
        history = self._histories.of(source)
        chosen = (
            history.up_to(history.find(message_id)) if message_id else history.chosen_messages()
        )
        kept = ("user_id", "project_id", "assistant_id", "preview", "metadata", "namespaces")
        fork = Conversation(
            **{name: getattr(source, name) for name in kept},
            title=title or source.title,
            generate_title=source.generate_title,
            generated_title=source.generated_title,
            origin_id=source.origin_id or source.id,
            revision=len(chosen),
            size=sum(len(msgspec.json.encode(message)) for message in paced(chosen)),
            message_count=len(chosen),
            turns=chosen[-1].turn if chosen else 0,
            last_message_at=chosen[-1].created_at if chosen else None,
        )
        with self._db.transaction():
            locked = source.lock_unerased(self._db)
            fork.forgotten_turns = min(locked.forgotten_turns, fork.turns)
            fork.reflection = Reflection(start=min(locked.reflection.start, fork.turns))
            self._db.insert(fork)
            for message in chosen:
                self._references.keep(fork, message.message)
                fresh = {"id": None, "uuid": new_id(), "version": 1, "retry_group": None}
                self._db.insert(MessageRow(conversation_id=fork.id, **asdict(message) | fresh))
        return fork

    def delete(self, conversation: Conversation) -> None:
        self._control.stop_and_wait(conversation.owner, Run.conversation_id == conversation.id)
        of_it = Run.select(Run.id).where(Run.conversation_id == conversation.id)
        with self.eraser.erasing() as erasing:
            locked = Conversation.lock(self._db, conversation.id)
            erasing.keys += [cache_key(locked.id), *(log_key(r.id) for r in self._db.all(of_it))]
            self.eraser.erase_copies_of(erasing, locked)
            self._erase(locked)

    def delete_run(self, run: Run) -> None:
        """For a stored response. An unlisted conversation goes with its last run."""
        self._control.stop_and_wait(run.owner, Run.id == run.id)
        with self.eraser.erasing() as erasing:
            locked = Conversation.lock(self._db, run.conversation_id)
            # Read again, as it may have ended, or lost a part of its input, meanwhile.
            self.eraser.erase_response(
                erasing, locked, policy.find(self._db, run.owner, CHANGE, Run, run.id)
            )
            others = Run.select(Run.id).where(Run.conversation_id == locked.id)
            if not locked.listed and self._db.one(others) is None:
                self._erase(locked)

    def delete_assistant(self, assistant: Assistant) -> None:
        # Archived first, so that it gets no new conversation, and deleted last, so that a
        # deletion which fails half way can be repeated.
        self._db.change(assistant, archived_at=now())
        self._delete_all(Conversation.assistant_id == assistant.id)
        with self._erasures.deleting():
            self._db.run(Assistant.delete().where(Assistant.id == assistant.id))
        self._delete_all(Conversation.assistant_id == assistant.id)  # those begun meanwhile

    def delete_all_of(self, user_id: str) -> None:
        self._delete_all(Conversation.user_id == user_id)
        self._db.run(Assistant.delete().where(Assistant.user_id == user_id))

    def _delete_all(self, which: peewee.Expression) -> None:
        while batch := self._db.all(Conversation.select().where(which).limit(100)):
            for conversation in batch:
                with suppress(NotFound):  # deleted by someone else meanwhile
                    self.delete(conversation)

    def _erase(self, locked: Conversation) -> None:
        runs = Run.select(Run.id).where(Run.conversation_id == locked.id, Run.steps > 0)
        if run_ids := [run.id for run in self._db.all(runs)]:
            self._db.run(RunStep.delete().where(RunStep.run_id.in_(run_ids)))
        self._references.release_all(locked)
        self._db.run(ToolSession.ending(ToolSession.conversation_id == locked.id))
        for table in _CHILD_TABLES:
            self._db.run(table.delete().where(table.conversation_id == locked.id))
        self._db.run(Conversation.delete().where(Conversation.id == locked.id))
