"""The settings of providers and entries, typed. The API and the tables hold them as JSON."""

from typing import Self

import msgspec

from core.json import Json

_TIMEOUT_MS, _MAX_RETRIES = 30_000, 3
# These are stored with each provider, so that the API shows them.
PROVIDER_DEFAULTS: Json = {"timeout": _TIMEOUT_MS, "maxRetries": _MAX_RETRIES}


class _Settings(msgspec.Struct, frozen=True, kw_only=True, rename="camel"):
    @classmethod
    def parse(cls, config: Json) -> Self:
        """Keys that this release does not know are ignored."""
        return msgspec.convert(config, cls)


class ProviderSettings(_Settings, frozen=True, kw_only=True):
    """The API's `baseConfig`, without the key."""

    base_url: str = msgspec.field(name="baseURL")
    timeout_ms: int = msgspec.field(default=_TIMEOUT_MS, name="timeout")
    total_timeout_ms: int | None = msgspec.field(default=None, name="totalTimeout")
    max_retries: int = _MAX_RETRIES
    dialect: str | None = None  # by default the vendor's
    allow_vendor_features: bool = False


class Price(msgspec.Struct, frozen=True):
    """USD per million tokens, and for each call."""

    input: float = 0
    output: float = 0
    call: float = 0


class ModelSettings(_Settings, frozen=True, kw_only=True):
    """The API's `modelConfig`."""

    aliases: tuple[str, ...] = ()
    context: int | None = None
    max_tokens: int | None = None
    description: str = ""
    supports_tools: bool = True
    supports_vision: bool = False
    prefill: bool | None = None  # by default, where the server is known to take a prefix
    stream: bool | None = None  # by default, as the run asks
    omit: tuple[str, ...] = ()
    price: Price | None = None
