"""Assistants: a prompt, a model and a preset under one name."""

import peewee

from core.clock import now
from core.errors import NotFound
from core.ids import new_id, parse_id
from core.json import Json
from core.messages import Value
from core.owner import Owner
from core.request import ChatRequest
from storage.database import Database
from storage.table import JsonField, LongText, Table


class Preset(Value, frozen=True):
    given: Json  # as its owner wrote it
    request: ChatRequest  # the same, parsed


class Assistant(Table):
    id = peewee.CharField(max_length=36, primary_key=True, default=new_id)
    user_id = peewee.CharField(max_length=36, index=True)
    project_id = peewee.CharField(max_length=36, null=True)
    name = peewee.CharField()
    system_prompt = LongText[str](default="")
    default_model = peewee.CharField(null=True)
    title_model = peewee.CharField(null=True)
    preset = JsonField[Preset | None](Preset, null=True)
    tool_servers = JsonField[list[str] | None](list[str], null=True)  # their names
    vector_store_ids = JsonField[list[str] | None](list[str], null=True)
    archived_at = peewee.BigIntegerField(null=True)
    created_at = peewee.BigIntegerField(default=now)
    updated_at = peewee.BigIntegerField(default=now)

    @classmethod
    def of(cls, owner: Owner) -> "peewee.ModelSelect[Assistant]":
        query = cls.select().where(cls.user_id == owner.user_id).order_by(cls.id.desc())
        if owner.project_id:
            return query.where(cls.project_id.is_null() | (cls.project_id == owner.project_id))
        return query

    @classmethod
    def find(cls, db: Database, owner: Owner, assistant_id: str) -> "Assistant":
        if assistant := db.one(cls.of(owner).where(cls.id == parse_id(assistant_id))):
            return assistant
        raise NotFound("Assistant not found")

    @classmethod
    def by_id_or_name(cls, db: Database, owner: Owner, id_or_name: str) -> "Assistant | None":
        named = (cls.id == parse_id(id_or_name)) | (cls.name == id_or_name)
        return db.one(cls.of(owner).where(named, cls.archived_at.is_null()))
