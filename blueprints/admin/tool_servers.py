"""MCP servers, whose tools runs can call."""

from access import policy
from access.policy import member, operator
from blueprints.http import Blueprint, Page, caller, page, requires, services
from core.clock import now
from core.errors import NotFound
from core.json import Json
from engine.tools.servers import tools_of
from models.tools import ToolServer
from schemas.admin import tool_servers as schemas
from schemas.http.paging import PageQuery

blueprint = Blueprint("tool servers", "/v1/tool-servers", "MCP servers and their tools.")

_FOR_MEMBERS = ("id", "name", "require_approval")


@blueprint.get("")
@requires(member)
@blueprint.arguments(PageQuery, location="query")
@blueprint.response(200, schemas.ToolServerPage)
def list_servers(query: Json) -> Page:
    """List the servers that the caller may use, newest first. An admin sees all."""
    found = page(policy.tool_servers_seen(services().db, caller()), query)
    return Page(list(map(_shown, found.rows)), found.next_cursor)


@blueprint.post("")
@requires(operator)
@blueprint.arguments(schemas.NewToolServer)
@blueprint.response(201, schemas.ToolServer)
def create_server(body: Json) -> ToolServer:
    """Register a server. It is not called until it is tested or used."""
    return services().tool_servers.create(body)


@blueprint.get("/<server_id>")
@requires(member)
@blueprint.response(200, schemas.ToolServer)
def read_server(server_id: str) -> ToolServer | Json:
    """Read a server."""
    server = ToolServer.find(services().db, server_id)
    if not policy.may_see_tool_server(caller(), server):
        raise NotFound("Tool server not found")
    return _shown(server)


@blueprint.put("/<server_id>")
@requires(operator)
@blueprint.arguments(schemas.ToolServerChange)
@blueprint.response(200, schemas.ToolServer)
def update_server(body: Json, server_id: str) -> ToolServer:
    """Change a server. Runs under way obey the change from their next call."""
    return services().tool_servers.update(server_id, body)


@blueprint.delete("/<server_id>")
@requires(operator)
@blueprint.response(204)
def delete_server(server_id: str) -> None:
    """Delete a server. Assistants that name it go on without it."""
    server = ToolServer.find(services().db, server_id)
    with services().erasures.deleting():
        services().tool_servers.delete(server)


@blueprint.post("/<server_id>/test")
@requires(operator)
@blueprint.response(200, schemas.ToolServerTest)
def test_server(server_id: str) -> Json:
    """Ask the server for its tools now, and show the rules that apply to each. None is called."""
    server, began = ToolServer.find(services().db, server_id), now()
    listing = services().tool_servers.list_tools(server)
    return {
        "ok": listing is not None,
        "error": server.list_error,
        "protocol": listing and listing.protocol,
        "latency_ms": now() - began,
        "tools": tools_of(server) if listing else [],
        "skipped": listing.skipped if listing else [],
    }


def _shown(server: ToolServer) -> ToolServer | Json:
    if policy.is_operator(caller()):
        return server
    return {name: getattr(server, name) for name in _FOR_MEMBERS}
