"""Durable runs, and the context that they were given."""

from typing import Any

import peewee

from core.clock import now
from core.errors import NotFound
from core.ids import parse_id
from core.owner import Owner
from storage.database import Database
from storage.statements import prepared
from storage.table import LongText, Table


class Run(Table):
    id = peewee.CharField(max_length=36, primary_key=True)
    user_id = peewee.CharField(max_length=36, index=True)
    project_id = peewee.CharField(max_length=36, null=True)
    conversation_id = peewee.CharField(max_length=36)
    purpose = peewee.CharField(max_length=16)
    turn = peewee.IntegerField(null=True)
    version = peewee.IntegerField(null=True)
    message_id = peewee.CharField(max_length=36, null=True)  # the user's message
    reply_id = peewee.BigIntegerField(null=True)
    model = peewee.CharField()
    request_id = peewee.CharField(max_length=128)
    idempotency_key = peewee.CharField(max_length=64, null=True, unique=True)
    body_digest = peewee.CharField(max_length=64, null=True)
    status = peewee.CharField(max_length=16, default="running")
    # Set exactly while the run is open. A takeover raises the epoch, to fence off the old owner.
    worker = peewee.CharField(max_length=36, null=True)
    epoch = peewee.IntegerField(default=1)
    stop_requested_at = peewee.BigIntegerField(null=True)
    stored_request = LongText[str](column_name="recipe")  # how to rebuild the request
    trace = LongText[str | None](null=True)  # how to replay the events; a checkpoint while open
    eval_id = peewee.CharField(max_length=36, null=True)  # of a challenger
    # Of a stored response that calls tools: how to know that turn when a client sends it back.
    tool_turn = peewee.CharField(max_length=64, null=True, index=True)
    rating = peewee.CharField(max_length=8, null=True)
    rating_clock = peewee.DoubleField(null=True)  # when the bandit counted it, if it did
    preview = peewee.CharField(null=True)
    error_code = peewee.CharField(max_length=64, null=True)
    latency_ms = peewee.IntegerField(null=True)
    created_at = peewee.BigIntegerField(default=now)
    updated_at = peewee.BigIntegerField(default=now)

    class Meta:
        indexes = ((("conversation_id", "turn"), False), (("worker", "stop_requested_at"), False))

    @classmethod
    def owned_by(cls, owner: Owner) -> peewee.Expression:
        condition = cls.user_id == owner.user_id
        return condition & (cls.project_id == owner.project_id) if owner.project_id else condition

    @classmethod
    def find(cls, db: Database, owner: Owner, run_id: str, noun: str = "Run") -> "Run":
        if run := db.one(cls.select().where(cls.id == parse_id(run_id), cls.owned_by(owner))):
            return run
        raise NotFound(f"{noun} not found")

    @classmethod
    def summaries(cls) -> "peewee.ModelSelect[Run]":
        """Without the two long columns."""
        short = (field for field in cls._meta.sorted_fields if not isinstance(field, LongText))
        return cls.select(*short).order_by(cls.created_at, cls.id)

    @classmethod
    def fence(cls, run_id: str, epoch: int) -> peewee.Expression:
        """The fence: true only for the owner of an open run."""
        return (cls.id == run_id) & (cls.epoch == epoch) & cls.worker.is_null(False)

    @classmethod
    @prepared
    def update_if_owned(cls, run_id: str, epoch: int, /, **values: Any) -> peewee.Query:
        return cls.update(**values).where(cls.fence(run_id, epoch))


class ContextBlob(Table):
    """A piece of context that is no stored message: a prompt, tools, or history that a client sent.
    However often it is sent, a conversation keeps it once."""

    conversation_id = peewee.CharField(max_length=36)
    position = peewee.IntegerField()
    digest = peewee.CharField(max_length=64)
    content = LongText[str]()

    class Meta:
        table_name = "excerpt"
        primary_key = peewee.CompositeKey("conversation_id", "position")
        indexes = ((("conversation_id", "digest"), False),)


class Worker(Table):
    """A worker's lease on all its runs."""

    id = peewee.CharField(max_length=36, primary_key=True)
    pid = peewee.IntegerField()
    seen_at = peewee.BigIntegerField()  # by the database's clock, so hosts need not agree
