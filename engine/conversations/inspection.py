"""Shows stored runs: one in full, or a conversation's as the sessions API lists them."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from core.errors import Invalid
from core.events import Attempt, Ended, Event, Routed
from core.json import Json
from core.owner import Owner
from core.reply import Reply
from core.request import ChatRequest, ToolUse
from engine.catalogue.lookup import Catalogue
from engine.conversations.stored_requests import StoredRequests, UnreadableRequest
from engine.files.retrieval import Loader
from engine.generation.fitting import fitted
from engine.runs.events import stored_events
from engine.runs.events.stored_events import Packed
from models.conversations import Conversation
from models.runs import Run
from providers.catalogue.vendors import VENDORS
from providers.target import Target
from providers.translate import translate
from storage.database import Database

_COMMANDS = {"chat": "generate", "eval": "generate", "title": "title", "reflection": "reflect"}
_STATUSES = {"succeeded": "COMPLETED"}


@dataclass(frozen=True)
class Inspection:
    """What was sent, and what came back."""

    run: Run
    conversation: Conversation
    events: list[Event]
    reply: Reply
    request_payload: Json | None = None
    tool_use: ToolUse | None = None


@dataclass(frozen=True)
class Note:
    at: int
    run_id: str
    source: str
    text: str
    status: str | None = None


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

    def timeline(self, conversation: Conversation, kind: str, limit: int) -> dict[str, list[Note]]:
        """The newest `limit` notes of this kind, or of "all", newest first."""
        query = Run.select().where(Run.conversation_id == conversation.id)
        runs = self._db.all(query.order_by(Run.created_at.desc(), Run.id.desc()).limit(limit))
        found = {}
        for name, notes_of in (("telemetry", _telemetry), ("directives", _directives)):
            if kind in ("all", name):
                notes = (note for run in reversed(runs) for note in notes_of(run))
                found[name] = sorted(notes, key=lambda note: note.at)[::-1][:limit]
        return found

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
    vendor = VENDORS[routed.vendor if routed else "custom"]
    dialect, model = (routed.dialect, routed.model) if routed else (vendor.dialect, run.model)
    return Target(
        vendor, dialect, "", is_dialect_fixed=True, allow_vendor_features=True, model=model
    )


def _telemetry(run: Run) -> Iterator[Note]:
    items = Packed.decode(run.events).items
    for number, event in enumerate(item for item in items if isinstance(item, Attempt | Ended)):
        if isinstance(event, Ended):
            cause = f" ({event.failure.code})" if event.failure else ""
            summary = f"finished: {event.status}{cause} after {run.latency_ms} ms"
            yield Note(event.at, run.id, "ENGINE", summary)
        else:
            yield Note(event.route.at, run.id, "ROUTER", _summary(event, number))


def _summary(attempt: Attempt, number: int) -> str:
    verb = "continued" if attempt.seam is not None else "retried" if number else "routed"
    facts = [f"{verb}: {attempt.route.model} at {attempt.route.provider}"]
    if attempt.first_output_ms is not None:
        facts.append(f"first output after {attempt.first_output_ms} ms")
    facts.append(f"{attempt.error_code or 'complete'} after {attempt.duration_ms} ms")
    return ", ".join(facts)


def _directives(run: Run) -> Iterator[Note]:
    status = _STATUSES.get(run.status, run.status.upper())
    source = "USER" if run.is_turn else "ENGINE"
    yield Note(run.created_at, run.id, source, _COMMANDS.get(run.purpose, run.purpose), status)
    if run.stop_requested_at or run.status == "cancelled":
        status = "COMPLETED" if run.has_ended else "PENDING"
        yield Note(run.stop_requested_at or run.updated_at, run.id, "USER", "interrupt", status)
