"""Refuses what would let one user reach into the vendor account that all users share."""

import re
from collections.abc import Iterator, Set
from typing import Any, NamedTuple

from msgspec.structs import replace

from core.errors import Invalid
from core.json import Json
from core.messages import Message, Native, Part, ToolResult
from core.pacing import paced
from core.request import ChatRequest

# As strings, these refer to nothing.
_HARMLESS_AS_STRINGS = {
    *("role", "content", "type", "text", "model", "id", "name", "description", "arguments"),
    *("tool_call_id", "tool_use_id", "call_id", "output"),
}
# These mean nothing by themselves. Only what they hold needs a look.
_HOLDERS = {"content", "parts", "tool_calls", "function"}
_CLIENT_TOOLS = (
    *("function", "custom", "bash_", "text_editor_", "computer", "memory_"),
    *("apply_patch", "local_shell"),
)
_HOLD_TOOLS = ("tools", "tool_choice", "add", "replace", "definition")
DROP_HINT = " With baseConfig.dropHostedTools it leaves out the tools that a vendor runs."
_PUBLIC_FILE = re.compile(r"https?://(?![^/]*generativelanguage\.googleapis\.com)", re.I)


class Guarded(NamedTuple):
    """Names of fields, in lower case and without underscores, as some vendors read them."""

    top_level: Set[str] = frozenset()  # refused in the body itself
    anywhere: Set[str] = frozenset()  # refused at any depth
    user_data: Set[str] = frozenset()  # these hold the user's own data, where any name is harmless


def refuse_vendor_features(body: Json, guarded: Guarded) -> None:
    for field in _vendor_features(body, guarded):
        message = (
            f"{field} picks another model, names state kept at the vendor or starts a tool that the"
            " vendor runs. The provider allows that only with baseConfig.allowVendorFeatures."
        )
        hint = DROP_HINT if field.startswith("tools[") else ""
        raise Invalid(message + hint, code="vendor_feature_not_allowed", field=field)


def without_hosted_tools(request: ChatRequest) -> ChatRequest:
    """Wherever they stand: among the tools, in a namespace, or in an item of the input. One that
    the request forces stays, to be refused."""
    forced = request.extra.get("tool_choice")
    if isinstance(forced, dict) and "tools" not in forced and is_hosted(forced):
        return request

    def cleared(holder: Any) -> Any:
        if isinstance(holder, ToolResult):
            return replace(holder, extra=_with_client_tools(holder.extra))
        if isinstance(holder, Native):
            return replace(holder, data=_with_client_tools(holder.data))
        return holder

    def of_message(message: Message) -> Message:
        return message.with_parts(cleared(p) for p in message.parts if not _adds_hosted_tool(p))

    tools = map(cleared, paced(request.tools))
    return replace(
        request,
        tools=tuple(t for t in tools if not (isinstance(t, Native) and is_hosted(t.data))),
        messages=tuple(map(of_message, paced(request.messages))),
        extra=_with_client_tools(request.extra),
    )


def _with_client_tools(holder: Any) -> Any:
    if isinstance(holder, list):
        return [tool for tool in map(_with_client_tools, paced(holder)) if not is_hosted(tool)]
    if not isinstance(holder, dict):
        return holder
    return holder | {key: _with_client_tools(holder[key]) for key in _HOLD_TOOLS if key in holder}


def _adds_hosted_tool(part: Part) -> bool:
    is_addition = isinstance(part, Native) and part.data.get("type") == "tool_addition"
    return isinstance(part, Native) and is_addition and is_hosted(part.data.get("tool"))


def _vendor_features(body: Json, guarded: Guarded) -> Iterator[str]:
    for key, value in paced(body.items()):
        name = _plain(key)
        is_set = value not in (None, False, [], "")  # an empty object turns some of them on
        if is_set and (name in guarded.top_level or (name == "model" and key != "model")):
            yield key
        elif name == "tools" and value:
            yield from _hosted_tools(value)
    yield from _references(body, guarded)


def _hosted_tools(given: Any) -> Iterator[str]:
    tools = given if isinstance(given, list) else [given]
    return (f"tools[{i}]" for i, tool in enumerate(paced(tools)) if is_hosted(tool))


def is_hosted(tool: Any) -> bool:
    """It goes by the shape alone, as a router takes the tools of any dialect."""
    if not isinstance(tool, dict):
        return False
    match tool:
        case {"type": "namespace", "tools": list(inner)}:
            return any(map(is_hosted, paced(inner)))
        case {"definition": dict(inner)} | {"reference": dict(inner)} if _is_a_wrapper(tool):
            return is_hosted(inner)
        case {} if tool and tool.keys() <= {"add", "remove", "replace"}:  # a change of the tools
            return any(any(_hosted_tools(tool.get(key))) for key in ("add", "replace"))
        case {"type": "tool_reference"}:  # to one that the request defines
            return False
        case {"type": "tool_search"}:
            return tool.get("execution") != "client"
        case {"type": "shell", "environment": {"type": "local"}}:
            return False
    if tool.get("type"):
        return not str(tool["type"]).startswith(_CLIENT_TOOLS)
    return "input_schema" not in tool and any(_plain(key) != "functiondeclarations" for key in tool)


def _is_a_wrapper(tool: Json) -> bool:
    return len(tool) == 1 or tool.get("type") == "tool_definition"


def _references(body: Json, guarded: Guarded) -> Iterator[str]:
    nodes: list[Any] = [body]
    for node in paced(iter(nodes)):  # which grows meanwhile
        if isinstance(node, dict):
            if node.get("type") == "item_reference" or (len(node) == 1 and "id" in node):
                yield "item_reference"
            for key, inner in paced(node.items()) if len(node) > 100 else node.items():
                if type(inner) is str and key in _HARMLESS_AS_STRINGS:
                    continue
                if key in _HOLDERS:
                    nodes += inner if type(inner) is list else [inner]
                    continue
                name = _plain(key)
                is_vendor_file = name == "fileuri" and not _PUBLIC_FILE.match(str(inner))
                if is_vendor_file or (inner and name in guarded.anywhere):
                    yield key
                elif _brings_tools(node, key) and (hosted := next(_hosted_tools(inner), None)):
                    yield hosted
                elif not (name in guarded.user_data or (key == "input" and _is_a_call(node))):
                    nodes.append(inner)
        elif isinstance(node, list):
            nodes += node


def _brings_tools(item: Json, key: str) -> bool:
    """An item of the input can bring tools of its own."""
    if key == "tool":
        return item.get("type") == "tool_addition"
    return key == "tools" and ("type" in item or "role" in item)


def _is_a_call(block: Json) -> bool:
    return block.get("type") == "tool_use" or "toolUseId" in block


def _plain(key: str) -> str:
    return key.casefold().replace("_", "")
