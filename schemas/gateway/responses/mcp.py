"""The Responses API's tools and items for MCP, where they are about servers registered here."""

from typing import Any

from marshmallow import ValidationError, fields, post_load, pre_load
from msgspec.structs import replace

from core.ids import parse_id
from core.json import Json
from core.messages import Message, Remote, Text, ToolCall, ToolResult
from core.request import ALL_TOOLS, NO_TOOLS, ServerChoice, ToolFilter
from engine.responses.request import ITEM_ID, ApprovalResponse
from engine.tools.offering import name_for_model
from schemas.http.fields import BoundedList, Name, Reason, Schema, StrictBoolean

# With one of these, a tool is for the vendor to run.
_VENDORS_FIELDS = ("server_url", "connector_id", "tunnel_id")


def is_ours(tool: Json) -> bool:
    return tool.get("type") == "mcp" and not any(map(tool.get, _VENDORS_FIELDS))


class Filter(Schema):
    tool_names = BoundedList(fields.String())
    read_only = StrictBoolean()

    @post_load
    def _build(self, data: Json, **_: Any) -> ToolFilter:
        names = data.get("tool_names")
        return ToolFilter(None if names is None else tuple(names), data.get("read_only"))


class ApprovalPolicy(Schema):
    always = fields.Nested(Filter, load_default=NO_TOOLS)
    never = fields.Nested(Filter, load_default=ALL_TOOLS)


class McpTool(Schema):
    server_label = Name(longest=128, required=True)
    allowed_tools = fields.Nested(Filter, load_default=ALL_TOOLS)
    require_approval = fields.Nested(ApprovalPolicy)

    @pre_load
    def _as_filters(self, data: Json, **_: Any) -> Json:
        if isinstance(allowed := data.get("allowed_tools"), list):
            data = data | {"allowed_tools": {"tool_names": allowed}}
        policy = data.get("require_approval") or "never"
        if policy in ("always", "never"):
            policy = {policy: {}}
        elif not (isinstance(policy, dict) and policy.keys() <= {"always", "never"}):
            raise ValidationError("Must be always, never or a filter.", "require_approval")
        return data | {"require_approval": policy}

    @post_load
    def _build(self, data: Json, **_: Any) -> ServerChoice:
        allowed, policy = data["allowed_tools"], data["require_approval"]
        allowed = replace(allowed, read_only=allowed.read_only or None)  # false allows any
        return ServerChoice(data["server_label"], allowed, policy["always"], policy["never"])


class McpCallItem(Schema):
    """One of ours, which a client that keeps the history sends back."""

    id = fields.String(required=True)
    server_label = Name(shortest=0, required=True)
    name = Name(shortest=0, required=True)
    arguments = fields.String(load_default="{}")
    output = fields.String(load_default="")
    error = fields.Raw()

    @post_load
    def _build(self, data: Json, **_: Any) -> Message:
        remote, error = Remote(data["server_label"], data["name"]), data.get("error")
        call = ToolCall(data["id"], name_for_model(remote), data["arguments"], remote=remote)
        text = str(error.get("content", error) if isinstance(error, dict) else error or "")
        named = ITEM_ID.fullmatch(call.id)
        assert named
        content = (Text(text or data["output"]),)
        result = ToolResult(call.id, content, bool(error), run_id=parse_id(named[1]))
        return Message("assistant", (call, result))


class ApprovalItem(Schema):
    approval_request_id = fields.String(required=True)
    approve = StrictBoolean(required=True)
    reason = Reason()

    @post_load
    def _build(self, data: Json, **_: Any) -> ApprovalResponse:
        named = ITEM_ID.fullmatch(data["approval_request_id"])
        assert named
        return ApprovalResponse(named[1], int(named[2]), data["approve"], data.get("reason"))


_CALL, _APPROVAL = McpCallItem(), ApprovalItem()
_NOTHING = Message("assistant", ())


def our_item(kind: str, item: Json) -> Any:
    """None unless the item is about a call that we made or asked about."""
    if kind == "mcp_approval_response" and ITEM_ID.fullmatch(str(item.get("approval_request_id"))):
        return _APPROVAL.load(item)
    if kind.startswith("mcp_") and ITEM_ID.fullmatch(str(item.get("id"))):
        return _CALL.load(item) if kind == "mcp_call" else _NOTHING
    return None
