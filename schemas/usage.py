"""Usage and cost."""

from typing import Any

from marshmallow import fields, validate
from webargs.fields import DelimitedList

from models.ledger import GROUPINGS
from schemas.http.fields import Choice, Name, Schema, Time, iso


class Day(fields.Date):
    def _serialize(self, value: Any, *args: Any, **kwargs: Any) -> str:
        return iso(int(value))[:10]


class UsageQuery(Schema):
    group_by = DelimitedList(
        Choice(*GROUPINGS), load_default=["day"], validate=validate.Length(1, len(GROUPINGS))
    )
    since = Time(metadata={"description": "A day or a time; by default 31 days ago."})
    until = Time(metadata={"description": "Exclusive."})
    user_id = Name()
    project_id = Name()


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
    day = Day()
    model = fields.String()
    provider = fields.String()
    project_id = fields.String(attribute="project", allow_none=True)
    user_id = fields.String(attribute="user")


class UsageReport(Schema):
    items = fields.List(fields.Nested(Group), attribute="groups")
    next_cursor = fields.String(dump_default=None, allow_none=True)
    total = fields.Nested(Totals)
