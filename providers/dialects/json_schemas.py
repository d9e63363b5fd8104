"""Makes a JSON Schema that was written for one vendor valid for another."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

from core.json import Json, to_json
from core.pacing import paced

T = TypeVar("T")

BY_NAME = ("properties", "$defs", "definitions")
CHOICES = ("anyOf", "oneOf", "allOf")


class _Nesting(NamedTuple):
    """The keywords that hold other schemas: by name, in a list, or one alone."""

    by_name: tuple[str, ...]
    listed: tuple[str, ...]
    single: tuple[str, ...]


# Those that vendors' grammars follow. The others they take as rules, or not at all.
_USUAL_NESTING = _Nesting(BY_NAME, CHOICES, ("items", "additionalProperties"))
_ALL_NESTING = _Nesting(
    (*BY_NAME, "patternProperties", "dependentSchemas", "dependencies"),
    (*CHOICES, "prefixItems", "items"),
    (
        *_USUAL_NESTING.single,
        *("not", "if", "then", "else", "contains", "propertyNames", "contentSchema"),
        *("additionalItems", "unevaluatedItems", "unevaluatedProperties"),
    ),
)
_ODD_TYPE = re.compile(r'"type":(?!"[a-z]*+"|\[(?:"[a-z]*+",?)*+\]|\{)')


def lower_case_types(schema: Json) -> Json:
    """Google's clients write "OBJECT" even where JSON Schema is asked for."""

    def lowered(node: Json) -> Json:
        match node.get("type"):
            case "TYPE_UNSPECIFIED":
                return {name: value for name, value in node.items() if name != "type"}
            case str(kind):
                return node | {"type": kind.lower()}
            case list(kinds):
                kinds = [kind.lower() if isinstance(kind, str) else kind for kind in paced(kinds)]
                return node | {"type": kinds}
        return node

    return mapped(schema, lowered, _ALL_NESTING) if _ODD_TYPE.search(to_json(schema)) else schema


def as_one_object(schema: Json) -> Json:
    """Tool parameters without a choice at the top, which OpenAI and Anthropic refuse."""
    choices = {name: schema[name] for name in CHOICES if isinstance(schema.get(name), list)}
    if not choices:
        return schema
    properties: Json = {}
    for variant in [*(v for variants in choices.values() for v in variants), schema]:
        if isinstance(variant, dict) and isinstance(variant.get("properties"), dict):
            properties |= variant["properties"]
    rest = {name: value for name, value in schema.items() if name not in choices}
    return described(rest | {"type": "object", "properties": properties}, choices)


def described(node: Json, rules: Json) -> Json:
    if not rules:
        return node
    lines = (node.get("description"), f"It must also fit: {to_json(rules)}")
    return node | {"description": "\n\n".join(map(str, filter(None, lines)))}


def types_of(node: Json) -> list[Any]:
    kind = node.get("type")
    return kind if isinstance(kind, list) else [kind]


def nodes_in(schema: Any) -> list[Json]:
    found: list[Json] = []

    def note(node: Json) -> Json:
        found.append(node)
        return node

    mapped(schema, note)
    return found


def mapped(schema: T, change: Callable[[Json], Json], nesting: _Nesting = _USUAL_NESTING) -> T:
    """With `change` applied to each schema in it, the innermost first."""
    if not isinstance(schema, dict):
        return schema
    node = dict(schema)
    for name, value in paced(schema.items()):
        if name in nesting.by_name and isinstance(value, dict):
            node[name] = {key: mapped(one, change, nesting) for key, one in paced(value.items())}
        elif name in nesting.listed and isinstance(value, list):
            node[name] = [mapped(one, change, nesting) for one in paced(value)]
        elif name in nesting.single and value:
            node[name] = mapped(value, change, nesting)
    return cast(T, change(node))
