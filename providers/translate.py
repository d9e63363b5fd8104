"""Builds the call that a request becomes for one target."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from msgspec.structs import replace

from core import files
from core.errors import Invalid
from core.json import Json, merged
from core.messages import Message, Native, Text
from core.pacing import paced
from core.request import ChatRequest, Tool
from providers.catalogue.facts import FORCED_TOOL, TUNING
from providers.dialects import DIALECTS, GUARDED, SOURCES
from providers.dialects.base import Events, Restorers
from providers.dialects.json_schemas import lower_case_types
from providers.dialects.refusals import Refusal
from providers.dialects.writing import mark_in, untranslatable
from providers.failures import UpstreamError
from providers.guard import refuse_vendor_features, without_hosted_tools
from providers.rewrite import cache_marks, history, substitutes
from providers.rewrite.repair import repair
from providers.target import Target


@dataclass(frozen=True)
class Translation:
    request: ChatRequest  # as it was given
    target: Target
    body: Json
    stream: bool
    restorers: Restorers = ()  # in the order of the changes that they undo

    def restored(self, events: Events) -> Events:
        """The reply, as if the vendor had taken the request as it was."""
        for restore in reversed(self.restorers):
            events = restore(events)
        return events

    def refusal(self, failure: UpstreamError) -> Refusal:
        kind = DIALECTS[self.target.dialect].refusal
        switches = SOURCES[self.request.dialect].thinking_switches
        return kind(failure, self.request, self.target, self.body, self.stream, switches)


def translate(request: ChatRequest, target: Target, stream: bool) -> Translation:
    """Raises `Invalid`, naming the field, if the target cannot or may not serve the request."""
    given, target = request, DIALECTS[target.dialect].suited(request, target)
    dialect = DIALECTS[target.dialect]
    is_allowed = target.allow_vendor_features and request.dialect == target.dialect
    if target.drops_hosted_tools and not is_allowed:
        request = without_hosted_tools(request)
    restorers: Restorers = ()
    if request.verbatim:
        body = _verbatim_body(request, target)
        refused = target.refused(request) - request.extra.keys()
    else:
        request, refused, restorers = _rewritten(request, target, stream)
        body = dialect.body(request, repair(request, target), target)
        body = merged(body, merged(dialect.hints(request, target), request.extra))
    body.pop("model", None)
    if not stream:
        body.pop("stream_options", None)
    body = merged(body, dialect.call_fields(target, stream) | target.body_fields)
    for name in refused:
        if name != FORCED_TOOL or name in target.omit:
            body.pop(name, None)
    for name, own_name in target.vendor.renames.items():
        if name in body and not request.verbatim:
            body.setdefault(own_name, body.pop(name))
    if not target.allow_vendor_features:
        refuse_vendor_features(body, GUARDED)
    return Translation(given, target, body, stream, restorers)


def _rewritten(
    request: ChatRequest, target: Target, stream: bool
) -> tuple[ChatRequest, set[str], Restorers]:
    """Also what the model refuses of it. Most turns are only text, and skip most of these steps."""
    request = files.unloaded(request) if request.has_files else request
    is_only_text = all(map(_is_only_text, paced(request.messages)))
    request = request if is_only_text else history.with_steps_apart(request, target)
    is_mixed = request.history and not is_only_text and history.has_natives(request)
    restorers: Restorers = ()
    for source in DIALECTS.values() if is_mixed else [SOURCES[request.dialect]]:
        request, more = source.flattened(request, target)
        restorers += more
    refused = target.refused(request)  # only here, as an item may have turned thinking on
    if request.history and not is_only_text:
        request = history.with_usable_history(request, target)
    is_translated = request.dialect != target.dialect
    if takes_marks := DIALECTS[target.dialect].takes_marks(target):
        request = cache_marks.placed(request, is_translated)
    if is_translated:
        request = _made_portable(request, target, takes_marks)
    request = _within_limit(_without_refused(request, refused), target)
    if request.stop:
        request, more = substitutes.with_usable_stops(request, target, refused, stream)
        restorers += more
    if request.tools or not is_only_text:
        request, more = substitutes.with_usable_names(request, target)
        restorers += more
    return request, refused, restorers


def _is_only_text(message: Message) -> bool:
    parts = message.parts
    return len(parts) == 1 and type(parts[0]) is Text and not (parts[0].extra or message.extra)


def _without_refused(request: ChatRequest, refused: Collection[str]) -> ChatRequest:
    if not refused:
        return request
    unset: dict[str, Any] = {name: None for name in TUNING if name in refused}
    # Refusing to be forced is no reason to drop a choice that only narrows the tools.
    hints = {k: value for k, value in request.hints.items() if k not in refused or k == FORCED_TOOL}
    request = replace(request, hints=hints, **unset)
    is_too_forceful = FORCED_TOOL in refused and request.forces_tool
    return substitutes.asked_for_a_tool(request) if is_too_forceful else request


def _within_limit(request: ChatRequest, target: Target) -> ChatRequest:
    asked = request.max_tokens or target.max_tokens
    limit = min(filter(None, (asked, target.facts.max_tokens))) if asked else None
    return request if limit == request.max_tokens else replace(request, max_tokens=limit)


def _made_portable(request: ChatRequest, target: Target, keeps_marks: bool) -> ChatRequest:
    hints, extra = DIALECTS[target.dialect].adopted(request, target)
    for name, value in extra.items():
        is_group = name in SOURCES[request.dialect].groups
        raise untranslatable(f"{name}.{next(iter(value))}" if is_group else name, target)

    def portable(tool: Tool | Native) -> Tool | Native:
        if isinstance(tool, Native):
            return tool
        schema = tool.parameters and lower_case_types(tool.parameters)
        return replace(tool, parameters=schema, extra=mark_in(tool.extra) if keeps_marks else {})

    # No dialect can be told another's list of allowed tools, so the rest are not offered.
    allowed = set(request.allowed_tools)
    kept = (t for t in request.tools if isinstance(t, Native) or not allowed or t.name in allowed)
    output = request.output
    if output and output.schema:
        output = replace(output, schema=lower_case_types(output.schema))
    return replace(request, tools=tuple(map(portable, kept)), output=output, hints=hints, extra={})


def _verbatim_body(request: ChatRequest, target: Target) -> Json:
    """One that the client wrote in the provider's dialect. The operator's cap holds for it too."""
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
