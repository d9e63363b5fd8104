"""Charges of any time and number, written straight into the ledger."""

from dataclasses import dataclass, field
from uuid import uuid4

from core.clock import now
from engine.billing.totals import FEWEST_ROWS
from tests.support.waiting import eventually


@dataclass(frozen=True)
class Charge:
    user_id: str
    project_id: str = None
    model: str = "small"
    cost_usd: float = None
    input_tokens: int = 10
    created_at: int = field(default_factory=now)

    @staticmethod
    def insert(charges):
        rows = [vars(charge) | _ALIKE | {"run_id": str(uuid4())} for charge in charges]
        values = (", ".join("NULL" if v is None else repr(v) for v in row.values()) for row in rows)
        return f"INSERT INTO charge (`{'`, `'.join(rows[0])}`) VALUES ({'), ('.join(values)})"


_ALIKE = {"number": 0, "final": 1, "purpose": "chat", "status": "succeeded", "provider": "Scripted"}
_ALIKE |= {"output_tokens": 5, "cached_tokens": 0, "reasoning_tokens": 0, "estimated": 0}
_ALIKE |= {"latency_ms": 900, "first_output_ms": 300}


def store(storage, charges):
    storage.query(Charge.insert(charges))


def wait_until_summed(storage):
    """A few may be left, which are cheaper to read than to add."""
    left = "SELECT COUNT(*) FROM charge WHERE is_summed = 0"
    eventually(lambda: storage.query(left)[0][0] < FEWEST_ROWS)
