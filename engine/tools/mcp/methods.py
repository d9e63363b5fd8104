"""The two methods that we use: `tools/list`, page by page, and `tools/call`, round by round.

A server of 2026 may declare headers that repeat a call's arguments, which both must understand.
"""

import re
from base64 import b64decode, b64encode
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import gevent
import msgspec

from core.clock import DAY
from core.json import Json, drop_none, to_json
from core.messages import Media, Text
from core.pacing import paced
from engine.tools.mcp.http import ErrorAnswer, Operation, encode_value
from engine.tools.mcp.redaction import Redactor, TooDeep
from engine.tools.mcp.session import Session
from engine.tools.mcp.values import CallResult, ListedTool, McpError, ToolList

_MAX_PAGES = 100
_MAX_TOOLS = 512
_MAX_NAME_CHARACTERS = 256
_MAX_DESCRIPTION_CHARACTERS = 8000
_MAX_SCHEMA_BYTES = 64_000
_MAX_TOTAL_BYTES = 3_400_000  # with the names of skipped tools, that is under 4 MB
_MAX_TTL_MS = DAY

_MAX_ROUNDS = 8
_ANSWERS: Json = {"elicitation/create": {"action": "decline"}, "roots/list": {"roots": []}}
_NEEDS_INPUT = "The tool asked for input that cannot be given here."
_MEDIA_TYPE = re.compile(r"[a-z]{1,20}/[a-z0-9][a-z0-9.+_-]{0,99}")
_TEXT_TYPE = re.compile(r"text/.*|.*[/+](json|xml|yaml)")

_ANNOTATION = "x-mcp-header"
_TOKEN = re.compile(r"[!#$%&'*+.^_`|~0-9A-Za-z-]+")
_HEADER_TYPES = ("string", "integer", "boolean")
_HOLD_DATA = ("const", "default", "enum", "examples")
_HOLD_NAMED_SCHEMAS = ("$defs", "definitions", "dependentSchemas", "patternProperties")

Path = tuple[str, ...]


def read_listing(operation: Operation, redactor: Redactor, session: Session) -> ToolList:
    """Leaves out the tools that cannot be offered."""
    pages = _read_pages(session, operation)
    by_name: dict[str, Json] = {}
    for page in pages:
        for entry in paced(page["tools"]):
            if isinstance(entry, dict) and isinstance(name := entry.get("name"), str) and name:
                by_name.setdefault(name, entry)
    tools: list[ListedTool] = []
    skipped: list[str] = []
    room = _MAX_TOTAL_BYTES
    for name in paced(sorted(by_name)):  # so that the limits keep the same tools in any order
        tool = _tool(by_name[name], session, redactor) if len(tools) < _MAX_TOOLS else None
        if tool and (size := len(msgspec.json.encode(tool))) <= room:
            tools.append(tool)
            room -= size
        elif len(skipped) < _MAX_TOOLS:
            skipped.append(redactor.text(name)[:128])
    return ToolList(tuple(tools), _ttl_seconds(pages), session.version or "", tuple(skipped))


def _read_pages(session: Session, operation: Operation) -> list[Json]:
    pages: list[Json] = []
    cursors: list[str | None] = [None]
    while len(pages) < _MAX_PAGES:
        page = session.request(operation, "tools/list", drop_none(cursor=cursors[-1]))
        if not isinstance(page.get("tools"), list):
            raise McpError("The tool server's list of tools is not valid.")
        pages.append(page)
        cursor = page.get("nextCursor")
        if not isinstance(cursor, str) or cursor in cursors:
            return pages
        cursors.append(cursor)
    raise McpError(f"The tool server's list of tools has more than {_MAX_PAGES} pages.")


