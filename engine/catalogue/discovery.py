"""Fetches vendors' model lists, picks a default from them, and fills an empty catalogue."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from fnmatch import fnmatchcase

import gevent
import msgspec
import peewee

from core.clock import HOUR, now
from core.errors import Conflict, NotFound
from core.logs import log
from core.pacing import paced
from engine.catalogue.editor import CatalogueEditor
from engine.catalogue.environment import NamedProvider, providers_in
from engine.catalogue.routes import target_of
from models.catalogue import Entry, Listing, Provider
from providers.catalogue.facts import Facts, bundled
from providers.catalogue.vendors import (
    COSTLY_NAMES,
    MODEST_NAMES,
    OUTDATED_NAMES,
    SPECIAL_NAMES,
    VENDORS,
    Vendor,
)
from providers.client import Client
from providers.failures import UpstreamError
from storage.database import Database
from storage.encryption import Vault
from storage.statements import prepared

_NOTICE = timedelta(days=90)  # a default should outlive this
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d{4,}")
_SIZE = re.compile(r"[\d.]+[bkt]\b")

_AT_START_SECONDS, _LISTING_SECONDS = 5, 30
_MIN_RETRY_MS, _MAX_RETRY_MS = 2000, HOUR
_DATE_AT_END = re.compile(r"-\d{4}-\d\d-\d\d$")


@dataclass
class Discovery:
    _db: Database
    _vault: Vault
    _client: Client
    _editor: CatalogueEditor

    def discover(self, provider: Provider, seconds: float = _LISTING_SECONDS) -> dict[str, Facts]:
        """The models that can be added. Raises `UpstreamError` if they cannot be listed."""
        target = target_of(provider, self._vault)
        target = replace(target, total_timeout=min(seconds, target.total_timeout))
        listed = self._client.list_models(target)
        models = servable(target.vendor, listed)
        with self._editor.changing():
            Provider.find(self._db, provider.id)
            listing = self._db.one(Listing.select().where(Listing.provider_id == provider.id))
            if listing and models:
                self._follow(provider, listing, models)
            elif listing and listing.is_awaited:
                return models  # it is soon asked again, as a local server starts with none
            self._editor.keep_listing(provider.id, facts=msgspec.to_builtins(listed))
        return models

    def seed(self, environment: Mapping[str, str], ignored: str = "") -> None:
        """Give an empty catalogue the vendors in the environment, and fetch the lists awaited.

        With only a provider of the name `ignored`, it still counts as empty.
        """
        if not self._db.one(Provider.select().where(Provider.name != ignored)):
            with suppress(Conflict), self._editor.changing():  # another worker may be first
                for position, named in enumerate(providers_in(environment)):
                    self._register(named, is_first=position == 0)
        awaited = self._providers(Listing.is_awaited)
        gevent.joinall([gevent.spawn(self._try, p, _AT_START_SECONDS) for p in awaited])

    def refresh(self) -> None:
        """Call periodically. Of all workers, one fetches each list that is due."""
        if not self._db.one(_due(now())):
            return
        for provider in self._providers(Listing.due_at <= now()):
            # Until it succeeds, the waits grow with the provider's age.
            wait = min(max(_MIN_RETRY_MS, (now() - provider.created_at) // 2), _MAX_RETRY_MS)
            due = (Listing.provider_id == provider.id) & (Listing.due_at <= now())
            if self._db.run(Listing.update(due_at=now() + wait).where(due)):
                self._try(provider, _LISTING_SECONDS)

    def _providers(self, condition: peewee.Node) -> list[Provider]:
        wanted = Provider.id.in_(Listing.select(Listing.provider_id).where(condition))
        return self._db.all(Provider.select().where(wanted, Provider.enabled))

    def _try(self, provider: Provider, seconds: float) -> None:
        try:
            self.discover(provider, seconds)
        except UpstreamError as error:
            log.warning("models could not be listed", vendor=provider.kind, reason=error.message)
        except NotFound:
            pass  # it was deleted meanwhile

    def _register(self, named: NamedProvider, is_first: bool) -> None:
        """With one model that is likely to exist, until the vendor has listed its own."""
        kind, key = named.vendor.kind, named.deployment or named.vendor.default_model
        entries = [{"key": key, "name": key, "type": "nlp", "is_default": is_first}] if key else []
        provider = self._editor.add_provider(entries, kind=kind, name=kind, config=named.config)
        if not named.deployment:
            awaited = {"is_awaited": True, "default_key": (key or "") if is_first else None}
            self._editor.keep_listing(provider.id, due_at=now() + _MIN_RETRY_MS, **awaited)

    def _follow(self, provider: Provider, listing: Listing, models: dict[str, Facts]) -> None:
        """Add the models of a list that was awaited. Replace our default if it has retired."""
        vendor = VENDORS[provider.kind]
        best = modest_chat_model(vendor, models)
        if best and not vendor.lists_what_it_serves:
            best = _DATE_AT_END.sub("", best)  # the name that Azure proposes for a deployment of it
            models = {best: Facts(type="nlp")}
        has_ended = vendor.lists_what_it_serves and listing.default_key not in models
        is_replaced = (listing.is_awaited or has_ended) and self._has_our_default(listing)
        if listing.is_awaited:
            self._add(provider, models)
            self._editor.keep_listing(provider.id, is_awaited=False)
        if best and is_replaced:
            entry = self._add(provider, {best: models[best]})[best]
            self._editor.update_entry(provider.id, entry.id, is_default=True)
            self._editor.keep_listing(provider.id, default_key=best)
        guess = self._entries(provider).get(vendor.default_model or "")
        if listing.is_awaited and guess and guess.key not in models and not guess.is_default:
            self._editor.delete_entry(provider.id, guess.id)

    def _has_our_default(self, listing: Listing) -> bool:
        default = self._db.one(Entry.ordered().where(Entry.is_default, Entry.type == "nlp"))
        if default is None:
            return listing.default_key == ""
        return (default.provider.id, default.key) == (listing.provider_id, listing.default_key)

    def _add(self, provider: Provider, models: dict[str, Facts]) -> dict[str, Entry]:
        """Those that it lacks. Returns all its entries."""
        entries = self._entries(provider)
        for key, facts in models.items():
            if key not in entries:
                entry = self._editor.add_entry(provider.id, key=key, name=key, type=facts.type)
                entries[key] = entry
        return entries

    def _entries(self, provider: Provider) -> dict[str, Entry]:
        return {e.key: e for e in self._db.all(Entry.select().where(Entry.provider == provider.id))}


@prepared
def _due(moment: int) -> Iterable[Listing]:
    return Listing.select(Listing.provider_id).where(Listing.due_at <= moment)


def servable(vendor: Vendor, listed: Mapping[str, Facts]) -> dict[str, Facts]:
    """Without the models that have ended, or do something that we have no call for."""
    known = {
        name: facts.over(bundled(vendor, name)).over(Facts(type="nlp"))
        for name, facts in listed.items()
    }
    today = date.today()
    return {n: f for n, f in known.items() if f.type != "other" and not f.is_retired_by(today)}


def ranked(vendor: Vendor, models: Mapping[str, Facts]) -> list[str]:
    """The best default first, so that any few of them also have a best."""
    soon = date.today() + _NOTICE
    # Versions compare only within a series. Between series, the vendor's order decides.
    series = {one: place for place, one in enumerate(dict.fromkeys(map(_series, models)))}

    def order(key: str) -> tuple[object, ...]:
        name = key.lower()
        families = [fnmatchcase(name, pattern) for pattern in vendor.modest_models]
        is_family = any(families)
        return (
            models[key].is_retired_by(soon),
            bool(SPECIAL_NAMES.search(name)),
            [not matches for matches in families],
            bool(OUTDATED_NAMES.search(name)),
            bool(COSTLY_NAMES.search(name)),
            not MODEST_NAMES.search(name),
            0 if is_family else series[_series(name)],
            _highest_first(_SIZE.sub("", _DATE.sub("", name))),
            bool(_DATE.search(name)),
            _highest_first(name) if is_family else [],
            len(name),
        )

    orders = {key: order(key) for key in paced(models)}
    return sorted(orders, key=orders.__getitem__)


def modest_chat_model(vendor: Vendor, models: Mapping[str, Facts]) -> str | None:
    return next((name for name in ranked(vendor, models) if models[name].type == "nlp"), None)


def _series(name: str) -> str:
    return re.split(r"\d", name.lower(), maxsplit=1)[0]


def _highest_first(name: str) -> list[int]:
    """The last number puts 4.1 before 4."""
    return [*(-int(number) for number in re.findall(r"\d{1,9}", name)), 1]
