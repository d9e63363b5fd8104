"""A conversation's runs as the sessions API lists them: as telemetry and as directives."""

from collections.abc import Iterator
from dataclasses import dataclass

from core.events import Attempt, Ended
from engine.runs.events.stored_events import Packed
from models.conversations import Conversation
from models.runs import Run
from storage.database import Database

_COMMANDS = {"chat": "generate", "eval": "generate", "title": "title", "reflection": "reflect"}
_STATUSES = {"succeeded": "COMPLETED"}


@dataclass(frozen=True)
class Note:
    at: int
    run_id: str
    source: str
    text: str
    status: str | None = None


class Timeline:
    """The newest `limit` notes of each kind, newest first."""

    def __init__(self, db: Database, conversation: Conversation, limit: int) -> None:
        runs = Run.select().where(Run.conversation_id == conversation.id)
        self._runs = db.all(runs.order_by(Run.created_at.desc(), Run.id.desc()).limit(limit))
        self._limit = limit

    def telemetry(self) -> list[Note]:
        return self._newest([note for run in reversed(self._runs) for note in _telemetry(run)])

    def directives(self) -> list[Note]:
        return self._newest([note for run in reversed(self._runs) for note in _directives(run)])

    def _newest(self, notes: list[Note]) -> list[Note]:
        return sorted(notes, key=lambda note: note.at)[::-1][: self._limit]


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
