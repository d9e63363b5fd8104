"""Gemini generateContent."""

from collections.abc import Iterator
from contextlib import suppress
from typing import cast
from urllib.parse import quote

import msgspec

from core.json import Json, drop_none, merged, other_fields, parse
from core.messages import Media, Message, Native, Part, Reasoning, Text, ToolCall, ToolResult
from core.pacing import paced
from core.request import GEMINI, ChatRequest, Tool
from providers.dialects.base import OUR_CALL_ID, Dialect
from providers.dialects.gemini import tasks
from providers.dialects.gemini.reader import GeminiReader, GeminiRefusal
from providers.dialects.task_formats import Format
from providers.dialects.writing import alternating, native_tool, untranslatable, with_user_first
from providers.guard import Guarded
from providers.http.credentials import google_headers
from providers.target import Target

# Google's placeholder for the signature of a call that another model made.
UNSIGNED = "skip_thought_signature_validator"
_MODES = {"auto": "AUTO", "none": "NONE", "required": "ANY"}
_MAX_BUDGET = 24576


class GeminiDialect(Dialect):
    name = GEMINI
    reader = GeminiReader
    refusal = GeminiRefusal
    guarded = Guarded(
        top_level={"cachedcontent"},
        anywhere={"cachedcontent"},
        user_data={
            *("args", "response", "labels", "parameters", "parametersjsonschema"),
            *("responseschema", "responsejsonschema"),
        },
    )
    payload_fields = """contents labels tools cachedContent cached_content generationConfig
        generation_config safetySettings safety_settings systemInstruction system_instruction
        toolConfig tool_config"""
    history_field = "contents"
    limit_fields = ("maxOutputTokens", "max_output_tokens")
    limit_holders = ("generationConfig", "generation_config")
    models_path = "/models?pageSize=1000"
    tool_names = r"[A-Za-z_][A-Za-z0-9_.:-]{0,63}"
    max_stops = 5
    groups = ("generationConfig", "toolConfig")
    tool_choice_field = "toolConfig"

    def path(self, target: Target, stream: bool) -> str:
        method = "streamGenerateContent?alt=sse" if stream else "generateContent"
        return f"{_resource(target)}:{method}"

    def count_request(self, target: Target, body: Json) -> tuple[str, Json, str]:
        named = body | {"model": f"models/{target.model.removeprefix('models/')}"}
        return f"{_resource(target)}:countTokens", {"generateContentRequest": named}, "totalTokens"

    def headers(self, target: Target) -> dict[str, str]:
        return google_headers(target)

    def task_format(self, target: Target, kind: str) -> Format | None:
        if kind != "embeddings":
            return tasks.GeminiImages() if kind == "images" else None
        if target.facts.embedding_format == "gemini":
            return tasks.VertexGeminiEmbeddings()
        return tasks.VertexEmbeddings() if target.vendor.cloud else tasks.GeminiEmbeddings()

    def adopted(self, request: ChatRequest, target: Target) -> tuple[Json, Json]:
        if request.extra.get("modalities") not in (["image", "text"], ["text", "image"]):
            return {}, request.extra
        rest = {name: value for name, value in request.extra.items() if name != "modalities"}
        return {"generationConfig": {"responseModalities": ["TEXT", "IMAGE"]}}, rest

    def hints(self, request: ChatRequest, target: Target) -> Json:
        config = request.hints.get("generationConfig", {})
        if "thinkingConfig" not in config or _takes_own_thinking(request, target):
            return request.hints
        return request.hints | {"generationConfig": other_fields(config, ["thinkingConfig"])}

    def body(self, request: ChatRequest, messages: list[Message], target: Target) -> Json:
        if request.logprobs is not None:
            raise untranslatable("logprobs", target)
        prompt = (part for m in messages if m.role == "system" for part in m.parts)
        system = [part.extra | {"text": part.text} for part in prompt if isinstance(part, Text)]
        names = {call.id: _identity(call, m) for m in messages for call in m.tool_calls}
        opening = messages[0].extra if messages[0].role == "system" else {}
        turns = (m for m in paced(with_user_first(messages)) if m.role != "system")
        items = (_content(message, names, request.dialect == GEMINI) for message in turns)
        return drop_none(
            systemInstruction=opening | {"parts": system} if system else None,
            contents=alternating(items, "parts"),
            tools=_tools(request, target) or None,
            toolConfig=_tool_config(request) if request.tools else None,
            generationConfig=_generation_config(request, target) or None,
        )


