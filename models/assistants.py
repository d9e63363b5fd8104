"""Assistants: a prompt, a model and a preset under one name."""

import peewee

from core.clock import now
from core.ids import new_id
from core.json import Json
from core.messages import Value
from core.request import ClientRequest
from storage.table import JsonField, LongText, Table


class Preset(Value, frozen=True):
    given: Json  # as its owner wrote it
    request: ClientRequest  # the same, parsed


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
