"""Facts kept from one conversation for the next, within one namespace."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from core import tokens
from core.ids import digest
from models.conversations import Conversation
from models.learning import Memory, fact_key
from models.reflection import Namespace
from storage.database import Database

MAX_PER_NAMESPACE = 100


@dataclass
class Memories:
    _db: Database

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

    def _within(self, user_id: str, namespace: Namespace) -> list[Memory]:
        return self._db.all(Memory.newest(Memory.within(user_id, namespace)))
