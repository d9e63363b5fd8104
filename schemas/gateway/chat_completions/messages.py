"""Messages and tools in the shape of OpenAI chat completions."""

import mimetypes
import re
from typing import Any, cast

from marshmallow import ValidationError, fields, post_load

from core import signatures
from core.json import Json, drop_none, nested, other_fields, to_json
from core.messages import (
    Media,
    Message,
    Native,
    Part,
    Reasoning,
    Role,
    Signature,
    Text,
    ToolCall,
    ToolResult,
)
from core.pacing import paced
from core.request import CHAT_COMPLETIONS, Tool
from schemas.http.fields import MAX_ITEMS, MISSING, BoundedList, Choice, Name, Schema, bounded
from schemas.http.resent import ResentList

_MAX_PARTS = 100_000  # of all messages together
_DATA_URI = re.compile(r"data:([\w.+-]+/[\w.+-]+)(?:;[^;,]+)*?;base64,")
_DATA_URI_HEAD = 2000
_BASE64 = re.compile(r"[A-Za-z0-9+/_\s-]++={0,2}\s*+", re.ASCII)
# SDKs hand a reply back with all its fields, and vendors refuse these in a request.
_REPLY_ONLY_FIELDS = ("annotations", "images", "parsed", "index", "provider_specific_fields")
_ROLES: dict[str, Role] = {"developer": "system", "function": "user"}  # as other dialects get them
_KNOWN_IN_CALL = ("id", "type", "function", "extra_content", "index")


def media_from(uri: str, usual_type: str, **details: Any) -> Media:
    if inline := _DATA_URI.match(uri, 0, _DATA_URI_HEAD):
        if not _BASE64.fullmatch(uri, inline.end()):
            raise ValidationError("The data is not base64.")
        return Media(inline[1].lower(), data=uri[inline.end() :], **details)
    if not uri[:8].lower().startswith(("http://", "https://")):
        raise ValidationError("Must be an http(s) URL or a base64 data URL.")
    guessed = mimetypes.types_map.get("." + uri.partition("?")[0].rpartition(".")[2].lower(), "")
    fits = guessed.partition("/")[0] == usual_type.partition("/")[0]
    return Media(guessed if fits else usual_type, url=uri, **details)


def _with_inner(extra: Any, name: str, inner: Any) -> Any:
    """A part's unknown fields, with those of the object in it."""
    return extra | nested(name, drop_none(**inner))


class Content(fields.Field[list[Text | Media | Native]]):
    """Text, or a list of typed parts."""

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> list[Text | Media | Native]:
        if isinstance(value, str):
            return [Text(value)]
        if not isinstance(value, list):
            raise ValidationError("Must be a string or a list of parts.")
        return [self._part(part) for part in bounded(value)]

    def _part(self, part: Any) -> Text | Media | Native:
        extra: Any
        match part:
            case str():
                return Text(part)
            case {"type": "text", "text": str(text), **extra}:
                return Text(text, extra=cast(Json, extra))
            case {"type": "refusal", "refusal": str(text)}:
                return Text(text)
            case {"type": "image_url", "image_url": str(url), **extra}:
                return media_from(url, "image/jpeg", extra=extra)
            case {"type": "image_url", "image_url": {"url": str(url), **image}, **extra}:
                detail = str(image.pop("detail", None) or "") or None
                extra = _with_inner(extra, "image_url", image)
                return media_from(url, "image/jpeg", detail=detail, extra=extra)
            case {"type": "input_audio", "input_audio": str()}:  # Mistral's form
                return Native(CHAT_COMPLETIONS, part)
            case {
                "type": "input_audio",
                "input_audio": {"data": str(data), "format": str(sound), **audio},
                **extra,
            }:
                extra = _with_inner(extra, "input_audio", audio)
                return Media(f"audio/{sound}", data=data, extra=extra)
            case {"type": "file", "file": {"file_data": str(data), **file}, **extra}:
                uri = data if ":" in data[:6] else f"data:application/pdf;base64,{data}"
                name = str(file.pop("filename", None) or "")
                extra = _with_inner(extra, "file", file)
                return media_from(uri, "application/pdf", filename=name or None, extra=extra)
            case {"type": str(kind)} if kind not in ("text", "image_url", "input_audio"):
                return Native(CHAT_COMPLETIONS, part)
        raise ValidationError("Each part needs a type, and the content that its type names.")


class FunctionCall(Schema):
    name = Name(required=True)
    arguments = fields.Raw(load_default="{}")


class ChatToolCall(Schema):
    id = fields.String(required=True)
    type = Choice("function", "custom")
    function = fields.Nested(FunctionCall)
    custom = fields.Nested(FunctionCall)
    extra_content = fields.Dict(load_only=True)

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> ToolCall:
        kind, token = data.get("type", "function"), data.get("extra_content")
        if kind not in data:
            raise ValidationError(MISSING, kind)
        extra = other_fields(original, _KNOWN_IN_CALL)
        if kind == "custom":
            arguments, extra["type"] = {"input": original[kind].get("input")}, kind
        else:
            arguments, known = data[kind]["arguments"], ("name", "arguments", "parsed_arguments")
            extra |= nested(kind, other_fields(original[kind], known))
        return ToolCall(
            data["id"],
            data[kind]["name"],
            arguments if isinstance(arguments, str) else to_json(arguments),
            Signature(CHAT_COMPLETIONS, to_json(token)) if token else None,
            extra,
        )