def _resource(target: Target) -> str:
    model = quote(target.model.removeprefix("models/"), safe="")
    return target.path.partition(":")[0] if target.path else f"/models/{model}"


def _identity(call: ToolCall, message: Message) -> Json:
    """Gemini 3 gives each call an id, and wants it back. Earlier ones, and Vertex, want none."""
    is_geminis = message.tool_calls[0].signature and not OUR_CALL_ID.fullmatch(call.id)
    return drop_none(id=call.id if is_geminis else None, name=call.name)


def _content(message: Message, names: dict[str, Json], is_own: bool) -> Json:
    parts = [wire for part in paced(message.parts) for wire in _parts(part, names, is_own)]
    if message.role != "assistant":
        parts.sort(key=lambda part: "functionResponse" not in part)
        return message.extra | {"role": "user", "parts": parts}
    if first_call := next((part for part in parts if "functionCall" in part), None):
        first_call.setdefault("thoughtSignature", UNSIGNED)
    return message.extra | {"role": "model", "parts": parts}


def _parts(part: Part, names: dict[str, Json], is_own: bool = False) -> Iterator[Json]:
    match part:
        case Text():
            yield part.extra | _signed({"text": part.text}, part)
        case Reasoning() if part.signature or (part.text and is_own):
            yield part.extra | _signed({"text": part.text, "thought": True}, part)
        case Media() if part.url:
            file = {"mimeType": part.media_type, "fileUri": part.url}
            yield merged(part.extra, {"fileData": file})
        case Media():
            inline = {"mimeType": part.media_type, "data": part.data}
            yield merged(part.extra, {"inlineData": inline})
        case ToolCall():
            call = names[part.id] | {"args": msgspec.json.decode(part.arguments)}
            yield merged(part.extra, _signed({"functionCall": call}, part))
        case ToolResult():
            result = names[part.call_id] | {"response": _response(part)}
            yield merged(part.extra, {"functionResponse": result})
            for media in () if "parts" in part.extra.get("functionResponse", ()) else part.media:
                yield from _parts(media, names)
        case Native():
            yield dict(part.data)


def _signed(wire: Json, part: Text | Reasoning | ToolCall) -> Json:
    return wire | drop_none(thoughtSignature=part.signature and part.signature.value)


def _response(result: ToolResult) -> Json:
    with suppress(ValueError, RecursionError):
        is_own = "functionResponse" in result.extra  # so its first text is the client's object
        parsed: Json = parse(cast(Text, result.content[0]).text if is_own else result.text, Json)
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
    mode = "ANY" if request.forced_tool else _MODES.get(request.tool_choice or "")
    names = [request.forced_tool] if request.forced_tool else None
    config = drop_none(mode=mode, allowedFunctionNames=names)
    return {"functionCallingConfig": config} if mode else None


def _generation_config(request: ChatRequest, target: Target) -> Json:
    given = request.hints.get("generationConfig", {})  # a Gemini client's own wording wins
    schema = request.output and request.output.schema
    is_own = "thinkingConfig" in given and _takes_own_thinking(request, target)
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
        thinkingConfig=None if is_own else _thinking(request, target),
    )


def _takes_own_thinking(request: ChatRequest, target: Target) -> bool:
    """Whether the client's `thinkingConfig` can go on as it is. Every model takes a budget."""
    asked = request.thinking
    if asked and not asked.on and target.facts.thinking_style == "effort":
        return "minimal" in (target.facts.efforts or ())  # which a budget of 0 then means
    if asked is None or target.thinking(asked) != asked:
        return asked is None and target.facts.reasons is not False
    by_level = target.facts.thinking_style != "budget"
    return asked.effort is None or (by_level and target.effort(asked.effort) == asked.effort)


def _thinking(request: ChatRequest, target: Target) -> Json | None:
    if (thinking := target.thinking(request.thinking)) is None:
        return None
    if not thinking.on:
        return {"thinkingBudget": 0}
    shown = {"includeThoughts": True} if request.thinking and request.thinking.on else {}
    if thinking.level is None:
        return shown
    if target.facts.thinking_style == "effort":
        return shown | drop_none(thinkingLevel=target.effort(thinking.level))
    return shown | {"thinkingBudget": min(thinking.tokens, _MAX_BUDGET)}
