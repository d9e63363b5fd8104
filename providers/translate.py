"""Builds the body that a request has for one target."""

from msgspec.structs import replace

from core.errors import Invalid
from core.json import Json, merged
from core.messages import Media, Message, Native, Part, Text
from core.pacing import paced
from core.request import ANTHROPIC, ChatRequest, Tool
from providers.dialects import DIALECTS
from providers.dialects.base import Dialect, untranslatable
from providers.guard import refuse_vendor_features
from providers.repair import repair
from providers.target import Target

_LEFT_OUT = Text("[An attachment that this model cannot read.]")


def translate(request: ChatRequest, target: Target, stream: bool) -> Json:
    """Raises `Invalid`, naming the field, if the target cannot or may not serve the request."""
    dialect = DIALECTS[target.dialect]
    body = _verbatim(request, target) if request.verbatim else _translated(request, target)
    body.pop("model", None)
    body = merged(body, dialect.call_fields(target, stream) | target.body_fields)
    for name in (*target.vendor.refused_by(target.model), *target.omit):
        if not (request.verbatim and name in request.extra):
            body.pop(name, None)
    if not target.allow_vendor_features:
        refuse_vendor_features(body)
    return body


def _translated(request: ChatRequest, target: Target) -> Json:
    dialect = DIALECTS[target.dialect]
    if request.dialect != target.dialect:
        request = _made_portable(request, target)
    if request.history:
        request = _with_usable_history(request, slice(*request.history), dialect)
    body = dialect.body(request, repair(request, target, dialect.call_ids), target)
    return merged(body, merged(request.hints, request.extra))


def _with_usable_history(request: ChatRequest, stored: slice, dialect: Dialect) -> ChatRequest:
    """Replaces the parts of stored history that this dialect cannot take with a placeholder."""

    def is_usable(part: Part) -> bool:
        if isinstance(part, Native):
            return part.dialect == dialect.name
        return dialect.supports_audio or not (isinstance(part, Media) and part.kind == "audio")

    def usable(message: Message) -> Message:
        if message.role != "user" or all(map(is_usable, message.parts)):
            return message
        return replace(
            message, parts=tuple(p if is_usable(p) else _LEFT_OUT for p in message.parts)
        )

    messages = list(request.messages)
    messages[stored] = map(usable, paced(messages[stored]))
    return replace(request, messages=tuple(messages))


def _verbatim(request: ChatRequest, target: Target) -> Json:
    if request.dialect != target.dialect:
        message = f"The provider of {target.model} does not speak {request.dialect}."
        raise Invalid(message, code="dialect_not_supported", field="dialect")
    items = [part.data for m in request.messages for part in m.parts if isinstance(part, Native)]
    return request.extra | ({DIALECTS[target.dialect].history_field: items} if items else {})


def _made_portable(request: ChatRequest, target: Target) -> ChatRequest:
    for name, value in request.extra.items():
        is_group = request.dialect and name in DIALECTS[request.dialect].groups
        raise untranslatable(f"{name}.{next(iter(value))}" if is_group else name, target)
    if request.dialect == ANTHROPIC and request.max_tokens and target.max_tokens:
        # Anthropic's clients must send a limit, and choose one that suits Claude.
        request = replace(request, max_tokens=min(request.max_tokens, target.max_tokens))
    tools = tuple(replace(t, extra={}) if isinstance(t, Tool) else t for t in request.tools)
    return replace(request, tools=tools, hints={})
