"""Reads a server's tools, page by page, and leaves out those that cannot be offered."""

from typing import Any

import msgspec

from core.clock import DAY
from core.json import Json, drop_none
from core.pacing import paced
from engine.tools.mcp.headers import declared_headers
from engine.tools.mcp.http import Operation
from engine.tools.mcp.redaction import Redactor, TooDeep
from engine.tools.mcp.session import Session
from engine.tools.mcp.values import ListedTool, McpError, ToolList

_MAX_PAGES = 100
_MAX_TOOLS = 512
_MAX_NAME_CHARACTERS = 256
_MAX_DESCRIPTION_CHARACTERS = 8000
_MAX_SCHEMA_BYTES = 64_000
_MAX_TOTAL_BYTES = 3_400_000  # with the names of skipped tools, that is under 4 MB
_MAX_TTL_MS = DAY


def read_listing(operation: Operation, redactor: Redactor, session: Session) -> ToolList:
    pages = _read_pages(session, operation)
    by_name: dict[str, Json] = {}
    for page in pages:
        for entry in paced(page["tools"]):
            if isinstance(entry, dict) and isinstance(entry.get("name"), str) and entry["name"]:
                by_name.setdefault(entry["name"], entry)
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
    if schema is None or (session.is_stateless and declared_headers(schema) is None):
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
