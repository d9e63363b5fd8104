"""Providers and catalogue entries."""

from typing import Any
from urllib.parse import urlsplit

from marshmallow import INCLUDE, ValidationError, fields, validate, validates_schema

from core.json import Json
from models.catalogue import MODEL_TYPES
from providers.dialects import DIALECTS
from providers.vendors import VENDORS
from schemas.http.fields import (
    BoundedFloat,
    BoundedInt,
    BoundedList,
    Choice,
    Name,
    Schema,
    constant,
)


class BaseUrl(Name):
    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> str:
        text = super()._deserialize(value, *args, **kwargs).rstrip("/")
        try:
            url = urlsplit(text)
            host = (url.hostname or "").encode("idna")
            usable = url.scheme in ("http", "https") and url.port != 0 and host != b""
        except ValueError:
            usable = False
        if not (usable and text.isprintable()) or " " in text or "\\" in text:
            raise ValidationError("Must be an http or https URL.")
        if "@" in url.netloc or "?" in text or "#" in text:
            raise ValidationError("Must hold no login or query. Give the key as apiKey.")
        return text


class ModelType(fields.String):
    def __init__(self, **options: Any) -> None:
        check = validate.OneOf(MODEL_TYPES, error="Model type must be one of: {choices}")
        super().__init__(validate=check, **options)


class Path(fields.String):
    """Loads with one leading slash, or as None if it is blank."""

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> Any:
        text = super()._deserialize(value, *args, **kwargs).strip()
        return validate.Length(0, 254)(f"/{text.lstrip('/')}") if text else None


class BaseConfig(Schema):
    baseURL = BaseUrl(longest=2048)
    apiKey = Name(
        0,
        4096,
        load_only=True,
        validate=validate.Regexp(r"^\s*[!-~]*\s*$", error="Must be ASCII with no spaces."),
    )
    timeout = BoundedInt(
        1, 3_600_000, metadata={"description": "Milliseconds, for connecting and for each read."}
    )
    totalTimeout = BoundedInt(
        1, 86_400_000, allow_none=True, metadata={"description": "Milliseconds, for a whole call."}
    )
    maxRetries = BoundedInt(0, 10)
    dialect = Choice(*DIALECTS, allow_none=True)
    allowVendorFeatures = fields.Boolean()


class Price(Schema):
    """USD per million tokens, and for each call."""

    input = BoundedFloat(0, 1e6)
    output = BoundedFloat(0, 1e6)
    call = BoundedFloat(0, 1e6)

    @validates_schema
    def _has_a_figure(self, price: Json, **_: Any) -> None:
        if not price:
            raise ValidationError("Give input and output, or call.")


class ModelConfig(Schema):
    """Other keys are kept as they are. In an update, null removes a key."""

    class Meta:
        unknown = INCLUDE

    aliases = BoundedList(Name(), 100, allow_none=True)
    context = BoundedInt(1, allow_none=True)
    maxTokens = BoundedInt(1, allow_none=True)
    description = Name(0, 4096, allow_none=True)
    supportsTools = fields.Boolean(allow_none=True)
    supportsVision = fields.Boolean(allow_none=True)
    prefill = fields.Boolean(allow_none=True)
    stream = fields.Boolean(allow_none=True)
    omit = BoundedList(Name(), 1000, allow_none=True)
    price = fields.Nested(Price, allow_none=True)

    def _drop_nulls(self, data: Any) -> Any:
        return data


class Vendor(Schema):
    kind = fields.String(data_key="provider")
    name = fields.String()
    base_url = fields.String(data_key="baseURL")
    dialect = fields.String()
    needs_key = fields.Boolean(data_key="needsKey")


class Vendors(Schema):
    success = constant(True)
    vendors = fields.List(fields.Nested(Vendor))
    dialects = fields.List(fields.String())


class ProviderChange(Schema):
    kind = Choice(*VENDORS, data_key="provider")
    name = Name()
    description = Name(0, 4096, allow_none=True)
    enabled = fields.Boolean()
    config = fields.Nested(BaseConfig, data_key="baseConfig")


class NewProvider(ProviderChange):
    kind = Choice(*VENDORS, data_key="provider", required=True)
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


class Entry(EntryChange):
    id = fields.Integer()
    providerId = fields.Integer(attribute="provider.id", dump_only=True)
    provider = fields.String(attribute="provider.kind", dump_only=True)
    providerName = fields.String(attribute="provider.name", dump_only=True)
    config = fields.Dict(data_key="modelConfig")  # type: ignore[assignment]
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


class OneProvider(Success):
    provider = fields.Nested(Provider)


class Providers(Success):
    providers = fields.List(fields.Nested(Provider))


class OneEntry(Success):
    model = fields.Nested(Entry)


class OneDefaultEntry(Success):
    model = fields.Nested(DefaultEntry)


class Entries(Success):
    count = fields.Function(lambda answer: len(answer["models"]), metadata={"type": "integer"})
    models = fields.List(fields.Nested(Entry))


class ProviderEntries(Entries):
    provider = fields.Nested(Provider)


class Finding(Schema):
    works = fields.Boolean(data_key="success")
    message = fields.String()
    code = fields.String(allow_none=True)
    latency_ms = fields.Integer(data_key="latencyMs")


class Listed(Schema):
    """In the shape that creates it."""

    modelKey = fields.String()
    modelName = fields.String()
    modelType = fields.String()
    added = fields.Boolean()


class Listing(Entries):
    models = fields.List(fields.Nested(Listed))
