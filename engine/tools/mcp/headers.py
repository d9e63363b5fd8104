"""The headers that come from an endpoint, and those that repeat a call's arguments."""

import re
from base64 import b64encode
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote_to_bytes, urlsplit

from core.json import Json, to_json
from engine.tools.mcp.values import Endpoint

_ANNOTATION = "x-mcp-header"
_TOKEN = re.compile(r"[!#$%&'*+.^_`|~0-9A-Za-z-]+")
_HEADER_TYPES = ("string", "integer", "boolean")
_HOLD_DATA = ("const", "default", "enum", "examples")
_HOLD_NAMED_SCHEMAS = ("$defs", "definitions", "dependentSchemas", "patternProperties")

Path = tuple[str, ...]


def endpoint_headers(endpoint: Endpoint) -> dict[str, str]:
    headers = {"user-agent": "rejoinder"}
    headers |= {name.lower(): encode_value(text) for name, text in endpoint.user_headers.items()}
    if credentials := basic_credentials(endpoint.url):
        headers["authorization"] = f"Basic {credentials}"
    return headers | {name.lower(): value.strip() for name, value in endpoint.headers.items()}


def basic_credentials(url: str) -> str | None:
    parts = urlsplit(url)
    if not (parts.username or parts.password):
        return None
    return b64encode(unquote_to_bytes(f"{parts.username}:{parts.password or ''}")).decode()


def encode_value(text: str) -> str:
    """Plain ASCII as it is, and any other text in the protocol's base64 form."""
    looks_encoded = text.startswith("=?base64?") and text.endswith("?=")
    if text.isascii() and text.isprintable() and text == text.strip() and not looks_encoded:
        return text
    return f"=?base64?{b64encode(text.encode(errors='surrogatepass')).decode()}?="


def argument_headers(schema: Json, arguments: Json) -> dict[str, str]:
    headers = {}
    for name, path in (declared_headers(schema) or {}).items():
        value: Any = arguments
        for key in path:
            value = value.get(key) if isinstance(value, dict) else None
        if isinstance(value, str | int | float):
            text = value if isinstance(value, str) else to_json(value)
            headers[f"Mcp-Param-{name}"] = encode_value(text)
    return headers


def declared_headers(schema: Json) -> dict[str, Path] | None:
    """The argument that each header repeats. None if the schema declares one wrongly."""
    declared: dict[str, Path] = {}
    for path, annotated in _annotated(schema, ()):
        name = annotated[_ANNOTATION]
        if not (isinstance(name, str) and _TOKEN.fullmatch(name)) or name.lower() in declared:
            return None
        if not path or annotated.get("type") not in _HEADER_TYPES:
            return None
        declared[name.lower()] = path
    return declared


def _annotated(schema: Any, path: Path | None) -> Iterator[tuple[Path | None, Json]]:
    """A path is None once it has led through anything but `properties`."""
    if isinstance(schema, list):
        for item in schema:
            yield from _annotated(item, None)
    if not isinstance(schema, dict):
        return
    if _ANNOTATION in schema:
        yield path, schema
    for keyword, value in schema.items():
        if keyword == "properties" and isinstance(value, dict):
            for name, inner in value.items():
                yield from _annotated(inner, None if path is None else (*path, name))
        elif keyword in _HOLD_NAMED_SCHEMAS and isinstance(value, dict):
            yield from _annotated(list(value.values()), None)
        elif keyword not in _HOLD_DATA:
            yield from _annotated(value, None)
