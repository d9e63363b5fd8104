"""Facts kept from one conversation for the next, within one namespace.

An erased memory stays erased. No trace of its text is kept for that: the turns that were said
before are closed to learning instead.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import peewee
from msgspec.structs import replace

from access import policy
from access.policy import CHANGE
from core import tokens
from core.errors import NotFound
from core.ids import digest
from core.owner import Owner
from core.pacing import paced
from engine.conversations.erasing import Eraser
from models.conversations import Conversation, Namespace
from models.learning import Memory, fact_key
from storage.database import Database

MAX_PER_NAMESPACE = 100
_BATCH = 500


@dataclass
class Memories:
    _db: Database
    _eraser: Eraser

    def recall(
        self, user_id: str, namespace: Namespace, budget: int, is_wanted: Callable[[Memory], bool]
    ) -> list[Memory]:
        """The newest that fit in `budget` tokens, each text once, oldest first."""
        found: dict[str, Memory] = {}
        for memory in filter(is_wanted, self._within(user_id, namespace)):
            key = fact_key(memory.text)
            if key not in found and (budget := budget - tokens.in_text(memory.text) - 2) >= 0:
                found[key] = memory
        return list(found.values())[::-1]

    def keep(
        self, locked: Conversation, facts: Sequence[str], first_turn: int, last_turn: int
    ) -> None:
        """Nothing is kept from a conversation that several namespaces have used, or from what was
        said before a memory was erased."""
        namespace = locked.namespaces[0] if len(locked.namespaces) == 1 else None
        if namespace is None or not facts or 0 < locked.forgotten_turns >= first_turn:
            return
        kept = self._within(locked.user_id, namespace)
        known = {fact_key(memory.text) for memory in kept if memory.conversation_id == locked.id}
        new = list({fact_key(fact): fact for fact in facts if fact_key(fact) not in known}.values())
        whose = {"user_id": locked.user_id, "project_id": namespace.project_id}
        named = {"name": namespace.name, "name_digest": digest(namespace.name)}
        source = {"conversation_id": locked.id, "first_turn": first_turn, "last_turn": last_turn}
        for fact in new:
            self._db.insert(Memory(text=fact, **whose, **named, **source))
        if oldest := kept[MAX_PER_NAMESPACE - len(new) :]:
            self._db.run(Memory.delete().where(Memory.id.in_([memory.id for memory in oldest])))

    def forget(self, owner: Owner, memory_id: int) -> None:
        """Also the same fact where it was learned from other conversations."""
        memory = policy.find(self._db, owner, CHANGE, Memory, memory_id)
        namespace = Namespace(memory.project_id, memory.name)
        self._close_turns(owner, lambda used: used == namespace)
        kept = self._within(owner.user_id, namespace)
        same = [other.id for other in kept if fact_key(other.text) == fact_key(memory.text)]
        self._erase(owner, Memory.id.in_(same))

    def forget_all(self, owner: Owner, name: str | None) -> None:
        """In the namespaces of this name, or without one in all that the owner sees."""

        def is_meant(used: Namespace) -> bool:
            is_theirs = policy.owns(owner, Owner(owner.user_id, used.project_id))
            return is_theirs and name in (None, used.name)

        self._close_turns(owner, is_meant)
        self._erase(owner, Memory.named(policy.allowed(owner, CHANGE, Memory), name))

    def _within(self, user_id: str, namespace: Namespace) -> list[Memory]:
        return self._db.all(Memory.newest(Memory.within(user_id, namespace)))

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
