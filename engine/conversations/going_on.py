"""What a new try takes over from a run that ended early, so that its tools are not called again."""

from msgspec.structs import replace

from core.events import Attempt, Event, Paused, ToolBegan, ToolEnded
from engine.runs.events import stored_events
from models.runs import Run
from storage.database import Database


def finished_steps(db: Database, earlier: Run) -> list[list[Event]]:
    """Its events up to its last result, as steps after which the model is asked again. None of
    them, if it called no tool."""
    if earlier.status not in ("failed", "cancelled") or not earlier.steps:
        return []
    return as_steps(stored_events.replay(db, earlier))


def as_steps(events: list[Event]) -> list[list[Event]]:
    results = [at for at, event in enumerate(events) if isinstance(event, ToolEnded)]
    if not (results and any(isinstance(event, ToolBegan) for event in events)):
        return []
    # The earlier run has paid for its calls, and its approvals are answered.
    before: list[Event] = [
        replace(event, usage=None, cost_usd=None) if isinstance(event, Attempt) else event
        for event in events[: results[-1]]
        if not isinstance(event, Paused)
    ]
    return [before, [events[results[-1]]]]
