"""Google's conventions: names in either case, bytes in either base64, and its own schemas."""

import base64
import re
import string
from typing import Any

from marshmallow import ValidationError, pre_load

from core.json import Json
from core.pacing import paced
from schemas.http.fields import Choice, Schema, check_fields

_UNDERSCORE = re.compile(r"_([a-z])")
_MAX_WORDS = 20  # in a field's name
_TO_STANDARD = str.maketrans("-_", "+/", string.whitespace)
_COUNTS = re.compile(r"(min|max)(Items|Length|Properties)")
_RENAMED = {"ref": "$ref", "defs": "$defs"}
_GOOGLE_ONLY = ("nullable", "propertyOrdering", "example")


def camel(fields: Any) -> Json:
    """An object's own names in camel case, without its nulls. What lies deeper may be data."""
    if not isinstance(fields, dict):
        raise ValidationError("Must be an object.")
    check_fields(fields)
    return {
        _UNDERSCORE.sub(lambda joint: joint[1].upper(), name, count=_MAX_WORDS): value
        for name, value in fields.items()
        if value is not None
    }


def standard_base64(text: str) -> str:
    """Google's SDKs send the URL-safe alphabet, which other vendors refuse."""
    bare = text.translate(_TO_STANDARD).rstrip("=") if text.isascii() else "!"
    padded = bare + "=" * (-len(bare) % 4)
    try:
        base64.b64decode(padded, validate=True)
    except ValueError:
        raise ValidationError("Not valid base64.") from None
    return padded


class EitherCase(Schema):
    """Takes each field in camel case or in snake case."""

    @pre_load
    def _to_camel(self, data: Any, **_: Any) -> Any:
        return camel(data) if isinstance(data, dict) else data

    def unknown_in(self, original: Any) -> Json:
        return super().unknown_in(camel(original))


class AnyCaseChoice(Choice):
    """Google reads these in any case."""

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> str:
        return super()._deserialize(value, *args, **kwargs).upper()


def json_schema(schema: Any) -> Any:
    """Google's OpenAPI-like schema as JSON Schema."""
    if not isinstance(schema, dict):
        return schema
    given = camel(schema)
    result = {
        _RENAMED.get(name, name): _keyword(name, value)
        for name, value in paced(given.items())
        if name not in _GOOGLE_ONLY and value != "TYPE_UNSPECIFIED"
    }
    return {"anyOf": [result, {"type": "null"}]} if given.get("nullable") else result


def _keyword(name: str, value: Any) -> Any:
    match name, value:
        case "type", str():
            return value.lower()
        case "ref", str():
            return value.replace("#/defs/", "#/$defs/")
        case "properties" | "defs", dict():
            return {key: json_schema(inner) for key, inner in paced(value.items())}
        case "anyOf", list():
            return [json_schema(inner) for inner in paced(value)]
        case "items" | "additionalProperties", _:
            return json_schema(value)
        case _, str() if _COUNTS.fullmatch(name) and value.isdecimal() and len(value) < 20:
            return int(value)  # 64-bit numbers are written as strings
    return value
