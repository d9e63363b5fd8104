"""What MCP's conformance suite runs: it lists a server's tools with our client, and calls them."""

from gevent import monkey

monkey.patch_all()

import json  # noqa: E402
import os  # noqa: E402
import sys  # noqa: E402

from engine.tools.mcp import Endpoint, Keeper, McpClient  # noqa: E402


def planned_calls(schemas):
    if os.environ["MCP_CONFORMANCE_SCENARIO"] == "json-schema-ref-no-deref":
        return []  # its server can only list
    context = json.loads(os.environ.get("MCP_CONFORMANCE_CONTEXT", "{}"))
    if "toolCalls" in context:
        return [(call["name"], call["arguments"]) for call in context["toolCalls"]]
    if focal := schemas.get("json_schema_2020_12_tool"):
        return [(name, {"schema": focal}) for name in schemas if schemas[name] is not focal]
    return [(name, {"a": 2, "b": 3} if name == "add_numbers" else {}) for name in schemas]


client, keeper, endpoint = McpClient(), Keeper(), Endpoint(sys.argv[-1], {}, 20)
schemas = {tool.name: tool.input_schema for tool in client.list_tools(endpoint).tools}
for name, arguments in planned_calls(schemas):
    result = client.call_tool(endpoint, keeper, name, schemas[name], arguments)
    assert not result.is_error, result
