"""Times and counts one call to a provider."""

from msgspec.structs import replace

from engine.events import Attempt, Routed
from engine.prices import cost_of
from engine.routes import Route
from models.base import now
from providers.events import Usage


class Meter:
    def __init__(self, route: Route, seam: int | None = None) -> None:
        entry, provider, target = route.entry, route.provider, route.target
        self.route = route
        self.routed = Routed(
            entry.id, provider.id, provider.name, provider.kind, target.dialect, entry.key, now()
        )
        self.usage: Usage | None = None
        self.first_output_ms: int | None = None
        self._seam = seam
        self._began_thinking: int | None = None
        self._began_answering: int | None = None

    def accepted(self, request_id: str | None) -> None:
        self.routed = replace(self.routed, request_id=request_id and request_id[:128])

    def output(self, is_reasoning: bool) -> None:
        if self._began_answering is not None:
            return
        elapsed = self._elapsed()
        if self.first_output_ms is None:
            self.first_output_ms = elapsed
            self._began_thinking = elapsed if is_reasoning else None
        if not is_reasoning:
            self._began_answering = elapsed

    def attempt(self, error_code: str | None = None, error: str | None = None) -> Attempt:
        elapsed, thinking = self._elapsed(), 0
        if self._began_thinking is not None:
            answering = elapsed if self._began_answering is None else self._began_answering
            thinking = answering - self._began_thinking
        cost = cost_of(self.route, self.usage) if self.usage else None
        return Attempt(
            self.routed,
            elapsed,
            self.first_output_ms,
            thinking,
            self.usage,
            cost,
            error_code,
            error,
            self._seam,
        )

    def _elapsed(self) -> int:
        return max(0, now() - self.routed.at)
