"""Gemini generateContent."""

import re
from collections.abc import Iterator
from contextlib import suppress
from urllib.parse import quote

import msgspec

from core.events import FinishReason, NativeOutput, ReasoningDelta, Signed, TextDelta, Usage
from core.json import Json, drop_none, merged, other_fields, parse
from core.messages import (
    Media,
    Message,
    Native,
    Part,
    Reasoning,
    Signature,
    Text,
    ToolCall,
    ToolResult,
)
from core.pacing import paced
from core.request import GEMINI, ChatRequest, Thinking, Tool
from providers.dialects.base import (
    Dialect,
    Events,
    Reader,
    alternating,
    as_text,
    native_tool,
    token_count,
    untranslatable,
)
from providers.repair import with_user_first
from providers.target import Target

# Google's placeholder for the signature of a call that another model made.
UNSIGNED = "skip_thought_signature_validator"
_USES_LEVELS = re.compile(r"gemini-[3-9]")
_BLOCKED = re.compile(r"SAFETY|RECITATION|BLOCKLIST|PROHIBITED|SPII|MODEL_ARMOR")
_BROKEN = re.compile(r"MALFORMED|UNEXPECTED_TOOL_CALL|MISSING_THOUGHT_SIGNATURE")
_MODES = {"auto": "AUTO", "none": "NONE", "required": "ANY"}
_KNOWN = ("candidates", "usageMetadata", "modelVersion", "responseId")
_KNOWN_IN_CANDIDATE = frozenset(("content", "index", "finishReason"))
_COUNTED = (
    *("promptTokenCount", "cachedContentTokenCount", "candidatesTokenCount"),
    *("thoughtsTokenCount", "totalTokenCount"),
)
_PIECEMEAL = ("citationMetadata", "logprobsResult")  # each chunk lists only its own


class GeminiReader(Reader):
    def __init__(self, target: Target) -> None:
        super().__init__(target)
        self._latest: Json = {}
        self._candidates: dict[int, Json] = {}  # by choice: grounding, ratings and the like

    def read_event(self, payload: Json) -> Events:
        if payload.get("error"):
            raise self.failure(payload["error"])
        self._latest |= payload
        if (usage := payload.get("usageMetadata")) and "promptTokenCount" in usage:
            yield _usage(usage)
        if (payload.get("promptFeedback") or {}).get("blockReason"):
            yield from self._stop("content_filter", 0)
        for candidate in payload.get("candidates") or ():
            choice = int(candidate.get("index") or 0)
            for part in (candidate.get("content") or {}).get("parts") or ():
                yield from self._part(part, choice)
            if not _KNOWN_IN_CANDIDATE.issuperset(candidate):
                _gather(self._candidates.setdefault(choice, {}), candidate)
            if reason := candidate.get("finishReason"):
                yield from self._finish(reason, choice)

    def read_body(self, payload: Json) -> Events:
        return self.read_event(payload)

    def _part(self, part: Json, choice: int) -> Events:
        signature = (
            self.signature(part["thoughtSignature"]) if part.get("thoughtSignature") else None
        )
        if call := part.get("functionCall"):
            start = self.start_call(call.get("id"), call.get("name"), signature, choice)
            yield start
            yield from self.arguments(start.index, call.get("args") or {}, choice)
        elif part.keys() - {"text", "thought", "thoughtSignature"} and "text" not in part:
            yield NativeOutput(Native(GEMINI, part), choice)
        else:
            if text := as_text(part.get("text")):
                yield (ReasoningDelta if part.get("thought") else TextDelta)(text, choice)
            if signature:
                yield Signed(signature, "reasoning" if part.get("thought") else "text", choice)

    def _finish(self, reason: str, choice: int) -> Events:
        if _BROKEN.search(reason):
            raise self.failure(f"The model ended with {reason}.")
        if reason not in ("STOP", "MAX_TOKENS"):
            self._candidates.setdefault(choice, {})["finishReason"] = reason
        if _BLOCKED.search(reason):
            return self._stop("content_filter", choice)
        return self._stop("length" if reason == "MAX_TOKENS" else "stop", choice)

    def _stop(self, reason: FinishReason, choice: int) -> Events:
        fields = other_fields(self._latest, _KNOWN) | drop_none(
            candidate=self._candidates.get(choice) or None,
            usageMetadata=other_fields(self._latest.get("usageMetadata") or {}, _COUNTED) or None,
        )
        return self.stop(reason, choice, fields=fields)


def _gather(fields: Json, candidate: Json) -> None:
    for name, value in other_fields(candidate, _KNOWN_IN_CANDIDATE).items():
        if name not in fields or not isinstance(value, dict):
            fields[name] = value
            continue
        for key, inner in value.items():
            if name in _PIECEMEAL and isinstance(inner, list):
                fields[name].setdefault(key, []).extend(inner)
            else:
                fields[name][key] = inner


def _usage(usage: Json) -> Usage:
    thoughts = token_count(usage, "thoughtsTokenCount")
    return Usage(
        token_count(usage, "promptTokenCount") + token_count(usage, "toolUsePromptTokenCount"),
        token_count(usage, "candidatesTokenCount") + thoughts,
        token_count(usage, "cachedContentTokenCount"),
        reasoning=thoughts,
    )


