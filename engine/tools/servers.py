"""The registered servers: changing them, listing their tools, and what each tool may do."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import urlsplit

import gevent
import msgspec

from access import policy
from core.clock import now
from core.errors import Conflict, Invalid
from core.json import Json, drop_none, other_fields, parse, to_json
from core.logs import log
from engine.tools.mcp import Endpoint, ListedTool, McpClient, McpError, ToolList
from engine.tools.sessions import ToolSessions
from models.accounts import Assistant, User
from models.tools import ToolServer, ToolSession
from storage.database import Database
from storage.encryption import Vault
from storage.failures import DatabaseFailure

# A list is kept as long as its server says, within these bounds.
_MIN_LIST_SECONDS, _USUAL_LIST_SECONDS, _MAX_LIST_SECONDS = 10, 60, 3600


@dataclass(frozen=True)
class ServerTool:
    """A listed tool, under its admin's rules."""

    server: ToolServer
    listed: ListedTool
    is_allowed: bool
    is_read_only: bool
    is_repeatable: bool  # calling it twice does no harm
    needs_approval: bool


def tools_of(server: ToolServer) -> list[ServerTool]:
    def ruled(tool: ListedTool) -> ServerTool:
        is_read_only, policy = server.trust_hints and tool.is_read_only, server.require_approval
        return ServerTool(
            server,
            tool,
            is_allowed=server.allowed_tools is None or tool.name in server.allowed_tools,
            is_read_only=is_read_only,
            is_repeatable=is_read_only or (server.trust_hints and tool.is_idempotent),
            needs_approval=policy != "never" and not (policy == "writes" and is_read_only),
        )

    return list(map(ruled, msgspec.convert(server.tools or [], list[ListedTool])))


class ToolServers:
    def __init__(self, db: Database, vault: Vault, client: McpClient) -> None:
        self._db = db
        self._vault = vault
        self.client = client
        self.sessions = ToolSessions(db, vault)
        self._listing: dict[str, gevent.Greenlet[..., ToolServer]] = {}

    def create(self, values: Json) -> ToolServer:
        with suppress(Conflict):
            return self._db.insert(ToolServer(**self._columns(values)))
        raise _name_taken()

    def update(self, server_id: str, values: Json) -> ToolServer:
        with suppress(Conflict), self._db.transaction():
            self._db.locked(ToolServer.select(ToolServer.id).where(ToolServer.id == server_id))
            server, columns = ToolServer.find(self._db, server_id), self._columns(values)
            url = values.get("url", server.url)
            has_moved = _origin(url) != _origin(server.url)
            if has_moved and server.header_names and "headers" not in values:
                message = "Give headers again: a stored secret is never sent to another host."
                raise Invalid(message, field="headers")
            if url != server.url:
                columns["tools"] = None
            headers = to_json(values.get("headers") or {})
            if url != server.url or ("headers" in values and headers != self._headers(server)):
                self._db.run(ToolSession.ending(ToolSession.server_id == server_id))
            if values.get("name", server.name) != server.name:
                self._rename_in_assistants(server.name, values["name"])
            return self._db.change(server, list_due_at=0, **columns)
        raise _name_taken()

    def delete(self, server: ToolServer) -> None:
        """In a deletion's transaction."""
        self._db.run(ToolServer.delete().where(ToolServer.id == server.id))
        self._db.run(ToolSession.ending(ToolSession.server_id == server.id))

    def named(
        self, user: User, names: Sequence[str], required_as: str | None = None
    ) -> dict[str, ToolServer]:
        """Those that exist and that the user may use. If they are `required_as` a field of the
        request, any other is refused, in the same words whether it exists or not."""
        servers = self._db.all(ToolServer.select().where(ToolServer.name.in_(list(names))))
        found = {one.name: one for one in servers if policy.may_use_tool_server(user, one)}
        for name in names:
            if required_as and name not in found:
                message = f"{required_as}: There is no tool server named '{name}' that you may use."
                raise Invalid(message, code="tool_server_not_found", field=required_as)
        return found

    def with_tools(self, servers: Sequence[ToolServer]) -> list[ToolServer]:
        """Waits only for lists that there are none of. An old one serves while it is renewed."""
        due = {s.id: self._list_once(s) for s in servers if s.list_due_at <= now()}
        return [due[s.id].get() if s.id in due and s.tools is None else s for s in servers]

    def list_tools(self, server: ToolServer) -> ToolList | None:
        """Ask the server now, and keep its answer. None if it failed: see `list_error`."""
        listing, seconds = None, float(_MIN_LIST_SECONDS)
        try:
            listing = self.client.list_tools(self.endpoint(server))
            server.tools, server.list_error = msgspec.to_builtins(list(listing.tools)), None
            asked = listing.ttl_seconds or _USUAL_LIST_SECONDS
            seconds = max(seconds, min(asked, _MAX_LIST_SECONDS))
        except McpError as error:
            log.warning("tool server could not be listed", server=server.name)
            server.list_error = error.message
        columns: Json = {"tools": server.tools} if listing else {}
        columns |= {"list_error": server.list_error, "list_due_at": now() + int(seconds * 1000)}
        unchanged = (ToolServer.id == server.id) & (ToolServer.updated_at == server.updated_at)
        with suppress(DatabaseFailure):  # it is then listed again
            self._db.run(ToolServer.update(**columns).where(unchanged))
        return listing

    def endpoint(
        self, server: ToolServer, user: User | None = None, end_user: str | None = None
    ) -> Endpoint:
        """Raises `McpError`."""
        if (text := self._headers(server)) is None:
            raise McpError("The tool server's headers are encrypted under another secret.")
        who = {}
        if user and server.forward_user:
            who = {"X-Rejoinder-User": user.id, "X-Rejoinder-End-User": end_user}
        return Endpoint(server.url, parse(text), server.timeout, drop_none(**who))

    def _headers(self, server: ToolServer) -> str | None:
        return self._vault.decrypt(server.encrypted_headers) if server.encrypted_headers else "{}"

    def _list_once(self, server: ToolServer) -> "gevent.Greenlet[..., ToolServer]":
        def listed() -> ToolServer:
            try:
                copy = ToolServer(**server.columns())
                self.list_tools(copy)
                return copy
            finally:
                del self._listing[key]

        key = f"{server.id} {server.updated_at}"
        if key not in self._listing:
            self._listing[key] = gevent.spawn(listed)
        return self._listing[key]

    def _columns(self, values: Json) -> Json:
        if "headers" not in values:
            return dict(values)
        columns, headers = other_fields(values, ["headers"]), values["headers"] or {}
        encrypted = self._vault.encrypt(to_json(headers)) if headers else None
        return columns | {"encrypted_headers": encrypted, "header_names": list(headers)}

    def _rename_in_assistants(self, old: str, new: str) -> None:
        using = Assistant.select(Assistant.id, Assistant.tool_servers)
        for assistant in self._db.all(using.where(Assistant.tool_servers.is_null(False))):
            if old in (names := assistant.tool_servers or []):
                self._db.change(assistant, tool_servers=[new if n == old else n for n in names])


def _name_taken() -> Conflict:
    return Conflict("Another tool server has this name.", field="name")


def _origin(url: str) -> tuple[str, str]:
    return urlsplit(url.lower())[:2]
