"""Reads JSON as people really send it, and turns marshmallow's errors into ours."""

import json
from collections.abc import Iterator
from itertools import islice
from typing import Any, NoReturn

import flask
import msgspec
from marshmallow import EXCLUDE, Schema, ValidationError
from webargs.flaskparser import FlaskParser

from core.errors import Malformed, TooLarge
from core.pacing import paced, yield_if_busy

MAX_BODY_BYTES = 32 * 2**20
MAX_DEPTH = 64
MAX_VALUES = 2_000_000  # each becomes an object, and decoding cannot be interrupted
_PIECE_CHARACTERS = 2**18
BODY_TOO_LARGE = "The request body is larger than 32 MB."


class Parser(FlaskParser):
    DEFAULT_VALIDATION_STATUS = 400
    DEFAULT_UNKNOWN_BY_LOCATION = {"query": EXCLUDE}

    def __init__(self) -> None:
        super().__init__()
        self.location_loader("multipart")(self.load_multipart)

    def load_json(self, req: flask.Request, schema: Schema) -> Any:
        """The content type is ignored: curl says "form" unless told otherwise."""
        if "body" in flask.g:  # the view is being run again
            return flask.g.body
        try:
            data = req.get_data(cache=False)
        except OSError:
            raise Malformed([((), "The body is cut off, or its chunks are not valid.")]) from None
        if len(data) > MAX_BODY_BYTES:
            raise TooLarge(BODY_TOO_LARGE)
        body = _decode(data, req.mimetype_params.get("charset")) if data.strip() else {}
        if not isinstance(body, dict):
            raise Malformed([((), "The body must be a JSON object.")])
        flask.g.body = body
        return body

    def load_multipart(self, req: flask.Request, schema: Schema) -> Any:
        return {name: value for name, value in req.form.items() if value} | {
            "file": req.files.get("file")
        }

    def load_querystring(self, req: flask.Request, schema: Schema) -> Any:
        return {name: value for name, value in req.args.items() if value}

    def handle_error(self, error: ValidationError, *args: Any, **kwargs: Any) -> NoReturn:
        (messages,) = error.normalized_messages().values()  # under the name of their location
        raise Malformed(list(islice(_problems(messages, ()), 10)))


def _decode(data: bytes, charset: str | None) -> Any:
    too_deep = Malformed([((), f"The JSON is nested more than {MAX_DEPTH} levels deep.")])
    try:
        text = _text(data, charset)
        if len(text) > MAX_VALUES and _count_values(text) > MAX_VALUES:
            raise Malformed([((), f"The JSON holds more than {MAX_VALUES:,} values.")])
        body = msgspec.json.decode(text)
    except RecursionError:
        raise too_deep from None
    except (UnicodeError, LookupError):
        raise Malformed(
            [((), "The body is not valid UTF-8, or in the charset it names.")]
        ) from None
    except ValueError as error:
        raise Malformed([((), f"The body is not valid JSON: {error}.")]) from None
    if data.count(b"{") + data.count(b"[") > MAX_DEPTH and _is_too_deep(body):
        raise too_deep
    return body


def _text(data: bytes, charset: str | None) -> str:
    try:
        return data.decode(json.detect_encoding(data))
    except UnicodeError:
        if not charset:
            raise
        return data.decode(charset)


def _count_values(text: str) -> int:
    """Without decoding: each value follows a comma or an opening bracket that is in no string."""
    count, start, in_string = 0, 0, 0
    while start < len(text):
        piece = text[start : start + _PIECE_CHARACTERS].replace("\\\\", "..")
        start += len(piece) + piece.endswith("\\")  # past the character that it escapes
        between_quotes = piece.replace('\\"', "..").split('"')
        outside = "".join(between_quotes[in_string::2])
        count += sum(map(outside.count, ",{["))
        in_string = (in_string + len(between_quotes) - 1) % 2
        yield_if_busy()
    return count


def _is_too_deep(body: Any) -> bool:
    level = [body] if isinstance(body, dict | list) else []
    for _ in range(MAX_DEPTH):
        children = (c for node in level for c in (node.values() if type(node) is dict else node))
        level = [child for child in paced(children) if type(child) in (dict, list)]
    return bool(level)


def _problems(
    messages: Any, path: tuple[str | int, ...]
) -> Iterator[tuple[tuple[str | int, ...], str]]:
    if isinstance(messages, dict):
        for key, inner in messages.items():
            yield from _problems(inner, path if key == "_schema" else (*path, key))
    elif isinstance(messages, list):
        yield from _problems(messages[0], path)
    else:
        yield path, str(messages)
