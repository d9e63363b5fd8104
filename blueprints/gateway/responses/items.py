"""Messages and their parts as items of the OpenAI Responses API."""

import re
from collections.abc import Iterator, Mapping, Sequence

from msgspec.structs import replace

from core.files import citations_in
from core.ids import bare
from core.json import Json, drop_none
from core.messages import (
    Media,
    Message,
    Native,
    Part,
    Reasoning,
    Remote,
    Text,
    ToolCall,
    ToolResult,
    fields_for,
)
from core.pacing import paced
from core.request import RESPONSES
from core.signatures import for_client
from engine.responses.segments import annotated
from models.history import StoredMessage
from providers.dialects.responses import tool_calls

_PREFIXES: dict[type, str] = {Reasoning: "rs", ToolCall: "fc", ToolResult: "fco"}


def item_id(kind: type, run_id: str, index: int | str) -> str:
    return f"{_PREFIXES.get(kind, 'msg')}_{bare(run_id)}_{index}"


def output_item(part: Part, name: str, status: str, logprobs: Sequence[Json] = ()) -> Json | None:
    """None for a part that this dialect cannot represent."""
    match part:
        case Text() if part.text:
            fields = dict(fields_for(RESPONSES, part.signature))
            notes = {"annotations": fields.pop("annotations", [])}
            return fields | message_item(name, status, [output_text(part.text, logprobs) | notes])
        case Reasoning():
            summary = [summary_text(part.text)] if part.text else []
            token = part.signature and for_client(part.signature, RESPONSES)
            return drop_none(id=name, type="reasoning", summary=summary, encrypted_content=token)
        case ToolCall(remote=Remote() as remote):
            call = {"server_label": remote.server, "name": remote.name, "arguments": part.arguments}
            item = {"id": name, "type": "mcp_call", "status": "in_progress", **call}
            return item | {"output": None, "error": None} | fields_for(RESPONSES, part)
        case ToolCall():
            is_custom = tool_calls.type_of(part) == tool_calls.CUSTOM
            state = drop_none(id=name, status=None if is_custom else status)
            return state | tool_calls.call_item(part)
        case Native() if part.dialect == RESPONSES:
            return {"id": name} | part.data
    return None


def with_result(item: Json | None, part: Part, results: Mapping[str, ToolResult]) -> Json | None:
    """A remote call's item holds its result too."""
    result = results.get(part.id) if isinstance(part, ToolCall) and part.remote else None
    if not (item and result):
        return item
    if not result.is_error:
        return item | {"status": "completed", "output": result.text}
    error = {"type": "mcp_tool_execution_error", "content": result.text}
    return item | {"status": "failed", "error": error}


def message_item(name: str, status: str, content: list[Json], role: str = "assistant") -> Json:
    return {"id": name, "type": "message", "role": role, "status": status, "content": content}


def output_text(text: str, logprobs: Sequence[Json] = ()) -> Json:
    return {"type": "output_text", "text": text, "annotations": [], "logprobs": list(logprobs)}


def summary_text(text: str) -> Json:
    return {"type": "summary_text", "text": text}


def input_items(run_id: str, messages: Sequence[Message]) -> Iterator[Json]:
    kinds: dict[str, str] = {}
    for number, message in enumerate(paced(messages)):
        for index, item in items_of(message, kinds):
            position = f"in{number}" if index is None else f"in{number}_{index}"
            yield item | {"id": item["id"] or item_id(_kind(message, index), run_id, position)}


def items_of(message: Message, kinds: dict[str, str]) -> Iterator[tuple[int | None, Json]]:
    """Each with its part's index, or None for the whole message. An id is "" unless a vendor's.

    `kinds` collects the type of each call, which that of its result must match.
    """
    if message.role in ("system", "user"):
        role = "developer" if message.extra.get("role") == "developer" else message.role
        content = _input_content(message.parts)
        is_other = "type" in message.extra and content  # an item that is no message
        whole = (
            {"id": ""} | content[0] if is_other else message_item("", "completed", content, role)
        )
        yield None, whole
        return
    results = {result.call_id: result for result in message.tool_results}
    for index, part in enumerate(paced(_with_annotations(message.parts))):
        if isinstance(part, ToolCall):
            kinds[part.id] = tool_calls.type_of(part)
        if isinstance(part, ToolResult) and message.role == "tool":
            yield index, _result(part, kinds.get(part.call_id, tool_calls.FUNCTION))
        elif item := with_result(output_item(part, "", "completed"), part, results):
            yield index, item


def stored_item_id(message: StoredMessage, index: int | None, item: Json) -> str:
    """Unique in its conversation. A reply's items have the ids that its response gave them."""
    name = item_id(_kind(message.message, index), message.uuid, index or 0)
    vendors = re.match(r"[a-z]+_", str(item["id"]))  # a vendor checks how its own ids begin
    return f"{vendors[0]}{name.partition('_')[2]}" if vendors else name


def _with_annotations(parts: Sequence[Part]) -> Sequence[Part]:
    if not (citations := citations_in(*parts)):
        return parts
    last = next((part for part in reversed(parts) if isinstance(part, Text) and part.text), None)
    return [
        replace(last, signature=annotated(last.signature, citations)) if part is last else part
        for part in parts
    ]


def _kind(message: Message, index: int | None) -> type:
    return Text if index is None else type(message.parts[index])


def _result(result: ToolResult, kind: str) -> Json:
    output = _input_content(result.content) if result.media else result.text
    found = drop_none(tools=result.extra.get("tools"))
    item = tool_calls.result_item(kind, result.call_id, output, found)
    return {"id": "", "status": "completed"} | item


def _input_content(parts: Sequence[Part]) -> list[Json]:
    return [_input_part(part) for part in parts if isinstance(part, Text | Media | Native)]


def _input_part(part: Text | Media | Native) -> Json:
    if isinstance(part, Native):
        return part.data
    if isinstance(part, Text):
        return {"type": "input_text", "text": part.text}
    if part.stored and part.kind == "image":
        detail = part.detail or "auto"
        return {"type": "input_image", "file_id": part.stored.file_id, "detail": detail}
    if part.stored:
        return {"type": "input_file", "file_id": part.stored.file_id, "filename": part.filename}
    if part.kind == "image":
        return {"type": "input_image", "image_url": part.uri, "detail": part.detail or "auto"}
    source = {"file_url": part.url} if part.url else {"file_data": part.uri}
    return drop_none(type="input_file", filename=part.filename, **source)
