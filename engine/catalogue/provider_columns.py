"""Applies a change of `baseConfig` to a provider's columns, with its secrets encrypted."""

from urllib.parse import urlsplit

import msgspec

from core.errors import Invalid
from core.json import Json, to_json
from engine.catalogue.routes import secrets_of
from engine.catalogue.settings import PROVIDER_DEFAULTS
from models.catalogue import Provider
from providers.catalogue.vendors import VENDORS, Vendor
from providers.failures import UpstreamError
from providers.http.addresses import default_base_url
from providers.http.credentials import AMBIENT, require_library
from providers.target import Secrets
from storage.encryption import Vault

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


def changed_columns(provider: Provider, values: Json, vault: Vault, allows_ambient: bool) -> Json:
    """`provider` is as it is stored, or else has an empty `config`."""
    vendor, changes = VENDORS[values.get("kind", provider.kind)], dict(values.get("config", {}))
    given = {name: changes.pop(name) for name in ("apiKey", *_SECRETS) if name in changes}
    config = _config(provider.config, changes, vendor)
    stored = _stored_secrets(provider, vault)
    secrets = _secrets(stored, given)
    has_moved = _origin(config) != _origin(provider.config or config)
    if has_moved:
        for name in sorted(secrets.keys() - given.keys()):
            message = (
                f"Give baseConfig.{name} again: a stored secret is never sent to another host."
            )
            raise Invalid(message, field=f"baseConfig.{name}")
    if secrets.get("credentials"):
        _check_credentials(secrets["credentials"], vendor, allows_ambient)
    elif vendor.needs_key and not secrets.keys() & {"apiKey", "apiKeys", "headers"}:
        raise Invalid("baseConfig.apiKey is required.", field="baseConfig.apiKey")
    if not (given or has_moved):  # a move also drops the secrets that cannot be decrypted
        return values | {"config": config}
    key = secrets.pop("apiKey", None) or next(iter(secrets.get("apiKeys", ())), None)
    return values | {
        "config": merged_config(config, _shown(secrets)),
        "encrypted_key": provider.encrypted_key if key is True else key and vault.encrypt(key),
        "encrypted_secrets": vault.encrypt(to_json(secrets)) if secrets else None,
    }


def merged_config(config: Json, changes: Json) -> Json:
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
    config = PROVIDER_DEFAULTS | merged_config(stored, changes)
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
