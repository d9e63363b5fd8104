"""Tool servers."""

from typing import Any
from urllib.parse import urlsplit

from marshmallow import ValidationError, fields

from core.ids import parse_id
from models.tools import APPROVAL_POLICIES
from schemas.admin.connections import HttpUrl, secret_headers
from schemas.http.fields import BoundedFloat, BoundedList, Choice, Name, Schema, Time
from schemas.http.paging import page_of


class ServerUrl(HttpUrl):
    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> str:
        text = super()._deserialize(value, *args, **kwargs)
        if "@" in urlsplit(text).netloc or "#" in text:
            raise ValidationError("Must hold no login or fragment. Give a key in headers.")
        return text


class UserId(Name):
    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> str:
        if user_id := parse_id(super()._deserialize(value, *args, **kwargs)):
            return user_id
        raise ValidationError("Must be a user's id.")


class ToolServer(Schema):
    """A member sees only `id`, `name` and `require_approval`."""

    id = fields.String(dump_only=True)
    name = Name(longest=128)
    url = ServerUrl(longest=2048, metadata={"description": "Its Streamable HTTP endpoint."})
    headers = secret_headers()
    header_names = fields.List(fields.String(), dump_only=True)
    require_approval = Choice(*APPROVAL_POLICIES)
    trust_hints = fields.Boolean()
    forward_user = fields.Boolean()
    allowed_tools = BoundedList(Name(), 1024, allow_none=True)
    allowed_users = BoundedList(UserId(), allow_none=True)
    timeout = BoundedFloat(0.1, 86_400, metadata={"description": "Seconds without progress."})
    list_error = fields.String(dump_only=True, allow_none=True)
    created_at = Time(dump_only=True)
    updated_at = Time(dump_only=True)


class ToolServerChange(ToolServer):
    """What is left out stays as it is."""


class NewToolServer(ToolServer):
    name = Name(longest=128, required=True)
    url = ServerUrl(longest=2048, required=True)


class ServerTool(Schema):
    name = fields.String(attribute="listed.name")
    description = fields.String(attribute="listed.description")
    allowed = fields.Boolean(attribute="is_allowed")
    needs_approval = fields.Boolean()
    repeatable = fields.Boolean(attribute="is_repeatable")


class ToolServerTest(Schema):
    ok = fields.Boolean()
    error = fields.String(allow_none=True)
    protocol = fields.String(allow_none=True)
    latency_ms = fields.Integer()
    tools = fields.List(fields.Nested(ServerTool))
    skipped = fields.List(fields.String(), metadata={"description": "Too large, or not valid."})


ToolServerPage = page_of(ToolServer)
