"""Stored responses: their run kind, and reading them back.

Each holds its whole input. A chain shares one unlisted conversation, so what its responses have
in common is stored once.
"""

from core.errors import NotFound
from core.json import Json
from core.messages import Message
from core.owner import Owner
from core.reply import Reply
from core.request import ChatRequest
from engine.conversations.reasoning import Asker, fingerprint, needs_keeping
from engine.conversations.runs import ConversationKind, ConversationRuns
from engine.conversations.stored_requests import (
    ResponseMetadata,
    StoredRequest,
    StoredRequests,
    UnreadableRequest,
)
from engine.learning.bandit import Bandit
from engine.responses.request import ResponseParams
from engine.runs import trace
from engine.runs.run import ActiveRun
from models.conversations import Conversation
from models.runs import Run
from storage.database import Database

_PURPOSE = "response"


class StoredResponses:
    def __init__(self, db: Database, stored_requests: StoredRequests) -> None:
        self._db = db
        self._stored_requests = stored_requests

    def find(self, owner: Owner, response_id: str) -> Run:
        run = Run.find(self._db, owner, response_id, "Response")
        if run.purpose != _PURPOSE:
            raise NotFound("Response not found")
        return run

    def params(self, run: Run) -> ResponseParams:
        try:
            stored = StoredRequest.of(run)
            instructions = "".join(m.text for m in self._stored_requests.messages(run, stored.lead))
            request = self._stored_requests.without_messages(run, stored)
        except UnreadableRequest:  # its status and output can still be shown
            return ResponseParams(ChatRequest(), None, ResponseMetadata())
        return ResponseParams(request, instructions or None, stored.response or ResponseMetadata())

    def input(self, run: Run) -> list[Message]:
        """With all that it inherited."""
        return self._stored_requests.messages(run, StoredRequest.of(run).tail or ())

    def reply(self, run: Run) -> Reply:
        return Reply(trace.replay(self._db, run))


class ResponseKind(ConversationKind):
    """It adds no message to its conversation: the reply stays in the run."""

    def __init__(self, runs: ConversationRuns, stored: StoredResponses, bandit: Bandit) -> None:
        super().__init__(_PURPOSE, runs)
        self._stored = stored
        self._bandit = bandit

    def apply(self, locked: Conversation, run: ActiveRun, reply: Reply) -> Json | None:
        """Lets `ReasoningStore` find the reply, even if the client drops the ids of its items."""
        if not needs_keeping(message := reply.message):
            return None
        before = self._stored.input(run.stored)
        asker = Asker.of(run.info.owner, StoredRequest.of(run.stored).request)
        return {"reply_fingerprint": fingerprint(asker, before, len(before), message)}

    def on_end(self, run: ActiveRun, reply: Reply) -> None:
        self._bandit.note_failure(run.info, reply)
