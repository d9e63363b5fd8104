"""Finds the entries that serve a model's name."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import msgspec
from msgspec.structs import replace

from core.clock import now
from core.errors import Invalid, NotFound, Unavailable
from core.json import Json
from core.pacing import paced
from engine.catalogue.routes import LogicalModel, ModelSettings, Route, adaptations_of, target_of
from models.catalogue import KIND_ALIASES, Entry, Listing
from models.counters import Counter
from providers.catalogue.facts import Facts
from storage.bus import Bus
from storage.cache import QueryCache
from storage.database import Database
from storage.encryption import Vault


class UnknownModel(NotFound):
    code = "model_not_found"

    def __init__(self, name: str, provider: str | None = None) -> None:
        where = f" at the provider '{provider}'" if provider else ""
        super().__init__(f"The model '{name}' does not exist{where}.", field="model")


class EmptyCatalogue(Unavailable):
    pass


@dataclass(frozen=True)
class _Snapshot:
    revision: int
    models: dict[str, list[Route]]
    defaults: dict[str, LogicalModel]  # by type
    expires_at: float = math.inf  # with the first of its adaptations


class Catalogue:
    def __init__(self, db: Database, bus: Bus, vault: Vault) -> None:
        self._db = db
        self._vault = vault
        self._cache = QueryCache[_Snapshot](bus, "catalogue")
        self._last = _Snapshot(-1, {}, {})

    def models(self, model_type: str | None = None) -> list[LogicalModel]:
        models = (
            LogicalModel(name, tuple(r for r in routes if model_type in (None, r.entry.type)))
            for name, routes in self._non_empty_snapshot().models.items()
        )
        return [model for model in models if model.routes]

    def routes(self, name: str, provider: str | None = None) -> list[Route]:
        """The chat entries that serve the name, of which there may be none."""
        named = self._snapshot().models.get(name, ())
        return [route for route in named if route.entry.type == "nlp" and _is_at(route, provider)]

    def find(self, name: str, provider: str | None = None) -> LogicalModel:
        """Unlike `resolve`, it does not raise: an unknown chat model has no routes."""
        return LogicalModel(name, tuple(self.routes(name, provider)))

    def resolve(
        self, name: str | None, model_type: str = "nlp", provider: str | None = None
    ) -> LogicalModel:
        """No name means the default. `provider` is a vendor kind or a provider's name."""
        snapshot = self._non_empty_snapshot()
        if not name:
            return self._default_at(snapshot, model_type, provider)
        routes = [r for r in snapshot.models.get(name, ()) if _is_at(r, provider)]
        if not routes:
            raise UnknownModel(name, provider)
        fitting = [route for route in routes if route.entry.type == model_type]
        if not fitting:
            message = f"The model '{name}' is of type {routes[0].entry.type}, not {model_type}."
            raise Invalid(message, code="wrong_model_type", field="model")
        return LogicalModel(name, tuple(fitting))

    def default(self, model_type: str, is_fresh: bool = False) -> LogicalModel | None:
        """`is_fresh` asks the database, for an admin who has just changed it at another worker."""
        return (self._load() if is_fresh else self._snapshot()).defaults.get(model_type)

    def default_route(self, model_type: str) -> Route | None:
        """The default entry of a type, or else its first."""
        if default := self.default(model_type):
            return default.routes[0]
        routes = (route for routes in self._snapshot().models.values() for route in routes)
        return next((route for route in routes if route.entry.type == model_type), None)

    def routes_to(self, entries: Sequence[Entry]) -> list[Route]:
        """For any entries, enabled or not, with what their vendors last said of them."""
        providers = {e.provider.id: e.provider for e in entries}
        targets = {id: target_of(provider, self._vault) for id, provider in providers.items()}
        listings = self._db.all(Listing.select().where(Listing.provider_id.in_(list(providers))))
        listed = {listing.provider_id: _listed(listing.facts) for listing in listings}

        def route(entry: Entry) -> Route:
            facts = listed.get(entry.provider.id, {})
            own = facts.get(entry.key, facts.get(str(entry.config.get("baseModel") or entry.key)))
            return Route.to(entry, targets[entry.provider.id], own)

        return [route(entry) for entry in paced(entries)]

    def changed(self) -> None:
        self._cache.changed()

    def _default_at(
        self, snapshot: _Snapshot, model_type: str, provider: str | None
    ) -> LogicalModel:
        """A provider that does not serve the default answers with its first model."""
        default = snapshot.defaults.get(model_type)
        if default and (served := tuple(r for r in default.routes if _is_at(r, provider))):
            return LogicalModel(default.name, served)
        for routes in snapshot.models.values() if provider else ():
            for route in routes:
                if route.entry.type == model_type and _is_at(route, provider):
                    return self.resolve(route.entry.key, model_type, provider)
        lack = f"'{provider}' serves no" if provider else "there is no default"
        message = f"model is required, as {lack} {model_type} model."
        raise Invalid(message, code="model_required", field="model")

    def _non_empty_snapshot(self) -> _Snapshot:
        snapshot = self._snapshot()
        if not snapshot.models:
            raise EmptyCatalogue("No model is available. Add a provider and a model first.")
        return snapshot

    def _snapshot(self) -> _Snapshot:
        return self._cache.get(None, self._load)

    def _load(self) -> _Snapshot:
        (counter,) = self._db.all(Counter.select().where(Counter.name == "catalogue"))
        if counter.value != self._last.revision or now() >= self._last.expires_at:
            self._last = self._build(counter.value)
        return self._last

    def _build(self, revision: int) -> _Snapshot:
        routes = self.routes_to(self._db.all(Entry.enabled_entries()))
        models = defaultdict(list)
        for route in routes:
            for name in route.names:
                models[name].append(route)
        defaults = {
            entry.type: model
            for entry in self._db.all(Entry.select().where(Entry.is_default))
            if (model := default_model(entry, routes))
        }
        ends = (a.expires_at for route in routes for a in adaptations_of(route.entry))
        return _Snapshot(revision, dict(models), defaults, min(ends, default=math.inf))


def default_model(default: Entry, routes: Sequence[Route]) -> LogicalModel | None:
    """The default is a name, so it outlasts its own entry. That is tried first, if it is there."""
    aliases = ModelSettings.parse(default.config).aliases
    for name in (default.default_name or default.key, default.key, *aliases):
        serving = [r for r in routes if r.entry.type == default.type and name in r.names]
        if any(r.entry.id == default.id for r in serving):
            # Those of its order stay beside it, as they share the traffic by weight.
            serving.sort(
                key=lambda r: (r.entry.id != default.id, r.entry.position != default.position)
            )
        if serving:
            return LogicalModel(name, tuple(serving))
    return None


def _listed(listing: dict[str, Json]) -> dict[str, Facts]:
    """By each name that the vendor knows a model under. Only its own name gets its aliases."""
    own = {name: msgspec.convert(stored, Facts) for name, stored in paced(listing.items())}
    others = {alias: replace(f, aliases=None) for f in own.values() for alias in f.aliases or ()}
    return others | own


def _is_at(route: Route, provider: str | None) -> bool:
    if provider is None:
        return True
    name, own = provider.lower(), route.provider
    return KIND_ALIASES.get(name, name) == own.kind or name == own.name.lower()
