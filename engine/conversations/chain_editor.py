"""Takes a deleted response out of its chain, in which each holds all that came before it."""

from msgspec.structs import replace

from core.json import to_json
from core.messages import Message
from core.pacing import paced
from core.reply import Reply
from engine.conversations.stored_requests import StoredRequest, StoredRequests, positions, spans_of
from engine.runs.events import stored_events
from models.conversations import Conversation
from models.runs import Run
from storage.database import Database


class ChainEditor:
    def __init__(self, db: Database, stored_requests: StoredRequests) -> None:
        self._db = db
        self._stored_requests = stored_requests

    def own_input(self, run: Run) -> list[Message]:
        return self._input(run)[self._inherited(run) :]

    def take_out(self, locked: Conversation, run: Run) -> list[Run]:
        """Its own input and its output leave the responses that inherited them. Returns those."""
        query = Run.select(Run.id, Run.stored_request).where(Run.conversation_id == locked.id)
        children: dict[str | None, list[Run]] = {}
        for one in paced(self._db.all(query)):
            children.setdefault(StoredRequest.of(one).parent_id, []).append(one)
        if not (heirs := children.get(run.id, [])):
            return []
        for heir in heirs:  # it grows by each one's children
            heirs += children.get(heir.id, [])
        start, end = self._inherited(run), self._passed_on(run)
        parent_id = StoredRequest.of(run).parent_id
        for heir in paced(heirs):
            old = StoredRequest.of(heir)
            tail = list(positions(old.tail or ()))
            new = replace(
                old,
                request=replace(old.request, history=None),  # its positions no longer hold
                tail=spans_of(tail[:start] + tail[end:]),
                follows=parent_id if old.parent_id == run.id else old.follows,
            )
            self._db.run(Run.update(stored_request=to_json(new)).where(Run.id == heir.id))
        self._stored_requests.release(locked, *heirs)
        return heirs

    def _input(self, run: Run) -> list[Message]:
        return self._stored_requests.messages(run, StoredRequest.of(run).tail or ())

    def _inherited(self, run: Run) -> int:
        """How many of its messages came from the response that it continued."""
        if (parent_id := StoredRequest.of(run).parent_id) is None:
            return 0
        in_chain = (Run.id == parent_id) & (Run.conversation_id == run.conversation_id)
        if parent := self._db.one(Run.select().where(in_chain)):
            return self._passed_on(parent)
        # That one is gone, or is a conversation's turn. What it passed on ended with its reply.
        replies = (at for at, one in enumerate(self._input(run), 1) if one.role == "assistant")
        return max(replies, default=0)

    def _passed_on(self, run: Run) -> int:
        has_output = bool(Reply(stored_events.replay(self._db, run)).message.parts)
        return len(list(positions(StoredRequest.of(run).tail or ()))) + has_output
