"""Stored responses: their run kind, and reading them back.

Each holds its whole input. A chain shares one unlisted conversation, so what its responses have
in common is stored once. One in a listed conversation is a turn of that instead.

A client that resends the whole history makes a chain too, which is found through the cache. A wrong
guess or a lost entry there costs only space.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from msgspec.structs import replace

from access import policy
from access.policy import Right
from core.errors import NotFound
from core.events import Event
from core.ids import digest
from core.json import Json, to_json
from core.messages import Message
from core.owner import Owner
from core.reply import Reply
from core.request import ChatRequest, Retrieval
from engine.conversations.reasoning import ReasoningScope, fingerprint, needs_keeping
from engine.conversations.runs import ConversationKind
from engine.conversations.stored_requests import ResponseMetadata, StoredRequest, UnreadableRequest
from engine.files.search import query_for
from engine.learning.bandit import Bandit
from engine.responses.request import ResponseParams
from engine.runs.events import stored_events
from engine.runs.run import ActiveRun
from models.conversations import Conversation
from models.files import Passage
from models.runs import Run
from storage.cache import Cache
from storage.database import Database

_NOTED_SECONDS = 6 * 3600
_REPLIES_TRIED = 4  # a client may have added replies that we did not give


@dataclass
class StoredResponses(ConversationKind):
    """A run of this kind adds no message to its conversation: the reply stays in the run."""

    purpose = "response"
    _bandit: Bandit
    _cache: Cache

    def apply(self, locked: Conversation, run: ActiveRun, reply: Reply) -> Json | None:
        """Lets `ReasoningStore` find the reply, even if the client drops the ids of its items."""
        if not needs_keeping(message := reply.message):
            return None
        before = self.input(run.stored)
        scope = ReasoningScope.of(run.info.owner, StoredRequest.of(run.stored).request)
        return {"reply_fingerprint": fingerprint(scope, before, message)}

    def on_end(self, run: ActiveRun, reply: Reply) -> None:
        self._bandit.note_failure(run.info, reply)

    def find(self, owner: Owner, right: Right, response_id: str) -> Run:
        run = policy.find(self._db, owner, right, Run, response_id, "Response")
        with suppress(UnreadableRequest):
            is_response = run.purpose == self.purpose
            if is_response or (run.is_turn and StoredRequest.of(run).response):
                return run
        raise NotFound("Response not found")

    def params(self, run: Run) -> ResponseParams:
        try:
            stored = StoredRequest.of(run)
            lead = self._runs.stored_requests.read(run, stored.lead, Message)
            request = self._runs.stored_requests.without_messages(run, stored)
        except UnreadableRequest:  # its status and output can still be shown
            return ResponseParams(ChatRequest(), None, ResponseMetadata())
        if request.retrieval and request.retrieval.tool:
            shown = for_showing(self._db, request.retrieval, self.input(run))
            request = replace(request, retrieval=shown)
        metadata = stored.response or ResponseMetadata()
        has_instructions = lead and (metadata.has_instructions or not metadata.conversation)
        return ResponseParams(request, lead[-1].text if has_instructions else None, metadata)

    def input(self, run: Run) -> list[Message]:
        """With all that it inherited."""
        return self._runs.stored_requests.after_lead(run)

    def events(self, run: Run) -> list[Event]:
        return stored_events.replay(self._db, run)

    def note_input(self, owner: Owner, messages: Sequence[Message], conversation_id: str) -> None:
        if messages:
            key = _key(owner, messages, len(messages))
            self._cache.put(key, conversation_id.encode(), _NOTED_SECONDS)

    def chain_for(self, owner: Owner, messages: Sequence[Message]) -> Conversation | None:
        """The conversation of a response whose input came before one of the last replies."""
        replies = [at for at, message in enumerate(messages) if at and message.role == "assistant"]
        keys = [_key(owner, messages, at) for at in reversed(replies[-_REPLIES_TRIED:])]
        for found in filter(None, self._cache.get(keys) if keys else ()):
            with suppress(NotFound):
                return Conversation.by_id(self._db, found.decode())
        return None


def for_showing(db: Database, retrieval: Retrieval, messages: Sequence[Message]) -> Retrieval:
    sources = Passage.with_texts(db, retrieval.sources) if retrieval.shows_results else ()
    return replace(retrieval, sources=tuple(sources), query=query_for(messages))


def _key(owner: Owner, messages: Sequence[Message], count: int) -> str:
    """For the first `count` messages. It hashes only the first and the last."""
    ends = to_json([count, messages[0].text, messages[count - 1].parts])
    return f"response-input:{owner.user_id}:{digest(owner.project_id or '', ends)}"
