"""One tool call: the rounds in which a server may ask for input, and its result as parts."""

import re
from base64 import b64decode, b64encode
from itertools import groupby
from typing import Any

import gevent

from core.json import Json, drop_none, to_json
from core.messages import Media, Text
from core.pacing import paced
from engine.tools.mcp.headers import argument_headers, encode_value
from engine.tools.mcp.http import ErrorAnswer, Operation
from engine.tools.mcp.redaction import Redactor, TooDeep
from engine.tools.mcp.session import Session
from engine.tools.mcp.values import CallResult, McpError

_MAX_ROUNDS = 8
_ANSWERS: Json = {"elicitation/create": {"action": "decline"}, "roots/list": {"roots": []}}
_NEEDS_INPUT = "The tool asked for input that cannot be given here."
_MEDIA_TYPE = re.compile(r"[a-z]{1,20}/[a-z0-9][a-z0-9.+_-]{0,99}")
_TEXT_TYPE = re.compile(r"text/.*|.*[/+](json|xml|yaml)")


def call_in_rounds(
    operation: Operation, name: str, schema: Json, arguments: Json, session: Session
) -> Json:
    """The final result. Only the first round raises `ErrorAnswer`, which may lead to a resend."""
    params = {"name": name, "arguments": arguments}
    headers = {"Mcp-Name": encode_value(name), **argument_headers(schema, arguments)}
    result = session.call(operation, params, headers)
    for number in range(_MAX_ROUNDS):
        if result.get("resultType") != "input_required":
            return result
        if not session.is_stateless or (answers := _answers(result)) is None:
            break
        if "inputResponses" not in answers:  # the server only wants to be asked again later
            gevent.sleep(0.05 * 2**number)
        try:
            result = session.call(operation, params | answers, headers)
        except ErrorAnswer as error:
            if not error.is_for_request:
                raise McpError(error.message) from None
            return error_result(error.detail or error.message)
    return error_result(_NEEDS_INPUT) if result.get("resultType") == "input_required" else result


def error_result(text: str) -> Json:
    return {"content": [{"type": "text", "text": text}], "isError": True}


def _answers(result: Json) -> Json | None:
    """What continues the call. Without any, a repeat would be a second call."""
    requests, state = result.get("inputRequests") or {}, result.get("requestState")
    if not isinstance(requests, dict) or not isinstance(state, str | None):
        return None
    responses = {}
    for key, request in requests.items():
        match request:
            case {"method": str(method)} if method in _ANSWERS:
                responses[key] = _ANSWERS[method]
            case _:
                return None
    return drop_none(inputResponses=responses or None, requestState=state) or None


def read_result(result: Json, redactor: Redactor) -> CallResult:
    content = result.get("content")
    blocks = content if isinstance(content, list) else [content]
    parts = [part for block in paced(blocks) if (part := _part(block, redactor))]
    if result.get("structuredContent") is not None and not any(map(_has_text, paced(blocks))):
        parts.insert(0, _structured(result["structuredContent"], redactor))
    return CallResult(_joined(parts, redactor), result.get("isError") is True)


def _has_text(block: Any) -> bool:
    match block:
        case {"type": "text", "text": str(text)}:
            return bool(text)
    return False


def _part(block: Any, redactor: Redactor) -> str | Media | None:
    match block:
        case str(text) | {"type": "text", "text": str(text)}:
            return text
        case {"type": "image" | "audio" as kind}:
            return _media(block.get("data"), block.get("mimeType"), f"{kind}/", redactor)
        case {"type": "resource", "resource": {"text": str(text)} as resource}:
            return f"[Resource: {_describe(resource)}]\n{text}"
        case {"type": "resource", "resource": {"blob": blob} as resource}:
            media_type = resource.get("mimeType") or "application/octet-stream"
            part = _media(blob, media_type, "", redactor)
            return f"[Resource: {_describe(resource)}]\n{part}" if isinstance(part, str) else part
        case {"type": "resource_link"}:
            return f"[Link: {_describe(block)}]"
        case None:
            return None
    return "[Content that could not be read was left out.]"


def _describe(resource: Json) -> str:
    fields = (resource.get(name) for name in ("uri", "name", "description"))
    return ", ".join(field for field in fields if field and isinstance(field, str))


def _media(encoded: Any, declared_type: Any, family: str, redactor: Redactor) -> str | Media:
    """Text, if that is what the bytes hold or if they cannot be used."""
    declared = redactor.text(declared_type) if isinstance(declared_type, str) else ""
    media_type = declared.partition(";")[0].strip().lower()
    data = _decode(encoded)
    if not (data and _MEDIA_TYPE.fullmatch(media_type) and media_type.startswith(family)):
        return "[A file with invalid data or an invalid media type was left out.]"
    if _TEXT_TYPE.fullmatch(media_type):
        return data.decode(errors="replace")
    if redactor.is_in(data):
        return "[A file that holds a credential was left out.]"
    return Media(media_type, b64encode(data).decode())


def _decode(encoded: Any) -> bytes | None:
    if not isinstance(encoded, str):
        return None
    compact = encoded.replace("\n", "").replace("\r", "")
    try:
        return b64decode(compact + "=" * (-len(compact) % 4), validate=True)
    except ValueError:
        return None


def _structured(value: Any, redactor: Redactor) -> str:
    try:
        return to_json(redactor.json(value))
    except TooDeep:
        return "[A result that is nested too deeply was left out.]"


def _joined(parts: list[str | Media], redactor: Redactor) -> tuple[Text | Media, ...]:
    """Neighbouring texts become one, a line each: vendors join parts with nothing between."""
    content: list[Text | Media] = []
    for is_text, group in groupby(paced(parts), key=lambda part: isinstance(part, str)):
        if is_text:
            content.append(Text(redactor.text("\n".join(map(str, group)))))
        else:
            content.extend(part for part in group if isinstance(part, Media))
    return tuple(content)
