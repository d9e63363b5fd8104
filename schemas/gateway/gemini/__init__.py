"""Gemini's generateContent API."""

import math
from dataclasses import dataclass
from typing import Any

from marshmallow import fields, post_load
from msgspec.structs import replace

from core.errors import RejoinderError
from core.json import Json, drop_none, merged, nested
from core.messages import Message
from core.request import GEMINI, ClientRequest, OutputFormat, Thinking
from schemas.gateway.chat_completions.messages import MessageList
from schemas.gateway.chat_completions.sampling import tuning_fields
from schemas.gateway.gemini.contents import GeminiContent, GeminiToolList, GeminiTools, conversation
from schemas.gateway.gemini.conventions import AnyCaseChoice, EitherCase, camel, json_schema
from schemas.http.envelopes import Envelope
from schemas.http.fields import BoundedFloat, BoundedInt, BoundedList, Choice, Schema

# These only tune a reply, so an upstream of another dialect may go without them.
_HINTS = frozenset(("safetySettings", "labels", "serviceTier", "store"))
_CONFIG_HINTS = frozenset(("mediaResolution", "enableEnhancedCivicAnswers"))
_MODES = {"AUTO": "auto", "VALIDATED": "auto", "ANY": "required", "NONE": "none"}
_STATUSES = {
    401: "UNAUTHENTICATED",
    403: "PERMISSION_DENIED",
    404: "NOT_FOUND",
    405: "UNIMPLEMENTED",
    409: "ABORTED",
    429: "RESOURCE_EXHAUSTED",
    502: "UNAVAILABLE",
    503: "UNAVAILABLE",
    504: "DEADLINE_EXCEEDED",
}


@dataclass(frozen=True)
class ParsedRequest:
    request: ClientRequest
    include_thoughts: bool


class GeminiThinking(EitherCase):
    includeThoughts = fields.Boolean()
    thinkingBudget = BoundedInt(-1)
    thinkingLevel = AnyCaseChoice("MINIMAL", "LOW", "MEDIUM", "HIGH", "THINKING_LEVEL_UNSPECIFIED")


class GeminiConfig(EitherCase):
    max_tokens = BoundedInt(1, data_key="maxOutputTokens")
    temperature = BoundedFloat(0, 2)
    top_p = BoundedFloat(0, 1, data_key="topP")
    top_k = BoundedInt(0, data_key="topK")
    frequency_penalty = BoundedFloat(-2, 2, data_key="frequencyPenalty")
    presence_penalty = BoundedFloat(-2, 2, data_key="presencePenalty")
    seed = BoundedInt(-(2**31))
    n = BoundedInt(1, 8, data_key="candidateCount")
    stop = BoundedList(fields.String(), 64, data_key="stopSequences")
    responseMimeType = fields.String()
    responseSchema = fields.Dict()
    responseJsonSchema = fields.Dict()
    thinkingConfig = fields.Nested(GeminiThinking)

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> Json:
        """Loads as fields of the request, and `include_thoughts`."""
        hints, extra = self._split_unknown(data, camel(original))
        schema = data.get("responseJsonSchema") or json_schema(data.get("responseSchema"))
        is_json = data.get("responseMimeType") == "application/json"
        thinking = data.get("thinkingConfig", {})
        return tuning_fields(data) | {
            "output": OutputFormat(schema) if is_json or schema else None,
            "thinking": _thinking(thinking),
            "include_thoughts": thinking.get("includeThoughts", False),
            "hints": nested("generationConfig", hints),
            "extra": nested("generationConfig", extra),
        }

    def _split_unknown(self, data: Json, given: Json) -> tuple[Json, Json]:
        """Splits the unknown fields into `hints`, which may be dropped, and `extra`."""
        extra = self.unknown_in(given)
        is_text = str(extra.get("responseModalities")).upper() in ("['TEXT']", "[]")
        optional = _CONFIG_HINTS | ({"responseModalities"} if is_text else set())
        hints = {name: extra.pop(name) for name in optional & extra.keys()}
        hints |= drop_none(responseSchema=data.get("responseSchema"))
        if "thinkingConfig" in given:
            hints["thinkingConfig"] = camel(given["thinkingConfig"])
        if data.get("responseMimeType", "") not in ("", "text/plain", "application/json"):
            extra["responseMimeType"] = data["responseMimeType"]
        return hints, extra


