"""The ledger of usage and cost. It holds no content, and is kept when runs are deleted."""

from collections.abc import Sequence
from typing import Any

import peewee
from peewee import Case, fn

from core.owner import Owner
from storage.statements import prepared
from storage.table import Table

DAY = 86_400_000
GROUPINGS = ("day", "model", "provider", "project", "user")


class Spent(Table):
    """What the ledger's two tables have in common."""

    user_id = peewee.CharField(max_length=36)
    project_id = peewee.CharField(max_length=36, null=True)
    model = peewee.CharField()
    provider = peewee.CharField()
    cost_usd = peewee.DoubleField(null=True)
    created_at = peewee.BigIntegerField(index=True)

    @classmethod
    def of(cls, owner: Owner) -> peewee.Expression:
        condition = cls.user_id == owner.user_id
        return condition & (cls.project_id == owner.project_id) if owner.project_id else condition

    @classmethod
    def figures(cls) -> dict[str, Any]:
        """What one row adds to each sum of a `ChargeTotal`."""
        raise NotImplementedError

    @classmethod
    def sums(cls, condition: peewee.Expression, group_by: Sequence[str]) -> Any:
        """A query for dictionaries, each with a group's `GROUPINGS` and its sums."""
        day = cls.created_at - fn.MOD(cls.created_at, DAY)
        values = (day, cls.model, cls.provider, cls.project_id, cls.user_id)
        columns: dict[str, Any] = dict(zip(GROUPINGS, values, strict=True))
        query = cls.select(
            *(columns[name].alias(name) for name in group_by),
            *(fn.SUM(value).coerce(False).alias(name) for name, value in cls.figures().items()),
        )
        groups = (peewee.SQL(f"`{name}`") for name in group_by)
        return query.where(condition).group_by(*groups).dicts()


class Charge(Spent):
    """One call to a provider. A continued run has several, and the last is `final`."""

    id = peewee.BigAutoField()
    run_id = peewee.CharField(max_length=36)
    number = peewee.SmallIntegerField()
    final = peewee.BooleanField()
    purpose = peewee.CharField(max_length=16)
    status = peewee.CharField(max_length=16)
    input_tokens = peewee.IntegerField()
    output_tokens = peewee.IntegerField()
    cached_tokens = peewee.IntegerField()
    reasoning_tokens = peewee.IntegerField()
    estimated = peewee.BooleanField()
    latency_ms = peewee.IntegerField()
    first_output_ms = peewee.IntegerField(null=True)

    class Meta:
        indexes = (
            (("run_id", "number"), True),  # so that writing a batch twice counts it once
            (("user_id", "created_at"), False),
        )

    @classmethod
    @prepared
    def insert_once(cls, /, **values: Any) -> peewee.Query:
        return cls.insert(**values).on_conflict_ignore()

    @classmethod
    def figures(cls) -> dict[str, Any]:
        tokens = cls.input_tokens + cls.output_tokens
        return {
            "calls": 1,
            "requests": _where(cls.final, 1),
            "failed": _where(cls.final & (cls.status == "failed"), 1),
            "prompt_tokens": cls.input_tokens,
            "completion_tokens": cls.output_tokens,
            "cached_tokens": cls.cached_tokens,
            "reasoning_tokens": cls.reasoning_tokens,
            "estimated_tokens": _where(cls.estimated, tokens),
            "unpriced_calls": _where(cls.cost_usd.is_null() & (tokens > 0), 1),
            "cost_usd": cls.cost_usd,
            "latency_ms": cls.latency_ms,
            "calls_with_output": _where(cls.first_output_ms.is_null(False), 1),
            "first_output_ms": fn.COALESCE(cls.first_output_ms, 0),
        }


class ChargeTotal(Spent):
    """The sums of charges that were pruned, all of the day that begins at `created_at`."""

    id = peewee.BigAutoField()
    calls = peewee.BigIntegerField()
    requests = peewee.BigIntegerField()
    failed = peewee.BigIntegerField()
    prompt_tokens = peewee.BigIntegerField()
    completion_tokens = peewee.BigIntegerField()
    cached_tokens = peewee.BigIntegerField()
    reasoning_tokens = peewee.BigIntegerField()
    estimated_tokens = peewee.BigIntegerField()
    unpriced_calls = peewee.BigIntegerField()
    latency_ms = peewee.BigIntegerField()
    calls_with_output = peewee.BigIntegerField()
    first_output_ms = peewee.BigIntegerField()

    class Meta:
        indexes = ((("user_id", "created_at"), False),)

    @classmethod
    def figures(cls) -> dict[str, Any]:
        return {name: getattr(cls, name) for name in Charge.figures()}


class Reservation(Table):
    """The most that a run may yet add to the ledger. It counts against its owner's budgets."""

    run_id = peewee.CharField(max_length=36, primary_key=True)
    user_id = peewee.CharField(max_length=36, index=True)
    project_id = peewee.CharField(max_length=36, null=True)
    worker = peewee.CharField(max_length=36)
    usd = peewee.DoubleField()
    is_spent = peewee.BooleanField(default=False)  # all of it, and its run waits for more


def _where(condition: Any, value: Any) -> Any:
    return Case(None, [(condition, value)], 0)
