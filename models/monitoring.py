"""The call log, and what each worker has seen of each provider. Neither holds any content."""

import msgspec
import peewee

from core.messages import Value
from storage.table import JsonField, Table

STATUSES = ("succeeded", "failed", "cancelled", "refused")
FILTERS = ("request_id", "user_id", "project_id", "model", "provider", "status", "error_code")


class AttemptRecord(Value, frozen=True):
    provider: str
    model: str
    duration_ms: int
    first_output_ms: int | None = None
    error_code: str | None = None
    error: str | None = None
    vendor_request_id: str | None = None


class CallRecord(Table):
    """A run that has ended, or a request for one that was refused."""

    # A run's own id. Ids rise with time, so they serve to sort and to filter by it.
    id = peewee.CharField(max_length=36, primary_key=True)
    request_id = peewee.CharField(max_length=128)
    user_id = peewee.CharField(max_length=36, null=True)
    project_id = peewee.CharField(max_length=36, null=True)
    purpose = peewee.CharField(max_length=16)
    model = peewee.CharField(null=True)
    provider = peewee.CharField(null=True)
    status = peewee.CharField(max_length=16)
    is_durable = peewee.BooleanField(default=False)
    error_status = peewee.SmallIntegerField(null=True)
    error_code = peewee.CharField(max_length=64, null=True)
    error = peewee.TextField(null=True)
    attempts = JsonField[list[AttemptRecord]](list[AttemptRecord], default=list)
    input_tokens = peewee.BigIntegerField(default=0)
    output_tokens = peewee.BigIntegerField(default=0)
    cached_tokens = peewee.BigIntegerField(default=0)
    reasoning_tokens = peewee.BigIntegerField(default=0)
    cost_usd = peewee.DoubleField(null=True)
    first_token_ms = peewee.BigIntegerField(null=True)
    latency_ms = peewee.BigIntegerField()
    omitted = peewee.IntegerField(default=0)  # later refusals of its kind that have no row

    class Meta:
        indexes = tuple(((name, "id"), False) for name in FILTERS)

    @property
    def run_id(self) -> str | None:
        return None if self.status == "refused" else self.id


class PeriodCounts(msgspec.Struct):
    """Five minutes of calls to one provider."""

    attempts: int = 0
    failures: int = 0
    first_output: dict[int, int] = {}  # how many took about so many milliseconds


class ProviderError(Value, frozen=True):
    at: int
    code: str
    message: str
    model: str | None = None


class Observations(msgspec.Struct):
    periods: dict[int, PeriodCounts] = {}  # by their start
    cooldowns: dict[int, int] = {}  # as `Cooldowns.ends_at` gives them
    last_error: ProviderError | None = None
    last_success_at: int | None = None


class ProviderReport(Table):
    """Only its worker writes it, so workers never wait for each other."""

    provider_id = peewee.IntegerField()
    worker = peewee.CharField(max_length=36)
    edited_at = peewee.BigIntegerField()  # the provider's `updated_at`, as an edit starts afresh
    observations = JsonField[Observations](Observations)
    updated_at = peewee.BigIntegerField()

    class Meta:
        primary_key = peewee.CompositeKey("provider_id", "worker")
