"""Messages and their parts as items of the OpenAI Responses API."""

from collections.abc import Iterator, Sequence

from core.json import Json, drop_none
from core.messages import (
    Media,
    Message,
    Native,
    Part,
    Reasoning,
    Text,
    ToolCall,
    ToolResult,
    fields_for,
)
from core.pacing import paced
from core.request import RESPONSES
from core.signatures import for_client

_PREFIXES: dict[type, str] = {Reasoning: "rs", ToolCall: "fc", ToolResult: "fco"}


def bare(run_id: str) -> str:
    return run_id.replace("-", "")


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
        case ToolCall():
            call = {"call_id": part.id, "name": part.name, "arguments": part.arguments}
            fields = fields_for(RESPONSES, part)
            return fields | {"id": name, "type": "function_call", "status": status, **call}
        case Native() if part.dialect == RESPONSES:
            return {"id": name} | part.data
    return None


def message_item(name: str, status: str, content: list[Json], role: str = "assistant") -> Json:
    return {"id": name, "type": "message", "role": role, "status": status, "content": content}


def output_text(text: str, logprobs: Sequence[Json] = ()) -> Json:
    return {"type": "output_text", "text": text, "annotations": [], "logprobs": list(logprobs)}


def summary_text(text: str) -> Json:
    return {"type": "summary_text", "text": text}


def input_items(run_id: str, messages: Sequence[Message]) -> Iterator[Json]:
    for number, message in enumerate(paced(messages)):
        if message.role in ("system", "user"):
            name = item_id(Text, run_id, f"in{number}")
            yield message_item(name, "completed", _input_content(message.parts), message.role)
            continue
        for index, part in enumerate(message.parts):
            name = item_id(type(part), run_id, f"in{number}_{index}")
            if isinstance(part, ToolResult):
                yield _result(part, name)
            elif item := output_item(part, name, "completed"):
                yield item


def _result(result: ToolResult, name: str) -> Json:
    return {
        "id": name,
        "type": "function_call_output",
        "status": "completed",
        "call_id": result.call_id,
        "output": _input_content(result.content) if result.media else result.text,
    }


def _input_content(parts: Sequence[Part]) -> list[Json]:
    return [_input_part(part) for part in parts if isinstance(part, Text | Media | Native)]


def _input_part(part: Text | Media | Native) -> Json:
    if isinstance(part, Native):
        return part.data
    if isinstance(part, Text):
        return {"type": "input_text", "text": part.text}
    if part.kind == "image":
        return {"type": "input_image", "image_url": part.uri, "detail": part.detail or "auto"}
    source = {"file_url": part.url} if part.url else {"file_data": part.uri}
    return drop_none(type="input_file", filename=part.filename, **source)
