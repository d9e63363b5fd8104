"""Builds the body that a request has for one target."""

from msgspec.structs import replace

from providers.dialects import DIALECTS
from providers.dialects.base import cannot, merged
from providers.guard import refuse_vendor_features
from providers.messages import Json
from providers.repair import repair
from providers.request import ChatRequest, Tool
from providers.target import Target


def translate(request: ChatRequest, target: Target, stream: bool) -> Json:
    """Raises `Invalid`, naming the field, if the target cannot or may not serve the request."""
    dialect = DIALECTS[target.dialect]
    if request.dialect != target.dialect:
        request = _made_portable(request, target)
    body = dialect.body(request, repair(request, target, dialect.call_ids), target)
    body = merged(body, request.hints | request.extra)
    body.pop("model", None)
    body = merged(body, dialect.addressing(target, stream))
    for name in (*target.vendor.refused_by(target.model), *target.omit):
        body.pop(name, None)
    if not target.allow_vendor_features:
        refuse_vendor_features(body)
    return body


def _made_portable(request: ChatRequest, target: Target) -> ChatRequest:
    for name in request.extra:
        raise cannot(name, target)
    tools = tuple(replace(t, extra={}) if isinstance(t, Tool) else t for t in request.tools)
    return replace(request, tools=tools, hints={})
