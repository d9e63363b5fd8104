"""The program that `ClientProcess` runs: an `McpClient` under gevent, driven over HTTP."""

from gevent import monkey

monkey.patch_all()

import json  # noqa: E402
import sys  # noqa: E402
from collections import defaultdict  # noqa: E402

import gevent  # noqa: E402
import msgspec  # noqa: E402
from gevent.pywsgi import WSGIServer  # noqa: E402

from core import logs  # noqa: E402
from engine.tools import mcp  # noqa: E402


class Commands:
    def __init__(self):
        self.reset()

    def reset(self):
        self._client = mcp.McpClient()
        self._keepers = defaultdict(mcp.Keeper)
        self._calls = set()

    def list_tools(self, endpoint):
        return self._client.list_tools(mcp.Endpoint(**endpoint))

    def call_tool(self, endpoint, **call):
        self._calls.add(current := gevent.getcurrent())
        try:
            keeper = self._keepers[json.dumps(endpoint)]
            return self._client.call_tool(mcp.Endpoint(**endpoint), keeper, **call)
        except gevent.GreenletExit:
            return None
        finally:
            self._calls.discard(current)

    def kill_calls(self):
        gevent.killall(list(self._calls), timeout=2)


def app(environ, start_response):
    command = getattr(commands, environ["PATH_INFO"].strip("/"))
    try:
        answer = {"value": command(**json.load(environ["wsgi.input"]))}
    except mcp.McpError as error:
        answer = {"error": [error.message, error.may_have_run]}
    start_response("200 OK", [])
    return [msgspec.json.encode(answer)]


logs.configure("debug")
logs.capture_libraries()
commands = Commands()
WSGIServer((sys.argv[1], int(sys.argv[2])), app, log=None).serve_forever()
