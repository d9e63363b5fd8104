"""Builds the call that a request becomes for one target."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from msgspec.structs import replace

from core import files
from core.errors import Invalid
from core.events import ProviderEvent, ToolStart
from core.json import Json, merged
from core.messages import Native, ToolCall
from core.request import CHAT_COMPLETIONS, GEMINI, RESPONSES, ChatRequest, Tool
from providers.catalogue.facts import FORCED_TOOL
from providers.dialects import DIALECTS
from providers.dialects.base import untranslatable
from providers.dialects.json_schemas import lower_case_types
from providers.dialects.responses import compaction
from providers.dialects.responses.flattening import Flattened, holds_items
from providers.guard import refuse_vendor_features, without_hosted_tools
from providers.rewrite import cache_marks, stop_sequences, substitutes
from providers.rewrite.repair import repair, with_steps_apart, with_usable_history
from providers.target import Target

# These mean the same in both of OpenAI's dialects.
_OPENAI_HINTS = (
    *("user", "metadata", "service_tier", "safety_identifier", "prompt_cache_key"),
    "prompt_cache_retention",
)


@dataclass(frozen=True)
class Translation:
    request: ChatRequest  # as it was given
    target: Target
    body: Json
    stream: bool
    stops: tuple[str, ...] = ()  # those that the vendor was not sent
    choices: int = 1
    # By each name that we changed or made up: the name and native fields that the caller knows.
    originals: dict[str, ToolCall] = field(default_factory=dict)
    compacts: bool = False  # the vendor is asked for a summary, in place of a compaction

    def is_for(self, request: ChatRequest, target: Target, stream: bool) -> bool:
        return self.request is request and (self.target, self.stream) == (target, stream)

    def restored(self, events: Iterator[ProviderEvent]) -> Iterator[ProviderEvent]:
        """The reply, as if the vendor had taken the request as it was."""
        if self.originals:
            events = map(self._with_original_name, events)
        if self.stops:
            events = stop_sequences.cut(events, self.stops, self.choices, self.stream)
        return compaction.as_one_item(events) if self.compacts else events

    def _with_original_name(self, event: ProviderEvent) -> ProviderEvent:
        if isinstance(event, ToolStart) and (original := self.originals.get(event.name)):
            return replace(event, name=original.name, native=original.native or event.native)
        return event


def translate(request: ChatRequest, target: Target, stream: bool) -> Translation:
    """Raises `Invalid`, naming the field, if the target cannot or may not serve the request."""
    given, target = request, target.for_request(request)
    dialect, refused = DIALECTS[target.dialect], target.refused(request)
    stops: tuple[str, ...] = ()
    originals: dict[str, ToolCall] = {}
    compacts, is_allowed = False, target.allow_vendor_features and request.dialect == target.dialect
    if target.drops_hosted_tools and not is_allowed:
        request = without_hosted_tools(request)
    if request.verbatim:
        body = substitutes.body_within_limit(_verbatim(request, target), target)
        refused -= request.extra.keys()
    else:
        request = with_steps_apart(
            files.unloaded(request) if request.has_files else request, target
        )
        may_hold_items = holds_items(request)
        is_native = request.dialect == target.dialect == RESPONSES
        if may_hold_items:
            is_the_clients = is_native and not (request.history or request.is_conversation)
            request = compaction.applied(request, keeps_triggers=is_the_clients)
        if may_hold_items and not is_native:
            flat = Flattened(request)
            request, originals, compacts = flat.request, flat.originals, flat.compacts
            refused = target.refused(request)  # an item may have turned thinking on
        request = substitutes.without_refused(_for_dialect(request, target), refused)
        request = substitutes.within_limit(request, target)
        request, stops = substitutes.split_stops(request, target, dialect, refused)
        request, names = substitutes.with_usable_tool_names(request, target, dialect)
        originals |= {s: originals.get(name) or ToolCall("", name, "") for s, name in names.items()}
        body = _translated(request, target)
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
        refuse_vendor_features(body)
    return Translation(given, target, body, stream, stops, request.n, originals, compacts)


def _translated(request: ChatRequest, target: Target) -> Json:
    dialect = DIALECTS[target.dialect]
    body = dialect.body(request, repair(request, target, dialect.call_ids), target)
    return merged(body, merged(dialect.hints(request, target), request.extra))


def _for_dialect(request: ChatRequest, target: Target) -> ChatRequest:
    is_translated = request.dialect != target.dialect
    if request.history:
        request = with_usable_history(request, target, DIALECTS[target.dialect].supports_audio)
    if keeps_marks := cache_marks.takes_marks(target):
        request = cache_marks.placed(request, is_translated)
    return _made_portable(request, target, keeps_marks) if is_translated else request


def _verbatim(request: ChatRequest, target: Target) -> Json:
    if request.dialect != target.dialect:
        message = f"The provider of {target.model} does not speak {request.dialect}."
        raise Invalid(message, code="dialect_not_supported", field="dialect")
    items = [part.data for m in request.messages for part in m.natives]
    return request.extra | ({DIALECTS[target.dialect].history_field: items} if items else {})


def _made_portable(request: ChatRequest, target: Target, keeps_marks: bool) -> ChatRequest:
    extra, hints = dict(request.extra), {}
    if target.dialect == GEMINI and extra.get("modalities") in (
        ["image", "text"],
        ["text", "image"],
    ):
        del extra["modalities"]
        hints["generationConfig"] = {"responseModalities": ["TEXT", "IMAGE"]}
    for name, value in extra.items():
        is_group = request.dialect and name in DIALECTS[request.dialect].groups
        raise untranslatable(f"{name}.{next(iter(value))}" if is_group else name, target)
    is_our_choice = target.dialect == RESPONSES and not target.is_dialect_fixed
    if is_our_choice and request.dialect == CHAT_COMPLETIONS:
        hints = {name: request.hints[name] for name in _OPENAI_HINTS if name in request.hints}

    def portable(tool: Tool | Native) -> Tool | Native:
        if isinstance(tool, Native):
            return tool
        mark = cache_marks.mark_in(tool.extra) if keeps_marks else {}
        return replace(
            tool, parameters=tool.parameters and lower_case_types(tool.parameters), extra=mark
        )

    # No dialect can be told another's list of allowed tools, so the rest are not offered.
    allowed = set(request.allowed_tools)
    tools = (t for t in request.tools if isinstance(t, Native) or not allowed or t.name in allowed)
    output = request.output
    if output and output.schema:
        output = replace(output, schema=lower_case_types(output.schema))
    return replace(request, tools=tuple(map(portable, tools)), output=output, hints=hints, extra={})
