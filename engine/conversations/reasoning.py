"""Puts back the reasoning that clients drop from a reply that called tools.

Vendors refuse the next request without it. The original reply is found where it was stored: in
its conversation, in its stored response, or, for a light run, in the cache.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import msgspec

from access import policy
from access.policy import USE
from core.ids import digest
from core.messages import Message, ToolCall
from core.owner import Owner
from core.pacing import paced
from core.request import ChatRequest
from core.signatures import is_signed, reasoning_of, with_reasoning
from engine.runs.events import stored_events
from models.conversations import Conversation
from models.history import Histories
from models.runs import Run
from storage.cache import Cache
from storage.database import Database
from storage.statements import padded, prepared

Messages = tuple[Message, ...]
_ByPosition = dict[int, Message]

_CACHED_SECONDS = 3600
_MAX_REPLIES = 200  # vendors require it only of the newest, and each costs a look-up
_QUESTION_CHARACTERS = 2000
_DECODER = msgspec.json.Decoder(Message)


@dataclass(frozen=True)
class ReasoningScope:
    """Whose reasoning it is. One key may serve many end users, who must not get each other's."""

    owner: Owner
    end_user: str | None

    @classmethod
    def of(cls, owner: Owner, request: ChatRequest) -> "ReasoningScope":
        return cls(owner, next(iter(request.end_users), None))


@dataclass
class ReasoningStore:
    _db: Database
    _cache: Cache
    _histories: Histories

    def remember(self, scope: ReasoningScope, before: Sequence[Message], reply: Message) -> None:
        """For a light run, which stores nothing else."""
        if needs_keeping(reply):
            key = _cache_key(scope.owner, fingerprint(scope, before, reply))
            self._cache.put(key, msgspec.json.encode(reasoning_of(reply)), _CACHED_SECONDS)

    def restore(
        self,
        scope: ReasoningScope,
        messages: Messages,
        conversation: Conversation | None,
        start: int = 0,
    ) -> Messages:
        """The messages, with the reasoning that those from `start` on had originally.

        `conversation` is the one that the request belongs to: unlisted for a response.
        """
        unsigned = deque(_unsigned_calls(messages, start), _MAX_REPLIES)
        if not unsigned:
            return messages
        fingerprints = {i: _fingerprint(scope, question, call) for i, question, call in unsigned}
        originals: _ByPosition = {}
        if conversation and conversation.listed:
            originals = self._in_conversation(conversation, {i: messages[i] for i in fingerprints})
        elif conversation:
            originals = self._in_responses(scope.owner, fingerprints)
        if missing := {i: mark for i, mark in fingerprints.items() if i not in originals}:
            originals |= self._in_cache(scope.owner, missing)
        if not originals:
            return messages
        return tuple(_restored(m, originals.get(i)) for i, m in enumerate(paced(messages)))

    def _in_conversation(self, conversation: Conversation, copies: _ByPosition) -> _ByPosition:
        """Within one conversation, the id of its first call identifies a reply."""
        stored = (m.content for m in self._histories.of(conversation).messages if m.content)
        by_call = {reply.client_calls[0].id: reply for reply in stored if reply.client_calls}
        call_ids = {i: copy.client_calls[0].id for i, copy in copies.items()}
        return {i: by_call[call_id] for i, call_id in call_ids.items() if call_id in by_call}

    def _in_responses(self, owner: Owner, fingerprints: dict[int, str]) -> _ByPosition:
        marks = padded(list(fingerprints.values()))
        found = self._db.all(_with_fingerprints(owner.user_id, owner.project_id, *marks))
        newest = {run.reply_fingerprint: run for run in found}
        replies = {mark: stored_events.output(self._db, run) for mark, run in newest.items()}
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


def fingerprint(scope: ReasoningScope, before: Sequence[Message], reply: Message) -> str:
    """What a client's copy of the reply has in common with the original."""
    asking = next((message for message in reversed(before) if message.role == "user"), None)
    return _fingerprint(scope, _question(asking), reply.client_calls[0])


def _fingerprint(scope: ReasoningScope, question: str, call: ToolCall) -> str:
    # Some servers number their calls from zero, so the question that led to the call counts too.
    return digest(question, call.id, call.name, *([scope.end_user] if scope.end_user else []))


def _question(message: Message | None) -> str:
    return message.text[-_QUESTION_CHARACTERS:] if message else ""


def _unsigned_calls(messages: Messages, start: int) -> Iterator[tuple[int, str, ToolCall]]:
    """For each reply that may have lost its reasoning: its position, question and first call."""
    question = ""
    for position, message in enumerate(paced(messages)):
        if message.role == "user":
            question = _question(message)
        calls = message.role == "assistant" and position >= start and message.client_calls
        if calls and not is_signed(message):
            yield position, question, calls[0]


@prepared
def _with_fingerprints(user_id: str, project_id: str | None, *marks: str) -> Iterable[Run]:
    usable = policy.allowed(Owner(user_id, project_id), USE, Run)
    return Run.for_replay().where(Run.reply_fingerprint.in_(marks), usable)


def cached_reasoning_of(user_id: str) -> str:
    """The pattern of its keys."""
    return f"tool-turn:{user_id}:*"


def _cache_key(owner: Owner, fingerprint: str) -> str:
    return f"tool-turn:{owner.user_id}:{digest(owner.project_id or '', fingerprint)}"
