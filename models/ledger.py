"""The ledger of usage and cost. It holds no content, and is kept when runs are deleted."""

from collections.abc import Mapping
from typing import Any

import peewee
from peewee import Case, fn

from core.clock import LENGTHS, Period
from storage.table import Table


class LedgerTable(Table):
    """What the ledger's tables have in common."""

    user_id = peewee.CharField(max_length=36)
    project_id = peewee.CharField(max_length=36, null=True)
    model = peewee.CharField()
    provider = peewee.CharField()
    cost_usd = peewee.DoubleField(null=True)
    created_at = peewee.BigIntegerField(index=True)

    @classmethod
    def figures(cls) -> dict[str, Any]:
        """What one row adds to each column of a `Total`."""
        raise NotImplementedError

    @classmethod
    def start_of(cls, period: Period) -> Any:
        """Of a row's hour or day."""
        return cls.created_at - fn.MOD(cls.created_at, LENGTHS[period])

    @classmethod
    def groupings(cls) -> dict[str, Any]:
        return {
            "day": cls.start_of("day"),
            "model": cls.model,
            "provider": cls.provider,
            "project": cls.project_id,
            "user": cls.user_id,
        }

    @classmethod
    def sums(cls, groups: Mapping[str, Any], *figures: str) -> Any:
        """A query for dictionaries, each with a group's values and these figures, or all."""
        added = cls.figures()
        query = cls.select(
            *(value.alias(name) for name, value in groups.items()),
            *(fn.SUM(added[name]).coerce(False).alias(name) for name in figures or added),
        )
        return query.group_by(*(peewee.SQL(str(n + 1)) for n in range(len(groups)))).dicts()


class Charge(LedgerTable):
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
    is_summed = peewee.BooleanField()  # into `UsageTotal`; the database's default is false

    class Meta:
        indexes = (
            (("run_id", "number"), True),  # so that writing a batch twice counts it once
            (("user_id", "created_at"), False),
            (("is_summed", "created_at"), False),
        )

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


class Total(LedgerTable):
    """The sums of charges, all of the period that begins at `created_at`."""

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

    @classmethod
    def figures(cls) -> dict[str, Any]:
        return {name: getattr(cls, name) for name in Charge.figures()}


class ChargeTotal(Total):
    """A day's charges that were pruned."""

    id = peewee.BigAutoField()

    class Meta:
        indexes = ((("user_id", "created_at"), False),)


class UsageTotal(Total):
    """A running total of charges that still exist. `engine.billing.totals` keeps these."""

    level = peewee.CharField(max_length=16)
    project_id = peewee.CharField(max_length=36)  # empty for none, as a key cannot hold a null
    created_at = peewee.BigIntegerField()

    class Meta:
        primary_key = peewee.CompositeKey(
            "level", "created_at", "user_id", "project_id", "model", "provider"
        )
        indexes = ((("user_id", "level", "created_at"), False),)

    @classmethod
    def groupings(cls) -> dict[str, Any]:
        return super().groupings() | {"project": fn.NULLIF(cls.project_id, "")}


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
