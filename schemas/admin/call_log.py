"""The call log."""

from marshmallow import fields

from models.monitoring import STATUSES
from schemas.http.fields import Choice, Name, Schema, Time
from schemas.http.paging import PageQuery, page_of


class CallQuery(PageQuery):
    request_id = Name()
    run_id = Name(metadata={"description": "Or the id of a completion, a response or a message."})
    user_id = Name()
    project_id = Name()
    model = Name()
    provider = Name()
    status = Choice(*STATUSES)
    error_code = Name()
    since = Time()
    until = Time(metadata={"description": "Exclusive."})


class CallAttempt(Schema):
    provider = fields.String()
    model = fields.String()
    duration_ms = fields.Integer()
    first_output_ms = fields.Integer(allow_none=True)
    error_code = fields.String(allow_none=True)
    error = fields.String(allow_none=True)
    vendor_request_id = fields.String(allow_none=True)


class Call(Schema):
    request_id = fields.String()
    run_id = fields.String(allow_none=True, metadata={"description": "Null if it was refused."})
    stored = fields.Boolean(
        attribute="is_durable", metadata={"description": "Its owner can read it at /v1/runs."}
    )
    user_id = fields.String(allow_none=True)
    user_name = fields.String(allow_none=True)
    project_id = fields.String(allow_none=True)
    project_name = fields.String(allow_none=True)
    purpose = fields.String()
    model = fields.String(allow_none=True)
    provider = fields.String(allow_none=True)
    status = Choice(*STATUSES)
    error_status = fields.Integer(allow_none=True, metadata={"description": "As in HTTP."})
    error_code = fields.String(allow_none=True)
    error = fields.String(allow_none=True)
    attempts = fields.List(fields.Nested(CallAttempt))
    prompt_tokens = fields.Integer(attribute="input_tokens")
    completion_tokens = fields.Integer(attribute="output_tokens")
    cached_tokens = fields.Integer()
    reasoning_tokens = fields.Integer()
    cost_usd = fields.Float(allow_none=True)
    first_token_ms = fields.Integer(allow_none=True)
    latency_ms = fields.Integer()
    omitted = fields.Integer(
        metadata={"description": "Later refusals with this code that a flood left without a row."}
    )
    created_at = Time()


CallPage = page_of(Call)
