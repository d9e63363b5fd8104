"""Calls of the client's tools, and their results, as items of the Responses API.

A call of any kind is a `ToolCall`. If it is no function's, its native fields hold the item's type.
"""

from core.json import Json, other_fields, parse_object, to_json
from core.messages import Native, Text, ToolCall, fields_for
from core.request import RESPONSES

FUNCTION, CUSTOM, SEARCH = "function_call", "custom_tool_call", "tool_search_call"
SEARCH_TOOL = "tool_search"
RESULT_OF = {
    FUNCTION: "function_call_output",
    CUSTOM: "custom_tool_call_output",
    SEARCH: "tool_search_output",
}
CALL_FIELDS = ("type", "id", "status", "call_id", "name", "arguments")


def other_call(item: Json) -> ToolCall | None:
    """None unless it calls a tool that takes free text, or a search that the client runs."""
    match item:
        case {"type": "custom_tool_call", "call_id": str(call_id), "name": str(name)}:
            arguments = {"input": item.get("input") or ""}
        case {"type": "tool_search_call", "call_id": str(call_id), "execution": "client"}:
            name, arguments = SEARCH_TOOL, item.get("arguments") or {}
        case _:
            return None
    fields = other_fields(item, ("status", "call_id", "name", "input", "arguments"))
    return ToolCall(call_id, name, to_json(arguments), native=Native(RESPONSES, fields))


def type_of(call: ToolCall) -> str:
    kind = fields_for(RESPONSES, call).get("type")
    return kind if kind in (CUSTOM, SEARCH) else FUNCTION


def call_item(call: ToolCall) -> Json:
    kind = type_of(call)
    item = fields_for(RESPONSES, call) | {"type": kind, "call_id": call.id}
    if kind == SEARCH:
        return item | {"arguments": parse_object(call.arguments) or {}}
    if kind == CUSTOM:
        return item | {"name": call.name, "input": _free_text(call.arguments)}
    return item | {"name": call.name, "arguments": call.arguments}


def result_item(kind: str, call_id: str, output: str | list[Json], extra: Json) -> Json:
    """`kind` is the type of the call that it answers."""
    said = {"execution": "client", "tools": []} if kind == SEARCH else {"output": output}
    return said | extra | {"type": RESULT_OF[kind], "call_id": call_id}


def found_text(names: str) -> Text:
    """A search's result, for a model that reads it as a function's."""
    return Text(f"These tools are now available: {names}" if names else "No tool was found.")


def _free_text(arguments: str) -> str:
    """A model that was asked for one string may misname it, or leave out the JSON around it."""
    match parse_object(arguments):
        case {"input": str(text)}:
            return text
        case dict(fields) if list(map(type, fields.values())) == [str]:
            return "".join(fields.values())
    return arguments
