"""Makes a JSON Schema that was written for one vendor valid for another."""

import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar, cast

from msgspec.structs import replace

from core.json import Json, to_json
from core.pacing import paced
from core.request import Tool

T = TypeVar("T")

_BY_NAME = ("properties", "$defs", "definitions")
_CHOICES = ("anyOf", "oneOf", "allOf")


class _Nesting(NamedTuple):
    """The keywords that hold other schemas: by name, in a list, or one alone."""

    by_name: tuple[str, ...]
    listed: tuple[str, ...]
    single: tuple[str, ...]


# Those that vendors' grammars follow. The others they take as rules, or not at all.
_USUAL_NESTING = _Nesting(_BY_NAME, _CHOICES, ("items", "additionalProperties"))
_ALL_NESTING = _Nesting(
    (*_BY_NAME, "patternProperties", "dependentSchemas", "dependencies"),
    (*_CHOICES, "prefixItems", "items"),
    (
        *_USUAL_NESTING.single,
        *("not", "if", "then", "else", "contains", "propertyNames", "contentSchema"),
        *("additionalItems", "unevaluatedItems", "unevaluatedProperties"),
    ),
)
_CLAUDE_KEYWORDS = {
    *("type", "title", "description", "enum", "const", "$ref", "required", "items", "anyOf"),
    *("allOf", *_BY_NAME),
}
_CLAUDE_FORMATS = (
    *("date-time", "time", "date", "duration", "email", "hostname", "uri", "ipv4", "ipv6", "uuid"),
)
_NOT_RULES = ("$schema", "$id", "$comment", "additionalProperties")
_ODD_TYPE = re.compile(r'"type":(?!"[a-z]*+"|\[(?:"[a-z]*+",?)*+\]|\{)')
_NOT_STRICT = {"oneOf", "allOf", "not", "if", "dependentRequired", "dependentSchemas"}


def lower_case_types(schema: Json) -> Json:
    """Google's clients write "OBJECT" even where JSON Schema is asked for."""

    def lowered(node: Json) -> Json:
        match node.get("type"):
            case "TYPE_UNSPECIFIED":
                return {name: value for name, value in node.items() if name != "type"}
            case str(kind):
                return node | {"type": kind.lower()}
            case list(kinds):
                return node | {
                    "type": [k.lower() if isinstance(k, str) else k for k in paced(kinds)]
                }
        return node

    return _mapped(schema, lowered, _ALL_NESTING) if _ODD_TYPE.search(to_json(schema)) else schema


def as_one_object(schema: Json) -> Json:
    """Tool parameters without a choice at the top, which OpenAI and Anthropic refuse."""
    choices = {name: schema[name] for name in _CHOICES if isinstance(schema.get(name), list)}
    if not choices:
        return schema
    properties: Json = {}
    for variant in [*(v for variants in choices.values() for v in variants), schema]:
        if isinstance(variant, dict) and isinstance(variant.get("properties"), dict):
            properties |= variant["properties"]
    rest = {name: value for name, value in schema.items() if name not in choices}
    return _described(rest | {"type": "object", "properties": properties}, choices)


def tool_for_openai(tool: Tool) -> Tool:
    """One that OpenAI cannot hold to its schema is only told it."""
    schema = with_items(as_one_object(tool.schema))
    strict = tool.strict and is_strict_for_openai(schema)
    return replace(tool, parameters=tool.parameters and schema, strict=strict)


def with_items(schema: Json) -> Json:
    """OpenAI refuses an array that does not say what it holds."""
    return _mapped(schema, lambda n: {"items": {}} | n if "array" in _types(n) else n)


def is_strict_for_openai(schema: Json) -> bool:
    def is_closed(node: Json) -> bool:
        required = node.get("required") or []
        names = node.get("properties") or {}
        return node.get("additionalProperties") is False and all(n in required for n in names)

    return all(
        not node.keys() & _NOT_STRICT and ("object" not in _types(node) or is_closed(node))
        for node in _nodes(schema)
    )


def for_claude(schema: Json) -> Json | None:
    """Objects are closed, and rules that its grammar lacks move to descriptions.

    None if that would change what the schema allows: it is recursive, or has a free-form part.
    """
    if _is_recursive(schema) or any(map(_is_free_form, _nodes(schema))):
        return None
    return _mapped(schema, _claude_node)


def _claude_node(node: Json) -> Json:
    node = {("anyOf" if name == "oneOf" else name): value for name, value in node.items()}
    kept = {
        name: value
        for name, value in node.items()
        if name in _CLAUDE_KEYWORDS
        or (name == "format" and value in _CLAUDE_FORMATS)
        or (name == "minItems" and value in (0, 1))
    }
    if "enum" in kept and isinstance(kept.get("type"), list):
        del kept["type"], node["type"]
    if "object" in _types(node):
        kept = {"properties": {}} | kept | {"additionalProperties": False}
    rules = {k: value for k, value in node.items() if k not in kept and k not in _NOT_RULES}
    return _described(kept, rules)


def _is_free_form(node: Json) -> bool:
    if "object" in _types(node):
        return not node.get("properties") and bool(node.get("additionalProperties"))
    return not node.keys() & {"type", "enum", "const", "$ref", *_CHOICES}


def _is_recursive(schema: Json) -> bool:
    definitions = {"#": schema}
    for group in ("$defs", "definitions"):
        named = schema[group] if isinstance(schema.get(group), dict) else {}
        definitions |= {f"#/{group}/{name}": inner for name, inner in named.items()}
    uses = {
        name: {str(node.get("$ref")) for node in _nodes(inner)} & definitions.keys()
        for name, inner in paced(definitions.items())
    }
    # What remains once every definition that uses no remaining one is gone lies on a cycle.
    while leaves := [
        name for name, used in paced(uses.items()) if not any(u in uses for u in used)
    ]:
        for name in leaves:
            del uses[name]
    return bool(uses)


def _described(node: Json, rules: Json) -> Json:
    if not rules:
        return node
    lines = (node.get("description"), f"It must also fit: {to_json(rules)}")
    return node | {"description": "\n\n".join(map(str, filter(None, lines)))}


def _types(node: Json) -> list[Any]:
    kind = node.get("type")
    return kind if isinstance(kind, list) else [kind]


def _nodes(schema: Any) -> list[Json]:
    found: list[Json] = []

    def note(node: Json) -> Json:
        found.append(node)
        return node

    _mapped(schema, note)
    return found


def _mapped(schema: T, change: Callable[[Json], Json], nesting: _Nesting = _USUAL_NESTING) -> T:
    """With `change` applied to each schema in it, the innermost first."""
    if not isinstance(schema, dict):
        return schema
    return cast(T, change(schema | dict(_inner(schema, change, nesting))))


def _inner(
    schema: Json, change: Callable[[Json], Json], nesting: _Nesting
) -> Iterator[tuple[str, Any]]:
    for name, value in paced(schema.items()):
        if name in nesting.by_name and isinstance(value, dict):
            yield name, {key: _mapped(one, change, nesting) for key, one in paced(value.items())}
        elif name in nesting.listed and isinstance(value, list):
            yield name, [_mapped(one, change, nesting) for one in paced(value)]
        elif name in nesting.single and value:
            yield name, _mapped(value, change, nesting)
