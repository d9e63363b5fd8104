"""Creating and forking conversations, and adding what no model is asked to answer."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import msgspec
from msgspec.structs import asdict

from access import policy
from access.policy import CHANGE, USE
from core.ids import new_id
from core.messages import Message
from core.owner import Owner
from core.pacing import paced
from engine.conversations.turns import NewTurn, Turns
from engine.files.references import References
from models.accounts import Assistant, Project
from models.conversations import Conversation, MessageRow, Reflection
from models.history import Histories, StoredMessage
from storage.database import Database


@dataclass
class Conversations:
    _db: Database
    _histories: Histories
    _turns: Turns
    _references: References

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
        """Returns the messages as they were stored."""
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
