"""Small operations on JSON objects."""

from collections.abc import Container
from typing import Any

import msgspec

from core.pacing import paced

Json = dict[str, Any]


def drop_none(**fields: Any) -> Json:
    """The fields that have a value."""
    return {name: value for name, value in fields.items() if value is not None}


def other_fields(fields: Json, known: Container[str]) -> Json:
    """The fields that are not in `known`, without those that are null or an empty list."""
    return {k: value for k, value in fields.items() if k not in known and value not in (None, [])}


def merged(base: Json, over: Json) -> Json:
    result = dict(base)
    for key, value in paced(over.items()):
        both = isinstance(value, dict) and isinstance(result.get(key), dict)
        result[key] = merged(result[key], value) if both else value
    return result


def to_json(value: Any) -> str:
    return msgspec.json.encode(value).decode()


def parse_object(arguments: str) -> Json | None:
    """None for arguments that are not a JSON object, such as those cut off by a token limit."""
    try:
        return msgspec.json.decode(arguments, type=Json)
    except (ValueError, RecursionError):
        return None
