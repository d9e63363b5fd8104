"""A body that the client wrote in the provider's own dialect, and that is sent untranslated."""

from typing import Any

from core.errors import Invalid
from core.json import Json
from core.request import ChatRequest
from providers.dialects import DIALECTS
from providers.target import Target


def verbatim_body(request: ChatRequest, target: Target) -> Json:
    """The operator's cap on the reply holds for it too."""
    if request.dialect != target.dialect:
        message = f"The provider of {target.model} does not speak {request.dialect}."
        raise Invalid(message, code="dialect_not_supported", field="dialect")
    dialect, items = DIALECTS[target.dialect], [p.data for m in request.messages for p in m.natives]
    body = request.extra | ({dialect.history_field: items} if items else {})
    if not (most := target.max_tokens):
        return body
    holders, names = dialect.limit_holders, (dialect.limit_field(target), *dialect.limit_fields)

    def capped(held: Any) -> Json:
        fields: Json = held if isinstance(held, dict) else {}
        asked = {name: fields[name] for name in names if name in fields} or {names[0]: most}
        return fields | {
            k: n if type(n) is int and 0 < n < most else most for k, n in asked.items()
        }

    if not holders:
        return capped(body)
    return body | {k: capped(body.get(k)) for k in [k for k in holders if k in body] or holders[:1]}
