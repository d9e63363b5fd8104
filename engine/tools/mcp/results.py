"""Turns a tool's result into message parts."""

import re
from base64 import b64decode, b64encode
from itertools import groupby
from typing import Any

from core.json import Json, to_json
from core.messages import Media, Text
from core.pacing import paced
from engine.tools.mcp.redaction import Redactor, TooDeep
from engine.tools.mcp.values import CallResult

_MEDIA_TYPE = re.compile(r"[a-z]{1,20}/[a-z0-9][a-z0-9.+_-]{0,99}")
_TEXT_TYPE = re.compile(r"text/.*|.*[/+](json|xml|yaml)")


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
