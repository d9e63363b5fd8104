"""The list of models that callers may name."""

from marshmallow import fields

from schemas.http.fields import Schema, computed, constant


class ModelPrice(Schema):
    """USD per million tokens, and for each call."""

    input = fields.Float(allow_none=True)
    output = fields.Float(allow_none=True)
    cache_read = fields.Float(data_key="cacheRead", allow_none=True)
    cache_write = fields.Float(data_key="cacheWrite", allow_none=True)
    cache_write_1h = fields.Float(data_key="cacheWrite1h", allow_none=True)
    call = fields.Float()


class ModelFacts(Schema):
    """From the operator, from refusals, or from a list. Null is unknown."""

    context = fields.Integer(allow_none=True)
    max_tokens = fields.Integer(data_key="maxTokens", allow_none=True)
    supports_tools = fields.Boolean(data_key="supportsTools", allow_none=True)
    supports_vision = fields.Boolean(data_key="supportsVision", allow_none=True)
    reasoning_efforts = fields.List(fields.String(), data_key="reasoningEfforts", allow_none=True)
    retires_on = fields.Date(data_key="retiresOn", allow_none=True)
    price = fields.Nested(ModelPrice, allow_none=True)


class Model(ModelFacts):
    id = fields.String()
    object = constant("model")
    owned_by = fields.String()
    created = fields.Integer()
    name = fields.String()
    type = fields.String()
    description = fields.String()
    available = fields.Boolean()


class GeminiModel(Schema):
    name = computed(lambda model: f"models/{model['id']}", "string")
    displayName = fields.String(attribute="name")
    description = fields.String()
    inputTokenLimit = fields.Integer(attribute="context", allow_none=True)
    outputTokenLimit = fields.Integer(attribute="max_tokens", allow_none=True)
    supportedGenerationMethods = fields.List(
        fields.String(), dump_default=("generateContent", "countTokens")
    )


class GeminiModels(Schema):
    models = fields.List(fields.Nested(GeminiModel))


class ModelList(GeminiModels):
    object = constant("list")
    data = fields.List(fields.Nested(Model))
