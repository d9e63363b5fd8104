"""Turns what only the Responses API has into plain functions and messages, for other dialects.

That is tools in a namespace or in an input item, tools that take free text, a search for tools that
the client runs, and input items that are no messages.
"""

import hashlib
from collections.abc import Iterator
from functools import partial
from typing import Any

from msgspec.structs import replace

from core.errors import Invalid
from core.json import Json, drop_none, other_fields, to_json
from core.messages import (
    Media,
    Message,
    Native,
    Part,
    Text,
    ToolCall,
    ToolResult,
    fields_for,
    once_per_message,
)
from core.pacing import paced
from core.request import EFFORTS, RESPONSES, ChatRequest, OutputFormat, Thinking, Tool
from providers.dialects.base import Restorers
from providers.dialects.responses import compaction
from providers.dialects.responses.tool_calls import CUSTOM, SEARCH, SEARCH_TOOL, found_text
from providers.dialects.writing import renamed

_MAX_TOOLS, _MAX_OFFERS = 1024, 20_000  # a search may find the same tool many times
_REPEATED_CHARACTERS = 200  # of a namespace's description, for each tool but its first
_DEFAULT_NAMESPACE = "functions"
_FREE_TEXT = {
    "type": "object",
    "properties": {"input": {"type": "string", "description": "The tool's whole input, as text."}},
    "required": ["input"],
    "additionalProperties": False,
}
_VENDORS_CIPHERTEXT = "gAAAA"  # how each of OpenAI's tokens begins
_NOTHING = Message("user", ())
_BOOKKEEPING = ("type", "id", "status", "call_id")

_Name = tuple[str | None, str]  # a tool's namespace, and its name in that


class Flattening:
    def __init__(self, request: ChatRequest) -> None:
        self._request = request
        self._originals: dict[str, ToolCall] = {}  # by each new name, the call as it must return
        self._compacts = False
        self._tools: dict[_Name, Tool | Native] = {}
        self._taken = {tool.name for tool in request.tools if isinstance(tool, Tool)}
        self._changes: Json = {}
        self._offers = 0
        self._is_own = request.dialect == RESPONSES  # or else the items are only in its history

    def result(self) -> tuple[ChatRequest, Restorers]:
        for tool in paced(self._request.tools):
            self._offer(tool)
        messages = tuple(map(self._message, paced(self._request.messages)))
        request = replace(self._request, messages=messages)
        if not self._is_own:
            return request, ()
        tools = tuple(self._tools.values())
        request = self._with_choice(replace(request, tools=tools, **self._changes))
        restorers = (partial(renamed, self._originals),) if self._originals else ()
        if self._compacts:
            return compaction.asking_for_summary(request), (compaction.as_one_item, *restorers)
        return request, restorers

    def _offer(self, tool: Tool | Native, namespace: str | None = None, about: str = "") -> None:
        self._offers += 1
        if len(self._tools) > _MAX_TOOLS or self._offers > _MAX_OFFERS:
            raise Invalid(f"tools: There are more than {_MAX_TOOLS} in all.", field="tools")
        if isinstance(tool, Tool):
            self._tools[None, tool.name] = tool
            return
        description = str(tool.data.get("description") or "")
        match tool.data:
            case {"type": "namespace", "name": str(name), "tools": list(inner)} if not namespace:
                self._offer_all(inner, name, description)
            case {"type": "function", "name": str(name)} as given:
                plain = Tool(name, description, _schema(given), given.get("strict") is True or None)
                self._add(namespace, plain, about, {})
            case {"type": "custom", "name": str(name)} as given:
                described = _paragraphs(description, _grammar(given))
                self._add(namespace, Tool(name, described, _FREE_TEXT), about, {"type": CUSTOM})
            case {"type": "tool_search", "execution": "client"} as given:
                plain = Tool(SEARCH_TOOL, description, _schema(given))
                self._add(None, plain, "", {"type": SEARCH, "execution": "client"})
            case _:  # the adapter refuses it by name
                self._tools["", str(len(self._tools))] = tool

    def _offer_all(self, tools: list[Any], namespace: str | None = None, about: str = "") -> None:
        for tool in paced(tools) if self._is_own else ():
            self._offer(Native(RESPONSES, tool if isinstance(tool, dict) else {}), namespace, about)
            about = about[:_REPEATED_CHARACTERS]

    def _add(self, namespace: str | None, tool: Tool, about: str, fields: Json) -> None:
        name = self._flat_name(namespace, tool.name)
        if namespace and (namespace, tool.name) not in self._tools and name in self._taken:
            name += f"_{hashlib.sha256(to_json([namespace, tool.name]).encode()).hexdigest()[:8]}"
        self._taken.add(name)
        description = _paragraphs(about, tool.description) or None
        self._tools[namespace, tool.name] = replace(tool, name=name, description=description)
        if fields := fields | drop_none(namespace=namespace):
            self._originals[name] = ToolCall("", tool.name, "", native=Native(RESPONSES, fields))

    def _flat_name(self, namespace: Any, name: str) -> str:
        namespace = str(namespace) if namespace else None
        if isinstance(offered := self._tools.get((namespace, name)), Tool):
            return offered.name
        return name if namespace in (None, _DEFAULT_NAMESPACE) else f"{namespace}__{name}"

    def _message(self, message: Message) -> Message:
        """One for one, as a request's `history` counts them."""
        if _is_plain(message):
            return message
        match message:
            case Message(role="assistant") if any(map(_is_responses_own, message.parts)):
                return replace(message, parts=tuple(map(self._output, message.parts)))
            case Message(parts=[Native(dialect=dialect, data=item)], extra={"type": _}):
                plain = self._item(item) if dialect == RESPONSES else None
                return plain or (message if self._is_own else _NOTHING)
            case Message(parts=[ToolResult(extra={"tools": list(found)}) as result]) if (
                self._is_own
            ):
                self._offer_all(found)
                names = ", ".join(self._names_in(found))
                return replace(message, parts=(replace(result, content=(found_text(names),)),))
        return message

    def _names_in(self, tools: list[Any], namespace: str | None = None) -> Iterator[str]:
        for tool in paced(tools):
            match tool:
                case {"type": "namespace", "name": str(name), "tools": list(inner)}:
                    yield from self._names_in(inner, name)
                case {"name": str(name)}:
                    yield self._flat_name(namespace, name)

    def _output(self, part: Part) -> Part:
        if isinstance(part, ToolCall):
            fields = fields_for(RESPONSES, part)
            name = self._flat_name(fields.get("namespace"), part.name)
            return replace(part, name=name, native=None if fields else part.native)
        match item := part.data if isinstance(part, Native) and part.dialect == RESPONSES else {}:
            case {"type": str(kind), "call_id": str(call_id)} if kind.endswith("_call"):
                arguments = to_json(other_fields(item, _BOOKKEEPING))
                return ToolCall(call_id, kind.removesuffix("_call"), arguments)
        return part

    def _item(self, item: Json) -> Message | None:
        """None for one that no other dialect can be given."""
        match item:
            case {"type": "additional_tools" | "tool_search_output", "tools": list(tools)}:
                self._offer_all(tools)
            case {"type": "configuration_update"} if not item.get("tools"):
                self._changes |= _configuration(item)
            case {"type": "compaction_trigger"}:
                self._compacts = True
            case {"type": "reasoning_deadline"}:
                pass
            case {"type": "current_time_reminder", "current_time": str(time)}:
                return Message.of("user", f"The time is now {time}.")
            case {"type": "agent_message", "content": list(content)}:
                return _agent_message(item, content)
            case {"type": str(kind), "call_id": str(call_id)} if kind.endswith("_call_output"):
                screenshot = tuple(_parts([item.get("output")]))
                output = screenshot or (Text(to_json(other_fields(item, _BOOKKEEPING))),)
                return Message("tool", (ToolResult(call_id, output),))
            case _:
                return None
        return _NOTHING

    def _with_choice(self, request: ChatRequest) -> ChatRequest:
        def name_of(tool: Json) -> str:
            name = str(tool.get("name", SEARCH_TOOL))
            namespaces = [namespace for namespace, offered in self._tools if offered == name]
            implied = namespaces[0] if len(namespaces) == 1 else None
            return self._flat_name(tool.get("namespace") or implied, name)

        extra = other_fields(request.extra, ["tool_choice"])
        plain = {"type": "function", "name": request.forced_tool}
        match choice := (request.hints | request.extra).get("tool_choice", plain):
            case {"type": "function" | "custom", "name": str()}:
                return replace(request, forced_tool=name_of(choice), extra=extra)
            case {"type": "allowed_tools", "mode": "auto" | "required", "tools": list(some)}:
                if 0 < len(some) <= _MAX_TOOLS and all(map(_is_one_tool, paced(some))):
                    mode, names = choice["mode"], tuple(map(name_of, paced(some)))
                    return replace(request, tool_choice=mode, allowed_tools=names, extra=extra)
        return request


