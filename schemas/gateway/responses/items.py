"""Input items and tools in the shape of the OpenAI Responses API."""

from typing import Any, cast

from marshmallow import ValidationError, fields, post_load
from msgspec.structs import replace

from core.json import Json, other_fields, to_json
from core.messages import Media, Message, Native, Reasoning, Signature, Text, ToolCall, ToolResult
from core.request import RESPONSES, Tool
from core.signatures import from_client
from engine.responses.request import ITEM_ID, Reference
from providers.dialects.responses import compaction
from providers.dialects.responses.reader import MESSAGE_FIELDS
from providers.dialects.responses.tool_calls import CALL_FIELDS, found_text, other_call
from schemas.gateway.chat_completions.messages import Content, Function, MessageList, media_from
from schemas.gateway.responses import mcp
from schemas.gateway.vector_stores import FileSearchTool, is_our_search
from schemas.http.fields import MISSING, BoundedList, Choice, Name, Schema

_KNOWN_PARTS = ("input_text", "output_text", "text", "refusal", "input_image", "input_file")
_TEXT_FIELDS = ("type", "text", "annotations", "logprobs", "parsed")
_MEDIA_FIELDS = ("type", "image_url", "file_data", "file_url", "filename", "file_id")


class ItemContent(Content):
    def _part(self, part: Any) -> Text | Media | Native:
        known = self._known(part)
        if isinstance(known, Media) and part["type"] != "input_audio":
            return replace(known, extra=other_fields(part, _MEDIA_FIELDS))
        return known

    def _known(self, part: Any) -> Text | Media | Native:
        match part:
            case {"type": "input_text", "text": str(text), **extra}:
                return Text(text, extra=cast(Json, extra))
            case {"type": "output_text" | "text", "text": str(text)}:
                return Text(text, extra=other_fields(part, _TEXT_FIELDS))
            case {"type": "refusal", "refusal": str(text)}:
                return Text(text)
            case {"type": "input_image", "image_url": str(url), **image}:
                detail = str(image["detail"]) if image.get("detail") else None
                return media_from(url, "image/jpeg", detail=detail)
            case {"type": "input_file", "file_data": str()}:
                return super()._part({"type": "file", "file": part})
            case {"type": "input_file", "file_url": str(url)}:
                name = str(part.get("filename") or "")
                return media_from(url, "application/pdf", filename=name or None)
            case {"type": "input_audio"}:
                return super()._part(part)
            case {"type": str(kind)} if kind not in _KNOWN_PARTS or part.get("file_id"):
                return Native(RESPONSES, part)
        raise ValidationError("Each part needs a type, and the content that its type names.")


def _portable(parts: list[Text | Media | Native], field: str) -> tuple[Text | Media, ...]:
    if any(isinstance(part, Native) for part in parts):
        raise ValidationError("Takes only text, and images or files as data or by URL.", field)
    return cast(tuple[Text | Media, ...], tuple(parts))


class MessageItem(Schema):
    role = Choice("system", "developer", "user", "assistant", required=True)
    content = ItemContent(required=True)

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> Message:
        parts, extra = data["content"], other_fields(original, MESSAGE_FIELDS)
        if data["role"] != "assistant":
            extra |= {"role": "developer"} if data["role"] == "developer" else {}
            return Message("user" if data["role"] == "user" else "system", tuple(parts), extra)
        if extra:  # a message is joined from several items, so each text keeps its own fields
            signature = Signature(RESPONSES, "", form="plain", native=Native(RESPONSES, extra))
            parts = [replace(p, signature=signature) if isinstance(p, Text) else p for p in parts]
        return Message("assistant", _portable(parts, "content"))


class FunctionCallItem(Schema):
    call_id = fields.String(required=True)
    name = Name(required=True)
    arguments = fields.String(load_default="{}")

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> Message:
        extra = other_fields(original, (*CALL_FIELDS, "parsed_arguments"))  # the SDK adds the last
        native = Native(RESPONSES, extra) if extra else None
        call = ToolCall(data["call_id"], data["name"], data["arguments"], native=native)
        return Message("assistant", (call,))


class FunctionOutputItem(Schema):
    call_id = fields.String(required=True)
    output = ItemContent(required=True)

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> Message:
        output = tuple(
            Text(to_json(p.data)) if isinstance(p, Native) else p for p in data["output"]
        )
        is_plain = all(isinstance(part, Text) and not part.extra for part in data["output"])
        known = ("type", "id", "status", "call_id", *(["output"] if is_plain else []))
        extra = other_fields(original, known)
        return Message("tool", (ToolResult(data["call_id"], output, extra=extra),))


