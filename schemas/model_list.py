"""The list of models that callers may name."""

from marshmallow import fields

from schemas.http.fields import Schema, constant


class Model(Schema):
    id = fields.String()
    object = constant("model")
    owned_by = fields.String()
    created = fields.Integer()
    name = fields.String()
    type = fields.String()
    context = fields.Integer(allow_none=True)
    maxTokens = fields.Integer(allow_none=True)
    description = fields.String()
    available = fields.Boolean()


class GeminiModel(Schema):
    name = fields.Function(lambda model: f"models/{model['id']}", metadata={"type": "string"})
    displayName = fields.String(attribute="name")
    description = fields.String()
    inputTokenLimit = fields.Integer(attribute="context", allow_none=True)
    outputTokenLimit = fields.Integer(attribute="maxTokens", allow_none=True)
    supportedGenerationMethods = fields.List(
        fields.String(), dump_default=("generateContent", "countTokens")
    )


class GeminiModels(Schema):
    models = fields.List(fields.Nested(GeminiModel))


class ModelList(GeminiModels):
    object = constant("list")
    data = fields.List(fields.Nested(Model))
