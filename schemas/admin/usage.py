"""Usage and cost."""

import re
from datetime import UTC, datetime
from typing import Any

from marshmallow import ValidationError, fields, validate, validates_schema
from webargs.fields import DelimitedList

from core.json import Json
from engine.billing.reports import GROUPINGS
from schemas.http.fields import Choice, Name, Schema, Time, iso


class Day(fields.Date):
    def _serialize(self, value: Any, *args: Any, **kwargs: Any) -> str:
        return iso(int(value))[:10]


class Month(fields.String):
    """`2026-03` outside, and inside the millisecond at which it begins."""

    def _serialize(self, value: Any, *args: Any, **kwargs: Any) -> str:
        return iso(int(value))[:7]

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> Any:
        if not (found := re.fullmatch(r"([12][0-9]{3})-(0[1-9]|1[0-2])", str(value))):
            raise ValidationError("Must be a month, such as 2026-03.")
        return int(datetime(int(found[1]), int(found[2]), 1, tzinfo=UTC).timestamp()) * 1000


class UsageQuery(Schema):
    group_by = DelimitedList(
        Choice(*GROUPINGS), load_default=["day"], validate=validate.Length(1, len(GROUPINGS))
    )
    since = Time(metadata={"description": "A day or a time; by default 31 days ago."})
    until = Time(metadata={"description": "Exclusive."})
    month = Month(metadata={"description": "A calendar month in UTC, such as 2026-03."})
    user_id = Name()
    project_id = Name()
    format = Choice("json", "csv", load_default="json")

    @validates_schema
    def _require_one_period(self, data: Json, **_: Any) -> None:
        if "month" in data and data.keys() & {"since", "until"}:
            raise ValidationError("Cannot be combined with since or until.", "month")


class Totals(Schema):
    requests = fields.Integer()
    failed = fields.Integer()
    prompt_tokens = fields.Integer()
    completion_tokens = fields.Integer()
    total_tokens = fields.Integer()
    cached_tokens = fields.Integer()
    reasoning_tokens = fields.Integer()
    estimated_tokens = fields.Integer(metadata={"description": "Those that no provider counted."})
    cost_usd = fields.Float(allow_none=True, metadata={"description": "Null if no price is known."})
    unpriced_calls = fields.Integer(metadata={"description": "Calls that the cost leaves out."})
    mean_latency_ms = fields.Integer(allow_none=True)
    mean_first_token_ms = fields.Integer(allow_none=True)


class Group(Totals):
    month = Month()
    day = Day()
    model = fields.String()
    provider = fields.String()
    project_id = fields.String(attribute="project", allow_none=True)
    project_name = fields.String(allow_none=True)
    project_status = Choice("active", "expired", "revoked", "deleted", allow_none=True)
    user_id = fields.String(attribute="user", metadata={"description": "Or the project's owner."})
    user_name = fields.String(
        allow_none=True, metadata={"description": "Null if deleted or anonymous."}
    )
    user_email = fields.String(allow_none=True)
    monthly_budget_usd = fields.Float(
        allow_none=True,
        metadata={"description": "Today's: the project's with its cap, or else the user's."},
    )
    spent_this_month_usd = fields.Float(
        allow_none=True,
        metadata={"description": "All that counts against that budget, whatever the query."},
    )


class UsageReport(Schema):
    items = fields.List(fields.Nested(Group), attribute="groups")
    next_cursor = fields.String(dump_default=None, allow_none=True)
    total = fields.Nested(Totals)
