"""The ledger of usage and cost. It holds no content, and is kept when runs are deleted."""

from collections.abc import Iterable, Sequence
from typing import Any, cast

import peewee
from peewee import Case, fn

from core.owner import Owner
from storage.statements import prepared
from storage.table import Table

DAY = 86_400_000


class Charge(Table):
    """One call to a provider. A continued run has several, and the last is `final`."""

    id = peewee.BigAutoField()
    run_id = peewee.CharField(max_length=36)
    number = peewee.SmallIntegerField()
    final = peewee.BooleanField()
    user_id = peewee.CharField(max_length=36)
    project_id = peewee.CharField(max_length=36, null=True)
    purpose = peewee.CharField(max_length=16)
    model = peewee.CharField()
    provider = peewee.CharField()
    status = peewee.CharField(max_length=16)
    input_tokens = peewee.IntegerField()
    output_tokens = peewee.IntegerField()
    cached_tokens = peewee.IntegerField()
    reasoning_tokens = peewee.IntegerField()
    estimated = peewee.BooleanField()
    cost_usd = peewee.DoubleField(null=True)
    latency_ms = peewee.IntegerField()
    first_output_ms = peewee.IntegerField(null=True)
    created_at = peewee.BigIntegerField(index=True)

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
    def of(cls, owner: Owner) -> peewee.Expression:
        condition = cls.user_id == owner.user_id
        return condition & (cls.project_id == owner.project_id) if owner.project_id else condition

    @classmethod
    def totals(
        cls, condition: peewee.Expression, group_by: Sequence[str]
    ) -> Iterable[dict[str, Any]]:
        tokens = cls.input_tokens + cls.output_tokens
        sums = {
            "requests": _where(cls.final, 1),
            "failed": _where(cls.final & (cls.status == "failed"), 1),
            "prompt_tokens": cls.input_tokens,
            "completion_tokens": cls.output_tokens,
            "total_tokens": tokens,
            "cached_tokens": cls.cached_tokens,
            "reasoning_tokens": cls.reasoning_tokens,
            "estimated_tokens": _where(cls.estimated, tokens),
            "unpriced_calls": _where(cls.cost_usd.is_null() & (tokens > 0), 1),
        }
        names = [peewee.SQL(f"`{name}`") for name in group_by]
        query = cls.select(
            *(GROUPINGS[name].alias(name) for name in dict.fromkeys(group_by)),
            *(fn.COALESCE(fn.SUM(value), 0).alias(name) for name, value in sums.items()),
            fn.SUM(cls.cost_usd).alias("cost_usd"),
            fn.AVG(cls.latency_ms).alias("mean_latency_ms"),
            fn.AVG(cls.first_output_ms).alias("mean_first_token_ms"),
        )
        rows: Any = query.where(condition).group_by(*names).order_by(*names).dicts()
        return cast(Iterable[dict[str, Any]], rows)


GROUPINGS: dict[str, Any] = {
    "day": Charge.created_at - fn.MOD(Charge.created_at, DAY),
    "model": Charge.model,
    "provider": Charge.provider,
    "project": Charge.project_id,
    "user": Charge.user_id,
}


def _where(condition: Any, value: Any) -> Any:
    return Case(None, [(condition, value)], 0)
