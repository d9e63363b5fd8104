"""Which stored replies the model did not finish."""

from collections.abc import Sequence

from core.events import Stop
from engine.runs.events.stored_events import Trace
from models.history import StoredMessage
from models.runs import Run
from storage.database import Database

_REASONS = ("length", "content_filter")


def incomplete_reasons(db: Database, messages: Sequence[StoredMessage]) -> dict[str, str]:
    """By message id. It is read from the runs' traces, which every release has written."""
    ids = [message.uuid for message in messages if message.status == "succeeded"]
    if not ids:
        return {}
    too_long, filtered = (Run.trace.contains(f'"{reason}"') for reason in _REASONS)
    runs = db.all(Run.select(Run.id, Run.trace).where(Run.id.in_(ids), too_long | filtered))
    return {run.id: reason for run in runs if (reason := _finish_reason(run)) in _REASONS}


def _finish_reason(run: Run) -> str:
    events = reversed(Trace.decode(run.trace).items)
    return next((event.reason for event in events if isinstance(event, Stop)), "")
