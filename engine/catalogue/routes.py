"""A catalogue entry, made ready to call."""

from dataclasses import dataclass, replace

from core.json import Json
from models.catalogue import Entry, Provider
from providers.target import Target
from providers.vendors import VENDORS
from storage.encryption import Vault

DEFAULT_CONFIG: Json = {"timeout": 30_000, "maxRetries": 3}
# Catalogues copied from elsewhere give this suffix to every chat model, whatever its dialect.
_USUAL_PATH = "/chat/completions"


@dataclass(frozen=True)
class Route:
    entry: Entry
    target: Target

    @classmethod
    def to(cls, entry: Entry, provider: Target) -> "Route":
        target = replace(
            provider,
            model=entry.key,
            path=None if entry.path == _USUAL_PATH else entry.path,
            max_tokens=entry.config.get("maxTokens"),
            omit=tuple(entry.config.get("omit", ())),
        )
        return cls(entry, target)

    @property
    def provider(self) -> Provider:
        provider: Provider = self.entry.provider
        return provider

    @property
    def config(self) -> Json:
        return self.entry.config

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([self.entry.key, *self.config.get("aliases", ())]))

    @property
    def max_retries(self) -> int:
        return int(self.provider.config["maxRetries"])


@dataclass(frozen=True)
class LogicalModel:
    """A name, and the entries that answer to it in the order they are tried."""

    name: str
    routes: tuple[Route, ...]


def target_of(provider: Provider, vault: Vault) -> Target:
    vendor, config = VENDORS[provider.kind], provider.config
    return Target(
        vendor,
        dialect=config.get("dialect", vendor.dialect),
        base_url=config["baseURL"],
        api_key=provider.encrypted_key and vault.decrypt(provider.encrypted_key),
        timeout=config["timeout"] / 1000,
        allow_vendor_features=config.get("allowVendorFeatures", False),
    )