class SearchOutputItem(Schema):
    call_id = fields.String(required=True)
    tools = BoundedList(fields.Dict(), 1024, required=True)

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> Message:
        names = ", ".join(str(tool.get("name") or tool.get("type")) for tool in data["tools"])
        extra = other_fields(original, ("type", "id", "call_id"))
        return Message("tool", (ToolResult(data["call_id"], (found_text(names),), extra=extra),))


class Thought(Schema):
    text = fields.String(required=True)


class ReasoningItem(Schema):
    id = fields.String()
    summary = BoundedList(fields.Nested(Thought), load_default=list)
    content = BoundedList(fields.Nested(Thought), load_default=list)
    encrypted_content = fields.String()

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> Message:
        text = "\n\n".join(thought["text"] for thought in data["content"] or data["summary"])
        signature = Signature(RESPONSES, "", form="plain") if data["content"] else None
        if token := data.get("encrypted_content"):
            # A vendor checks a signature against the item's id, if given one. Ours would fail.
            is_ours = ITEM_ID.fullmatch(data.get("id", ""))
            signature = from_client(token, RESPONSES, item_id=None if is_ours else data.get("id"))
        extra = other_fields(original, (*self.fields, "type", "status"))
        if (summary := original.get("summary")) and (summary[1:] or len(summary[0]) > 2):
            extra["summary"] = summary  # as `text` alone cannot give it back
        return Message("assistant", (Reasoning(text, signature, extra),))


class ReferenceItem(Schema):
    id = Name(required=True)

    @post_load
    def _build(self, data: Json, **_: Any) -> Reference:
        return Reference(data["id"])


_ITEMS = {
    "message": MessageItem(),
    "function_call": FunctionCallItem(),
    "function_call_output": FunctionOutputItem(),
    "custom_tool_call_output": FunctionOutputItem(),
    "reasoning": ReasoningItem(),
    "item_reference": ReferenceItem(),
}
_SEARCH_OUTPUT, _MCP_TOOL, _FILE_SEARCH = SearchOutputItem(), mcp.McpTool(), FileSearchTool()
# How the types end of what a model, or a tool at the vendor, has put in a reply.
_OUTPUT_TYPES = ("_call", "_call_result", "_list_tools", "_approval_request", "program")


class InputItem(Schema):
    """A message, a call, its output, reasoning, an item_reference, or an item of another type."""

    type = fields.String()

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> Any:
        is_bare_id = "id" in original and "role" not in original
        kind = data.get("type", "item_reference" if is_bare_id else "message")
        if kind in _ITEMS:
            return _ITEMS[kind].load(original)
        if ours := mcp.our_item(kind, original):
            return ours
        is_ours = ITEM_ID.fullmatch(str(original.get("id")))  # which no vendor knows
        if kind == "file_search_call" and is_ours:
            return Message("assistant", ())  # ours: each question gets passages of its own
        if kind == "tool_search_output" and original.get("execution") == "client":
            return _SEARCH_OUTPUT.load(original)
        if kind == "compaction" and (summary := compaction.summary_in(original)):
            return summary
        if call := other_call(other_fields(original, ["id"] if is_ours else [])):
            return Message("assistant", (call,))
        if kind.endswith(_OUTPUT_TYPES):
            return Message("assistant", (Native(RESPONSES, original),))
        # Another dialect translates or refuses it, as the model may need to know it.
        return Message("user", (Native(RESPONSES, original),), {"type": kind})


class Input(MessageList):
    """A list of items, or the text of one user message."""

    def __init__(self, shortest: int = 0, **options: Any) -> None:
        super().__init__(InputItem, shortest, **options)

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> list[Any]:
        if isinstance(value, str):
            return [Message.of("user", value)]
        items = super()._deserialize(value, *args, **kwargs)
        for at, item in enumerate(items):
            if isinstance(item, Message) and "type" in item.extra:
                field = {"field": f"input.{at}.type"}  # for a refusal to name
                items[at] = replace(item, extra=item.extra | field)
        return items


class ResponsesTool(Function):
    type = fields.String(load_default="function")
    name = Name()

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> Any:
        if is_our_search(original):
            return _FILE_SEARCH.load(original)
        if mcp.is_ours(original):
            return _MCP_TOOL.load(original)
        if data["type"] in ("function", "custom", "namespace") and "name" not in data:
            raise ValidationError(MISSING, "name")
        if data.pop("type") != "function":
            return Native(RESPONSES, original)
        return Tool(**data, extra=self.unknown_in(original))
