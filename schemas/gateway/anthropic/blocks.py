"""Messages and tools in the shape of Anthropic Messages."""

import base64
from collections.abc import Iterator
from typing import Any

from marshmallow import ValidationError, fields, post_load
from msgspec.structs import replace

from core import signatures
from core.json import Json, drop_none, nested, other_fields, to_json
from core.messages import Media, Message, Native, Part, Reasoning, Text, ToolCall, ToolResult
from core.request import ANTHROPIC, Tool
from providers.dialects.writing import mark_in
from schemas.gateway.chat_completions.messages import media_from
from schemas.http.fields import MISSING, Choice, Name, Schema, bounded, check_fields

_NEEDS = {
    "text": "text",
    "thinking": "thinking",
    "redacted_thinking": "data",
    "tool_use": "an id, a name and an object as its input",
    "tool_result": "a tool_use_id",
    "image": "a source",
    "document": "a source",
}
_USUAL_TYPES = {"image": "image/jpeg", "document": "application/pdf"}
_MISPLACED = {"assistant": ToolResult, "user": ToolCall | Reasoning}


def parts_of(content: Any) -> list[Part]:
    """Text, or a list of content blocks."""
    if isinstance(content, str):
        return [Text(content)]
    if not isinstance(content, list):
        raise ValidationError("Must be a string or a list of blocks.")
    parts = []
    for position, block in enumerate(bounded(content)):
        try:
            check_fields(block)
            parts.append(_part(drop_none(**block) if isinstance(block, dict) else {}))
        except ValidationError as error:
            raise ValidationError({position: error.messages}) from None
    return parts


def _part(block: Json) -> Part:
    match block:
        case {"type": "text", "text": str(text), **extra}:
            return Text(text, extra=extra)
        case {"type": "thinking", "thinking": str(text), "signature": str(token), **extra} if token:
            return Reasoning(text, signatures.from_client(token, ANTHROPIC), extra)
        case {"type": "thinking", "thinking": str(text)}:
            return Reasoning(text)
        case {"type": "redacted_thinking", "data": str(data), **extra}:
            return Reasoning("", signatures.from_client(data, ANTHROPIC, form="redacted"), extra)
        case {"type": "tool_use", "id": str(id_), "name": str(name), "input": dict(given), **extra}:
            return ToolCall(id_, name, to_json(given), extra=extra)
        case {"type": "tool_result", "tool_use_id": str(call_id), **rest}:
            return _result(call_id, rest)
        case {"type": "image" | "document" as kind, "source": dict(source), **extra}:
            media = _media(source, _USUAL_TYPES[kind])
            extra |= nested("source", other_fields(source, ("type", "media_type", "data", "url")))
            return replace(media, extra=extra) if media else Native(ANTHROPIC, block)
        case {"type": str(kind)} if kind in _NEEDS:
            raise ValidationError(f"A block of type {kind} needs {_NEEDS[kind]}.")
        case {"type": str()}:
            return Native(ANTHROPIC, block)
    raise ValidationError("Must be an object with a type.")


def _media(source: Json, usual_type: str) -> Media | None:
    match source:
        case {"type": "base64", "media_type": str(media_type), "data": str(data)}:
            return Media(media_type, data=data)
        case {"type": "text", "data": str(text)}:
            return Media("text/plain", data=base64.b64encode(text.encode()).decode())
        case {"type": "url", "url": str(url)}:
            return media_from(url, usual_type)
        case {"type": str(kind)} if kind not in ("base64", "text", "url"):
            return None
    raise ValidationError({"source": ["Needs a type, and the fields that its type names."]})


def _result(call_id: str, extra: Json) -> ToolResult:
    """A list of blocks also stays in `extra`, so that it reaches Anthropic as it came."""
    is_error, content = extra.pop("is_error", False) is True, extra.pop("content", "")
    try:
        parts = parts_of(content)
    except ValidationError as error:
        raise ValidationError({"content": error.messages}) from None
    if not isinstance(content, list):
        return ToolResult(call_id, (Text(content),), is_error, extra)
    lines = [
        part.text if isinstance(part, Text) else to_json(block)
        for part, block in zip(parts, content, strict=True)
        if not isinstance(part, Media)
    ]
    marks = (mark_in(part.extra) for part in parts if isinstance(part, Text))
    portable: tuple[Text | Media, ...] = (
        Text("\n".join(lines), extra=next(filter(None, marks), {})),
        *(part for part in parts if isinstance(part, Media)),
    )
    return ToolResult(call_id, portable, is_error, extra | {"content": content})


class AnthropicMessage(Schema):
    role = Choice("user", "assistant", "system", required=True)
    content = fields.Raw(post_load=parts_of, required=True)

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> Message:
        parts = checked(data["content"], data["role"], "content")
        return Message(data["role"], tuple(_with_call_signatures(parts)), self.unknown_in(original))


def checked(parts: list[Part], role: str, field: str) -> list[Part]:
    misplaced = _MISPLACED.get(role, ToolCall | ToolResult | Reasoning)
    for position, part in enumerate(parts):
        if isinstance(part, misplaced):
            raise ValidationError({position: [f"Not allowed in a {role} message."]}, field)
    return parts


def _with_call_signatures(parts: list[Part]) -> Iterator[Part]:
    """A tool_use block has no signature field, so the thinking block before it carries that."""
    carried = {}
    for part in parts:
        if isinstance(part, Reasoning) and part.signature:
            if call := signatures.unwrap(part.signature.value, ToolCall):
                carried[call.id], part = call.signature, Reasoning(part.text)
        elif isinstance(part, ToolCall):
            part = replace(part, signature=carried.get(part.id))
        yield part


class AnthropicTool(Schema):
    type = fields.String(load_default="custom")
    name = Name()
    description = fields.String()
    input_schema = fields.Dict()
    strict = fields.Boolean()

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> Tool | Native:
        if data["type"] != "custom":
            return Native(ANTHROPIC, original)
        for name in ("name", "input_schema"):
            if name not in data:
                raise ValidationError(MISSING, name)
        described = (data["name"], data.get("description"), data["input_schema"])
        return Tool(*described, data.get("strict"), self.unknown_in(original))