@once_per_message
def _is_plain(message: Message) -> bool:
    has_found_tools = any("tools" in result.extra for result in message.tool_results)
    return not (has_found_tools or any(map(_is_responses_own, message.parts)))


def _is_responses_own(part: Part) -> bool:
    return isinstance(part, Native) or (isinstance(part, ToolCall) and part.native is not None)


def _is_one_tool(tool: Any) -> bool:
    return isinstance(tool, dict) and tool.get("type") in ("function", "custom", SEARCH_TOOL)


def _schema(tool: Json) -> Json | None:
    return schema if isinstance(schema := tool.get("parameters"), dict) else None


def _paragraphs(*texts: str | None) -> str:
    return "\n\n".join(filter(None, texts))


def _grammar(tool: Json) -> str:
    where = "Give the raw text as the string argument `input`."
    match tool.get("format"):
        case {"syntax": str(syntax), "definition": str(definition)}:
            return f"{where} It must match this {syntax} grammar:\n{definition}"
    return where


def _configuration(update: Json) -> Json:
    """As fields of the request."""
    changes: Json = {}
    match update.get("reasoning"):
        case {"effort": str(effort)} if effort in ("none", *EFFORTS):
            changes["thinking"] = Thinking(effort != "none", effort)
    match update.get("text"):
        case {"format": {"type": "json_schema", "schema": dict(schema)} as shape}:
            changes["output"] = OutputFormat(schema, str(shape.get("name") or "response"))
        case {"format": {"type": "text"}}:
            changes["output"] = None
    return changes


def _agent_message(item: Json, content: list[Any]) -> Message | None:
    parts = list(_parts(content))
    if len(parts) < len(content):
        return None
    sender = Text(f"A message from the agent {item.get('author')} to {item.get('recipient')}:\n")
    return Message("user", (sender, *parts))


def _parts(content: list[Any]) -> Iterator[Text | Media]:
    for part in paced(content):
        match part:
            case {"text": str(text)}:
                yield Text(text)
            # Codex puts here what a model wrote, which only OpenAI's own servers encrypt.
            case {"encrypted_content": str(text)} if not text.startswith(_VENDORS_CIPHERTEXT):
                yield Text(text)
            case {"image_url": str(url)} if url.startswith(("http://", "https://")):
                yield Media("image/jpeg", url=url)
            case {"image_url": str(url)} if ";base64," in url[:200]:
                head, _, data = url.partition(";base64,")
                yield Media(head.removeprefix("data:"), data=data)
