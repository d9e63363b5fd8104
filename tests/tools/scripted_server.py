"""An MCP server played by an `Upstream`, for what no good server would do."""

import json

from tests.support.script import Head, json_body
from tests.tools.client_process import endpoint

ACCEPTED = [Head(202, "text/plain")]


def answer(request, result):
    return {"jsonrpc": "2.0", "id": request.json["id"], "result": result}


def result(value, headers=None):
    """In ASCII, so that it can hold a lone surrogate."""
    head = Head(200, "application/json", headers or {})
    return lambda request: [head, json.dumps(answer(request, value)).encode()]


def error(code, message="No.", status=200, **fields):
    body = {"jsonrpc": "2.0", "error": {"code": code, "message": message, **fields}}
    return lambda request: json_body(body | {"id": request.json.get("id")}, status)


def text(words):
    return {"content": [{"type": "text", "text": words}]}


class ScriptedServer:
    """Shakes hands as its era does, until a method is given other scripts with `on`."""

    def __init__(self, upstream, era):
        self.upstream = upstream
        self.url = f"{upstream.origin}/mcp"
        self.endpoint = endpoint(self.url)
        self._scripts = {}
        self.on("tools/list", result({"tools": []}))
        self.on("tools/call", result(text("Done.")))
        if era == "2026":
            self.on("server/discover", result({"supportedVersions": ["2026-07-28"]}))
        else:
            self.on("server/discover", error(-32000, status=400))
            self.on(
                "initialize", result({"protocolVersion": "2025-06-18"}, {"Mcp-Session-Id": "s"})
            )
        upstream.play(self._respond)

    def on(self, method, *scripts):
        """Each request gets the next script, and the last is repeated."""
        self._scripts[method] = list(scripts)

    def received(self, method):
        return [request for request in self.upstream.requests if _method(request) == method]

    def _respond(self, request):
        scripts = self._scripts.get(_method(request), [ACCEPTED])
        script = scripts.pop(0) if len(scripts) > 1 else scripts[0]
        return script(request) if callable(script) else script


def _method(request):
    return request.json.get("method", "response") if request.json else request.method
