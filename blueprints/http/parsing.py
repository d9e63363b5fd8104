"""Reads JSON as people really send it, and turns marshmallow's errors into ours."""

import codecs
import json
import re
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from functools import wraps
from itertools import islice
from typing import Any, NoReturn

import flask
import msgspec
from gunicorn.http.errors import ParseException
from marshmallow import EXCLUDE, Schema, ValidationError
from webargs.flaskparser import FlaskParser

from blueprints.http import unused
from blueprints.http.context import View, caller, confirm_caller, has_caller
from core.errors import Malformed, TooLarge
from core.json import MAX_DEPTH, TooManyValues, is_deeper, parse
from schemas.http import fields, resent

MAX_BODY_BYTES = 32 * 2**20
BODY_TOO_LARGE = "The request body is larger than 32 MB."
_TOO_DEEP = f"The JSON is nested more than {MAX_DEPTH} levels deep."
# Python's other codecs are no character sets, and some take quadratic time.
_CHARSETS = re.compile(r"utf-(8|16|32)|ascii|iso|cp\d|mac-|koi8|gb|big5|euc|shift_jis|tis|johab")
_NO_FIELDS = fields.Schema()


class Parser(FlaskParser):
    DEFAULT_VALIDATION_STATUS = 400
    DEFAULT_UNKNOWN_BY_LOCATION = {"query": EXCLUDE}
    __location_map__ = FlaskParser.__location_map__ | {"multipart": "load_multipart"}

    def parse(self, *args: Any, **kwargs: Any) -> Any:
        if not has_caller():
            return super().parse(*args, **kwargs)
        items, size = flask.current_app.extensions["resent_items"], flask.request.content_length
        is_small = size is not None and size < resent.MIN_BODY_BYTES
        with nullcontext() if is_small else items.used_for(caller().owner):
            parsed = super().parse(*args, **kwargs)
        confirm_caller()
        return parsed

    def pre_load(self, location_data: Any, *, schema: Any, req: Any, location: str) -> Any:
        """A route that has both declares its query before its body."""
        if unused.is_checked():
            unused.check_query(schema if location == "query" else _NO_FIELDS)
            if location != "query":
                unused.check_body(schema, location_data)
        return location_data

    def check_the_rest(self) -> None:
        """A route that declares no query, or no body, uses nothing that is sent there."""
        if not unused.is_checked():
            return
        request = flask.request
        unused.check_query(_NO_FIELDS)
        has_body = request.content_length or "Transfer-Encoding" in request.headers
        if has_body and "is_body_checked" not in flask.g:
            try:
                body = self.load_json(request, _NO_FIELDS)
            except Malformed:
                unused.report([(("body",), "This route takes none.")])
            else:
                unused.check_body(_NO_FIELDS, body)

    def load_json(self, req: flask.Request, schema: Schema) -> Any:
        """The content type is ignored: curl says "form" unless told otherwise."""
        if "body" in flask.g:  # the view is being run again
            return flask.g.body
        try:
            data = req.get_data(cache=False)
        except (OSError, ParseException):
            raise Malformed([((), "The body is cut off, or its chunks are not valid.")]) from None
        if len(data) > MAX_BODY_BYTES:
            raise TooLarge(BODY_TOO_LARGE)
        is_blank = not data or data.isspace()
        body = {} if is_blank else _decode(data, req.mimetype_params.get("charset"), schema)
        if not isinstance(body, dict):
            raise Malformed([((), "The body must be a JSON object.")])
        flask.g.body = body
        return body

    def load_multipart(self, req: flask.Request, schema: Schema) -> Any:
        given = {name: value for name, value in req.form.items() if value}
        return given | {"file": req.files.get("file")}

    def load_querystring(self, req: flask.Request, schema: Schema) -> Any:
        return {name: value for name, value in req.args.items() if value}

    def handle_error(self, error: ValidationError, *args: Any, **kwargs: Any) -> NoReturn:
        (messages,) = error.normalized_messages().values()  # under the name of their location
        raise Malformed(list(islice(_problems(messages, ()), 10)))


PARSER = Parser()


def checking_the_rest(view: View) -> View:
    @wraps(view)
    def checked(*arguments: Any, **path: Any) -> Any:
        PARSER.check_the_rest()
        return view(*arguments, **path)

    checked.checks_input = True  # type: ignore[attr-defined]
    return checked


def _decode(data: bytes, charset: str | None, schema: Schema) -> Any:
    try:
        body = _parse(data, charset, schema)
    except TooManyValues as error:
        raise Malformed([((), str(error))]) from None
    except RecursionError:
        raise Malformed([((), _TOO_DEEP)]) from None
    except (UnicodeError, LookupError):
        raise Malformed(
            [((), "The body is not valid UTF-8, or in the charset it names.")]
        ) from None
    except ValueError as error:
        raise Malformed([((), f"The body is not valid JSON: {error}.")]) from None
    if is_deeper(body, MAX_DEPTH):
        raise Malformed([((), _TOO_DEEP)])
    return body


def _parse(data: bytes, charset: str | None, schema: Schema) -> Any:
    with suppress(UnicodeError, msgspec.DecodeError):  # it may be in another encoding than UTF-8
        return parse(data) if len(data) < resent.MIN_BODY_BYTES else resent.decode(data, schema)
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeError:
        if not (charset and _CHARSETS.match(codecs.lookup(charset).name)):
            raise
        text = data.decode(charset)
    return parse(text)


def _problems(messages: Any, path: unused.Path) -> Iterator[unused.Problem]:
    if isinstance(messages, dict):
        for key, inner in messages.items():
            yield from _problems(inner, path if key == "_schema" else (*path, key))
    elif isinstance(messages, list):
        yield from _problems(messages[0], path)
    else:
        yield path, str(messages)