class Gemini(Dialect):
    name = GEMINI
    history_field = "contents"
    reader = GeminiReader
    groups = ("generationConfig", "toolConfig")
    count_field = "totalTokens"

    def path(self, target: Target, stream: bool) -> str:
        method = "streamGenerateContent?alt=sse" if stream else "generateContent"
        return f"{_resource(target)}:{method}"

    def count_request(self, target: Target, body: Json) -> tuple[str, Json]:
        named = body | {"model": f"models/{target.model.removeprefix('models/')}"}
        return f"{_resource(target)}:countTokens", {"generateContentRequest": named}

    def call_fields(self, target: Target, stream: bool) -> Json:
        return {}

    def headers(self, target: Target) -> dict[str, str]:
        return drop_none(**{"x-goog-api-key": target.api_key})

    def models_path(self) -> str:
        return "/models?pageSize=1000"

    def model_names(self, listing: Json) -> list[str]:
        return [as_text(model["name"]).removeprefix("models/") for model in listing["models"]]

    def body(self, request: ChatRequest, messages: list[Message], target: Target) -> Json:
        if request.logprobs is not None:
            raise untranslatable("logprobs", target)
        system_parts = (part for m in messages if m.role == "system" for part in m.parts)
        system = [
            part.extra | {"text": part.text} for part in system_parts if isinstance(part, Text)
        ]
        names = {call.id: call.name for message in messages for call in message.tool_calls}
        items = (_content(m, names) for m in paced(with_user_first(messages)) if m.role != "system")
        return drop_none(
            systemInstruction={"parts": system} if system else None,
            contents=alternating(items, "parts"),
            tools=_tools(request, target) or None,
            toolConfig=_tool_config(request) if request.tools else None,
            generationConfig=_generation_config(request, target) or None,
        )


def _resource(target: Target) -> str:
    model = quote(target.model.removeprefix("models/"), safe="")
    return target.path.partition(":")[0] if target.path else f"/models/{model}"


def _content(message: Message, names: dict[str, str]) -> Json:
    parts = [wire for part in paced(message.parts) for wire in _parts(part, names)]
    if message.role != "assistant":
        parts.sort(key=lambda part: "functionResponse" not in part)
        return message.extra | {"role": "user", "parts": parts}
    if first_call := next((part for part in parts if "functionCall" in part), None):
        first_call.setdefault("thoughtSignature", UNSIGNED)
    return message.extra | {"role": "model", "parts": parts}


def _parts(part: Part, names: dict[str, str]) -> Iterator[Json]:
    match part:
        case Text():
            yield part.extra | _signed({"text": part.text}, part.signature)
        case Reasoning() if part.signature:
            yield _signed({"text": part.text, "thought": True}, part.signature)
        case Media() if part.url:
            file = {"mimeType": part.media_type, "fileUri": part.url}
            yield merged(part.extra, {"fileData": file})
        case Media():
            inline = {"mimeType": part.media_type, "data": part.data}
            yield merged(part.extra, {"inlineData": inline})
        case ToolCall():
            call = {"name": part.name, "args": msgspec.json.decode(part.arguments)}
            yield merged(part.extra, _signed({"functionCall": call}, part.signature))
        case ToolResult():
            result = {"name": names[part.call_id], "response": _response(part)}
            yield merged(part.extra, {"functionResponse": result})
            for media in part.media:
                yield from _parts(media, names)
        case Native():
            yield dict(part.data)


def _signed(wire: Json, signature: Signature | None) -> Json:
    return wire | drop_none(thoughtSignature=signature and signature.value)


def _response(result: ToolResult) -> Json:
    with suppress(ValueError, RecursionError):
        parsed: Json = parse(result.text, Json)
        return parsed
    return {"error" if result.is_error else "output": result.text}


def _function(tool: Tool) -> Json:
    # `parameters` takes only a subset of JSON Schema; `parametersJsonSchema` takes it all.
    schema = None if "parameters" in tool.extra else tool.parameters
    return tool.extra | drop_none(
        name=tool.name, description=tool.description, parametersJsonSchema=schema
    )


def _tools(request: ChatRequest, target: Target) -> list[Json]:
    functions = [_function(tool) for tool in paced(request.tools) if isinstance(tool, Tool)]
    native = [native_tool(tool, target) for tool in request.tools if isinstance(tool, Native)]
    return [{"functionDeclarations": functions}, *native] if functions else native


def _tool_config(request: ChatRequest) -> Json | None:
    if request.forced_tool:
        return {
            "functionCallingConfig": {"mode": "ANY", "allowedFunctionNames": [request.forced_tool]}
        }
    if request.tool_choice:
        return {"functionCallingConfig": {"mode": _MODES[request.tool_choice]}}
    return None


def _generation_config(request: ChatRequest, target: Target) -> Json:
    given = request.hints.get("generationConfig", {})  # a Gemini client's own wording wins
    schema = request.output and request.output.schema
    thinking = None if "thinkingConfig" in given else target.thinking(request.thinking)
    return drop_none(
        maxOutputTokens=request.max_tokens,
        temperature=request.temperature,
        topP=request.top_p,
        topK=request.top_k,
        frequencyPenalty=request.frequency_penalty or None,
        presencePenalty=request.presence_penalty or None,
        seed=request.seed,
        stopSequences=list(request.stop) or None,
        candidateCount=request.n if request.n > 1 else None,
        responseMimeType=request.output and "application/json",
        responseJsonSchema=None if "responseSchema" in given else schema,
        thinkingConfig=_thinking(thinking, target.model),
    )


def _thinking(thinking: Thinking | None, model: str) -> Json | None:
    if thinking is None:
        return None
    by_level = _USES_LEVELS.search(model)
    if not thinking.on:
        return {"thinkingLevel": "minimal"} if by_level else {"thinkingBudget": 0}
    if thinking.level is None:
        return {"includeThoughts": True}
    level = "low" if thinking.level in ("minimal", "low") else "high"
    amount: Json = {"thinkingLevel": level} if by_level else {"thinkingBudget": thinking.tokens}
    return {"includeThoughts": True, **amount}
