"""Conversations and their messages, in the lite and assistants APIs' shapes at once."""

from marshmallow import fields, validate

from schemas.fields import Between, Choice, Metadata, Name, Said, Schema, Time, Whole
from schemas.paging import PageQuery, page_of
from schemas.runs import RunSummary
from schemas.sampling import ModelPreset


class ConversationChange(Schema):
    title = fields.String(allow_none=True, validate=validate.Length(max=255))
    metadata = Metadata(allow_none=True)
    archived = fields.Boolean()


class NewConversation(Schema):
    assistant_id = Name()
    project_id = Name()
    title = fields.String(validate=validate.Length(max=255))
    metadata = Metadata()


class ConversationQuery(PageQuery):
    assistant_id = Name()
    project_id = Name()
    archived = fields.Boolean(load_default=False)
    q = Name(
        0, 200, load_default="", metadata={"description": "Words to find in titles and messages."}
    )


class Conversation(Schema):
    id = fields.String(attribute="public_uuid", dump_only=True)
    conversation_id = fields.String(attribute="public_uuid", dump_only=True)
    alias = fields.String(attribute="alias_text", allow_none=True)
    assistant_id = fields.String(allow_none=True)
    project_id = fields.String(allow_none=True)
    title = fields.String(allow_none=True)
    preview = fields.String(
        allow_none=True, metadata={"description": "How its first message begins."}
    )
    snippet = fields.String(
        allow_none=True, metadata={"description": "In a search: the text that matched."}
    )
    metadata = fields.Function(lambda row: row.metadata or {}, metadata={"type": "object"})
    messageCount = fields.Integer(attribute="message_count", dump_only=True)
    message_count = fields.Integer()
    createdAt = Time(attribute="created_at", dump_only=True)
    created_at = Time()
    updatedAt = Time(attribute="updated_at", dump_only=True)
    updated_at = Time()
    last_activity_at = Time()
    archived_at = Time(allow_none=True)


class NewMessage(Schema):
    role = Choice("user")
    content = Said(required=True)
    model = Name(shortest=0)
    override_logical_model = Name(shortest=0)
    model_preset = fields.Nested(ModelPreset)
    temperature = Between(0, 2, metadata={"description": "0.7 where there is no assistant."})
    max_tokens = Whole(1, data_key="maxTokens")
    stream = fields.Boolean(load_default=False)
    wait = fields.Boolean(
        load_default=True, metadata={"description": "False answers once it is stored."}
    )
    retry_of = Name(metadata={"description": "A message's id: add a version of its turn."})


class LiteMessage(Schema):
    id = fields.String(attribute="uuid")
    role = fields.String()
    content = fields.String(attribute="text")
    createdAt = Time(attribute="created_at")


class Answer(Schema):
    message = fields.Raw(metadata={"type": "object"})
    usage = fields.Raw(metadata={"type": "object"})
    interrupted = fields.Boolean()
    message_id = fields.String(allow_none=True, metadata={"description": "The user's message."})
    baseline_run = fields.Nested(RunSummary)


class MessageQuery(PageQuery):
    versions = Choice("chosen", "all", load_default="chosen")


class Message(Schema):
    message_id = fields.String()
    role = fields.String()
    content = fields.Raw(metadata={"type": "object"})
    reasoning = fields.String()
    reasoning_ms = fields.Integer()
    tool_calls = fields.Raw(metadata={"type": "array"})
    status = fields.String(allow_none=True, metadata={"description": "How a reply's run ended."})
    model = fields.String(allow_none=True)
    turn = fields.Integer()
    version = fields.Integer()
    versions = fields.Integer()
    chosen = fields.Boolean()
    created_at = Time()
    runs = fields.List(fields.Nested(RunSummary))


class Chosen(Schema):
    turn = fields.Integer(dump_only=True)
    version = Whole(1, required=True)


class Fork(Schema):
    message_id = Name(metadata={"description": "The last message to copy."})
    title = fields.String(validate=validate.Length(max=255))


class ExportQuery(Schema):
    format = Choice("json", "markdown", load_default="json")


class Export(Schema):
    conversation = fields.Nested(Conversation)
    messages = fields.List(fields.Nested(Message))


ConversationPage = page_of(Conversation)
MessagePage = page_of(Message)
