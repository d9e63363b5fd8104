"""Which entries and keys have been failing. Each worker learns this for itself."""

import time
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from core.clock import now
from engine.catalogue.routes import LogicalModel, Route
from providers.failures import Fault, UpstreamError

WHOLE_PROVIDER = 0
_MAX_SECONDS = 600
# These faults concern one model, so the provider's other models stay in use.
OF_ONE_MODEL = (Fault.NO_MODEL, Fault.RATE, Fault.QUOTA)
_OF_ONE_KEY = (Fault.AUTH, Fault.UNPAID, Fault.RATE, Fault.QUOTA)


class _Scope(NamedTuple):
    provider: tuple[int, int]
    entry_id: int = WHOLE_PROVIDER
    key: str | None = None


class Cooldowns:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._until: dict[_Scope, float] = {}
        self._key_rotation: Counter[int] = Counter()  # by provider

    def with_next_key(self, route: Route) -> Route:
        """A provider's keys take turns. If all are cooling down, the first to recover is used."""
        keys = route.target.secrets.api_keys
        if len(keys) < 2:
            return route
        self._key_rotation[route.provider.id] += 1
        ready = [key for key in keys if self._key_ready_at(route, key) <= time.monotonic()]
        ready = ready or [min(keys, key=lambda key: self._key_ready_at(route, key))]
        key = ready[self._key_rotation[route.provider.id] % len(ready)]
        return replace(route, target=replace(route.target, api_key=key))

    def cool_down_key(self, route: Route, error: UpstreamError) -> bool:
        """Cool down the key that was refused, and say whether the provider has another."""
        keys = route.target.secrets.api_keys
        if len(keys) < 2 or error.fault not in _OF_ONE_KEY:
            return False
        self._until[_scope(route, error)._replace(key=route.target.api_key)] = self._ends_at(error)
        return any(self._key_ready_at(route, key) <= time.monotonic() for key in keys)

    def begin(self, route: Route, error: UpstreamError) -> None:
        self._until[_scope(route, error)] = self._ends_at(error)

    def end(self, route: Route) -> None:
        for scope in _scopes(route) if self._until else ():
            self._until.pop(scope, None)

    def is_cooling(self, route: Route) -> bool:
        if not self._until:
            return False
        return any(self._until.get(scope, 0) > time.monotonic() for scope in _scopes(route))

    def is_available(self, model: LogicalModel) -> bool:
        return not all(map(self.is_cooling, model.routes))

    def ends_at(self, provider_id: int, edited_at: int) -> dict[int, int]:
        """When the provider's cooldowns end, by entry id. `WHOLE_PROVIDER` stands for all."""
        provider, found = (provider_id, edited_at), {}
        for scope, until in self._until.items():
            if scope.provider == provider and scope.key is None and until > time.monotonic():
                found[scope.entry_id] = now() + round((until - time.monotonic()) * 1000)
        return found

    def best_first(self, routes: Iterable[Route]) -> list[Route]:
        """An entry that is cooling down is tried last, not skipped: it may be the only one."""
        return sorted(routes, key=self.is_cooling)

    def _ends_at(self, error: UpstreamError) -> float:
        return time.monotonic() + min(error.retry_after or self._seconds, _MAX_SECONDS)

    def _key_ready_at(self, route: Route, key: str) -> float:
        return max(self._until.get(scope._replace(key=key), 0) for scope in _scopes(route))


def _scope(route: Route, error: UpstreamError) -> _Scope:
    whole_provider, one_model = _scopes(route)
    return one_model if error.fault in OF_ONE_MODEL else whole_provider


def _scopes(route: Route) -> tuple[_Scope, _Scope]:
    provider = (route.provider.id, route.provider.updated_at)  # editing it ends its cooldown
    return _Scope(provider), _Scope(provider, route.entry.id)
