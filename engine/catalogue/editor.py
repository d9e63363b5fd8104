"""Validates and stores changes to providers and catalogue entries."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import peewee

from core.clock import now
from core.errors import Conflict
from core.json import Json
from engine.catalogue.lookup import Catalogue, default_model
from engine.catalogue.provider_columns import changed_columns, merged_config
from engine.catalogue.routes import with_added
from models.catalogue import Entry, Listing, Provider
from models.counters import Counter
from providers.catalogue.facts import Facts
from settings import Settings
from storage.database import Database
from storage.encryption import Vault

_NAME_TAKEN = "A provider with this name already exists."
_KEY_TAKEN = "This provider already has a model with this modelKey."


@dataclass
class CatalogueEditor:
    _db: Database
    _vault: Vault
    _catalogue: Catalogue
    _settings: Settings

    def add_provider(self, entries: list[Json] | None = None, **values: Any) -> Provider:
        provider = Provider(**self._columns(Provider(kind=values["kind"], config={}), values))
        with self.changing(_NAME_TAKEN):
            self._db.insert(provider)
            self.keep_listing(provider.id)
            for entry in entries or ():
                self._insert_entry(provider, entry)
            return Provider.find(self._db, provider.id)

    def update_provider(self, provider_id: int, **values: Any) -> Provider:
        with self.changing(_NAME_TAKEN):
            provider = Provider.find(self._db, provider_id)
            before = _server(provider)
            self._db.change(provider, **self._columns(provider, values))
            if _server(provider) != before:  # what the old one said does not hold for it
                self._db.run(Entry.update(adaptations=None).where(Entry.provider == provider_id))
                self.keep_listing(provider_id, facts={})
            return provider

    def delete_provider(self, provider_id: int) -> None:
        with self.changing():
            Provider.find(self._db, provider_id)
            self._delete_entries(Entry.provider == provider_id)
            self._db.run(Listing.delete().where(Listing.provider_id == provider_id))
            self._db.run(Provider.delete().where(Provider.id == provider_id))

    def add_entry(self, provider_id: int, **values: Any) -> Entry:
        with self.changing(_KEY_TAKEN):
            return self._insert_entry(Provider.find(self._db, provider_id), values)

    def update_entry(self, provider_id: int, entry_id: int, **values: Any) -> Entry:
        with self.changing(_KEY_TAKEN):
            entry = Entry.find(self._db, provider_id, entry_id)
            config = _entry_config(entry.config, values.pop("config", {}))
            if values.get("key", entry.key) != entry.key:
                values["adaptations"] = None
            if values.get("is_default", entry.is_default) != entry.is_default:
                values["default_name"] = None
            return self._keep_one_default(self._db.change(entry, config=config, **values))

    def delete_entry(self, provider_id: int, entry_id: int) -> None:
        with self.changing():
            Entry.find(self._db, provider_id, entry_id)
            self._delete_entries(Entry.id == entry_id)

    def remember(self, entry: Entry, learned: Iterable[Facts]) -> None:
        """Unless the entry has been deleted, or given another model, since it was called."""
        same = (Entry.id == entry.id) & (Entry.key == entry.key)
        with self.changing():
            if current := self._db.one(Entry.select().where(same)):
                self._db.run(Entry.update(adaptations=with_added(current, learned)).where(same))

    def keep_listing(self, provider_id: int, **columns: Any) -> None:
        """Inside `changing`. It is next due after the usual time, unless `columns` say when."""
        columns.setdefault("due_at", now() + self._settings.model_list_seconds * 1000)
        if listing := self._db.one(Listing.select().where(Listing.provider_id == provider_id)):
            self._db.change(listing, **columns)
        else:
            self._db.insert(Listing(provider_id=provider_id, **columns))

    @contextmanager
    def changing(self, conflict: str = "") -> Iterator[None]:
        """One transaction, after which every worker reads the catalogue again. It may be nested."""
        try:
            with self._db.transaction():
                self._db.run(Counter.increment("catalogue"))
                self._db.after_commit(self._catalogue.changed)
                yield
        except Conflict:
            raise Conflict(conflict) from None

    def _insert_entry(self, provider: Provider, values: Json) -> Entry:
        entry = Entry(provider=provider, **values)
        entry.config = _entry_config({}, entry.config)
        return self._keep_one_default(self._db.insert(entry))

    def _delete_entries(self, which: peewee.Expression) -> None:
        """A default among them passes to another entry of its name, at best an enabled one."""
        defaults = self._db.all(Entry.select().where(which, Entry.is_default))
        self._db.run(Entry.delete().where(which))
        for default in defaults:
            others = self._db.all(Entry.ordered().where(Entry.type == default.type))
            others.sort(key=lambda entry: not (entry.enabled and entry.provider.enabled))
            if model := default_model(default, self._catalogue.routes_to(others)):
                heir = model.routes[0].entry
                alias = None if heir.key == model.name else model.name
                self._db.change(heir, is_default=True, default_name=alias)

    def _keep_one_default(self, entry: Entry) -> Entry:
        if entry.is_default:
            others = (Entry.type == entry.type) & (Entry.id != entry.id) & Entry.is_default
            self._db.run(Entry.update(is_default=False).where(others))
        return entry

    def _columns(self, provider: Provider, values: Json) -> Json:
        allows_ambient = self._settings.allow_ambient_credentials
        return changed_columns(provider, values, self._vault, allows_ambient)


def _entry_config(stored: Json, changes: Json) -> Json:
    """Where `contextLength` is in use, it and `context` both take the value that has changed."""
    names = ("context", "contextLength")
    changed = [changes[n] for n in names if n in changes and changes[n] != stored.get(n)]
    if changed and "contextLength" in stored | changes:
        changes = changes | dict.fromkeys(names, changed[0])
    return merged_config(stored, changes)


def _server(provider: Provider) -> tuple[object, ...]:
    return provider.kind, provider.config["baseURL"], provider.config.get("dialect")
