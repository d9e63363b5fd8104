"""Validates and stores changes to providers and catalogue entries."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

import msgspec
import peewee

from core.clock import now
from core.errors import Conflict, Invalid
from core.json import Json, to_json
from engine.catalogue.lookup import Catalogue, default_model
from engine.catalogue.routes import PROVIDER_DEFAULTS, secrets_of, with_added
from models.catalogue import Entry, Listing, Provider
from models.counters import Counter
from providers.catalogue.facts import Facts
from providers.catalogue.vendors import VENDORS, Vendor
from providers.failures import UpstreamError
from providers.http.addresses import default_base_url
from providers.http.credentials import AMBIENT, require_library
from providers.target import Secrets
from settings import Settings
from storage.database import Database
from storage.encryption import Vault

_NAME_TAKEN = "A provider with this name already exists."
_KEY_TAKEN = "This provider already has a model with this modelKey."

_SECRETS = ("apiKeys", "headers", "query", "credentials")
_CLOUD_SETTINGS = {
    "region": ("aws", "google"),
    "location": ("aws", "google"),
    "project": ("google",),
}
_CREDENTIAL_FIELDS = {
    "azure": ("tenantId", "clientId", "clientSecret"),
    "aws": ("accessKeyId", "secretAccessKey"),
    "google": ("client_email", "private_key", "token_uri"),
}


@dataclass
class CatalogueEditor:
    _db: Database
    _vault: Vault
    _catalogue: Catalogue
    _settings: Settings

    def add_provider(self, entries: list[Json] | None = None, **values: Any) -> Provider:
        blank = Provider(kind=values["kind"], config={})
        provider = Provider(**_columns(blank, values, self._vault, self._settings))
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
            self._db.change(provider, **_columns(provider, values, self._vault, self._settings))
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


def _entry_config(stored: Json, changes: Json) -> Json:
    """Where `contextLength` is in use, it and `context` both take the value that has changed."""
    names = ("context", "contextLength")
    changed = [changes[n] for n in names if n in changes and changes[n] != stored.get(n)]
    if changed and "contextLength" in stored | changes:
        changes = changes | dict.fromkeys(names, changed[0])
    return _merged(stored, changes)


def _server(provider: Provider) -> tuple[object, ...]:
    return provider.kind, provider.config["baseURL"], provider.config.get("dialect")


def _columns(provider: Provider, values: Json, vault: Vault, settings: Settings) -> Json:
    """With secrets encrypted. `provider` is as it is stored, or else has an empty `config`."""
    vendor, changes = VENDORS[values.get("kind", provider.kind)], dict(values.get("config", {}))
    given = {name: changes.pop(name) for name in ("apiKey", *_SECRETS) if name in changes}
    config = _config(provider.config, changes, vendor)
    stored = _stored_secrets(provider, vault)
    secrets = _secrets(stored, given)
    has_moved = _origin(config) != _origin(provider.config or config)
    if has_moved and (withheld := secrets.keys() - given.keys()):
        field = f"baseConfig.{min(withheld)}"
        message = f"Give {field} again: a stored secret is never sent to another host."
        raise Invalid(message, field=field)
    if secrets.get("credentials"):
        _check_credentials(secrets["credentials"], vendor, settings.allow_ambient_credentials)
    elif vendor.needs_key and not secrets.keys() & {"apiKey", "apiKeys", "headers"}:
        raise Invalid("baseConfig.apiKey is required.", field="baseConfig.apiKey")
    if not (given or has_moved):  # a move also drops the secrets that cannot be decrypted
        return values | {"config": config}
    key = secrets.pop("apiKey", None) or next(iter(secrets.get("apiKeys", ())), None)
    return values | {
        "config": _merged(config, _shown(secrets)),
        "encrypted_key": provider.encrypted_key if key is True else key and vault.encrypt(key),
        "encrypted_secrets": vault.encrypt(to_json(secrets)) if secrets else None,
    }


def _merged(config: Json, changes: Json) -> Json:
    """A null removes its key."""
    return {key: value for key, value in (config | changes).items() if value is not None}


def _config(stored: Json, changes: Json, vendor: Vendor) -> Json:
    """A client may send back all that it has read, so only what differs is a change."""
    changes = {name: value for name, value in changes.items() if value != stored.get(name)}
    for name, clouds in _CLOUD_SETTINGS.items():
        if changes.get(name) and vendor.cloud not in clouds:
            message = f"baseConfig.{name} has no effect at '{vendor.kind}', where baseURL decides."
            raise Invalid(message, field=f"baseConfig.{name}")
    if "timeout" in changes and stored.get("readTimeout") in (None, stored.get("timeout")):
        changes = {"readTimeout": changes["timeout"]} | changes
    config = PROVIDER_DEFAULTS | _merged(stored, changes)
    old_region, region = (c.get("region") or c.get("location") for c in (stored, config))
    is_usual = config.get("baseURL") in (None, default_base_url(vendor, old_region))
    if is_usual and (not stored or region != old_region) and "baseURL" not in changes:
        config["baseURL"] = default_base_url(vendor, region)
    if not config.get("baseURL"):
        raise Invalid("baseConfig.baseURL is required.", field="baseConfig.baseURL")
    return config


def _stored_secrets(provider: Provider, vault: Vault) -> Json:
    """The key need not be read, so it is True here."""
    stored: Json = msgspec.to_builtins(secrets_of(provider, vault) or Secrets())
    return stored | ({"apiKey": True} if provider.encrypted_key and "apiKeys" not in stored else {})


def _secrets(stored: Json, given: Json) -> Json:
    """A new way to authenticate replaces the old one, and an empty value removes a secret."""
    ways = ("apiKey", "apiKeys", "credentials")
    if given.get("credentials") and (given.get("apiKey") or given.get("apiKeys")):
        raise Invalid("Give baseConfig.credentials or a key, not both.", field="baseConfig")
    if any(given.get(way) for way in ways):
        stored = {name: value for name, value in stored.items() if name not in ways}
    secrets = {name: value for name, value in (stored | given).items() if value}
    if "apiKeys" in secrets:
        keys = (secrets.pop("apiKey", None), *secrets["apiKeys"])
        secrets["apiKeys"] = list(dict.fromkeys(filter(None, keys)))
    return secrets


def _shown(secrets: Json) -> Json:
    """What the API may say of them."""
    credentials = secrets.get("credentials")
    return {
        "apiKeyCount": len(secrets.get("apiKeys", ())) or None,
        "headerNames": list(secrets.get("headers", ())) or None,
        "queryNames": list(secrets.get("query", ())) or None,
        "credentialSource": credentials and ("ambient" if credentials == AMBIENT else "stored"),
    }


def _check_credentials(given: Json, vendor: Vendor, allows_ambient: bool) -> None:
    def refusal(problem: str) -> Invalid:
        return Invalid(f"baseConfig.credentials: {problem}", field="baseConfig.credentials")

    if vendor.cloud is None:
        raise refusal(f"'{vendor.kind}' takes only an apiKey.")
    if given == AMBIENT and vendor.cloud != "azure":
        if not allows_ambient:
            raise refusal("This host's own need REJOINDER_ALLOW_AMBIENT_CREDENTIALS=true.")
    elif missing := [name for name in _CREDENTIAL_FIELDS[vendor.cloud] if not given.get(name)]:
        raise refusal(f"'{vendor.kind}' needs {', '.join(missing)}.")
    try:
        require_library(vendor.cloud)
    except UpstreamError as error:
        raise refusal(error.message) from None


def _origin(config: Json) -> tuple[str, str]:
    parts = urlsplit(config["baseURL"].lower())
    return parts.scheme, parts.netloc
