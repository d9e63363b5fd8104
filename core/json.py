"""Small operations on JSON objects."""

import gc
from collections.abc import Container
from typing import Any

import msgspec

from core.pacing import paced, yield_if_busy

Json = dict[str, Any]

MAX_DEPTH = 64
MAX_VALUES = 2_000_000  # each becomes an object, and decoding cannot be interrupted
_PIECE_CHARACTERS = 2**18
_DEPTH_OF_A_PART = 5  # of a message, in a request
_MAX_EXACT_IN_JAVASCRIPT = 2**53


class TooManyValues(ValueError):
    pass


def drop_none(**fields: Any) -> Json:
    """The fields that have a value."""
    return {name: value for name, value in fields.items() if value is not None}


def other_fields(fields: Json, known: Container[str]) -> Json:
    """The fields that are not in `known`, without those that are null or an empty list."""
    return {k: value for k, value in fields.items() if k not in known and value not in (None, [])}


def nested(name: str, fields: Json) -> Json:
    """The fields under this name, or nothing if there are none."""
    return {name: fields} if fields else {}


def at_path(path: str, value: Any) -> Json:
    """The value under a field's name, or under `outer.inner`."""
    outer, _, inner = path.partition(".")
    return {outer: {inner: value} if inner else value}


def merged(base: Json, over: Json) -> Json:
    result = dict(base)
    for key, value in paced(over.items()):
        both = isinstance(value, dict) and isinstance(result.get(key), dict)
        result[key] = merged(result[key], value) if both else value
    return result


def to_json(value: Any) -> str:
    return msgspec.json.encode(value).decode()


def parse(text: str | bytes, kind: Any = Any) -> Any:
    """For JSON from a caller or a provider. Raises `ValueError` or `RecursionError`."""
    if len(text) > MAX_VALUES and count_values(text) > MAX_VALUES:
        raise TooManyValues(f"The JSON holds more than {MAX_VALUES:,} values.")
    return msgspec.json.decode(text, type=kind)


def count_values(text: str | bytes) -> int:
    """Without decoding: each value follows a comma or an opening bracket that is in no string."""
    count, start, in_string = 0, 0, 0
    while start < len(text):
        part = text[start : start + _PIECE_CHARACTERS]
        piece = (part if isinstance(part, str) else part.decode("latin-1")).replace("\\\\", "..")
        start += len(piece) + piece.endswith("\\")  # past the character that it escapes
        between_quotes = piece.replace('\\"', "..").split('"')
        outside = "".join(between_quotes[in_string::2])
        count += sum(map(outside.count, ",{["))
        in_string = (in_string + len(between_quotes) - 1) % 2
        yield_if_busy()
    return count


def parse_object(arguments: str) -> Json | None:
    """None for arguments that are not a JSON object, such as those cut off by a token limit."""
    try:
        parsed: Json = parse(arguments, Json)
        return parsed
    except (ValueError, RecursionError):
        return None


def parse_or_text(text: str) -> Any:
    """The value that the text holds as JSON, if a page can show it and send it back unchanged.
    Or else the text itself."""
    try:
        value = parse(text)
    except (ValueError, RecursionError):
        return text
    if type(value) in (int, float):  # such as the version 1.10, or a long id
        return value if to_json(value) == text and abs(value) <= _MAX_EXACT_IN_JAVASCRIPT else text
    return text if is_deeper(value, MAX_DEPTH - _DEPTH_OF_A_PART) else value


def is_deeper(value: Any, depth: int) -> bool:
    level = [value]
    for _ in range(depth):
        # The values in these objects and lists, gathered ten times as fast as by a loop.
        if not (level := gc.get_referents(*level)):
            return False
        yield_if_busy()
    return any(isinstance(inner, dict | list) for inner in paced(level))
