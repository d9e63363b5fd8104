"""An MCP server, on the official SDK, that records each call before it works on it.

A result holds a random receipt that is also in the record, so no one else can make one up.
"""

import asyncio
import json
import os
import secrets
import sys
import time

import uvicorn
from mcp.server.mcpserver import MCPServer
from mcp_types import ToolAnnotations

HOST, PORT = sys.argv[1:]
RECORD = os.open("record.jsonl", os.O_WRONLY | os.O_APPEND | os.O_CREAT)


async def work(key: str, seconds: float):
    receipt = secrets.token_hex(6)
    line = json.dumps({"key": key, "at": time.monotonic(), "receipt": receipt})
    os.write(RECORD, f"{line}\n".encode())
    await asyncio.sleep(seconds)
    return receipt


server = MCPServer("chaos", log_level="WARNING")
for name, hints in {
    "read": ToolAnnotations(read_only_hint=True),
    "put": ToolAnnotations(idempotent_hint=True),
    "write": None,
}.items():
    server.tool(name, annotations=hints, structured_output=False)(work)
uvicorn.run(server.streamable_http_app(host=HOST), host=HOST, port=int(PORT), log_level="warning")
