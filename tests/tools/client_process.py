"""The MCP client needs gevent's patches, which the tests' own process must not have."""

import contextlib
import json
import socket
import sys
from http.client import HTTPConnection

import msgspec

from engine.tools.mcp import CallResult, McpError, ToolList
from tests.support.process import HOST, Process
from tests.support.server import REPOSITORY
from tests.support.waiting import PATIENCE


def endpoint(url, headers=None, timeout=PATIENCE, user_headers=None):
    return {
        "url": url,
        "headers": headers or {},
        "timeout": timeout,
        "user_headers": user_headers or {},
    }


class ClientProcess(Process):
    """Calls from several threads run in several greenlets of one client."""

    def __init__(self, folder, **variables):
        super().__init__(folder)
        self._variables = {"PYTHONPATH": str(REPOSITORY), **variables}

    def command(self):
        return [sys.executable, "-m", "tests.tools.client_app", HOST, str(self.port)]

    def environment(self):
        return super().environment() | self._variables

    def is_ready(self):
        with contextlib.suppress(OSError), socket.create_connection((HOST, self.port)):
            return True

    def list_tools(self, endpoint):
        return msgspec.convert(self.send("list_tools", endpoint=endpoint), ToolList)

    def call(self, endpoint, name="tool", schema=None, /, **arguments):
        """None if it was killed."""
        call = {"name": name, "input_schema": schema or {}, "arguments": arguments}
        return msgspec.convert(self.send("call_tool", endpoint=endpoint, **call), CallResult | None)

    def send(self, command, **arguments):
        with contextlib.closing(HTTPConnection(HOST, self.port, timeout=3 * PATIENCE)) as link:
            link.request("POST", f"/{command}", json.dumps(arguments))
            answer = json.load(link.getresponse())
        if "error" in answer:
            raise McpError(*answer["error"])
        return answer["value"]
