"""Sending a message, listing messages and choosing a version."""

from typing import Any

from marshmallow import ValidationError, fields, post_load

from core.json import Json
from schemas.chat.runs import PendingApproval, RunSummary
from schemas.gateway.chat_completions.sampling import ModelPreset
from schemas.http.fields import (
    MISSING,
    BoundedFloat,
    BoundedInt,
    BoundedList,
    Choice,
    EitherCase,
    Name,
    Schema,
    ServerNames,
    Time,
)
from schemas.http.paging import PageQuery, page_of


class NewMessage(EitherCase):
    role = Choice("user")
    content = fields.String(metadata={"description": "Required, unless files are attached."})
    attachments = BoundedList(Name(), 20, metadata={"description": "The ids of uploaded files."})
    model = Name(shortest=0)
    override_logical_model = Name(shortest=0)
    model_preset = fields.Nested(ModelPreset)
    temperature = BoundedFloat(0, 2, metadata={"description": "0.7 where there is no assistant."})
    max_tokens = BoundedInt(1, data_key="maxTokens")
    stream = fields.Boolean(load_default=False)
    wait = fields.Boolean(
        load_default=True, metadata={"description": "False answers once it is stored."}
    )
    retry_of = Name(metadata={"description": "A message's id: add a version of its turn."})
    tool_servers = ServerNames(metadata={"description": "In place of the assistant's."})

    @post_load
    def _check(self, data: Json, **_: Any) -> Json:
        may_be_blank = data.get("attachments") or ("retry_of" in data and data.get("content") == "")
        if not (may_be_blank or data.get("content", "").strip()):
            raise ValidationError(MISSING, "content")
        return {"content": ""} | data


class Answer(Schema):
    message = fields.Raw(metadata={"type": "object"})
    usage = fields.Raw(metadata={"type": "object"})
    interrupted = fields.Boolean()
    message_id = fields.String(allow_none=True, metadata={"description": "The user's message."})
    baseline_run = fields.Nested(RunSummary)
    pending_approvals = fields.List(fields.Nested(PendingApproval))


class MessageQuery(PageQuery):
    versions = Choice("chosen", "all", load_default="chosen")
    from_turn = BoundedInt(1, metadata={"description": "Leave out earlier turns."})
    to_turn = BoundedInt(1, metadata={"description": "Leave out later turns."})


class Message(Schema):
    message_id = fields.String()
    role = fields.String()
    content = fields.Raw(metadata={"type": "object"})
    reasoning = fields.String()
    reasoning_ms = fields.Integer()
    tool_calls = fields.Raw(metadata={"type": "array"})
    steps = fields.Raw(
        metadata={"type": "array", "description": "Of a reply that used tool servers, in order."}
    )
    attachments = fields.Raw(metadata={"type": "array"})
    citations = fields.Raw(metadata={"type": "array"})
    status = fields.String(allow_none=True, metadata={"description": "How a reply's run ended."})
    incomplete_reason = Choice(
        "length", "content_filter", metadata={"description": "Of a reply that was cut short."}
    )
    model = fields.String(allow_none=True)
    turn = fields.Integer()
    version = fields.Integer()
    versions = fields.Integer()
    chosen = fields.Boolean()
    created_at = Time()
    runs = fields.List(fields.Nested(RunSummary))


class Chosen(Schema):
    turn = fields.Integer(dump_only=True)
    version = BoundedInt(1, required=True)


MessagePage = page_of(Message)
