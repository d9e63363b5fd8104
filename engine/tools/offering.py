"""Adds the tools of a request's servers to it, under names that every vendor takes."""

import re
from collections.abc import Container, Iterator
from typing import Any

from msgspec.structs import replace

from core.errors import Invalid
from core.ids import digest
from core.json import other_fields
from core.messages import Native, Remote, ToolResult
from core.pacing import paced
from core.request import ChatRequest, ServerChoice, Tool, ToolUse
from engine.tools.servers import ServerTool, ToolServers, tools_of
from models.accounts import User
from providers.dialects import SOURCES

_MAX_NAME, _HASH = 64, 8
_MAX_TOOLS = 1024
_NOT_IN_A_NAME = re.compile(r"[^A-Za-z0-9_-]")


def with_remote_tools(
    request: ChatRequest, servers: ToolServers, user: User, use: ToolUse, are_required: bool
) -> ChatRequest:
    """Unless they `are_required`, servers that the user may not use are left out."""
    field = SOURCES[request.dialect].tool_servers_field
    wanted = {choice.name: choice for choice in use.servers}
    found = servers.named(user, list(wanted), field if are_required else None)
    if not found:
        return request
    if request.n > 1:
        raise Invalid("n: A request with tool servers has one choice.", field="n")
    tools, choices, taken = list(request.tools), [], _client_tool_names(request)
    for server in servers.with_tools([found[name] for name in sorted(found)]):
        choice = wanted[server.name]
        error = server.list_error if server.tools is None else None
        choices.append(replace(choice, id=server.id, error=error))
        for tool in paced(tools_of(server)):
            if remote := _remote(tool, choice, use.can_ask):
                taken.add(name := name_for_model(remote, taken))
                description, schema = tool.listed.description or None, tool.listed.input_schema
                tools.append(Tool(name, description, schema, remote=remote))
    if len(tools) > _MAX_TOOLS:
        raise Invalid(f"{field}: There are more than {_MAX_TOOLS} tools in all.", field=field)
    use = replace(use, servers=tuple(choices))
    return _with_choice(replace(request, tools=tuple(tools), tool_use=use, is_conversation=True))


def name_for_model(remote: Remote, taken: Container[str] = ()) -> str:
    """`server__tool` if it can be. Else as much of both as fits, the tool's first, and a hash."""
    name = f"{remote.server}__{remote.name}"
    is_plain = name[0].isalpha() and not _NOT_IN_A_NAME.search(name) and "__" not in remote.server
    if is_plain and len(name) <= _MAX_NAME and name not in taken:
        return name
    tool = remote.name[: _MAX_NAME - _HASH - 4]
    server = remote.server[: _MAX_NAME - _HASH - 3 - len(tool)]
    stem = _NOT_IN_A_NAME.sub("_", f"{server}__{tool}")
    stem = stem if stem[0].isalpha() else f"t{stem[1:]}"
    hashed = (f"{stem}_{digest(remote.server, remote.name, str(n))[:_HASH]}" for n in range(9999))
    return next(name for name in hashed if name not in taken)


def _remote(tool: ServerTool, choice: ServerChoice, can_ask: bool) -> Remote | None:
    """None if the tool is not to be offered."""
    name, is_read_only = tool.listed.name, tool.is_read_only
    is_wanted = choice.allowed.matches(name, is_read_only)
    is_asked_for = choice.always_ask.matches(name, is_read_only)
    is_asked_for |= not choice.never_ask.matches(name, is_read_only)
    needs_approval = tool.needs_approval or is_asked_for
    is_offered = tool.is_allowed and is_wanted and (can_ask or not needs_approval)
    return Remote(choice.name, name, needs_approval) if is_offered else None


def _client_tool_names(request: ChatRequest) -> set[str]:
    """Wherever its tools stand, so that none of them is ever taken for one of ours."""

    def inside(holder: Any) -> Iterator[str]:
        if isinstance(holder, dict):
            yield str(holder.get("name"))
            for tool in paced(tools if isinstance(tools := holder.get("tools"), list) else ()):
                yield from inside(tool)

    parts = [*request.tools, *(part for m in paced(request.messages) for part in m.parts)]
    holders = [part.data for part in parts if isinstance(part, Native)]
    holders += [part.extra for part in parts if isinstance(part, ToolResult) and part.extra]
    names = {tool.name for tool in request.tools if isinstance(tool, Tool)}
    return names | {name for holder in paced(holders) for name in inside(holder)}


def _with_choice(request: ChatRequest) -> ChatRequest:
    """The Responses API can force a server's tools, or one of them."""
    match choice := request.extra.get("tool_choice", {}):
        case {"type": "mcp", "server_label": str(server)}:
            remotes = {t.name: t.remote for t in request.tools if isinstance(t, Tool) and t.remote}
            names = tuple(
                name
                for name, remote in remotes.items()
                if remote.server == server and choice.get("name") in (None, remote.name)
            )
            if not names:
                raise Invalid("tool_choice: No such tool is offered.", field="tool_choice")
            request = replace(request, extra=other_fields(request.extra, ["tool_choice"]))
            if len(names) == 1:
                return replace(request, forced_tool=names[0])
            return replace(request, tool_choice="required", allowed_tools=names)
    return request