def _thinking(config: Json) -> Thinking | None:
    budget, level = config.get("thinkingBudget"), config.get("thinkingLevel", "").lower()
    if budget == 0:
        return Thinking(on=False)
    effort = level if level.isalpha() else None
    if not (budget or effort or config.get("includeThoughts")):
        return None
    return Thinking(True, effort, None if budget == -1 else budget)


class GeminiCalling(EitherCase):
    mode = AnyCaseChoice(*_MODES, "MODE_UNSPECIFIED")
    allowedFunctionNames = BoundedList(fields.String())


class GeminiToolConfig(EitherCase):
    functionCallingConfig = fields.Nested(GeminiCalling)

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> Json:
        """Loads as fields of the request."""
        exact = camel(camel(original).get("functionCallingConfig", {}))
        calling = data.get("functionCallingConfig", {})
        mode, allowed = _MODES.get(calling.get("mode")), calling.get("allowedFunctionNames", [])
        given: Json = {
            "tool_choice": mode,
            "hints": nested("toolConfig", nested("functionCallingConfig", exact)),
            "extra": nested("toolConfig", self.unknown_in(original)),
        }
        if mode == "required" and len(allowed) == 1:
            return given | {"forced_tool": allowed[0]}
        return given | {"allowed_tools": tuple(allowed)} if allowed else given


def _listed(contents: Any) -> Any:
    return [contents] if isinstance(contents, dict) else contents


class GeminiRequest(EitherCase):
    """Names may be in snake case. Other fields go on to an upstream of the same dialect."""

    contents = MessageList(GeminiContent, required=True, pre_load=_listed)
    systemInstruction = fields.Nested(GeminiContent)
    tools = GeminiToolList(fields.Nested(GeminiTools), 1024)
    toolConfig = fields.Nested(GeminiToolConfig)
    generationConfig = fields.Nested(GeminiConfig)
    model = fields.String(metadata={"description": "Ignored: the path names the model."})

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> ParsedRequest:
        extra = self.unknown_in(original)
        hints = {name: extra.pop(name) for name in _HINTS & extra.keys()}
        given = merged(data.get("generationConfig", {}), {"hints": hints, "extra": extra})
        include_thoughts = given.pop("include_thoughts", False)
        system = data.get("systemInstruction") or Message("system", ())
        request = ClientRequest(
            messages=(replace(system, role="system"), *conversation(data["contents"])),
            tools=tuple(tool for group in data.get("tools", ()) for tool in group),
            dialect=GEMINI,
            **merged(given, data.get("toolConfig", {})),
        )
        return ParsedRequest(request, include_thoughts)


class GeminiCountRequest(GeminiRequest):
    """The request itself, or the same inside `generateContentRequest`."""

    def load(self, data: Any, **options: Any) -> Any:
        inner = camel(data).get("generateContentRequest") if isinstance(data, dict) else None
        return super().load(data if inner is None else inner, **options)


class GeminiStreamQuery(Schema):
    alt = Choice("sse", "json", load_default="json")


class GeminiAnswer(Schema):
    """A provider of the same dialect may add fields."""

    candidates = fields.List(fields.Raw(metadata={"type": "object"}))
    usageMetadata = fields.Raw(metadata={"type": "object"})
    modelVersion = fields.String()
    responseId = fields.String()
    interrupted = fields.Boolean()


class GeminiCount(Schema):
    totalTokens = fields.Integer()
    estimated = fields.Boolean(metadata={"description": "The figure is ours, not the vendor's."})


def gemini_error(error: RejoinderError) -> Json:
    status = _STATUSES.get(error.status, "INVALID_ARGUMENT" if error.status < 500 else "INTERNAL")
    details = [_detail("ErrorInfo", reason=error.code.upper(), domain="rejoinder")]
    if error.retry_after is not None:
        details.append(_detail("RetryInfo", retryDelay=f"{math.ceil(error.retry_after)}s"))
    rendered = {"code": error.status, "message": error.message, "status": status}
    return {"error": rendered | {"details": details}}


def _detail(kind: str, **fields: str) -> Json:
    return {"@type": f"type.googleapis.com/google.rpc.{kind}", **fields}


class GeminiErrorDetail(Schema):
    code = fields.Integer(required=True)
    message = fields.String(required=True)
    status = fields.String(required=True)
    details = fields.List(fields.Dict())


class GeminiError(Envelope):
    error = fields.Nested(GeminiErrorDetail, required=True)

    def serialize(self, error: RejoinderError, request_id: str) -> Json:
        return gemini_error(error)
