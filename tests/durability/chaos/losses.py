"""The commits that never reached a replica, found by comparing it with its former primary.

Only these are excused. A run whose start the replica has must end as if nothing had been lost.
"""

from collections import Counter
from dataclasses import dataclass, field

_ROWS = {
    "conversations": "SELECT id FROM conversation",
    "runs": "SELECT id FROM run",
    "stops": "SELECT id FROM run WHERE stop_requested_at IS NOT NULL",
    "questions": "SELECT CONCAT(run_id, ' ', call_id) FROM approval",
    "answers": "SELECT CONCAT(run_id, ' ', call_id) FROM approval WHERE approve IS NOT NULL",
    "ends": "SELECT id FROM run WHERE state IN ('succeeded', 'failed', 'cancelled')",
    "steps": "SELECT CONCAT(run_id, ' ', number) FROM run_step",
}


@dataclass
class Losses:
    """Each list has a row once for each failover that lost it."""

    rows: dict = field(default_factory=lambda: {name: [] for name in _ROWS})
    unreserved: Counter = field(default_factory=Counter)  # dollars, by run

    def __getitem__(self, name):
        return self.rows[name]

    def note(self, storage):
        """While neither server takes commits."""
        for name, query in _ROWS.items():
            had, has = (set(server.query(query, storage.database)) for server in storage.pair)
            self.rows[name] += [row for (row,) in had - has]
        reserved = "SELECT run_id, usd FROM reservation"
        had, has = (Counter(dict(one.query(reserved, storage.database))) for one in storage.pair)
        self.unreserved += had - has

    def figures(self):
        counts = {name: len(self[name]) for name in ("runs", "stops", "answers")}
        ends, steps = (
            sum(row.split()[0] not in self["runs"] for row in self[name])
            for name in ("ends", "steps")
        )
        return {"the replica lacked": counts, "to be put back": {"ends": ends, "steps": steps}}
