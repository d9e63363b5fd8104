"""A catalogue entry, made ready to call, and its settings, which the tables hold as JSON."""

import hashlib
import math
import secrets
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from functools import reduce
from itertools import groupby
from typing import Self

import msgspec

from core.clock import DAY, now
from core.json import Json
from core.messages import Value
from engine.catalogue import price_list
from models.catalogue import Entry, Provider
from providers.catalogue.facts import Facts, Price, bundled
from providers.catalogue.vendors import VENDORS
from providers.dialects import DIALECTS
from providers.target import Secrets, Target
from storage.encryption import Vault

_TIMEOUT_MS, _READ_TIMEOUT_MS, _MAX_RETRIES = 30_000, 600_000, 3
_TIMEOUTS_IN_ALL = 120  # an hour, with the default timeout
# These are stored with each provider, so that the API shows them.
PROVIDER_DEFAULTS: Json = {"timeout": _TIMEOUT_MS, "maxRetries": _MAX_RETRIES}

# Catalogues copied from elsewhere give this suffix to every chat model, whatever its dialect.
_USUAL_PATH = "/chat/completions"
_ADAPTED_MS = 7 * DAY  # after which the vendor is asked again
_MAX_ADAPTATIONS = 20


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


@dataclass(frozen=True)
class Route:
    entry: Entry
    target: Target
    settings: ModelSettings
    max_retries: int
    found: Facts  # all that is known of the model, but for the operator's own settings

    @classmethod
    def to(cls, entry: Entry, provider: Target, listed: Facts | None = None) -> "Route":
        settings = ModelSettings.parse(entry.config)
        path = None if entry.path == _USUAL_PATH else entry.path
        dialect = settings.dialect if settings.dialect in DIALECTS else None
        target = replace(
            provider,
            model=entry.key,
            dialect=dialect or provider.dialect,
            is_dialect_fixed=provider.is_dialect_fixed or bool(dialect or path),
            path=path,
            max_tokens=settings.max_tokens,
            stream=settings.stream,
            omit=settings.omit,
        )
        known = (listed or Facts()).over(bundled(provider.vendor, settings.base_model or entry.key))
        max_retries = ProviderSettings.parse(entry.provider.config).max_retries
        route = cls(entry, target, settings, max_retries, known)
        return route.adapted(*(adaptation.facts for adaptation in adaptations_of(entry)))

    def adapted(self, *learned: Facts) -> "Route":
        """With these facts, each over those before it. The operator's settings stay above all."""
        found = reduce(lambda known, newer: newer.over(known), learned, self.found)
        target = replace(self.target, facts=self.settings.facts.over(found))
        if found.dialect and not target.is_dialect_fixed:
            target = replace(target, dialect=found.dialect)
        return replace(self, target=target, found=found)

    @property
    def provider(self) -> Provider:
        provider: Provider = self.entry.provider
        return provider

    @property
    def facts(self) -> Facts:
        return self.target.facts

    @property
    def names(self) -> list[str]:
        aliases = (*self.settings.aliases, *(self.facts.aliases or ()))
        return list(dict.fromkeys([self.entry.key, *aliases]))

    @property
    def listed(self) -> price_list.Listed | None:
        """The model in the bundled price list, if that has it."""
        vendor, name = self.target.vendor.price_list, self.settings.base_model or self.entry.key
        return None if vendor is None else price_list.find(vendor, name)

    @property
    def is_self_priced(self) -> bool:
        """A server that has a price of its own does not load the list for a guess by name."""
        price = self.facts.price
        return price is not None and price.is_whole and not self.target.vendor.price_list

    @property
    def context(self) -> int | None:
        if self.facts.context or self.is_self_priced:
            return self.facts.context
        return listed.context if (listed := self.listed) else None

    def price(self, prompt_tokens: int = 0) -> Price:
        """The rates for text at the standard tier, each from the first source that has it."""
        stated = self.facts.price or Price()
        for above, dearer in self.facts.long_prompts or ():
            if prompt_tokens > above:
                stated = (self.settings.price or Price()).over(dearer)
        listed = None if self.is_self_priced else self.listed
        return stated.over(listed.rates(prompt_tokens)) if listed else stated


