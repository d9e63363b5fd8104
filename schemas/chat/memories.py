"""Memories."""

from typing import Any

from marshmallow import ValidationError, fields, validates_schema

from core.json import Json
from schemas.http.fields import Alias, Schema, Time, computed
from schemas.http.paging import PageQuery, page_of


class NamespaceQuery(Schema):
    user_id = Alias(metadata={"description": "The namespace; without it, the login's own."})
    all = fields.Boolean(
        load_default=False, metadata={"description": "All the caller's namespaces."}
    )

    @validates_schema
    def _require_one_choice(self, data: Json, **_: Any) -> None:
        if data["all"] and "user_id" in data:
            raise ValidationError("Cannot be combined with user_id.", "all")


class MemoryQuery(NamespaceQuery, PageQuery):
    pass


class Memory(Schema):
    id = fields.Integer()
    text = fields.String()
    user_id = computed(lambda memory: memory.name or None, ["string", "null"])
    project_id = fields.String(allow_none=True)
    conversation_id = fields.String()
    created_at = Time()


MemoryPage = page_of(Memory)