class ChatMessage(Schema):
    role = Choice("system", "developer", "user", "assistant", "tool", "function", required=True)
    content = Content()
    refusal = fields.String()
    reasoning_content = fields.String()
    reasoning = fields.String()
    reasoning_details = BoundedList(fields.Dict())
    tool_calls = BoundedList(fields.Nested(ChatToolCall), 1024)
    tool_call_id = fields.String()

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> Message:
        role = data["role"]
        extra = {} if len(data) == len(original) else self.unknown_in(original)
        if role == "assistant":
            extra = other_fields(extra, _REPLY_ONLY_FIELDS)
            return _assistant(data, extra | drop_none(reasoning=data.get("reasoning") or None))
        if role == "tool":
            return _result(data, original, extra)
        if "content" not in data:
            raise ValidationError(MISSING, "content")
        if role in _ROLES:
            role, extra = _ROLES[role], extra | {"role": role}
        return Message(role, tuple(data["content"]), extra)


def _result(data: Json, original: Json, extra: Json) -> Message:
    if "tool_call_id" not in data:
        raise ValidationError(MISSING, "tool_call_id")
    parts = data.get("content", ())
    if any(isinstance(part, Native) or (isinstance(part, Media) and part.extra) for part in parts):
        extra = extra | {"content": original["content"]}
    content = tuple(part for part in parts if not isinstance(part, Native))
    return Message("tool", (ToolResult(data["tool_call_id"], content, extra=extra),))


def _assistant(data: Json, extra: Json) -> Message:
    details = data.get("reasoning_details") or [{}]
    original = signatures.unwrap(str(details[0].get("data")), Message)
    is_vendors = details[0] and not original
    signature = Signature(CHAT_COMPLETIONS, to_json(details)) if is_vendors else None
    thought = data.get("reasoning_content") or data.get("reasoning") or ""
    parts: list[Part] = [Reasoning(thought, signature)] if thought or signature else []
    parts += data.get("content") or [Text(data.get("refusal", ""))]
    parts += data.get("tool_calls", ())
    return signatures.with_reasoning(Message("assistant", tuple(parts), extra), original)


class Function(Schema):
    name = Name(required=True)
    description = fields.String()
    parameters = fields.Dict()
    strict = fields.Boolean()


class ChatTool(Schema):
    type = fields.String(load_default="function")
    function = fields.Nested(Function)

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> Tool | Native:
        if data["type"] != "function":
            return Native(CHAT_COMPLETIONS, original)
        if "function" not in data:
            raise ValidationError(MISSING, "function")
        inner = other_fields(original["function"], data["function"])
        return Tool(**data["function"], extra=self.unknown_in(original) | nested("function", inner))


class ToolChoice(fields.Field[Json]):
    """Loads as fields of the request. A value that they cannot express is also a hint."""

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> Json:
        as_given = {"hints": {"tool_choice": value}}
        match value:
            case "auto" | "none" | "required":
                return {"tool_choice": value}
            case "any":
                return {"tool_choice": "required"}
            case {"function": {"name": str(name), **inner}, **outer}:
                is_plain = not inner and outer.keys() <= {"type"}
                return {"forced_tool": name} | ({} if is_plain else as_given)
            case {"type": "function", "name": str(name), **rest}:
                return {"forced_tool": name} | (as_given if rest else {})
            case {"type": "allowed_tools"} if allowed := _allowed(value):
                return allowed | as_given
            case {"type": str(kind)} if kind != "function":
                return {"extra": {"tool_choice": value}}
        raise ValidationError("Must be auto, none, required, or name one function.")


def _allowed(choice: Json) -> Json | None:
    """None unless it lists only functions, in the form of either of OpenAI's dialects."""
    match choice.get("allowed_tools", choice):
        case {"mode": "auto" | "required" as mode, "tools": [_, *_] as tools}:
            names = tuple(map(_function_name, bounded(list(tools))))
            return None if None in names else {"tool_choice": mode, "allowed_tools": names}
    return None


def _function_name(tool: Any) -> str | None:
    match tool:
        case {"function": {"name": str(name)}} | {"type": "function", "name": str(name)}:
            return name
    return None


class MessageList(ResentList):
    def __init__(self, item: type[Schema] = ChatMessage, shortest: int = 1, **options: Any) -> None:
        super().__init__(fields.Nested(item), shortest=shortest, **options)

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> list[Any]:
        messages = value[:MAX_ITEMS] if isinstance(value, list) else ()
        values = (inner for m in paced(messages) if isinstance(m, dict) for inner in m.values())
        if sum(len(inner) for inner in values if isinstance(inner, list)) > _MAX_PARTS:
            raise ValidationError(f"Has more than {_MAX_PARTS} parts and tool calls in all.")
        return super()._deserialize(value, *args, **kwargs)
