"""The messages API."""

import json
from pathlib import Path
from typing import Any

from marshmallow import RAISE, ValidationError, fields, pre_load

from core.json import Json
from core.messages import Native
from core.request import Tool
from providers.dialects import DIALECTS
from schemas.gateway.chat_completions.messages import ChatTool, MessageList, ToolChoice
from schemas.http.fields import (
    BoundedFloat,
    BoundedInt,
    BoundedList,
    Choice,
    Metadata,
    Name,
    NonBlank,
    Schema,
    constant,
)
from settings import CannotStart


def _tool_or_name(value: Any) -> Any:
    """An OpenAI tool definition, or the name of one of the operator's."""
    return value if isinstance(value, str) else ChatTool().load(value)


class MessageCreateRequest(Schema):
    class Meta:
        unknown = RAISE

    model = Name(
        shortest=0, required=True, metadata={"description": "A name from /api/v1/llm/models."}
    )
    text = NonBlank()
    messages = MessageList(shortest=0)
    conversation_id = fields.String()
    metadata = Metadata()
    skip_prompt = fields.Boolean(load_default=False)
    system_prompt = fields.String()
    tools = BoundedList(fields.Raw(post_load=_tool_or_name), 1024)
    tool_choice = ToolChoice()
    temperature = BoundedFloat(0, 2)
    top_p = BoundedFloat(0, 1)
    max_tokens = BoundedInt(1)
    dialect = Choice(*DIALECTS)
    payload = fields.Dict()

    @pre_load
    def _blank_model(self, data: Json, **_: Any) -> Json:
        """A missing model has an error code of its own, which the route gives for a blank one."""
        return data | {"model": ""} if data.get("model") is None else data


class MessageCreateResponse(Schema):
    message_id = fields.String(required=True)
    conversation_id = fields.String(required=True, metadata={"format": "uuid"})


class Capabilities(Schema):
    supports_tools = fields.Boolean()
    supports_vision = fields.Boolean()
    max_output_tokens = fields.Integer(allow_none=True)


class AllowedModel(Schema):
    name = fields.String()
    default_model = fields.String()
    candidates = fields.List(fields.String())
    provider = fields.String()
    dialect = fields.String()
    is_default = fields.Boolean()
    capabilities = fields.Nested(Capabilities)


class Succeeded(Schema):
    code = constant(200)
    msg = constant("success")


class AllowedModels(Succeeded):
    total = fields.Integer()
    data = fields.List(fields.Nested(AllowedModel))


class UserInfo(Schema):
    id = fields.String()
    username = fields.String()
    email = fields.String(allow_none=True)
    avatar = fields.String(allow_none=True)
    roles = fields.List(fields.String())
    is_superuser = fields.Boolean()
    is_active = fields.Boolean()


class UserInfoAnswer(Succeeded):
    data = fields.Nested(UserInfo)


class _FileTool(ChatTool):
    """A person typed it, so its type may be in any case."""

    type = Name(load_default="function", post_load=str.lower)


def named_tools(path: Path | None) -> dict[str, Tool]:
    """The operator's tool definitions, which a request may pick by name."""
    try:
        tools = _FileTool(many=True).load(json.loads(path.read_bytes())) if path else []
    except (OSError, ValueError, ValidationError) as error:
        problem = f"REJOINDER_TOOLS_FILE must name a JSON list of OpenAI tool definitions: {error}"
        raise CannotStart(problem) from None
    named: dict[str, Tool] = {}
    for number, tool in enumerate(tools, 1):
        where = f"Tool {number} of REJOINDER_TOOLS_FILE"
        if isinstance(tool, Native):
            raise CannotStart(f"{where} has the type {tool.data['type']!r}. It must be 'function'.")
        if named.setdefault(tool.name, tool) != tool:
            raise CannotStart(f"{where} has the name {tool.name!r}, as an earlier one does.")
    return named
