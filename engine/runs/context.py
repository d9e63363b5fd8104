"""What the engine knows of the request that starts a run."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from core.errors import Conflict
from core.json import Json
from core.owner import Owner
from models.accounts import Accounts
from models.runs import Run
from storage.database import Database
from storage.rate_limits import Rate


@dataclass(frozen=True)
class RequestContext:
    accounts: Accounts  # the caller's
    request_id: str
    extra_rates: Sequence[Rate] = ()  # besides the accounts' own, such as a guest's by address
    # Digests of the client's Idempotency-Key, if it sent one, and of the body that came with it.
    idempotency_key: str | None = None
    body_digest: str | None = None
    counted: set[Owner] = field(default_factory=set)  # whose rate it has passed, before admission
    trace_context: dict[str, str] | None = None

    @property
    def owner(self) -> Owner:
        return self.accounts.owner

    @property
    def idempotency(self) -> Json:
        """The columns by which `earlier_run` finds a run again."""
        return {"idempotency_key": self.idempotency_key, "body_digest": self.body_digest}

    def earlier_run(self, db: Database) -> Run | None:
        """The run that this same request has already started."""
        if self.idempotency_key is None:
            return None
        row = db.one(Run.select().where(Run.idempotency_key == self.idempotency_key))
        if row and row.body_digest != self.body_digest:
            message = "This Idempotency-Key was used for a different request."
            raise Conflict(message, code="idempotency_conflict")
        return row
