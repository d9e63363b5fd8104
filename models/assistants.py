"""Assistants: a prompt, a model and a preset under one name."""

import peewee

from core.clock import now
from core.json import Json
from core.messages import Value
from core.request import ClientRequest
from models.accounts import Owned
from storage.table import JsonField, LongText


class Preset(Value, frozen=True):
    given: Json  # as its owner wrote it
    request: ClientRequest  # the same, parsed


class Assistant(Owned):
    name = peewee.CharField()
    system_prompt = LongText[str](default="")
    default_model = peewee.CharField(null=True)
    title_model = peewee.CharField(null=True)
    preset = JsonField[Preset | None](Preset, null=True)
    tool_servers = JsonField[list[str] | None](list[str], null=True)  # their names
    vector_store_ids = JsonField[list[str] | None](list[str], null=True)
    archived_at = peewee.BigIntegerField(null=True)
    updated_at = peewee.BigIntegerField(default=now)
