"""The program that `ToolServer` runs. It keeps its record in the working directory."""

import asyncio
import base64
import json
import os
import signal
import sys
from pathlib import Path
from typing import Annotated
from uuid import uuid4

import uvicorn
from mcp.server.mcpserver import Context, Image, MCPServer
from mcp.server.mcpserver.exceptions import ToolError
from mcp_types import ToolAnnotations
from pydantic import Field

HOST, PORT, LONG_NAME = sys.argv[1:]
RECORD = os.open("record.jsonl", os.O_WRONLY | os.O_APPEND)
PIXEL = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg=="  # noqa: E501
READ_ONLY = ToolAnnotations(read_only_hint=True)
SCHEMAS = {
    "awkward": {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "type": "object",
        "$defs": {"Place": {"type": "object", "properties": {"city": {"type": "string"}}}},
        "properties": {"place": {"$ref": "#/$defs/Place"}, "tags": {"type": "array"}},
    },
}


def record(**fields):
    os.write(RECORD, json.dumps(fields).encode() + b"\n")


class RecordingServer(MCPServer):
    async def call_tool(self, name, arguments, context=None):
        call_id, outcome = uuid4().hex, "failed"
        call = {"name": name, "arguments": arguments, "headers": dict(context.headers)}
        record(id=call_id, call=call)
        try:
            result = await super().call_tool(name, arguments, context)
            outcome = "finished"
            return result
        except asyncio.CancelledError:
            outcome = "cancelled"
            raise
        finally:
            record(id=call_id, outcome=outcome)

    async def list_tools(self):
        tools = await super().list_tools()
        for listed in tools:
            listed.input_schema = SCHEMAS.get(listed.name, listed.input_schema)
        return tools


server = RecordingServer("tools", log_level="WARNING")


def tool(annotations=None, name=None):
    return server.tool(name, annotations=annotations, structured_output=False)


def is_held(hold):
    return hold and not os.path.exists(f"released-{hold}")


async def wait_for(hold):
    while is_held(hold):
        await asyncio.sleep(0.02)


@tool(READ_ONLY)
async def add(a: int, b: int, hold: str = ""):
    """Adds two numbers."""
    await wait_for(hold)
    return str(a + b)


@tool(READ_ONLY)
async def look_up(key: str, hold: str = ""):
    """Looks up a key."""
    await wait_for(hold)
    return f"The value of {key}."


@tool(ToolAnnotations(idempotent_hint=True))
async def put(key: str, value: str = "", hold: str = ""):
    """Stores a value."""
    await wait_for(hold)
    return f"Stored {key}."


@tool()
async def send_mail(to: str, body: str = "", hold: str = ""):
    """Sends a mail."""
    await wait_for(hold)
    return f"Sent to {to}."


@tool(READ_ONLY)
async def work(context: Context, seconds: float = 0, hold: str = ""):
    """Reports progress for this long, and while it is held."""
    steps = 0
    while steps * 0.05 < seconds or is_held(hold):
        steps += 1
        await context.report_progress(steps)
        await asyncio.sleep(0.05)
    return "Done."


@tool(READ_ONLY)
async def picture():
    """Returns an image."""
    return Image(data=base64.b64decode(PIXEL), format="png")


@tool(READ_ONLY)
async def big(size: int = 5_000_000):
    """Returns this many characters."""
    return ("word " * (size // 5 + 1))[:size]


@tool(READ_ONLY)
async def fail():
    """Raises an error."""
    raise ToolError("The tool broke.")


@tool(READ_ONLY)
async def echo_headers(context: Context):
    """Returns the request's headers as JSON."""
    return json.dumps(dict(context.headers))


@tool(READ_ONLY, name=LONG_NAME)
async def long_name():
    """Has a long name."""
    return "Reached."


@tool(READ_ONLY)
async def awkward(place: dict | None = None, tags: list | None = None):
    """Has a schema that some vendors refuse."""
    return json.dumps({"place": place, "tags": tags})


@tool(READ_ONLY)
async def in_region(region: Annotated[str, Field(json_schema_extra={"x-mcp-header": "Region"})]):
    """Wants its argument in a header too."""
    return region


CARTS = {}


@tool(ToolAnnotations(idempotent_hint=True))
async def cart(context: Context, item: str = "", hold: str = ""):
    """Adds to the session's cart, and lists it."""
    items = CARTS.setdefault(context.headers.get("mcp-session-id"), [])
    items += [item] if item and item not in items else []
    await wait_for(hold)
    return " ".join(items)


sdk_app = server.streamable_http_app(host=HOST, max_sessions=None)


async def app(scope, receive, send):
    if scope["type"] != "http":
        return await sdk_app(scope, receive, send)
    era = scope["path"].removesuffix("/mcp").strip("/") or ERA
    if era not in ("2025", "2026"):
        return await sdk_app(scope, receive, send)
    headers = scope["headers"]
    if era == "2025":  # the SDK serves both eras, and chooses by this header alone
        headers = [pair for pair in headers if pair != (b"mcp-protocol-version", b"2026-07-28")]
    received = [await receive()]
    while received[-1].get("more_body"):
        received.append(await receive())
    if received[-1]["type"] == "http.disconnect":
        return None
    body = b"".join(message["body"] for message in received)
    session = dict(headers).get(b"mcp-session-id", b"").decode()
    record(request=json.loads(body or "{}").get("method", scope["method"]), session=session)

    async def replay():
        return received.pop(0) if received else await receive()

    return await sdk_app(scope | {"path": "/mcp", "headers": headers}, replay, send)


# A child serves, and one that is killed is replaced: a restart does not import the SDK again.
while os.fork():
    if os.waitstatus_to_exitcode(os.wait()[1]) != -signal.SIGKILL:
        sys.exit(1)
ERA = Path("era").read_text()
uvicorn.run(app, host=HOST, port=int(PORT), log_level="warning", timeout_graceful_shutdown=1)
