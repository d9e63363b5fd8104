"""The messages API's payload mode: a vendor's own request body, sent untranslated."""

from itertools import islice
from typing import Any

from core.errors import Invalid
from core.json import Json
from core.messages import Message, Native
from core.pacing import paced
from core.request import ClientRequest
from providers.dialects import DIALECTS
from schemas.http.fields import MAX_ITEMS


def verbatim_request(dialect: str, payload: Json) -> ClientRequest:
    allowed = DIALECTS[dialect].payload_fields.split()
    if refused := sorted(islice((name for name in payload if name not in allowed), 100)):
        message = f"payload may not hold {', '.join(refused)[:500]}."
        raise Invalid(message, code="payload_fields_not_allowed", field="payload")
    # The history is taken apart, so that a conversation stores each item once.
    extra, field = dict(payload), DIALECTS[dialect].history_field
    items = payload.get(field)
    is_history = isinstance(items, list) and items and all(isinstance(i, dict) for i in items)
    if is_history and len(extra[field]) > MAX_ITEMS:
        raise Invalid(f"payload.{field} has more than {MAX_ITEMS} items.", field="payload")
    messages = [
        Message("user", (Native(dialect, i),)) for i in (extra.pop(field) if is_history else ())
    ]
    return ClientRequest(tuple(messages), dialect=dialect, extra=extra, verbatim=True)


def last_user_message(dialect: str, payload: Json) -> Message:
    """What the conversation shows as the user's message."""
    history = payload.get(DIALECTS[dialect].history_field)
    items = history if isinstance(history, list) else [history]
    users = (
        i for i in reversed(items) if not isinstance(i, dict) or i.get("role", "user") == "user"
    )
    return Message.of("user", _text_in(next(users, None)))


def _text_in(value: Any) -> str:
    match value:
        case str():
            return value
        case list():
            return "".join(map(_text_in, paced(value)))
        case {"text": inner} | {"content": inner} | {"parts": inner}:
            return _text_in(inner)
    return ""
