"""Conversations, in the lite and assistants APIs' shapes at once."""

from marshmallow import fields, validate

from schemas.chat.turns import Message
from schemas.gateway.responses.items import Input
from schemas.http.fields import Choice, Metadata, Name, Schema, Time, computed, constant, iso
from schemas.http.paging import PageQuery, page_of


class ConversationChange(Schema):
    title = fields.String(allow_none=True, validate=validate.Length(max=255))
    metadata = Metadata(allow_none=True)
    archived = fields.Boolean()
    pinned = fields.Boolean()


class NewConversation(Schema):
    assistant_id = Name()
    project_id = Name()
    title = fields.String(validate=validate.Length(max=255))
    generate_title = fields.Boolean(
        metadata={"description": "Where no model is set for titles, the one that answers makes it."}
    )
    pinned = fields.Boolean()
    metadata = Metadata()
    items = Input(metadata={"description": "Its first messages, as items of the Responses API."})


class MetadataChange(Schema):
    metadata = Metadata(required=True, allow_none=True)


class NewItems(Schema):
    items = Input(shortest=1, required=True)


class ConversationQuery(PageQuery):
    assistant_id = Name()
    project_id = Name()
    archived = fields.Boolean(load_default=False)
    pinned = fields.Boolean(metadata={"description": "Left out, both kinds are listed."})
    q = Name(
        0, 200, load_default="", metadata={"description": "Words to find in titles and messages."}
    )


class Conversation(Schema):
    id = fields.String(attribute="public_uuid", dump_only=True)
    conversation_id = fields.String(attribute="public_uuid", dump_only=True)
    object = constant("conversation")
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
    snippet_turn = fields.Integer(
        allow_none=True, metadata={"description": "In a search: the turn that holds the snippet."}
    )
    pinned = fields.Boolean()
    last_turn = fields.Integer(attribute="turns", metadata={"description": "0 while it is empty."})
    metadata = computed(lambda row: row.metadata or {}, "object")
    messageCount = fields.Integer(attribute="message_count", dump_only=True)
    message_count = fields.Integer()
    createdAt = Time(attribute="created_at", dump_only=True)
    created_at = Time()
    updatedAt = Time(attribute="updated_at", dump_only=True)
    updated_at = Time()
    last_activity_at = Time()
    archived_at = Time(allow_none=True)


class OpenAIConversation(Conversation):
    created_at = computed(lambda row: row.created_at // 1000, "integer")


class CreatedConversation(Conversation):
    created_at = computed(
        lambda row: iso(row.created_at),
        ["string", "integer"],
        description="In seconds, to OpenAI's clients.",
    )


class ConversationDeleted(Schema):
    id = fields.String(attribute="public_uuid")
    object = constant("conversation.deleted")
    deleted = constant(True)


class Fork(Schema):
    message_id = Name(metadata={"description": "The last message to copy."})
    title = fields.String(validate=validate.Length(max=255))


class ExportQuery(Schema):
    format = Choice("json", "markdown", load_default="json")


class Export(Schema):
    conversation = fields.Nested(Conversation)
    messages = fields.List(fields.Nested(Message))


ConversationPage = page_of(Conversation)
