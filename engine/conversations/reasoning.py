"""Puts back the reasoning that clients drop from a reply that called tools.

Vendors refuse the next request without it. The original reply is found where it was stored: in
its conversation, in its stored response, or, for a light run, in the cache.
"""

from collections.abc import Sequence

import msgspec

from core.ids import digest
from core.messages import Message
from core.owner import Owner
from core.reply import Reply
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


class ReasoningStore:
    def __init__(self, db: Database, cache: Cache, histories: Histories) -> None:
        self._db = db
        self._cache = cache
        self._histories = histories

    def remember(self, owner: Owner, before: Sequence[Message], reply: Message) -> None:
        """For a light run, which stores nothing else."""
        if needs_keeping(reply):
            key = _cache_key(owner, fingerprint(before, len(before), reply))
            self._cache.put(key, msgspec.json.encode(reasoning_of(reply)), _CACHED_SECONDS)

    def restore(
        self, owner: Owner, messages: Messages, conversation: Conversation | None, start: int = 0
    ) -> Messages:
        """The messages, with the reasoning that those from `start` on had originally.

        `conversation` is the one that the request belongs to: unlisted for a response.
        """
        calling = (i for i in range(start, len(messages)) if messages[i].tool_calls)
        positions = [i for i in calling if not is_signed(messages[i])][-_MAX_REPLIES:]
        if not positions:
            return messages
        fingerprints = {i: fingerprint(messages, i, messages[i]) for i in positions}
        originals: _ByPosition = {}
        if conversation and conversation.listed:
            originals = self._in_conversation(conversation, {i: messages[i] for i in positions})
        elif conversation:
            originals = self._in_responses(owner, fingerprints)
        if missing := {i: mark for i, mark in fingerprints.items() if i not in originals}:
            originals |= self._in_cache(owner, missing)
        return tuple(with_reasoning(m, originals.get(i)) for i, m in enumerate(messages))

    def _in_conversation(self, conversation: Conversation, copies: _ByPosition) -> _ByPosition:
        """Within one conversation, the id of its first call identifies a reply."""
        stored = (m.content for m in self._histories.of(conversation).messages if m.content)
        by_call = {reply.tool_calls[0].id: reply for reply in stored if reply.tool_calls}
        call_ids = {i: copy.tool_calls[0].id for i, copy in copies.items()}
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


def needs_keeping(reply: Message) -> bool:
    return bool(reply.tool_calls and (reply.reasoning or is_signed(reply)))


def fingerprint(messages: Sequence[Message], position: int, reply: Message) -> str:
    """What a client's copy of the reply at `position` has in common with the original."""
    # Some servers number their calls from zero, so the question that led to the call counts too.
    earlier = (messages[i] for i in reversed(range(position)))
    question = next((message.text for message in earlier if message.role == "user"), "")
    call = reply.tool_calls[0]
    return digest(question[-_QUESTION_CHARACTERS:], call.id, call.name)


def _cache_key(owner: Owner, fingerprint: str) -> str:
    return f"tool-turn:{digest(owner.user_id, owner.project_id or '', fingerprint)}"
