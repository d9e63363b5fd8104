"""A catalogue entry, made ready to call."""

from dataclasses import dataclass, replace

from engine.catalogue.settings import ModelSettings, ProviderSettings
from models.catalogue import Entry, Provider
from providers.target import Target
from providers.vendors import VENDORS
from storage.encryption import Vault

# Catalogues copied from elsewhere give this suffix to every chat model, whatever its dialect.
_USUAL_PATH = "/chat/completions"
_TIMEOUTS_IN_ALL = 120  # an hour, with the default timeout


@dataclass(frozen=True)
class Route:
    entry: Entry
    target: Target
    settings: ModelSettings
    max_retries: int

    @classmethod
    def to(cls, entry: Entry, provider: Target) -> "Route":
        settings = ModelSettings.parse(entry.config)
        target = replace(
            provider,
            model=entry.key,
            path=None if entry.path == _USUAL_PATH else entry.path,
            max_tokens=settings.max_tokens,
            omit=settings.omit,
        )
        max_retries = ProviderSettings.parse(entry.provider.config).max_retries
        return cls(entry, target, settings, max_retries)

    @property
    def provider(self) -> Provider:
        provider: Provider = self.entry.provider
        return provider

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([self.entry.key, *self.settings.aliases]))


@dataclass(frozen=True)
class LogicalModel:
    """A model name, and the entries that serve it in the order they are tried."""

    name: str
    routes: tuple[Route, ...]


def target_of(provider: Provider, vault: Vault) -> Target:
    vendor, settings = VENDORS[provider.kind], ProviderSettings.parse(provider.config)
    return Target(
        vendor,
        dialect=settings.dialect or vendor.dialect,
        base_url=settings.base_url,
        api_key=provider.encrypted_key and vault.decrypt(provider.encrypted_key),
        timeout=settings.timeout_ms / 1000,
        total_timeout=(settings.total_timeout_ms or _TIMEOUTS_IN_ALL * settings.timeout_ms) / 1000,
        allow_vendor_features=settings.allow_vendor_features,
    )
