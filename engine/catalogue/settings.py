"""The settings of providers and entries, typed. The API and the tables hold them as JSON."""

from typing import Self

import msgspec

from core.json import Json
from providers.catalogue.facts import Facts, Price

_TIMEOUT_MS, _READ_TIMEOUT_MS, _MAX_RETRIES = 30_000, 600_000, 3
_TIMEOUTS_IN_ALL = 120  # an hour, with the default timeout
# These are stored with each provider, so that the API shows them.
PROVIDER_DEFAULTS: Json = {"timeout": _TIMEOUT_MS, "maxRetries": _MAX_RETRIES}


class _Settings(msgspec.Struct, frozen=True, kw_only=True, rename="camel"):
    @classmethod
    def parse(cls, config: Json) -> Self:
        """Other keys are ignored."""
        return msgspec.convert(config, cls)


class ProviderSettings(_Settings, frozen=True, kw_only=True):
    """The API's `baseConfig`, without its secrets."""

    base_url: str = msgspec.field(name="baseURL")
    timeout_ms: int = msgspec.field(default=_TIMEOUT_MS, name="timeout")
    read_timeout_ms: int | None = msgspec.field(default=None, name="readTimeout")
    total_timeout_ms: int | None = msgspec.field(default=None, name="totalTimeout")
    max_retries: int = _MAX_RETRIES
    dialect: str | None = None  # by default the vendor's
    allow_vendor_features: bool = False
    drop_hosted_tools: bool = False
    ca_certificate: str | None = None
    region: str | None = None
    project: str | None = None
    location: str | None = None

    @property
    def read_seconds(self) -> float:
        return (self.read_timeout_ms or _READ_TIMEOUT_MS) / 1000

    @property
    def total_seconds(self) -> float:
        usual = max(_TIMEOUTS_IN_ALL * self.timeout_ms / 1000, self.read_seconds)
        return self.total_timeout_ms / 1000 if self.total_timeout_ms else usual


class ModelSettings(_Settings, frozen=True, kw_only=True):
    """The API's `modelConfig`."""

    aliases: tuple[str, ...] = ()
    context: int | None = None
    max_tokens: int | None = None
    description: str = ""
    supports_tools: bool | None = None
    supports_vision: bool | None = None
    prefill: bool | None = None  # by default, where the server is known to take a prefix
    stream: bool | None = None  # by default, as the run asks
    omit: tuple[str, ...] = ()
    price: Price | None = None
    base_model: str | None = None  # what it is, where its key is a deployment's name or an ARN
    dialect: str | None = None
    reasoning_efforts: tuple[str, ...] | None = None
    weight: float | None = None

    @property
    def facts(self) -> Facts:
        efforts = self.reasoning_efforts
        levels = None if efforts is None else tuple(e for e in efforts if e != "none")
        return Facts(
            price=self.price,
            context=self.context,
            max_tokens=self.max_tokens,
            takes_tools=self.supports_tools,
            takes_images=self.supports_vision,
            takes_prefix=self.prefill,
            reasons=None if efforts is None else bool(efforts),
            efforts=levels,
            always_thinks="none" not in efforts if efforts else None,
        )
