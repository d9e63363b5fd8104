"""What Claude needs in both Messages and Converse: turns, a limit, thinking and schemas."""

from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter
from itertools import groupby

from core import tokens
from core.json import Json, drop_none
from core.messages import Message, Reasoning
from core.pacing import paced
from core.request import ChatRequest, Thinking, Tool
from providers.catalogue.facts import STRICT_TOOLS
from providers.dialects.json_schemas import (
    BY_NAME,
    CHOICES,
    as_one_object,
    described,
    mapped,
    nodes_in,
    types_of,
)
from providers.dialects.writing import alternating
from providers.target import Target

_UNKNOWN_MAX_TOKENS = 4096
_MIN_BUDGET = 1024
_MAX_STRICT_TOOLS = 20
_KEYWORDS = {
    *("type", "title", "description", "enum", "const", "$ref", "required", "items", "anyOf"),
    *("allOf", *BY_NAME),
}
_FORMATS = (
    *("date-time", "time", "date", "duration", "email", "hostname", "uri", "ipv4", "ipv6", "uuid"),
)
_NOT_RULES = ("$schema", "$id", "$comment", "additionalProperties")


def turns(items: Iterable[Json]) -> list[Json]:
    """Roles must alternate, and a prefix may not end in white space."""
    joined = alternating(items, "content")
    ending = joined[-1]["content"][-1] if joined[-1]["role"] == "assistant" else {}
    if "text" in ending and ending.get("type", "text") == "text":  # Converse names no type
        ending["text"] = ending["text"].rstrip()
    return joined


def reply_limit(request: ChatRequest, target: Target) -> int:
    """It must be given one. By default that is the model's own, as far as the window allows."""
    facts = target.facts
    if request.max_tokens or not facts.max_tokens:
        return request.max_tokens or _UNKNOWN_MAX_TOKENS
    left = facts.context - 2 * tokens.in_request(request) if facts.context else facts.max_tokens
    return min(facts.max_tokens, max(left, _UNKNOWN_MAX_TOKENS))


def thinking_fields(request: ChatRequest, messages: list[Message], target: Target) -> Json:
    """`thinking`, with the `output_config` or the higher `max_tokens` that goes with it."""
    thinking = target.thinking(request.thinking)
    if thinking is None:
        return {}
    if not thinking.on:
        return {"thinking": {"type": "disabled"}}
    if target.facts.thinking_style == "adaptive":
        level = target.effort(thinking.level)
        effort = {"output_config": {"effort": level.replace("minimal", "low")}} if level else {}
        return {"thinking": {"type": "adaptive", "display": "summarized"}, **effort}
    if request.forces_tool or not _may_think(messages):
        return {}
    return _budgeted(thinking, request, target)


def thinks(fields: Json) -> bool:
    return "thinking" in fields and fields["thinking"] != {"type": "disabled"}


def sampling(request: ChatRequest) -> Json:
    """For a request of another dialect, which may hold what Claude refuses together."""
    return drop_none(
        temperature=request.temperature and min(request.temperature, 1),
        top_p=request.top_p if request.temperature is None else None,
        top_k=request.top_k,
    )


def may_be_strict(request: ChatRequest, target: Target) -> bool:
    count = sum(isinstance(tool, Tool) and bool(tool.strict) for tool in request.tools)
    return count <= _MAX_STRICT_TOOLS and STRICT_TOOLS not in target.facts.refuses


def tool_schema(tool: Tool, may_be_strict: bool) -> tuple[Json, bool | None]:
    """Its parameters and `strict`. One that Claude cannot hold to its schema is only told it."""
    schema = as_one_object(tool.schema)
    closed = closed_schema(schema) if tool.strict and may_be_strict else None
    return (closed, True) if closed else (schema, None)


def closed_schema(schema: Json) -> Json | None:
    """Objects are closed, and rules that its grammar lacks move to descriptions.

    None if that would change what the schema allows: it is recursive, or has a free-form part.
    """
    if _is_recursive(schema) or any(map(_is_free_form, nodes_in(schema))):
        return None
    return mapped(schema, _closed_node)


def _closed_node(node: Json) -> Json:
    node = {("anyOf" if name == "oneOf" else name): value for name, value in node.items()}
    kept = {
        name: value
        for name, value in node.items()
        if name in _KEYWORDS
        or (name == "format" and value in _FORMATS)
        or (name == "minItems" and value in (0, 1))
    }
    if "enum" in kept and isinstance(kept.get("type"), list):
        del kept["type"], node["type"]
    if "object" in types_of(node):
        kept = {"properties": {}} | kept | {"additionalProperties": False}
    rules = {k: value for k, value in node.items() if k not in kept and k not in _NOT_RULES}
    return described(kept, rules)


def _is_free_form(node: Json) -> bool:
    if "object" in types_of(node):
        return not node.get("properties") and bool(node.get("additionalProperties"))
    return not node.keys() & {"type", "enum", "const", "$ref", *CHOICES}


def _is_recursive(schema: Json) -> bool:
    definitions = {"#": schema}
    for group in ("$defs", "definitions"):
        named = schema[group] if isinstance(schema.get(group), dict) else {}
        definitions |= {f"#/{group}/{name}": inner for name, inner in named.items()}
    uses = {
        name: {str(node.get("$ref")) for node in nodes_in(inner)} & definitions.keys()
        for name, inner in paced(definitions.items())
    }
    try:
        TopologicalSorter(uses).prepare()
    except CycleError:
        return True
    return False


def _may_think(messages: list[Message]) -> bool:
    """A tool loop can use thinking only if its first assistant message has signed thinking."""
    opening = None
    for is_reply, group in groupby(reversed(messages), lambda message: message.role == "assistant"):
        turn = list(group)
        if is_reply:
            opening = turn[-1].parts[0]
        elif all(message.role != "tool" for message in turn):
            break
    return opening is None or (isinstance(opening, Reasoning) and opening.signature is not None)


def _budgeted(thinking: Thinking, request: ChatRequest, target: Target) -> Json:
    """The budget lies between 1,024 and `max_tokens`, and should leave room for the answer."""
    budget, limit = max(thinking.tokens, _MIN_BUDGET), reply_limit(request, target)
    if not (request.max_tokens or target.facts.max_tokens):
        limit += budget
    elif limit <= _MIN_BUDGET:
        budget, limit = _MIN_BUDGET, limit + _MIN_BUDGET
    elif budget >= limit:
        budget = max(limit // 2, _MIN_BUDGET)
    if limit > (target.max_tokens or limit):
        return {}
    return {"thinking": {"type": "enabled", "budget_tokens": budget}, "max_tokens": limit}
