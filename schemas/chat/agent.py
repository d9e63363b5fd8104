"""The agent API."""

from marshmallow import fields

from schemas.http.fields import Alias, BoundedInt, Choice, Name, NonBlank, Schema, Time, constant


class AgentExtra(Schema):
    request_mode = fields.String()
    retry_group_id = Alias()
    retry_from_user_message_id = BoundedInt(0, 2**63 - 1)
    retry_from_assistant_message_id = BoundedInt(0, 2**63 - 1)


class AgentChat(Schema):
    conversation_id = Alias()
    message = NonBlank(required=True)
    model = Name(shortest=0)
    thinking = fields.Boolean()
    extra = fields.Nested(AgentExtra)


class AgentListQuery(Schema):
    page = BoundedInt(1, load_default=1)
    page_size = BoundedInt(1, 100, load_default=20)
    limit = BoundedInt(1, 100, metadata={"description": "Wins over `page_size`."})
    status = Choice("active", "archived")


class AgentConversationQuery(Schema):
    conversation_id = Alias(required=True)


class AgentConversation(Schema):
    conversation_id = fields.String()
    title = fields.String()
    has_title = fields.Boolean()
    message_count = fields.Integer()
    last_message_at = Time(allow_none=True)
    status = Choice("active", "archived")
    created_at = Time()


class AgentConversations(Schema):
    list = fields.List(fields.Nested(AgentConversation))
    page = fields.Integer()
    page_size = fields.Integer()
    limit = fields.Integer()
    total = fields.Integer()
    has_more = fields.Boolean()


class AgentMessage(Schema):
    id = fields.Integer()
    role = Choice("user", "assistant", "system")
    content = fields.String()
    created_at = Time()
    reasoning_content = fields.String()
    reasoning_duration_seconds = fields.Integer()
    retry_group_id = fields.String(allow_none=True)
    retry_index = fields.Integer(allow_none=True)
    retry_total = fields.Integer(allow_none=True)


class Success(Schema):
    status = constant("10000")
    info = constant("success")


ListAnswer = Success.extended("AgentListAnswer", data=fields.Nested(AgentConversations))
MetaAnswer = Success.extended("AgentMetaAnswer", data=fields.Nested(AgentConversation))
HistoryAnswer = Success.extended(
    "AgentHistoryAnswer", data=fields.List(fields.Nested(AgentMessage))
)
