"""The gateway API's sessions, which are conversations."""

from typing import Any

from marshmallow import fields

from schemas.http.fields import BoundedInt, Choice, Schema, Time, constant


def successful(data: type[Schema]) -> type[Any]:
    """`{success: true, data}` around what a view returns."""
    wrapped = {"success": constant(True), "data": fields.Nested(data)}
    return Schema.from_dict(wrapped, name=f"{data.__name__}Answer")


class SessionMetadata(Schema):
    lastMessageAt = fields.Integer(allow_none=True)
    messageCount = fields.Integer()
    totalTokens = fields.Integer()
    totalInputTokens = fields.Integer()
    totalOutputTokens = fields.Integer()
    agentId = fields.String(allow_none=True)


class Session(Schema):
    sessionId = fields.String()
    status = Choice("active", "archived")
    createdAt = fields.Integer()
    lastActivityAt = fields.Integer()
    activeGoals = fields.List(fields.String())
    reflectionCount = fields.Integer()
    lastReflectionTime = fields.Integer()
    lastReflectionDataHash = fields.String()
    metadata = fields.Nested(SessionMetadata)


class ActiveQuery(Schema):
    cutoffTime = BoundedInt(
        -1, 2**62, metadata={"description": "Default an hour ago; -1 means all."}
    )


class ActiveSessions(Schema):
    sessions = fields.List(fields.Nested(Session))
    total = fields.Integer()
    cutoffTime = fields.Integer()


class TimelineQuery(Schema):
    type = Choice("all", "state", "telemetry", "directives", load_default="all")
    limit = BoundedInt(1, 1000, load_default=100)


class Note(Schema):
    ts = Time(attribute="at")
    trace_id = fields.String(attribute="run_id")
    source = fields.String()
    session_id = fields.String()


class Telemetry(Note):
    summary = fields.String(attribute="text")
    embedding_id = fields.String(dump_default=None, allow_none=True)


class Directive(Note):
    command = fields.String(attribute="text")
    status = fields.String()


class SessionTimeline(Schema):
    sessionState = fields.Nested(Session)
    telemetry = fields.List(fields.Nested(Telemetry))
    directives = fields.List(fields.Nested(Directive))


class SliceQuery(Schema):
    limit = BoundedInt(1, load_default=100)
    offset = BoundedInt(load_default=0)


class SessionMessage(Schema):
    id = fields.Integer()
    conversation_id = fields.String()
    role = fields.String()
    content = fields.String()
    created_at = fields.Integer()
    metadata = fields.String(allow_none=True, metadata={"description": "JSON, as text."})


class SessionMessages(Schema):
    messages = fields.List(fields.Nested(SessionMessage))
    total = fields.Integer()
    limit = fields.Integer()
    offset = fields.Integer()


class SessionDeleted(Schema):
    success = constant(True)
    message = constant("Session deleted successfully")
