"""Providers and catalogue entries."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import msgspec
from marshmallow import INCLUDE, RAISE, ValidationError, fields, missing, validate, validates_schema

from core.json import Json
from core.request import EFFORTS
from engine.monitoring.health import STATES
from models.catalogue import KIND_ALIASES, MODEL_TYPES
from providers.catalogue.vendors import VENDORS
from providers.dialects import DIALECTS
from schemas.admin.connections import BaseConfig
from schemas.gateway.model_list import ModelFacts
from schemas.http.fields import (
    BoundedFloat,
    BoundedInt,
    BoundedList,
    Choice,
    Name,
    Schema,
    computed,
    constant,
)

_KNOWN_TYPE = validate.OneOf(MODEL_TYPES, error="Model type must be one of: {choices}")

ModelType = partial(fields.String, validate=_KNOWN_TYPE)


def _kind(**options: Any) -> Choice:
    usual = {"data_key": "provider", "post_load": lambda kind: KIND_ALIASES.get(kind, kind)}
    return Choice(*VENDORS, *KIND_ALIASES, **usual, **options)


class Path(fields.String):
    """Loads with one leading slash, or as None if it is blank."""

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> Any:
        text = super()._deserialize(value, *args, **kwargs).strip()
        return validate.Length(0, 254)(f"/{text.lstrip('/')}") if text else None


class Price(Schema):
    """USD per million tokens, for each call, and for each web search."""

    class Meta:
        unknown = RAISE  # a misspelled figure would bill wrongly

    input = BoundedFloat(0, 1e6)
    output = BoundedFloat(0, 1e6)
    cacheRead = BoundedFloat(0, 1e6)
    cacheWrite = BoundedFloat(0, 1e6)
    cacheWrite1h = BoundedFloat(0, 1e6)
    call = BoundedFloat(0, 1e6)
    search = BoundedFloat(0, 1e6)

    @validates_schema
    def _has_a_figure(self, price: Json, **_: Any) -> None:
        if not price:
            raise ValidationError("Give input and output, or call.")


class ModelConfig(Schema):
    """Other keys are stored, but not used. In an update, null removes a key."""

    keeps_nulls = True

    class Meta:
        unknown = INCLUDE

    aliases = BoundedList(Name(), 100, allow_none=True)
    context = BoundedInt(1, allow_none=True)
    contextLength = BoundedInt(1, allow_none=True, metadata={"description": "Sets `context`."})
    maxTokens = BoundedInt(1, allow_none=True)
    description = Name(0, 4096, allow_none=True)
    supportsTools = fields.Boolean(allow_none=True)
    supportsVision = fields.Boolean(allow_none=True)
    reasoningEfforts = BoundedList(Choice("none", "default", *EFFORTS), 8, allow_none=True)
    prefill = fields.Boolean(allow_none=True)
    stream = fields.Boolean(allow_none=True)
    omit = BoundedList(Name(), 1000, allow_none=True)
    price = fields.Nested(Price, allow_none=True)
    baseModel = Name(allow_none=True)
    dialect = Choice(*DIALECTS, allow_none=True)
    weight = BoundedFloat(0, 1e6, allow_none=True)


class Adaptation(Schema):
    facts = computed(lambda one: msgspec.to_builtins(one.facts), "object")
    learned_at = fields.Integer(data_key="learnedAt")
    expires_at = fields.Integer(data_key="expiresAt")


class Vendor(Schema):
    kind = fields.String(data_key="provider")
    name = fields.String()
    base_url = fields.String(data_key="baseURL")
    dialect = fields.String()
    needs_key = fields.Boolean(data_key="needsKey")
    cloud = computed(lambda vendor: vendor.cloud or missing, "string")


class Vendors(Schema):
    success = constant(True)
    vendors = fields.List(fields.Nested(Vendor))
    dialects = fields.List(fields.String())


class ProviderChange(Schema):
    kind = _kind()
    name = Name()
    description = Name(0, 4096, allow_none=True)
    enabled = fields.Boolean()
    config = fields.Nested(BaseConfig, data_key="baseConfig")


class NewProvider(ProviderChange):
    kind = _kind(required=True)
    name = Name(required=True)
    config = fields.Nested(BaseConfig, data_key="baseConfig", required=True)


class Provider(ProviderChange):
    id = fields.Integer()
    model_count = fields.Integer(data_key="modelCount")
    created_at = fields.Integer(data_key="createdAt")
    updated_at = fields.Integer(data_key="updatedAt")


class EntryChange(Schema):
    key = Name(data_key="modelKey")
    name = Name(data_key="modelName")
    type = ModelType(data_key="modelType")
    config = fields.Nested(ModelConfig, data_key="modelConfig")
    path = Path(
        data_key="apiEndpointSuffix", allow_none=True, metadata={"minLength": 0, "maxLength": 254}
    )
    enabled = fields.Boolean()
    is_default = fields.Boolean(data_key="isDefault")
    position = BoundedInt(-(2**31), data_key="displayOrder")


class NewEntry(EntryChange):
    key = Name(data_key="modelKey", required=True)
    name = Name(data_key="modelName", required=True)
    type = ModelType(data_key="modelType", required=True)

    def unused_in(self, original: Mapping[str, Any]) -> list[str]:
        """A discovered model may be sent as it was listed."""
        listed = Listed().fields if "rank" in original else ()
        return [key for key in super().unused_in(original) if key not in listed]


class Entry(EntryChange):
    id = fields.Integer()
    providerId = fields.Integer(attribute="provider.id", dump_only=True)
    provider = fields.String(attribute="provider.kind", dump_only=True)
    providerName = fields.String(attribute="provider.name", dump_only=True)
    config = fields.Dict(data_key="modelConfig")  # type: ignore[assignment]
    facts = fields.Nested(ModelFacts, dump_only=True)
    adaptations = fields.List(fields.Nested(Adaptation), attribute="learned", dump_only=True)
    created_at = fields.Integer(data_key="createdAt")
    updated_at = fields.Integer(data_key="updatedAt")


class DefaultEntry(Entry):
    baseConfig = fields.Nested(BaseConfig, attribute="provider.config", dump_only=True)


class EntryFilter(Schema):
    type = ModelType()
    enabled = fields.Boolean()
    is_default = fields.Boolean(data_key="default")


class TypeQuery(Schema):
    type = ModelType(required=True)


class Success(Schema):
    success = constant(True)
    message = fields.String()
    warnings = fields.List(fields.String())


class Entries(Success):
    count = computed(lambda answer: len(answer["models"]), "integer")
    models = fields.List(fields.Nested(Entry))


class Finding(Schema):
    works = fields.Boolean(data_key="success")
    message = fields.String()
    code = fields.String(allow_none=True)
    latency_ms = fields.Integer(data_key="latencyMs")


class ProviderError(Schema):
    at = fields.Integer()
    code = fields.String()
    message = fields.String()
    model = fields.String(data_key="modelKey", allow_none=True)


class ModelHealth(Schema):
    id = fields.Integer()
    key = fields.String(data_key="modelKey")
    cooling_until = fields.Integer(data_key="coolingUntil", allow_none=True)
    adaptations = fields.List(fields.Nested(Adaptation), attribute="learned")


def _first_token_ms(share: float) -> Any:
    return computed(lambda one: one["health"].first_output_ms(share), ["integer", "null"])


class ProviderHealth(Schema):
    id = fields.Integer(attribute="provider.id")
    name = fields.String(attribute="provider.name")
    state = Choice(*STATES, attribute="health.state")
    attempts = fields.Integer(attribute="health.attempts")
    failures = fields.Integer(attribute="health.failures")
    errorRate = fields.Float(attribute="health.error_rate", allow_none=True)
    medianFirstTokenMs = _first_token_ms(0.5)
    p95FirstTokenMs = _first_token_ms(0.95)
    coolingUntil = fields.Integer(attribute="health.cooling_until", allow_none=True)
    lastSuccessAt = fields.Integer(attribute="health.last_success_at", allow_none=True)
    lastError = fields.Nested(ProviderError, attribute="health.last_error", allow_none=True)
    models = fields.List(fields.Nested(ModelHealth))


class Listed(Schema):
    """In the shape that creates it."""

    modelKey = fields.String()
    modelName = fields.String()
    modelType = fields.String()
    added = fields.Boolean()
    suggested = fields.Boolean(metadata={"description": "A modest chat model, for the default."})
    rank = fields.Integer(metadata={"description": "The lower, the better a default it is."})
    facts = fields.Nested(ModelFacts)


OneProvider = Success.extended("OneProvider", provider=fields.Nested(Provider))
Providers = Success.extended("Providers", providers=fields.List(fields.Nested(Provider)))
HealthReport = Success.extended(
    "HealthReport", providers=fields.List(fields.Nested(ProviderHealth))
)
OneEntry = Success.extended("OneEntry", model=fields.Nested(Entry))
OneDefaultEntry = Success.extended("OneDefaultEntry", model=fields.Nested(DefaultEntry))
ProviderEntries = Entries.extended("ProviderEntries", provider=fields.Nested(Provider))
Listing = Entries.extended("Listing", models=fields.List(fields.Nested(Listed)))
