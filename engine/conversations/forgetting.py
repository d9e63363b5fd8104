"""Erases memories so that they stay erased. No trace of their text is kept for that: the turns
that were said before are closed to learning instead."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import peewee
from msgspec.structs import replace

from access import policy
from access.policy import CHANGE
from core.errors import NotFound
from core.owner import Owner
from core.pacing import paced
from engine.conversations.erasing import Eraser
from models.conversations import Conversation
from models.learning import Memory, fact_key
from models.reflection import Namespace
from storage.database import Database

_BATCH = 500


@dataclass
class Forgetting:
    _db: Database
    _eraser: Eraser

    def forget(self, owner: Owner, memory_id: int) -> None:
        """Also the same fact where it was learned from other conversations."""
        memory = policy.find(self._db, owner, CHANGE, Memory, memory_id)
        namespace = Namespace(memory.project_id, memory.name)
        self._close_turns(owner, lambda used: used == namespace)
        kept = self._db.all(Memory.newest(Memory.within(owner.user_id, namespace)))
        same = [other.id for other in kept if fact_key(other.text) == fact_key(memory.text)]
        self._erase(owner, Memory.id.in_(same))

    def forget_all(self, owner: Owner, name: str | None) -> None:
        """In the namespaces of this name, or without one in all that the owner sees."""

        def is_meant(used: Namespace) -> bool:
            is_theirs = policy.owns(owner, Owner(owner.user_id, used.project_id))
            return is_theirs and name in (None, used.name)

        self._close_turns(owner, is_meant)
        self._erase(owner, Memory.named(policy.allowed(owner, CHANGE, Memory), name))

    def _close_turns(self, owner: Owner, is_meant: Callable[[Namespace], bool]) -> None:
        """The fact may have been said in any of the person's conversations."""
        query = Conversation.select(Conversation.id, Conversation.namespaces).where(
            Conversation.user_id == owner.user_id,
            Conversation.turns > Conversation.forgotten_turns,
        )
        found = paced(self._db.all(query))
        ids = [one.id for one in found if any(map(is_meant, filter(None, one.namespaces)))]
        close = Conversation.update(forgotten_turns=Conversation.turns)
        for some in peewee.chunked(ids, _BATCH):
            self._db.run(close.where(Conversation.id.in_(some)))

    def _erase(self, owner: Owner, which: peewee.Expression) -> None:
        """The memories go last, so that an erasure which fails half way can be repeated."""
        for conversation_id, texts in self._taught(which).items():
            with suppress(NotFound), self._eraser.erasing() as erasing:
                locked = Conversation.lock(self._db, conversation_id)
                self._eraser.erase_summaries(erasing, locked, from_turn=0)
                self._db.change(locked, reflection=replace(locked.reflection, start=locked.turns))
                erasing.texts += texts
        with self._eraser.erasing() as erasing:
            self._eraser.erase_memories(erasing, owner.user_id, which)

    def _taught(self, which: peewee.Expression) -> dict[str, list[str]]:
        """For each conversation that they came from, and each that is a fork of the same one."""
        root = peewee.fn.COALESCE(Conversation.origin_id, Conversation.id)
        sources: Any = Memory.select(root, Memory.text).join(
            Conversation, on=Conversation.id == Memory.conversation_id
        )
        by_root: dict[str, list[str]] = {}
        for root_id, text in self._db.all(sources.where(which).tuples()):
            by_root.setdefault(root_id, []).append(text)
        return {
            relative.id: texts
            for root_id, texts in by_root.items()
            for relative in self._db.all(Conversation.with_forks(root_id))
        }
