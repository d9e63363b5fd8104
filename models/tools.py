"""Registered MCP servers, the sessions that are open at them, and approvals of calls."""

import peewee

from core.clock import now
from core.ids import new_id, parse_id
from core.json import Json
from storage.database import Database
from storage.table import JsonField, LongText, Table

APPROVAL_POLICIES = ("writes", "always", "never")


class ToolServer(Table):
    id = peewee.CharField(max_length=36, primary_key=True, default=new_id)
    name = peewee.CharField(max_length=128, unique=True)
    url = LongText[str]()
    encrypted_headers = LongText[str | None](null=True)
    header_names = JsonField[list[str]](list[str], default=list)
    require_approval = peewee.CharField(max_length=16, default="writes")
    trust_hints = peewee.BooleanField(default=False)
    forward_user = peewee.BooleanField(default=False)
    allowed_tools = JsonField[list[str] | None](list[str], null=True)
    allowed_users = JsonField[list[str] | None](list[str], null=True)
    timeout = peewee.DoubleField(default=300)
    # Its last good list of tools, which all workers share, so that their prompts are the same.
    tools = JsonField[list[Json] | None](list[Json], null=True)
    list_error = LongText[str | None](null=True)
    list_due_at = peewee.BigIntegerField(default=0)
    created_at = peewee.BigIntegerField(default=now)
    updated_at = peewee.BigIntegerField(default=now)

    @classmethod
    def find(cls, db: Database, server_id: str) -> "ToolServer":
        return db.find(cls.select().where(cls.id == parse_id(server_id)), "Tool server not found")

    @classmethod
    def without_tools(cls) -> "peewee.ModelSelect[ToolServer]":
        return cls.select(*(field for field in cls._meta.sorted_fields if field is not cls.tools))


class ToolSession(Table):
    """A session at a server that gives session ids. Any worker may use it."""

    id = peewee.CharField(max_length=36, primary_key=True, default=new_id)
    # Digests: of the server and of who may use it, and of those with what it was opened for.
    scope = peewee.CharField(max_length=64, null=True)
    place = peewee.CharField(max_length=64, null=True, unique=True)
    server_id = peewee.CharField(max_length=36)
    user_id = peewee.CharField(max_length=36, null=True)
    conversation_id = peewee.CharField(max_length=36, null=True, index=True)
    run_id = peewee.CharField(max_length=36, null=True, index=True)  # the last that used it
    encrypted_session = LongText[str]()  # with its endpoint, so it can be ended after its server
    expires_at = peewee.BigIntegerField()
    due_at = peewee.BigIntegerField(index=True)  # when to keep it alive, or to end it

    class Meta:
        indexes = ((("user_id", "server_id", "expires_at"), False),)

    @classmethod
    def ending(cls, which: peewee.Expression) -> peewee.Query:
        """Makes them nobody's. The rows stay until a worker has told their servers."""
        nobodys = dict.fromkeys(("scope", "place", "user_id", "conversation_id", "run_id"))
        return cls.update(expires_at=0, due_at=0, **nobodys).where(which)


class Approval(Table):
    """One call that waits, or has waited. What it would do is in its run's steps."""

    run_id = peewee.CharField(max_length=36)
    call_id = peewee.CharField(max_length=128)
    conversation_id = peewee.CharField(max_length=36, index=True)
    approve = peewee.BooleanField(null=True)
    reason = LongText[str | None](null=True)
    expires_at = peewee.BigIntegerField(null=True, index=True)  # null once it is answered

    class Meta:
        primary_key = peewee.CompositeKey("run_id", "call_id")
