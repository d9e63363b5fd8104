"""Finds the stored response that a request continues, when its client resends the whole history.

Both are then stored in one conversation, which keeps what they have in common only once. Each still
holds its whole input, so a wrong guess or a lost cache entry costs only space.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from core.errors import NotFound
from core.ids import digest
from core.json import to_json
from core.messages import Message
from core.owner import Owner
from models.conversations import Conversation
from storage.cache import Cache
from storage.database import Database

_NOTED_SECONDS = 6 * 3600
_REPLIES_TRIED = 4  # a client may have added replies that we did not give


@dataclass
class Chains:
    _db: Database
    _cache: Cache

    def note(self, owner: Owner, messages: Sequence[Message], conversation_id: str) -> None:
        if messages:
            key = _key(owner, messages, len(messages))
            self._cache.put(key, conversation_id.encode(), _NOTED_SECONDS)

    def conversation_for(self, owner: Owner, messages: Sequence[Message]) -> Conversation | None:
        """That of a response whose input was what comes before one of the last replies."""
        replies = [at for at, message in enumerate(messages) if at and message.role == "assistant"]
        keys = [_key(owner, messages, at) for at in reversed(replies[-_REPLIES_TRIED:])]
        for found in filter(None, self._cache.get(keys) if keys else ()):
            with suppress(NotFound):
                return Conversation.by_id(self._db, found.decode())
        return None


def _key(owner: Owner, messages: Sequence[Message], count: int) -> str:
    """For the first `count` messages. It hashes only the first and the last."""
    ends = to_json([count, messages[0].text, messages[count - 1].parts])
    return f"response-input:{owner.user_id}:{digest(owner.project_id or '', ends)}"
