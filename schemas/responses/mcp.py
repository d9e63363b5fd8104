"""The Responses API's tools and items for MCP, where they are about servers registered here."""

from typing import Any

from marshmallow import ValidationError, fields, post_load, validate

from core.json import Json
from core.messages import Message, Remote, Text, ToolCall, ToolResult
from core.request import ServerChoice
from engine.responses.request import ITEM_ID, ApprovalResponse
from engine.tools.offering import name_for_model
from schemas.http.fields import Name, Schema, StrictBoolean, bounded
from schemas.runs import MAX_REASON

# With one of these, a tool is for the vendor to run.
_VENDORS_FIELDS = ("server_url", "connector_id", "tunnel_id")


def is_ours(tool: Json) -> bool:
    return tool.get("type") == "mcp" and not any(map(tool.get, _VENDORS_FIELDS))


class McpTool(Schema):
    server_label = Name(longest=128, required=True)
    allowed_tools = fields.Raw()
    require_approval = fields.Raw()

    @post_load
    def _build(self, data: Json, **_: Any) -> ServerChoice:
        allowed = data.get("allowed_tools", {})
        allowed = {"tool_names": allowed} if isinstance(allowed, list) else allowed
        if not isinstance(allowed, dict):
            raise ValidationError("Must be a list of names, or a filter.", "allowed_tools")
        return ServerChoice(
            data["server_label"],
            _names(allowed, "allowed_tools"),
            allowed.get("read_only") is True,
            _ask_for(data.get("require_approval", "never")),
        )


def _ask_for(policy: Any) -> tuple[str, ...] | bool:
    """A filter that is not only by name asks for all, as asking too often does no harm."""
    match policy:
        case "always" | "never":
            return bool(policy == "always")
        case {"always": dict(which)}:
            return _names(which, "require_approval") or True
        case dict():
            return False
    raise ValidationError("Must be always, never or a filter.", "require_approval")


def _names(which: Json, field: str) -> tuple[str, ...] | None:
    names = which.get("tool_names")
    if names is None:
        return None
    if isinstance(names, list) and all(isinstance(name, str) for name in bounded(names)):
        return tuple(names)
    raise ValidationError("tool_names must be a list of names.", field)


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
        result = ToolResult(call.id, (Text(text or data["output"]),), bool(error))
        return Message("assistant", (call, result))


class ApprovalItem(Schema):
    approval_request_id = fields.String(required=True)
    approve = StrictBoolean(required=True)
    reason = fields.String(validate=validate.Length(max=MAX_REASON))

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
