"""Stored responses: their run kind, and reading them back.

Each holds its whole input. A chain shares one unlisted conversation, so what its responses have
in common is stored once. One in a listed conversation is a turn of that instead.
"""

from contextlib import suppress
from dataclasses import dataclass

from msgspec.structs import replace

from access import policy
from access.policy import Right
from core.errors import NotFound
from core.events import Event
from core.json import Json
from core.messages import Message
from core.owner import Owner
from core.reply import Reply
from core.request import ChatRequest
from engine.conversations.reasoning import ReasoningScope, fingerprint, needs_keeping
from engine.conversations.runs import ConversationKind
from engine.conversations.stored_requests import (
    ResponseMetadata,
    StoredRequest,
    StoredRequests,
    UnreadableRequest,
)
from engine.learning.bandit import Bandit
from engine.responses.file_search import for_showing
from engine.responses.request import ResponseParams
from engine.runs.events import stored_events
from engine.runs.run import ActiveRun
from models.conversations import Conversation
from models.runs import Run
from storage.database import Database


@dataclass
class StoredResponses:
    _db: Database
    _stored_requests: StoredRequests

    def find(self, owner: Owner, right: Right, response_id: str) -> Run:
        run = policy.find(self._db, owner, right, Run, response_id, "Response")
        with suppress(UnreadableRequest):
            is_response = run.purpose == ResponseKind.purpose
            if is_response or (run.is_turn and StoredRequest.of(run).response):
                return run
        raise NotFound("Response not found")

    def params(self, run: Run) -> ResponseParams:
        try:
            stored = StoredRequest.of(run)
            lead = self._stored_requests.messages(run, stored.lead)
            request = self._stored_requests.without_messages(run, stored)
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
        return self._stored_requests.after_lead(run)

    def events(self, run: Run) -> list[Event]:
        return stored_events.replay(self._db, run)


@dataclass
class ResponseKind(ConversationKind):
    """It adds no message to its conversation: the reply stays in the run."""

    purpose = "response"
    _stored: StoredResponses
    _bandit: Bandit

    def apply(self, locked: Conversation, run: ActiveRun, reply: Reply) -> Json | None:
        """Lets `ReasoningStore` find the reply, even if the client drops the ids of its items."""
        if not needs_keeping(message := reply.message):
            return None
        before = self._stored.input(run.stored)
        scope = ReasoningScope.of(run.info.owner, StoredRequest.of(run.stored).request)
        return {"reply_fingerprint": fingerprint(scope, before, message)}

    def on_end(self, run: ActiveRun, reply: Reply) -> None:
        self._bandit.note_failure(run.info, reply)
