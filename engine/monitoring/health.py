"""Each provider's health. A worker counts its own calls, and a reader adds up all workers'."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from operator import attrgetter

from peewee import fn

from core.clock import DAY, HOUR, now
from core.events import Attempt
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


class ProviderHealth:
    """What all workers have seen. The figures are those of the last hour."""

    def __init__(self, reports: Sequence[Observations]) -> None:
        periods = [period for seen in reports for period in _recent(seen).values()]
        self.attempts = sum(period.attempts for period in periods)
        self.failures = sum(period.failures for period in periods)
        self.error_rate = self.failures / self.attempts if self.attempts else None
        self._first_output = sum((Counter(one.first_output) for one in periods), Counter[int]())
        ends = sorted((at, scope) for seen in reports for scope, at in seen.cooldowns.items())
        self.cooldowns = {scope: at for at, scope in ends if at > now()}
        self.cooling_until = self.cooldowns.get(WHOLE_PROVIDER)
        errors = filter(None, (seen.last_error for seen in reports))
        self.last_error = max(errors, key=attrgetter("at"), default=None)
        successes = filter(None, (seen.last_success_at for seen in reports))
        self.last_success_at = max(successes, default=None)

    @property
    def state(self) -> str:
        error, success = self.last_error, self.last_success_at
        if error and error.at >= (success or 0):
            return "degraded" if success and error.code in _OF_ONE_MODEL else "failing"
        if success is None:
            return "unknown"
        is_degraded = self.cooldowns or (self.error_rate or 0) >= _DEGRADED_RATE
        return "degraded" if is_degraded else "healthy"

    def first_output_ms(self, share: float) -> int | None:
        """The time within which this share of the calls gave their first output."""
        remaining = share * self._first_output.total()
        for milliseconds, count in sorted(self._first_output.items()):
            if (remaining := remaining - count) <= 0:
                return milliseconds
        return None


class Health:
    def __init__(self, db: Database, cooldowns: Cooldowns, worker_id: str) -> None:
        self._db = db
        self._cooldowns = cooldowns
        self._worker_id = worker_id
        self._reports: dict[int, ProviderReport] = {}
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

    def note_check(self, provider: Provider, error_code: str | None, message: str) -> None:
        """One that an admin asked for. It holds no user's text, so the vendor's message is kept."""
        seen = self._observations(provider)
        if error_code:
            seen.last_error = ProviderError(now(), error_code, message)
        else:
            seen.last_success_at = now()
        self.flush()

    def summaries(self, providers: Sequence[Provider]) -> list[ProviderHealth]:
        with suppress(DatabaseFailure):  # a read-only database still has the earlier reports
            self.flush()
        seen = defaultdict(list)
        for report in self._db.all(ProviderReport.select()):
            seen[report.provider_id, report.edited_at].append(report.observations)
        return [ProviderHealth(seen[provider.id, provider.updated_at]) for provider in providers]

    def flush(self) -> None:
        for provider_id, report in list(self._reports.items()):
            seen = report.observations
            cooldowns = self._cooldowns.ends_at(provider_id, report.edited_at)
            if provider_id in self._unwritten or cooldowns.keys() != seen.cooldowns.keys():
                seen.periods, seen.cooldowns, report.updated_at = _recent(seen), cooldowns, now()
                self._unwritten.discard(provider_id)
                try:
                    self._db.run(ProviderReport.replace(**report.columns()))
                except BaseException:
                    self._unwritten.add(provider_id)
                    raise

    def prune(self) -> None:
        exists = fn.EXISTS(Provider.select().where(Provider.id == ProviderReport.provider_id))
        is_old = ProviderReport.updated_at < now() - _KEPT_MS
        self._db.run(ProviderReport.delete().where(is_old | ~exists))

    def _observations(self, provider: Provider) -> Observations:
        report = self._reports.get(provider.id)
        if report is None or provider.updated_at > report.edited_at:
            report = ProviderReport(provider_id=provider.id, worker=self._worker_id)
            report.edited_at, report.observations = provider.updated_at, Observations()
            self._reports[provider.id] = report
        elif provider.updated_at < report.edited_at:  # the call began before the last edit
            return Observations()
        self._unwritten.add(provider.id)
        return report.observations


def _recent(seen: Observations) -> dict[int, PeriodCounts]:
    return {start: one for start, one in seen.periods.items() if start > now() - _WINDOW_MS}
