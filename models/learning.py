"""What is learned: which models users prefer, and facts about users."""

import peewee

from core.clock import now
from core.ids import digest
from core.messages import Value
from models.accounts import Owned
from models.conversations import Namespace
from storage.database import Database
from storage.table import JsonField, Table


class Arm(Value, frozen=True):
    wins: float = 0
    losses: float = 0


class Routing(Table):
    """A project's candidates for `auto` and evals, with the evidence for each."""

    project_id = peewee.CharField(max_length=36, primary_key=True)
    candidates = JsonField[list[str]](list[str], default=list)
    enabled = peewee.BooleanField(default=True)  # evals; `auto` needs only candidates
    max_challengers = peewee.IntegerField(default=2)
    cooldown_seconds = peewee.IntegerField(default=120)
    last_eval_at = peewee.BigIntegerField(default=0)
    arms = JsonField[dict[str, Arm]](dict[str, Arm], default=dict)
    clock = peewee.DoubleField(default=0.0)  # all the evidence ever given, by weight

    @classmethod
    def of(cls, db: Database, project_id: str | None, *, lock: bool = False) -> "Routing":
        """The defaults, for a project that has set nothing."""
        query = cls.select().where(cls.project_id == project_id)
        stored = (db.locked(query) if lock else db.one(query)) if project_id else None
        return stored or cls(project_id=project_id)


class Eval(Owned):
    user_id = peewee.CharField(max_length=36)  # needs no index
    conversation_id = peewee.CharField(max_length=36, index=True)
    routing_id = peewee.CharField(max_length=36, null=True)  # the project that learns from it
    baseline_run_id = peewee.CharField(max_length=36, unique=True)
    winner_run_id = peewee.CharField(max_length=36, null=True)
    reason_tags = JsonField[list[str]](list[str], default=list)

    class Meta:
        table_name = "evaluation"


class Memory(Table):
    """A fact about someone. It is deleted with any of the turns that it was learned from."""

    id = peewee.BigAutoField()
    user_id = peewee.CharField(max_length=36)
    project_id = peewee.CharField(max_length=36, null=True)
    name = peewee.TextField()  # the API's `user_id`; "" for a login's own namespace
    name_digest = peewee.CharField(max_length=64)
    conversation_id = peewee.CharField(max_length=36, index=True)
    first_turn = peewee.IntegerField(default=0)  # 0 if it may be from any turn up to the last
    last_turn = peewee.IntegerField(default=0)
    text = peewee.TextField()
    created_at = peewee.BigIntegerField(default=now)

    class Meta:
        indexes = ((("user_id", "name_digest"), False),)

    @classmethod
    def named(cls, among: peewee.Expression, name: str | None) -> peewee.Expression:
        """Those in the namespaces of this name, or without one in all."""
        return among if name is None else among & (cls.name_digest == digest(name))

    @classmethod
    def within(cls, user_id: str, namespace: Namespace) -> peewee.Expression:
        named = cls.named(cls.user_id == user_id, namespace.name)
        return named & (cls.project_id == namespace.project_id)

    @classmethod
    def from_turns(cls, conversation_id: str, first: int, last: int) -> peewee.Expression:
        overlap = (cls.first_turn <= last) & (cls.last_turn >= first)
        return (cls.conversation_id == conversation_id) & overlap

    @classmethod
    def newest(cls, condition: peewee.Expression) -> "peewee.ModelSelect[Memory]":
        return cls.select().where(condition).order_by(cls.id.desc())


def fact_key(fact: str) -> str:
    """The same for two wordings that count as one fact."""
    return fact.casefold().rstrip(".。")
