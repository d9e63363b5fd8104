"""The ledger of usage and cost. It holds no content, and outlives what it counts."""

import peewee

from models.base import Table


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
