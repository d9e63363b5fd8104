"""What only the lite API's web client reads."""

from marshmallow import fields

from schemas.http.fields import Schema, Time


class LiteMessage(Schema):
    id = fields.String(attribute="uuid")
    role = fields.String()
    content = fields.String(attribute="text")
    createdAt = Time(attribute="created_at", dump_only=True)
    created_at = Time()
