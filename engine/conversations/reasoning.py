"""Puts back the reasoning that clients drop from a reply that called tools.

Vendors refuse the next request without it. The original reply is found where it was stored: in
its conversation, in its stored response, or, for a light run, in the cache.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import msgspec

from core.ids import digest
from core.messages import Message
from core.owner import Owner
from core.pacing import paced
from core.reply import Reply
from core.request import ChatRequest
from core.signatures import is_signed, reasoning_of, with_reasoning
from engine.runs import trace
from models.conversations import Conversation
from models.history import Histories
from models.runs import Run
from storage.cache import Cache
from storage.database import Database

Messages = tuple[Message, ...]
_ByPosition = dict[int, Message]

_CACHED_SECONDS = 3600
_MAX_REPLIES = 200  # vendors require it only of the newest, and each costs a look-up
_QUESTION_CHARACTERS = 2000
_DECODER = msgspec.json.Decoder(Message)


@dataclass(frozen=True)
class Asker:
    """Whose reasoning it is. One key may serve many end users, who must not get each other's."""

    owner: Owner
    end_user: str | None

    @classmethod
    def of(cls, owner: Owner, request: ChatRequest, user_id: str | None = None) -> "Asker":
        """Without `user_id`, the end user is whom the dialect's own fields name."""
        metadata = request.hints.get("metadata")
        named = (
            user_id,
            *map(request.hints.get, ("user", "safety_identifier")),
            metadata.get("user_id") if isinstance(metadata, dict) else None,
        )
        return cls(owner, next((str(name) for name in named if name), None))


class ReasoningStore:
    def __init__(self, db: Database, cache: Cache, histories: Histories) -> None:
        self._db = db
        self._cache = cache
        self._histories = histories

    def remember(self, asker: Asker, before: Sequence[Message], reply: Message) -> None:
        """For a light run, which stores nothing else."""
        if needs_keeping(reply):
            key = _cache_key(asker.owner, fingerprint(asker, before, len(before), reply))
            self._cache.put(key, msgspec.json.encode(reasoning_of(reply)), _CACHED_SECONDS)

    def restore(
        self, asker: Asker, messages: Messages, conversation: Conversation | None, start: int = 0
    ) -> Messages:
        """The messages, with the reasoning that those from `start` on had originally.

        `conversation` is the one that the request belongs to: unlisted for a response.
        """
        calling = (i for i in paced(range(start, len(messages))) if messages[i].client_calls)
        positions = [i for i in calling if not is_signed(messages[i])][-_MAX_REPLIES:]
        if not positions:
            return messages
        fingerprints = {i: fingerprint(asker, messages, i, messages[i]) for i in paced(positions)}
        originals: _ByPosition = {}
        if conversation and conversation.listed:
            originals = self._in_conversation(conversation, {i: messages[i] for i in positions})
        elif conversation:
            originals = self._in_responses(asker.owner, fingerprints)
        if missing := {i: mark for i, mark in fingerprints.items() if i not in originals}:
            originals |= self._in_cache(asker.owner, missing)
        return tuple(_restored(m, originals.get(i)) for i, m in enumerate(paced(messages)))

    def _in_conversation(self, conversation: Conversation, copies: _ByPosition) -> _ByPosition:
        """Within one conversation, the id of its first call identifies a reply."""
        stored = (m.content for m in self._histories.of(conversation).messages if m.content)
        by_call = {reply.client_calls[0].id: reply for reply in stored if reply.client_calls}
        call_ids = {i: copy.client_calls[0].id for i, copy in copies.items()}
        return {i: by_call[call_id] for i, call_id in call_ids.items() if call_id in by_call}

    def _in_responses(self, owner: Owner, fingerprints: dict[int, str]) -> _ByPosition:
        matching = Run.reply_fingerprint.in_(list(fingerprints.values())) & Run.owned_by(owner)
        newest = {r.reply_fingerprint: r for r in self._db.all(Run.for_replay().where(matching))}
        replies = {mark: Reply(trace.replay(self._db, run)).message for mark, run in newest.items()}
        return {i: replies[mark] for i, mark in fingerprints.items() if mark in replies}

    def _in_cache(self, owner: Owner, fingerprints: dict[int, str]) -> _ByPosition:
        found = self._cache.get([_cache_key(owner, mark) for mark in fingerprints.values()])
        pairs = zip(fingerprints, found, strict=True)
        return {i: _DECODER.decode(data) for i, data in pairs if data}


def _restored(copy: Message, original: Message | None) -> Message:
    if original and original.has_steps:  # the client was not shown the remote calls
        return copy if copy.has_steps else original
    return with_reasoning(copy, original)


def needs_keeping(reply: Message) -> bool:
    return bool(reply.client_calls and (reply.reasoning or is_signed(reply) or reply.has_steps))


def fingerprint(asker: Asker, messages: Sequence[Message], position: int, reply: Message) -> str:
    """What a client's copy of the reply at `position` has in common with the original."""
    # Some servers number their calls from zero, so the question that led to the call counts too.
    earlier = (messages[i] for i in reversed(range(position)))
    question = next((message.text for message in earlier if message.role == "user"), "")
    call = reply.client_calls[0]
    return digest(
        question[-_QUESTION_CHARACTERS:], call.id, call.name, *filter(None, [asker.end_user])
    )


def cached_reasoning_of(user_id: str) -> str:
    """The pattern of its keys."""
    return f"tool-turn:{user_id}:*"


def _cache_key(owner: Owner, fingerprint: str) -> str:
    return f"tool-turn:{owner.user_id}:{digest(owner.project_id or '', fingerprint)}"
