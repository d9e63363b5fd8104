"""The requests of the AI SDK's `useChat`."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from marshmallow import ValidationError, fields, post_load, validate
from msgspec.structs import replace

from core.files import file_at
from core.json import Json, parse_or_text, to_json
from core.messages import Media, Message, Native, Part, Reasoning, Text, ToolCall, ToolResult
from core.pacing import paced
from core.request import ClientRequest, Tool
from engine.tools.approvals import Answer
from schemas.gateway.chat_completions.messages import MessageList, ToolChoice, media_from
from schemas.gateway.chat_completions.sampling import Sampling, chat_request
from schemas.http.fields import (
    MAX_REASON,
    MISSING,
    Alias,
    BoundedDict,
    BoundedList,
    Choice,
    Name,
    Schema,
    ServerNames,
    check_fields,
)

_MAX_METADATA_BYTES = 2**16
_STEP = None  # among a message's parts: a step begins


@dataclass(frozen=True)
class SentMessage:
    """A UI message. An assistant's holds a reply and its tools' results for each step."""

    id: str
    role: str
    messages: tuple[Message, ...]
    metadata: Any = None
    answers: tuple[tuple[str, Answer], ...] = ()  # to requests for approval, with their runs' ids


@dataclass(frozen=True)
class ParsedRequest:
    chat_id: str
    sent: list[SentMessage]  # without the system's
    system: list[SentMessage]
    request: ClientRequest  # without messages
    regenerates: bool
    message_id: str | None
    model: str | None
    assistant_id: str | None
    user_id: str | None
    tool_servers: list[str] | None


def _ui_part(value: Any) -> list[Part | None]:
    """A call loads with its result. Parts that only a page can show load as nothing."""
    check_fields(value)
    match value:
        case {"type": "text", "text": str(text)}:
            return [Text(text)] if text else []
        case {"type": "reasoning", "text": str(text)}:
            return [Reasoning(text)]
        case {"type": "file", "url": str(url), "mediaType": str(media_type)}:
            return [file_at(url) or _file(url, media_type, value.get("filename"))]
        case {"type": "step-start"}:
            return [_STEP]
        case {"type": "dynamic-tool", "toolName": str(name), "toolCallId": str()}:
            return _call(name, value)
        case {"type": str(kind), "toolCallId": str()} if kind.startswith("tool-"):
            return _call(kind.removeprefix("tool-"), value)
        case {"type": str(kind)} if kind not in ("text", "file") and "tool" not in kind[:12]:
            return []
    raise ValidationError("Each part needs a type, and the content that its type names.")


def _file(url: str, media_type: str, filename: Any) -> Media:
    media = media_from(url, media_type, filename=str(filename or "") or None)
    return replace(media, media_type=media_type.lower()) if media.url and media_type else media


def _call(name: str, part: Json) -> list[Part | None]:
    call = ToolCall(part["toolCallId"], name, to_json(part.get("input") or {}))
    match part.get("state"):
        case "output-available":
            output = part.get("output")
            # A string that looks like JSON is quoted, so that it reads back as a string.
            is_plain = isinstance(output, str) and parse_or_text(output) is output
            text = str(output) if is_plain else to_json(output)
            return [call, ToolResult(call.id, (Text(text),))]
        case "output-denied":
            return [call, ToolResult.failed(call.id, "The call was denied.", "denied")]
        case "output-error":
            return [call, ToolResult(call.id, (Text(str(part.get("errorText") or "")),), True)]
    return [call]


class UIMessage(Schema):
    id = Alias(required=True)
    role = Choice("system", "user", "assistant", required=True)
    parts = BoundedList(fields.Raw(post_load=_ui_part), required=True)
    metadata = fields.Raw()

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> SentMessage:
        role, parts = data["role"], [part for some in data["parts"] for part in some]
        if len(to_json(data.get("metadata"))) > _MAX_METADATA_BYTES:
            raise ValidationError("Larger than 64 KB.", "metadata")
        if role == "assistant":
            steps, answers = tuple(_steps(parts)), tuple(_answers(original["parts"]))
            return SentMessage(data["id"], role, steps, answers=answers)
        content = tuple(part for part in parts if isinstance(part, Text | Media | Native))
        messages = (Message(role, content),) if content else ()
        return SentMessage(data["id"], role, messages, data.get("metadata"))


def approval_id(run_id: str, call_id: str) -> str:
    """A call's id alone could be that of another reply's call, which the page has never shown."""
    return f"{run_id}:{call_id}"


def _answers(parts: list[Json]) -> Iterator[tuple[str, Answer]]:
    for part in paced(parts):
        if part.get("state") == "approval-responded":
            match part.get("approval"):
                case {"id": str(asked), "approved": bool(approve), **rest}:
                    run_id, _, call_id = asked.partition(":")
                    reason = str(rest.get("reason") or "")[:MAX_REASON]
                    yield run_id, Answer(call_id, approve, reason or None)
                case _:
                    raise ValidationError("An answer needs approval.id and approved.", "parts")


def _steps(parts: list[Part | None]) -> Iterator[Message]:
    for _, run in groupby(paced(parts), lambda part: part is _STEP):
        step = [part for part in run if part is not None and not isinstance(part, Media)]
        if content := tuple(part for part in step if not isinstance(part, ToolResult)):
            yield Message("assistant", content)
        if results := tuple(part for part in step if isinstance(part, ToolResult)):
            yield Message("tool", results)


class UITool(Schema):
    description = fields.String()
    parameters = fields.Dict()
    inputSchema = fields.Dict()


class UseChatRequest(Sampling):
    """Other fields, which a page may add for itself, are ignored."""

    id = Alias(required=True)
    messages = MessageList(UIMessage)
    message = fields.Nested(UIMessage, metadata={"description": "In place of `messages`."})
    trigger = Choice("submit-message", "regenerate-message")
    messageId = Alias()
    model = Name(shortest=0)
    assistant_id = Name(shortest=0)
    user_id = Alias()
    system = fields.String()
    tools = BoundedDict(
        fields.String(validate=validate.Length(1, 255)), fields.Nested(UITool), 1024
    )
    tool_choice = ToolChoice()
    tool_servers = ServerNames()

    @post_load
    def _build(self, data: Json, **_: Any) -> ParsedRequest:
        if not data["id"]:
            raise ValidationError(MISSING, "id")
        given = data.get("messages") or list(filter(None, [data.get("message")]))
        sent = [message for message in given if message.role != "system"]
        if not (sent and sent[-1].messages):
            raise ValidationError("The last message needs a text, a file or a result.", "messages")
        system = [message for message in given if message.role == "system"]
        if text := data.get("system"):
            system.insert(0, SentMessage("", "system", (Message.of("system", text),)))
        tools = [
            Tool(name, tool.get("description"), tool.get("parameters") or tool.get("inputSchema"))
            for name, tool in data.get("tools", {}).items()
        ]
        return ParsedRequest(
            data["id"],
            sent,
            system,
            chat_request(data | {"messages": (), "tools": tools}),
            data.get("trigger") == "regenerate-message",
            data.get("messageId"),
            data.get("model") or None,
            data.get("assistant_id") or None,
            data.get("user_id") or None,
            data.get("tool_servers"),
        )


class ShownMessage(Schema):
    id = fields.String()
    role = Choice("system", "user", "assistant")
    parts = fields.Raw(metadata={"type": "array"})
    metadata = fields.Raw()


class Stopped(Schema):
    stopped = fields.Boolean(metadata={"description": "Whether a reply was being written."})