@dataclass(frozen=True)
class LogicalModel:
    """A model name, and the entries that serve it in the order they are tried."""

    name: str
    routes: tuple[Route, ...]

    @property
    def has_weights(self) -> bool:
        return any(route.settings.weight is not None for route in self.routes)

    def balanced(self, affinity: str | None = None) -> "LogicalModel":
        """Entries of equal order by weight: at random, or always alike for one `affinity`."""
        if not self.has_weights:
            return self
        seed = affinity or secrets.token_hex(8)
        routes: list[Route] = []
        for _, run in groupby(self.routes, lambda route: route.entry.position):
            equals = LogicalModel(self.name, tuple(run))
            ranked = sorted(equals.routes, key=lambda route: -_score(route, seed))
            routes += ranked if equals.has_weights else equals.routes
        return LogicalModel(self.name, tuple(routes))


def _score(route: Route, seed: str) -> float:
    """Rendezvous hashing: adding or removing an entry moves only the conversations on it."""
    drawn = int.from_bytes(hashlib.sha256(f"{route.entry.id}:{seed}".encode()).digest()[:6])
    weight = 1 if route.settings.weight is None else route.settings.weight
    return weight / -math.log((drawn + 0.5) / 2**48)


class Adaptation(Value, frozen=True):
    """What an entry has learned from a refusal of its vendor."""

    facts: Facts
    learned_at: int

    @property
    def expires_at(self) -> int:
        return self.learned_at + _ADAPTED_MS


def adaptations_of(entry: Entry) -> list[Adaptation]:
    """Those that still hold, oldest first."""
    found = msgspec.convert(entry.adaptations or [], list[Adaptation])
    return [adaptation for adaptation in found if adaptation.expires_at > now()]


def with_added(entry: Entry, learned: Iterable[Facts]) -> list[Json]:
    new = [Adaptation(facts, now()) for facts in learned]
    old = [one for one in adaptations_of(entry) if all(one.facts != n.facts for n in new)]
    stored: list[Json] = msgspec.to_builtins([*old, *new][-_MAX_ADAPTATIONS:])
    return stored


def secrets_of(provider: Provider, vault: Vault) -> Secrets | None:
    """None if they were encrypted under another secret."""
    text = vault.decrypt(provider.encrypted_secrets) if provider.encrypted_secrets else "{}"
    return None if text is None else msgspec.json.decode(text, type=Secrets)


def target_of(provider: Provider, vault: Vault) -> Target:
    vendor, settings = VENDORS[provider.kind], ProviderSettings.parse(provider.config)
    read_ms = settings.read_timeout_ms or _READ_TIMEOUT_MS
    total_ms = settings.total_timeout_ms or max(_TIMEOUTS_IN_ALL * settings.timeout_ms, read_ms)
    return Target(
        vendor,
        dialect=settings.dialect or vendor.dialect,
        base_url=settings.base_url,
        api_key=provider.encrypted_key and vault.decrypt(provider.encrypted_key),
        secrets=secrets_of(provider, vault) or Secrets(),
        connect_timeout=settings.timeout_ms / 1000,
        read_timeout=read_ms / 1000,
        total_timeout=total_ms / 1000,
        ca_certificate=settings.ca_certificate,
        region=settings.region or settings.location,
        project=settings.project,
        is_dialect_fixed=settings.dialect is not None,
        allow_vendor_features=settings.allow_vendor_features,
        drops_hosted_tools=settings.drop_hosted_tools,
    )


@dataclass(frozen=True)
class Description:
    """What the model lists and the console show of an entry. None is unknown."""

    context: int | None
    max_tokens: int | None
    supports_tools: bool | None
    supports_vision: bool | None
    reasoning_efforts: list[str] | None  # as in `modelConfig`
    retires_on: date | None
    price: Price | None

    @classmethod
    def of(cls, route: Route) -> "Description":
        return cls.stated(route.facts, route.context, route.price())

    @classmethod
    def stated(cls, facts: Facts, context: int | None, price: Price | None) -> "Description":
        efforts = None
        if facts.reasons is False:
            efforts = []
        elif facts.efforts:
            efforts = [*(() if facts.always_thinks else ("none",)), *facts.efforts]
        inputs = facts.takes_tools, facts.takes_images
        return cls(context, facts.max_tokens, *inputs, efforts, facts.retires_on, _shown(price))


def _shown(price: Price | None) -> Price | None:
    if price is None or price == Price():
        return None
    if price.is_flat:
        return msgspec.structs.replace(price, input=0, output=0)
    return msgspec.structs.replace(price, call=price.call or 0)
