"""Facts kept from one conversation for the next, within one namespace."""

from collections.abc import Callable, Sequence

import peewee

from core import tokens
from core.errors import NotFound
from core.ids import digest
from core.owner import Owner
from models.conversations import Conversation
from models.erasures import Erasures
from models.learning import Memory
from models.reflection import Namespace
from storage.database import Database

MAX_PER_NAMESPACE = 100


class Memories:
    def __init__(self, db: Database, erasures: Erasures) -> None:
        self._db = db
        self._erasures = erasures

    def recall(
        self, user_id: str, namespace: Namespace, budget: int, is_wanted: Callable[[Memory], bool]
    ) -> list[Memory]:
        """The newest that fit in `budget` tokens, each text once, oldest first."""
        found: dict[str, Memory] = {}
        for memory in filter(is_wanted, self._within(user_id, namespace)):
            if (
                _key(memory.text) not in found
                and (budget := budget - tokens.in_text(memory.text) - 2) >= 0
            ):
                found[_key(memory.text)] = memory
        return list(found.values())[::-1]

    def keep(self, locked: Conversation, facts: Sequence[str]) -> None:
        """Nothing is kept from a conversation that several namespaces have used."""
        namespace = locked.namespaces[0] if len(locked.namespaces) == 1 else None
        if namespace is None or not facts:
            return
        kept = self._within(locked.user_id, namespace)
        known = {_key(memory.text) for memory in kept if memory.conversation_id == locked.id}
        new = list({_key(fact): fact for fact in facts if _key(fact) not in known}.values())
        whose = {
            "user_id": locked.user_id,
            "project_id": namespace.project_id,
            "name": namespace.name,
        }
        for fact in new:
            self._db.insert(
                Memory(
                    text=fact,
                    conversation_id=locked.id,
                    name_digest=digest(namespace.name),
                    **whose,
                )
            )
        if oldest := kept[MAX_PER_NAMESPACE - len(new) :]:
            self._db.run(Memory.delete().where(Memory.id.in_([memory.id for memory in oldest])))

    def erase(self, owner: Owner, memory_id: int) -> None:
        """Also erases the same fact where it was learned from other conversations."""
        memory = self._db.one(Memory.newest(Memory.seen_by(owner) & (Memory.id == memory_id)))
        if memory is None:
            raise NotFound("Memory not found")
        kept = self._within(owner.user_id, Namespace(memory.project_id, memory.name))
        self.erase_all(Memory.id.in_([m.id for m in kept if _key(m.text) == _key(memory.text)]))

    def erase_all(self, which: peewee.Expression) -> None:
        with self._erasures.deleting():
            self._db.run(Memory.delete().where(which))

    def _within(self, user_id: str, namespace: Namespace) -> list[Memory]:
        return self._db.all(Memory.newest(Memory.within(user_id, namespace)))


def _key(fact: str) -> str:
    return fact.casefold().rstrip(".。")
