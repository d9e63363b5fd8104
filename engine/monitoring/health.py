"""Each provider's health. A worker counts its own calls, and a reader adds up all workers'."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from operator import attrgetter

from peewee import fn

from core.clock import now
from core.events import Attempt
from core.periods import DAY, HOUR
from engine.catalogue.cooldowns import OF_ONE_MODEL, WHOLE_PROVIDER, Cooldowns
from engine.catalogue.routes import Route
from models.catalogue import Provider
from models.monitoring import Observations, PeriodCounts, ProviderError, ProviderReport
from providers.failures import Fault
from storage.database import Database
from storage.failures import DatabaseFailure

STATES = ("healthy", "degraded", "failing", "unknown")

_PERIOD_MS = 300_000
_WINDOW_MS = HOUR
_KEPT_MS = 7 * DAY
_DEGRADED_RATE = 0.1
_PROVIDERS_FAULTS = {f.value for f in Fault if not f.is_client_error and f is not Fault.UNJOINED}
_OF_ONE_MODEL = {fault.value for fault in OF_ONE_MODEL}
_UNFINISHED = ("interrupted", "worker_lost")


@dataclass(frozen=True)
class ProviderHealth:
    """The figures are those of the last hour."""

    attempts: int
    failures: int
    first_output: Counter[int]
    cooldowns: dict[int, int]
    last_error: ProviderError | None
    last_success_at: int | None

    @classmethod
    def of(cls, reports: Sequence[Observations]) -> "ProviderHealth":
        periods = [period for seen in reports for period in _recent(seen).values()]
        ends = sorted((at, scope) for seen in reports for scope, at in seen.cooldowns.items())
        errors = filter(None, (seen.last_error for seen in reports))
        return cls(
            sum(period.attempts for period in periods),
            sum(period.failures for period in periods),
            sum((Counter(period.first_output) for period in periods), Counter()),
            {scope: at for at, scope in ends if at > now()},
            max(errors, key=attrgetter("at"), default=None),
            max(filter(None, (seen.last_success_at for seen in reports)), default=None),
        )

    @property
    def state(self) -> str:
        error, success = self.last_error, self.last_success_at
        if error and error.at >= (success or 0):
            return "degraded" if success and error.code in _OF_ONE_MODEL else "failing"
        if success is None:
            return "unknown"
        is_degraded = self.cooldowns or (self.error_rate or 0) >= _DEGRADED_RATE
        return "degraded" if is_degraded else "healthy"

    @property
    def error_rate(self) -> float | None:
        return self.failures / self.attempts if self.attempts else None

    @property
    def cooling_until(self) -> int | None:
        return self.cooldowns.get(WHOLE_PROVIDER)

    def first_output_ms(self, share: float) -> int | None:
        """The time within which this share of the calls gave their first output."""
        remaining = share * self.first_output.total()
        for milliseconds, count in sorted(self.first_output.items()):
            if (remaining := remaining - count) <= 0:
                return milliseconds
        return None


class Health:
    def __init__(self, db: Database, cooldowns: Cooldowns, worker_id: str) -> None:
        self._db = db
        self._cooldowns = cooldowns
        self._worker_id = worker_id
        self._seen: dict[int, tuple[int, Observations]] = {}  # each with its `edited_at`
        self._unwritten: set[int] = set()

    def note_attempt(self, route: Route, attempt: Attempt) -> None:
        """A request that the vendor finds wrong is no failure of the provider."""
        code = attempt.error_code
        if code in _UNFINISHED:
            return
        seen = self._observations(route.provider)
        start = now() // _PERIOD_MS * _PERIOD_MS
        period = seen.periods.get(start) or seen.periods.setdefault(start, PeriodCounts())
        period.attempts += 1
        if attempt.first_output_ms is not None:
            rounded = int(float(f"{attempt.first_output_ms:.2g}"))  # so that there are few
            period.first_output[rounded] = period.first_output.get(rounded, 0) + 1
        if code is None:
            seen.last_success_at = now()
        elif code in _PROVIDERS_FAULTS:
            period.failures += 1
            seen.last_error = ProviderError(now(), code, attempt.cause or "", attempt.route.model)

    def note_success(self, provider: Provider) -> None:
        """Record a successful check that an admin asked for."""
        self._observations(provider).last_success_at = now()
        self.flush()

    def note_failure(self, provider: Provider, code: str, message: str) -> None:
        """Record a failed check. It holds no user's text, so the vendor's message is kept."""
        self._observations(provider).last_error = ProviderError(now(), code, message)
        self.flush()

    def summaries(self, providers: Sequence[Provider]) -> list[ProviderHealth]:
        with suppress(DatabaseFailure):  # a read-only database still has the earlier reports
            self.flush()
        current = (ProviderReport.provider_id == Provider.id) & (
            ProviderReport.edited_at == Provider.updated_at
        )
        reports = self._db.all(ProviderReport.select().join(Provider, on=current))
        return [
            ProviderHealth.of(
                [one.observations for one in reports if one.provider_id == provider.id]
            )
            for provider in providers
        ]

    def flush(self) -> None:
        for provider_id, (edited_at, seen) in list(self._seen.items()):
            cooldowns = self._cooldowns.ends_at(provider_id, edited_at)
            if provider_id in self._unwritten or cooldowns.keys() != seen.cooldowns.keys():
                seen.periods, seen.cooldowns = _recent(seen), cooldowns
                self._write(provider_id, edited_at, seen)

    def prune(self) -> None:
        exists = fn.EXISTS(Provider.select().where(Provider.id == ProviderReport.provider_id))
        is_old = ProviderReport.updated_at < now() - _KEPT_MS
        self._db.run(ProviderReport.delete().where(is_old | ~exists))

    def _observations(self, provider: Provider) -> Observations:
        edited_at, seen = self._seen.get(provider.id) or (-1, Observations())
        if provider.updated_at < edited_at:  # the call began before the last edit
            return Observations()
        if provider.updated_at > edited_at:
            _, seen = self._seen[provider.id] = (provider.updated_at, Observations())
        self._unwritten.add(provider.id)
        return seen

    def _write(self, provider_id: int, edited_at: int, seen: Observations) -> None:
        self._unwritten.discard(provider_id)
        key = {"provider_id": provider_id, "worker": self._worker_id}
        values = {"edited_at": edited_at, "observations": seen, "updated_at": now()}
        try:
            self._db.run(ProviderReport.replace(**key, **values))
        except BaseException:
            self._unwritten.add(provider_id)
            raise


def _recent(seen: Observations) -> dict[int, PeriodCounts]:
    return {start: one for start, one in seen.periods.items() if start > now() - _WINDOW_MS}
