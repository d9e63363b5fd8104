"""A stored run in full: what was sent, and what came back."""

from contextlib import suppress
from dataclasses import dataclass

from core.errors import Invalid
from core.events import Event, Routed
from core.json import Json
from core.owner import Owner
from core.reply import Reply
from core.request import ChatRequest, ToolUse
from engine.catalogue.lookup import Catalogue
from engine.conversations.stored_requests import StoredRequests, UnreadableRequest
from engine.files.loading import Loader
from engine.generation.fitting import fitted
from engine.runs.events import stored_events
from models.conversations import Conversation
from models.runs import Run
from providers.catalogue.vendors import VENDORS
from providers.target import Target
from providers.translate import translate
from storage.database import Database

_USUAL = VENDORS["custom"].dialect


@dataclass(frozen=True)
class Inspection:
    run: Run
    conversation: Conversation
    events: list[Event]
    reply: Reply
    request_payload: Json | None = None
    tool_use: ToolUse | None = None


@dataclass
class Inspector:
    _db: Database
    _catalogue: Catalogue
    _stored_requests: StoredRequests
    _load: Loader

    def inspect(self, run: Run, reader: Owner) -> Inspection:
        conversation = Conversation.by_id(self._db, run.conversation_id)
        reply = Reply(events := stored_events.replay(self._db, run))
        try:
            request = self._stored_requests.rebuild(run, conversation, reader)
        except UnreadableRequest:
            return Inspection(run, conversation, events, reply)
        payload = self._payload(run, request, reply.last_route)
        return Inspection(run, conversation, events, reply, payload, request.tool_use)

    def _payload(self, run: Run, request: ChatRequest, routed: Routed | None) -> Json | None:
        """Rebuilt rather than stored, for the entry that answered or is about to."""
        routes = self._catalogue.routes(run.model)
        route = next((r for r in routes if routed is None or r.entry.id == routed.entry_id), None)
        with suppress(Invalid):
            if route:
                request = fitted(request, route)
                request = self._load(request, route) if request.has_files else request
                return translate(request, route.target, stream=True).body
            return translate(request, _removed_target(run, routed), stream=True).body
        return None


def _removed_target(run: Run, routed: Routed | None) -> Target:
    """A placeholder for an entry that has been removed from the catalogue."""
    vendor, dialect = (routed.vendor, routed.dialect) if routed else ("custom", _USUAL)
    model = routed.model if routed else run.model
    return Target(
        VENDORS[vendor], dialect, "", is_dialect_fixed=True, allow_vendor_features=True, model=model
    )
