"""Input that would have no effect is refused, or named in the answer's warnings."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import marshmallow
import msgspec
from flask import Response, current_app, g, request
from marshmallow import INCLUDE, RAISE, fields

from core.errors import Malformed
from core.json import Json
from core.pacing import paced
from schemas.http.fields import UNKNOWN, BoundedList, Schema

WARNINGS_HEADER = "X-Rejoinder-Warnings"

Path = tuple[str | int, ...]
Problem = tuple[Path, str]


# The blueprints of the vendors' dialects, whose unknown fields are for the provider.
_PASS_ON = {"gateway", "responses", "anthropic", "gemini", "tasks"}
# Blueprints and endpoints that others have specified, so that their clients may send more than we
# know. A route that is in neither set refuses.
_WARN = {
    *("agent", "assistants", "auth", "catalogue", "conversations", "conversation items"),
    *("files", "interrupt", "lite", "lite auth", "lite conversations", "messages"),
    *("models", "sessions", "useChat", "vector stores"),
    *("conversation tools.list_conversations", "turns.send", "turns.list_messages"),
    *("runs.read_run", "system.health", "system.ready"),
}
# These change by themselves or are shown only once, so an honest copy may differ in them.
_MAY_BE_STALE = {
    *("updated_at", "spent_this_month_usd", "list_error", "header_names", "warnings"),
    *("api_key", "key_hint", "user_name", "user_email"),
}
_READ_ONLY = "It cannot be changed here."
_MAX_EXAMINED, _MAX_REPORTED = 100, 20
_MAX_HEADER_CHARACTERS = 1000  # proxies have little room for headers


def is_checked() -> bool:
    return request.blueprint not in _PASS_ON and not g.get("is_reading_back")


def check_query(schema: Schema) -> None:
    """Only a request's first call checks anything."""
    if "is_query_checked" not in g:
        g.is_query_checked = True
        report(list(_problems_in_query(schema)))


def check_body(schema: Schema, body: Json) -> None:
    """A PUT may hold read-only fields as they are, so that a client can send back what it read."""
    g.is_body_checked = True
    unused = list(islice(_unused_in(schema, body, ()), _MAX_EXAMINED))
    current = _current_object() if unused and request.method == "PUT" else {}
    is_copy = "id" in current and body.get("id") == current["id"]
    problems = []
    for path, value in unused:
        if _is_same(value, shown := _value_at(current, path)):
            continue
        if is_copy and path[0] in _MAY_BE_STALE:
            _warn_of(path, _READ_ONLY)
        else:
            problems.append((path, UNKNOWN if shown is marshmallow.missing else _READ_ONLY))
    report(problems)


def report(problems: list[Problem]) -> None:
    """No warning will do for a change of owner, or for a `dry_run` after the deletion."""
    is_move = any(
        text == _READ_ONLY and str(path[-1]).endswith(("_id", "Id")) for path, text in problems
    )
    is_strict = _WARN.isdisjoint((request.blueprint, request.endpoint))
    if problems and (is_strict or is_move or request.method == "DELETE"):
        raise Malformed(problems)
    for problem in problems:
        _warn_of(*problem)


def warn(text: str) -> None:
    if text not in (given := g.setdefault("warnings", [])) and len(given) < _MAX_REPORTED:
        given.append(text)


def warnings() -> Json:
    """As a field of an answer, if there are any."""
    return {"warnings": g.warnings} if "warnings" in g else {}


def add_warnings(response: Response) -> None:
    """The header is for the answers that have no place for them: streams, arrays and files."""
    if "warnings" not in g or response.status_code >= 400:
        return
    text = " ".join(g.warnings).encode("unicode_escape").decode()
    response.headers[WARNINGS_HEADER] = text[:_MAX_HEADER_CHARACTERS]
    if response.is_json and not response.is_streamed:
        body = response.get_json(silent=True)
        if isinstance(body, dict):
            response.set_data(msgspec.json.encode(body | warnings()))


def _warn_of(path: Path, problem: str) -> None:
    warn(f"{'.'.join(map(str, path))[:100]} was ignored: {problem[0].lower()}{problem[1:]}")


def _problems_in_query(schema: Schema) -> Iterator[Problem]:
    unknown = set(schema.unused_in(request.args))
    for name, values in request.args.lists():
        if name in unknown:
            yield (name,), "Unknown query parameter."
        elif len(set(values)) > 1:
            yield (name,), "It has more than one value."
        elif name.endswith("_id") and not values[0]:  # a script's unset variable must not mean all
            yield (name,), "It is empty."


def _unused_in(schema: Any, data: Any, path: Path) -> Iterator[tuple[Path, Any]]:
    if not isinstance(data, dict) or schema.unknown == RAISE or schema.passes_other_fields:
        return
    for name in schema.unused_in(data):
        if schema.unknown != INCLUDE:
            yield (*path, name), data[name]
        elif data[name] is not None:  # it is stored, so it would pass for read-only
            report([((*path, name), UNKNOWN)])
    for name, field in schema.load_fields.items():
        key = field.data_key or name
        value = data.get(key)
        if isinstance(field, fields.Nested):
            yield from _unused_in(field.schema, value, (*path, key))
        # Not a subclass, such as a list of messages or tools, which are in a vendor's dialect.
        elif type(field) is BoundedList and isinstance(field.inner, fields.Nested):
            for at, item in enumerate(paced(value) if isinstance(value, list) else ()):
                yield from _unused_in(field.inner.schema, item, (*path, key, at))


def _current_object() -> Json:
    """What a GET of this address shows the caller. Without such a route, the address's own ids."""
    ids = request.view_args or {}
    for rule in current_app.url_map.iter_rules():
        if rule.rule == str(request.url_rule) and "GET" in (rule.methods or ()):
            g.is_reading_back = True
            answer: Any = current_app.view_functions[rule.endpoint](**ids)
            g.is_reading_back = False
            shown: Json = answer.get_json()
            is_wrapped = "success" in shown  # as the gateway API's objects are
            return next(v for v in shown.values() if isinstance(v, dict)) if is_wrapped else shown
    return ids


def _value_at(node: Any, path: Path) -> Any:
    for key in path:
        node = node.get(key, marshmallow.missing) if isinstance(node, dict) else marshmallow.missing
    return node


def _is_same(value: Any, shown: Any) -> bool:
    """Some clients keep a numeric id as text."""
    return bool(value == shown or (type(shown) is int and value == str(shown)))