def _tool(entry: Json, session: Session, redactor: Redactor) -> ListedTool | None:
    name, description, hints = entry["name"], entry.get("description"), entry.get("annotations")
    if len(name) > _MAX_NAME_CHARACTERS or not name.isprintable() or redactor.has_credential(name):
        return None
    schema = _schema(entry.get("inputSchema"), redactor)
    if schema is None or (session.is_stateless and _declared_headers(schema) is None):
        return None
    description = redactor.text(description) if isinstance(description, str) else ""
    hints = hints if isinstance(hints, dict) else {}
    return ListedTool(
        name,
        description[:_MAX_DESCRIPTION_CHARACTERS],
        schema,
        is_read_only=hints.get("readOnlyHint") is True,
        is_idempotent=hints.get("idempotentHint") is True,
    )


def _schema(given: Any, redactor: Redactor) -> Json | None:
    if given is None:
        return {"type": "object"}
    # Arguments are an object, and a vendor refuses the whole request over any other schema.
    if not isinstance(given, dict) or "object" not in str(given.get("type") or "object").lower():
        return None
    try:
        schema: Json = redactor.json(given)
    except TooDeep:
        return None
    return schema if len(msgspec.json.encode(schema)) <= _MAX_SCHEMA_BYTES else None


def _ttl_seconds(pages: list[Json]) -> float | None:
    given: list[float] = [p["ttlMs"] for p in pages if type(p.get("ttlMs")) in (int, float)]
    return max(0, min(*given, _MAX_TTL_MS)) / 1000 if given else None


def call_in_rounds(
    operation: Operation, name: str, schema: Json, arguments: Json, session: Session
) -> Json:
    """The final result. Only the first round raises `ErrorAnswer`, which may lead to a resend."""
    params = {"name": name, "arguments": arguments}
    headers = {"Mcp-Name": encode_value(name), **_argument_headers(schema, arguments)}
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
    return CallResult(tuple(_joined(parts, redactor)), result.get("isError") is True)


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


def _joined(parts: list[str | Media], redactor: Redactor) -> Iterator[Text | Media]:
    """Neighbouring texts become one, a line each: vendors join parts with nothing between."""
    for is_text, group in groupby(paced(parts), key=lambda part: isinstance(part, str)):
        if is_text:
            yield Text(redactor.text("\n".join(map(str, group))))
        else:
            yield from (part for part in group if isinstance(part, Media))


def _argument_headers(schema: Json, arguments: Json) -> dict[str, str]:
    headers = {}
    for name, path in (_declared_headers(schema) or {}).items():
        value: Any = arguments
        for key in path:
            value = value.get(key) if isinstance(value, dict) else None
        if isinstance(value, str | int | float):
            text = value if isinstance(value, str) else to_json(value)
            headers[f"Mcp-Param-{name}"] = encode_value(text)
    return headers


def _declared_headers(schema: Json) -> dict[str, Path] | None:
    """The argument that each header repeats. None if the schema declares one wrongly."""
    declared: dict[str, Path] = {}
    for path, annotated in _annotated(schema, ()):
        name = annotated[_ANNOTATION]
        if not (isinstance(name, str) and _TOKEN.fullmatch(name)) or name.lower() in declared:
            return None
        if not path or annotated.get("type") not in _HEADER_TYPES:
            return None
        declared[name.lower()] = path
    return declared


def _annotated(schema: Any, path: Path | None) -> Iterator[tuple[Path | None, Json]]:
    """A path is None once it has led through anything but `properties`."""
    if isinstance(schema, list):
        for item in schema:
            yield from _annotated(item, None)
    if not isinstance(schema, dict):
        return
    if _ANNOTATION in schema:
        yield path, schema
    for keyword, value in schema.items():
        if keyword == "properties" and isinstance(value, dict):
            for name, inner in value.items():
                yield from _annotated(inner, None if path is None else (*path, name))
        elif keyword in _HOLD_NAMED_SCHEMAS and isinstance(value, dict):
            yield from _annotated(list(value.values()), None)
        elif keyword not in _HOLD_DATA:
            yield from _annotated(value, None)
