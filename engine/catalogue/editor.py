"""Validates and stores changes to providers and catalogue entries."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

from core.errors import Conflict, Invalid
from core.json import Json
from engine.catalogue.lookup import Catalogue
from engine.catalogue.settings import PROVIDER_DEFAULTS
from models.catalogue import Entry, Provider
from models.counters import Counter
from providers.vendors import VENDORS
from storage.database import Database
from storage.encryption import Vault

_NAME_TAKEN = "A provider with this name already exists."
_KEY_TAKEN = "This provider already has a model with this modelKey."


class CatalogueEditor:
    def __init__(self, db: Database, vault: Vault, catalogue: Catalogue) -> None:
        self._db = db
        self._vault = vault
        self._catalogue = catalogue

    def add_provider(self, entries: list[Json] | None = None, **values: Any) -> Provider:
        config = PROVIDER_DEFAULTS | {"baseURL": VENDORS[values["kind"]].base_url}
        provider = Provider(kind=values["kind"], config=config)
        for name, value in self._provider_columns(provider, values).items():
            setattr(provider, name, value)
        with self._changing(_NAME_TAKEN):
            self._db.insert(provider)
            for entry in entries or ():
                self._insert_entry(provider, entry)
            return Provider.find(self._db, provider.id)

    def update_provider(self, provider_id: int, **values: Any) -> Provider:
        with self._changing(_NAME_TAKEN):
            provider = Provider.find(self._db, provider_id)
            return self._db.change(provider, **self._provider_columns(provider, values))

    def delete_provider(self, provider_id: int) -> None:
        with self._changing():
            Provider.find(self._db, provider_id)
            self._db.run(Entry.delete().where(Entry.provider == provider_id))
            self._db.run(Provider.delete().where(Provider.id == provider_id))

    def add_entry(self, provider_id: int, **values: Any) -> Entry:
        with self._changing(_KEY_TAKEN):
            return self._insert_entry(Provider.find(self._db, provider_id), values)

    def update_entry(self, provider_id: int, entry_id: int, **values: Any) -> Entry:
        with self._changing(_KEY_TAKEN):
            entry = Entry.find(self._db, provider_id, entry_id)
            config = _merged(entry.config, values.pop("config", {}))
            return self._keep_one_default(self._db.change(entry, config=config, **values))

    def delete_entry(self, provider_id: int, entry_id: int) -> None:
        with self._changing():
            Entry.find(self._db, provider_id, entry_id)
            self._db.run(Entry.delete().where(Entry.id == entry_id))

    def _insert_entry(self, provider: Provider, values: Json) -> Entry:
        entry = Entry(provider=provider, **values)
        entry.config = _merged({}, entry.config)
        return self._keep_one_default(self._db.insert(entry))

    def _keep_one_default(self, entry: Entry) -> Entry:
        if entry.is_default:
            others = (Entry.type == entry.type) & (Entry.id != entry.id) & Entry.is_default
            self._db.run(Entry.update(is_default=False).where(others))
        return entry

    def _provider_columns(self, provider: Provider, values: Json) -> Json:
        changes = dict(values.get("config", {}))
        key = changes.pop("apiKey", None)
        config = PROVIDER_DEFAULTS | _merged(provider.config, changes)
        if not config.get("baseURL"):
            raise Invalid("baseConfig.baseURL is required.", field="baseConfig.baseURL")
        if key is None and provider.encrypted_key:
            if _origin(config["baseURL"]) != _origin(provider.config["baseURL"]):
                message = (
                    "Give baseConfig.apiKey again: a stored key is never sent to another host."
                )
                raise Invalid(message, field="baseConfig.apiKey")
            return values | {"config": config}
        if not key and VENDORS[values.get("kind", provider.kind)].needs_key:
            raise Invalid("baseConfig.apiKey is required.", field="baseConfig.apiKey")
        return values | {
            "config": config,
            "encrypted_key": self._vault.encrypt(key) if key else None,
        }

    @contextmanager
    def _changing(self, conflict: str = "") -> Iterator[None]:
        try:
            with self._db.transaction():
                self._db.run(Counter.increment("catalogue"))
                yield
        except Conflict:
            raise Conflict(conflict) from None
        self._catalogue.changed()


def _merged(config: Json, changes: Json) -> Json:
    """A null removes its key."""
    return {key: value for key, value in (config | changes).items() if value is not None}


def _origin(url: str) -> tuple[str, str]:
    parts = urlsplit(url.lower())
    return parts.scheme, parts.netloc
