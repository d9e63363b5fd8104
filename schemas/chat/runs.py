"""Runs."""

from marshmallow import fields

from schemas.http.fields import Alias, Choice, Reason, Schema, StrictBoolean, Time
from schemas.http.paging import page_of


class RunSummary(Schema):
    run_id = fields.String(attribute="id")
    requested_logical_model = fields.String(attribute="model")
    purpose = fields.String()
    status = Choice("queued", "running", "waiting", "succeeded", "failed", "cancelled")
    output_preview = fields.String(attribute="preview", allow_none=True)
    latency_ms = fields.Integer(allow_none=True)
    error_code = fields.String(allow_none=True)
    eval_id = fields.String(allow_none=True, dump_default=None)
    rating = fields.String(allow_none=True, dump_default=None)
    created_at = Time()


class Usage(Schema):
    prompt_tokens = fields.Integer(attribute="input")
    completion_tokens = fields.Integer(attribute="output")
    total_tokens = fields.Integer(attribute="total")
    cached_tokens = fields.Integer(attribute="cached")
    reasoning_tokens = fields.Integer(attribute="reasoning")
    estimated = fields.Boolean()


class Attempt(Schema):
    provider_id = fields.Integer(attribute="route.provider_id")
    provider = fields.String(attribute="route.provider")
    model = fields.String(attribute="route.model")
    started_at = Time(attribute="route.at")
    duration_ms = fields.Integer()
    first_output_ms = fields.Integer(allow_none=True)
    usage = fields.Nested(Usage, allow_none=True)
    cost_usd = fields.Float(allow_none=True)
    error_code = fields.String(allow_none=True)
    error = fields.String(allow_none=True)
    seam = fields.Integer(
        allow_none=True, metadata={"description": "Where in the text it continued the reply."}
    )
    dropped_text = fields.String(
        allow_none=True, metadata={"description": "What it wrote, if the reply then started over."}
    )


class PendingApproval(Schema):
    call_id = fields.String()
    server = fields.String()
    name = fields.String()
    arguments = fields.String()


class ApprovalAnswer(Schema):
    call_id = Alias(required=True)
    approve = StrictBoolean(required=True)
    reason = Reason()


class Step(PendingApproval):
    """A call of the model, or of a tool."""

    type = Choice("model", "tool")
    started_at = Time(allow_none=True)
    duration_ms = fields.Integer(allow_none=True)
    usage = fields.Nested(Usage, allow_none=True)
    cost_usd = fields.Float(allow_none=True)
    needed_approval = fields.Boolean()
    output = fields.String()
    attachments = fields.List(fields.String())
    is_error = fields.Boolean()
    outcome = Choice("denied", "not_run", "unknown", allow_none=True)


class ServerUse(Schema):
    name = fields.String()
    error = fields.String(allow_none=True, metadata={"description": "Why it offered no tools."})


class RunDetail(RunSummary):
    conversation_id = fields.String()
    message_id = fields.String(allow_none=True)
    selected_provider_id = fields.Integer(allow_none=True)
    selected_provider_model = fields.String(allow_none=True)
    output_text = fields.String()
    error = fields.String(allow_none=True)
    request_payload = fields.Raw(allow_none=True)
    response_payload = fields.Raw(allow_none=True)
    usage = fields.Nested(Usage)
    cost_usd = fields.Float(allow_none=True)
    attempts = fields.List(fields.Nested(Attempt))
    steps = fields.List(fields.Nested(Step))
    tool_servers = fields.List(fields.Nested(ServerUse))
    pending_approvals = fields.List(fields.Nested(PendingApproval))
    updated_at = Time()


class EventsQuery(Schema):
    after = fields.String(metadata={"description": "Like Last-Event-ID: the last id seen."})


RunPage = page_of(RunSummary)
