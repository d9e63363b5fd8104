"""Providers, and the catalogue of the models that they serve."""

import peewee

from core.clock import now
from core.errors import NotFound
from core.json import Json
from storage.database import Database
from storage.table import JsonField, LongText, Table

MODEL_TYPES = ("nlp", "embedding", "rerank", "image", "audio")
KIND_ALIASES = {"anthropic": "claude"}  # other names that clients have for a provider's kind


class Provider(Table):
    id = peewee.AutoField()
    kind = peewee.CharField(max_length=32)
    name = peewee.CharField(unique=True)
    description = peewee.TextField(null=True)
    enabled = peewee.BooleanField(default=True)
    config = JsonField[Json](Json)  # the API's baseConfig, without its secrets
    encrypted_key = peewee.TextField(null=True)
    encrypted_secrets = LongText[str](null=True)  # its other keys, headers, query and credentials
    created_at = peewee.BigIntegerField(default=now)
    updated_at = peewee.BigIntegerField(default=now)

    @classmethod
    def with_model_count(cls) -> "peewee.ModelSelect[Provider]":
        entries = Entry.select(peewee.fn.COUNT(Entry.id)).where(Entry.provider == cls.id)
        return cls.select(cls, entries.alias("model_count")).order_by(cls.id)

    @classmethod
    def find(cls, db: Database, provider_id: int) -> "Provider":
        query = cls.with_model_count().where(cls.id == provider_id)
        return db.find(query, f"Provider with id {provider_id} not found", "provider_not_found")


class Listing(Table):
    """What a provider's vendor last said of its models."""

    provider_id = peewee.IntegerField(primary_key=True)
    facts = JsonField[dict[str, Json]](dict[str, Json], default=dict)  # by the model's name
    due_at = peewee.BigIntegerField()  # when to ask again
    is_awaited = peewee.BooleanField(default=False)  # its models are added once it has been fetched
    # The model that we chose as the default, if we did; "" while there is none to choose from.
    default_key = peewee.CharField(null=True)


class Entry(Table):
    """One model at one provider."""

    id = peewee.AutoField()
    provider = peewee.ForeignKeyField(Provider, index=False)
    key = peewee.CharField()
    name = peewee.CharField()
    type = peewee.CharField(max_length=16)
    config = JsonField[Json](Json, default=dict)  # the API's modelConfig
    adaptations = JsonField[list[Json] | None](list[Json], null=True)  # learned from refusals
    path = peewee.CharField(null=True)
    enabled = peewee.BooleanField(default=True)
    is_default = peewee.BooleanField(default=False)
    default_name = peewee.CharField(null=True)  # the alias under which it took the default over
    position = peewee.IntegerField(default=0)
    created_at = peewee.BigIntegerField(default=now)
    updated_at = peewee.BigIntegerField(default=now)

    class Meta:
        indexes = ((("provider", "key"), True),)

    @classmethod
    def ordered(cls) -> "peewee.ModelSelect[Entry]":
        return cls.select(cls, Provider).join(Provider).order_by(cls.position, cls.id)

    @classmethod
    def enabled_entries(cls) -> "peewee.ModelSelect[Entry]":
        return cls.ordered().where(cls.enabled, Provider.enabled)

    @classmethod
    def find(cls, db: Database, provider_id: int, entry_id: int) -> "Entry":
        if entry := db.one(cls.ordered().where(cls.provider == provider_id, cls.id == entry_id)):
            return entry
        Provider.find(db, provider_id)
        raise NotFound(f"Model with id {entry_id} not found", code="model_not_found")
