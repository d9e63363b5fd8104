"""Turns a run's attempts into charges, and writes those of light runs in batches."""

from collections.abc import Sequence
from contextlib import suppress

from core.events import Attempt, Status, Usage
from core.json import Json
from engine.runs.run import RunInfo
from models.ledger import Charge
from storage.database import Database, DatabaseDown

_BATCH_ROWS = 500


def charges(info: RunInfo, attempts: Sequence[Attempt], status: Status) -> list[Json]:
    """A row for each call that used tokens, and one for the last call in any case."""
    counted = [attempt for attempt in attempts if attempt.usage or attempt is attempts[-1]]
    return [
        _charge(info, attempt)
        | {"number": number, "final": attempt is counted[-1], "status": status}
        for number, attempt in enumerate(counted)
    ]


def _charge(info: RunInfo, attempt: Attempt) -> Json:
    usage = attempt.usage or Usage()
    return {
        "run_id": info.id,
        "user_id": info.owner.user_id,
        "project_id": info.owner.project_id,
        "purpose": info.purpose,
        "model": info.model,
        "provider": attempt.route.provider,
        "input_tokens": usage.input,
        "output_tokens": usage.output,
        "cached_tokens": usage.cached,
        "reasoning_tokens": usage.reasoning,
        "estimated": usage.estimated,
        "cost_usd": attempt.cost_usd,
        "latency_ms": attempt.duration_ms,
        "first_output_ms": attempt.first_output_ms,
        "created_at": attempt.route.at,
    }


class Ledger:
    def __init__(self, db: Database) -> None:
        self._db = db
        self._waiting: list[Json] = []
        self._watched: set[str] = set()

    def write(self, rows: list[Json]) -> None:
        if rows:
            self._db.run_many([Charge.insert_once(**row) for row in rows])

    def write_soon(self, rows: list[Json]) -> None:
        self._waiting += rows
        if rows and rows[0]["user_id"] in self._watched:
            with suppress(DatabaseDown):
                self.flush()

    def watch(self, user_id: str) -> None:
        """A budget reads this user's charges, so they do not wait for a batch."""
        self._watched.add(user_id)

    def flush(self) -> None:
        """What cannot be written now stays for the next time."""
        while batch := self._waiting[:_BATCH_ROWS]:
            del self._waiting[:_BATCH_ROWS]
            try:
                self.write(batch)
            except BaseException:
                self._waiting += batch
                raise
