"""Health and readiness."""

from marshmallow import fields

from schemas.http.fields import Choice, Schema, constant


class Health(Schema):
    status = constant("ok")
    timestamp = fields.Integer()


class Readiness(Schema):
    status = Choice("ok", "degraded", "unavailable")
    database = Choice("up", "down")
    redis = Choice("up", "down", "unused")
    problems = fields.List(fields.String(), metadata={"description": "The causes, unless `ok`."})
