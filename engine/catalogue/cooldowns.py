"""Which entries have been failing. Each worker learns this for itself."""

import time
from collections.abc import Hashable, Iterable

from engine.catalogue.routes import LogicalModel, Route
from providers.failures import Fault, UpstreamError

_MAX_SECONDS = 600
# These faults concern one model, so the provider's other models stay in use.
_OF_ONE_MODEL = (Fault.NO_MODEL, Fault.RATE, Fault.QUOTA)


class Cooldowns:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._until: dict[Hashable, float] = {}

    def begin(self, route: Route, error: UpstreamError) -> None:
        whole_provider, one_model = _keys(route)
        seconds = min(error.retry_after or self._seconds, _MAX_SECONDS)
        key = one_model if error.fault in _OF_ONE_MODEL else whole_provider
        self._until[key] = time.monotonic() + seconds

    def end(self, route: Route) -> None:
        for key in _keys(route) if self._until else ():
            self._until.pop(key, None)

    def is_cooling(self, route: Route) -> bool:
        if not self._until:
            return False
        return any(self._until.get(key, 0) > time.monotonic() for key in _keys(route))

    def is_available(self, model: LogicalModel) -> bool:
        return not all(map(self.is_cooling, model.routes))

    def best_first(self, routes: Iterable[Route]) -> list[Route]:
        """An entry that is cooling down is tried last, not skipped: it may be the only one."""
        return sorted(routes, key=self.is_cooling)


def _keys(route: Route) -> tuple[Hashable, Hashable]:
    provider = (route.provider.id, route.provider.updated_at)  # editing it ends its cooldown
    return provider, (provider, route.entry.id)
