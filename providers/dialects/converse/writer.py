"""Amazon Bedrock's Converse. We serve no API in it, so every chat request is a translation."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import count
from typing import Any
from urllib.parse import quote, urlencode

import msgspec

from core.errors import Invalid
from core.json import Json, at_path, drop_none, to_json
from core.messages import Media, Message, Native, Part, Reasoning, Text, ToolCall, ToolResult
from core.pacing import paced
from core.request import ChatRequest, OutputFormat
from providers.catalogue import listings
from providers.catalogue.facts import OUTPUT_SCHEMA, Facts
from providers.dialects.anthropic import claude
from providers.dialects.base import Dialect
from providers.dialects.converse import tasks
from providers.dialects.converse.reader import ConverseReader, ConverseRefusal
from providers.dialects.task_formats import Format
from providers.dialects.writing import (
    FILLER,
    MARK,
    json_instruction,
    native_tool,
    untranslatable,
    with_user_first,
)
from providers.failures import PARSE_ERRORS, UpstreamError
from providers.guard import Guarded
from providers.http import addresses
from providers.target import Target

_CLAUDE_STYLES = ("budget", "adaptive")
_DOCUMENTS = {
    "application/pdf": "pdf",
    "text/csv": "csv",
    "text/html": "html",
    "text/markdown": "md",
    "application/msword": "doc",
    "application/vnd.ms-excel": "xls",
    "application/vnd.openxmlformats-officedocument.wordprocessingml.document": "docx",
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet": "xlsx",
}
_MAX_PAGES = 20
_BEDROCK_RUNTIME = re.compile(r"//bedrock-runtime(?=(-fips)?\.[\w-]+\.(amazonaws\.com|api\.aws)$)")
_EMBEDDINGS = {"cohere": tasks.CohereEmbeddings, "nova": tasks.NovaEmbeddings}


class ConverseDialect(Dialect):
    name = "bedrock.converse"
    reader = ConverseReader
    refusal = ConverseRefusal
    guarded = Guarded(user_data={"inputschema", "schema"})
    payload_fields = "inferenceConfig messages outputConfig system toolConfig"
    history_field = "messages"
    limit_fields = ("maxTokens",)
    limit_holders = ("inferenceConfig",)
    call_ids = r"[A-Za-z0-9_-]{1,64}"
    max_stops = 4
    takes_audio = False  # few of its models take any, so a stored sound is left out
    takes_urls = False
    trims_white_space = True

    def path(self, target: Target, stream: bool) -> str:
        return f"/model/{quote(target.model, safe='')}/converse{'-stream' if stream else ''}"

    def takes_marks(self, target: Target) -> bool:
        return bool(target.facts.takes_cache_marks)

    def task_format(self, target: Target, kind: str) -> Format | None:
        embeddings = _EMBEDDINGS.get(target.facts.embedding_format or "", tasks.TitanEmbeddings)
        return embeddings() if kind == "embeddings" else None

    def list_models(self, target: Target, get: Callable[[str], Any]) -> dict[str, Facts]:
        models = get(listing_url(target, "/foundation-models"))
        profiles = _inference_profiles(target, get)
        return listings.read(models, target.vendor, addresses.aws_region(target), profiles)

    def body(self, request: ChatRequest, messages: list[Message], target: Target) -> Json:
        if request.n > 1 or request.logprobs is not None:
            raise untranslatable("n" if request.n > 1 else "logprobs", target)
        output = request.output
        schema = claude.closed_schema(output.schema) if output and output.schema else None
        schema = None if OUTPUT_SCHEMA in target.facts.refuses else schema
        if output and not schema:
            messages = [json_instruction(output), *messages]
        # There is no way to offer tools and forbid them, or to show their use and offer none.
        tools = _tool_config(request, target) if request.tool_choice != "none" else None
        blocks = _Blocks(target, has_tools=bool(tools))
        turns = [message for message in with_user_first(messages) if message.role != "system"]
        system = [part for m in messages if m.role == "system" for part in m.parts]
        thinking = _thinking(request, turns, target)
        models_own = {name: value for name, value in thinking.items() if name != "max_tokens"}
        return drop_none(
            system=blocks.of([part for part in system if isinstance(part, Text)]) or None,
            messages=claude.turns(blocks.messages(turns)),
            inferenceConfig=_inference_config(request, thinking, target) or None,
            toolConfig=tools,
            outputConfig=_output_config(output, schema) if output and schema else None,
            additionalModelRequestFields=models_own or None,
        )


def listing_url(target: Target, path: str) -> str:
    """Bedrock lists its models at another host, and apart from the names that call some."""
    return addresses.with_query(_BEDROCK_RUNTIME.sub("//bedrock", target.base_url) + path, target)


def _inference_profiles(target: Target, get: Callable[[str], Any]) -> set[str] | None:
    """None if Bedrock does not tell: that takes a permission of its own."""
    found, query = set(), {"maxResults": 1000}
    with suppress(UpstreamError, *PARSE_ERRORS):
        for _ in range(_MAX_PAGES):
            page = get(listing_url(target, f"/inference-profiles?{urlencode(query)}"))
            found |= {one["inferenceProfileId"] for one in page["inferenceProfileSummaries"]}
            if not page.get("nextToken"):
                return found
            query["nextToken"] = page["nextToken"]
    return None


class _Blocks:
    def __init__(self, target: Target, has_tools: bool) -> None:
        self._target = target
        self._has_tools = has_tools
        self._documents = count(1)

    def of(self, parts: Sequence[Part]) -> list[Json]:
        blocks: list[Json] = []
        for part in paced(parts):
            made = list(self._blocks(part))
            blocks += made
            if made and (point := _cache_point(getattr(part, "extra", {}))):
                # No point may follow a document, other than a PDF, or another point.
                end = len(blocks)
                while end and blocks[end - 1].get("document", {}).get("format", "pdf") != "pdf":
                    end -= 1
                if end and "cachePoint" not in blocks[end - 1]:
                    blocks[end:end] = point
        return blocks

    def messages(self, messages: list[Message]) -> Iterator[Json]:
        """Only Claude takes more in the turn of a tool's result, and even it no document."""
        is_claude = self._target.facts.thinking_style in _CLAUDE_STYLES
        follows_result = False
        for message in paced(messages):
            item = self._message(message)
            is_apart = not is_claude or any("document" in block for block in item["content"])
            if follows_result and message.role == "user" and is_apart:
                yield {"role": "assistant", "content": [{"text": FILLER}]}
                follows_result = False
            if message.role != "user":
                follows_result = self._has_tools and message.role == "tool"
            yield item

    def _message(self, message: Message) -> Json:
        content = self.of(message.parts)
        if message.role == "assistant":
            return {"role": "assistant", "content": content}
        kinds = {kind for block in content for kind in block}
        if not content or ("document" in kinds and "text" not in kinds):
            content.append({"text": FILLER})
        return {"role": "user", "content": content}

    def _blocks(self, part: Part) -> Iterator[Json]:
        match part:
            case Text() if part.text.strip():
                yield {"text": part.text}
            case Media():
                yield self._media(part)
            case Reasoning() if part.signature and part.signature.form == "redacted":
                yield {"reasoningContent": {"redactedContent": part.signature.value}}
            case Reasoning() if part.signature:
                thought = {"text": part.text, "signature": part.signature.value}
                yield {"reasoningContent": {"reasoningText": thought}}
            case ToolCall() if self._has_tools:
                given = msgspec.json.decode(part.arguments)
                yield {"toolUse": {"toolUseId": part.id, "name": part.name, "input": given}}
            case ToolCall():
                yield {"text": f"Tool call: {part.name}({part.arguments})"}
            case ToolResult() if self._has_tools:
                yield {"toolResult": self._result(part)}
            case ToolResult():
                yield {"text": f"Tool result: {part.text}"}
                yield from map(self._media, part.media)

    def _result(self, result: ToolResult) -> Json:
        content = [block for part in result.content for block in self._blocks(part)]
        takes_status = self._target.facts.thinking_style in (*_CLAUDE_STYLES, "nova")
        return drop_none(
            toolUseId=result.call_id,
            content=content or [{"text": FILLER}],
            status="error" if result.is_error and takes_status else None,
        )

    def _media(self, media: Media) -> Json:
        if media.url:  # neither Bedrock nor we fetch what a caller names
            raise _unsendable("an attachment by URL", self._target)
        source, subtype = {"bytes": media.data}, media.media_type.partition("/")[2]
        if media.kind != "file":
            return {media.kind: {"format": subtype.replace("jpg", "jpeg"), "source": source}}
        is_text = media.media_type.startswith("text/")
        if not (form := _DOCUMENTS.get(media.media_type, "txt" if is_text else None)):
            raise _unsendable(f"a file of type {media.media_type[:100]}", self._target)
        # Names must differ, and may hold few characters.
        name = f"Document {next(self._documents)}"
        return {"document": {"format": form, "name": name, "source": source}}


def _unsendable(what: str, target: Target) -> Invalid:
    return Invalid(f"messages: {target.model} cannot take {what}.", field="messages")


def _cache_point(extra: Json) -> list[Json]:
    if MARK not in extra:
        return []
    return [{"cachePoint": drop_none(type="default", ttl=extra[MARK].get("ttl"))}]


def _tool_config(request: ChatRequest, target: Target) -> Json | None:
    tools, may_be_strict = [], claude.may_be_strict(request, target)
    is_claude = target.facts.thinking_style in _CLAUDE_STYLES
    for tool in paced(request.tools):
        if isinstance(tool, Native):
            tools.append(native_tool(tool, target))
            continue
        schema, strict = claude.tool_schema(tool, may_be_strict and is_claude)
        spec = drop_none(name=tool.name, description=tool.description or None)
        tools.append({"toolSpec": spec | drop_none(inputSchema={"json": schema}, strict=strict)})
        tools += _cache_point(tool.extra) if is_claude else []  # no other model caches tools
    choice: Json | None = {"any": {}} if request.tool_choice == "required" else None
    choice = {"tool": {"name": request.forced_tool}} if request.forced_tool else choice
    return drop_none(tools=tools, toolChoice=choice) if tools else None


def _output_config(output: OutputFormat, schema: Json) -> Json:
    definition = drop_none(schema=to_json(schema), name=output.name, description=output.description)
    return {"textFormat": {"type": "json_schema", "structure": {"jsonSchema": definition}}}


def _thinking(request: ChatRequest, messages: list[Message], target: Target) -> Json:
    """Each family has its own field. A model that we know nothing of is taken for Claude."""
    style, thinking = target.facts.thinking_style, target.thinking(request.thinking)
    if style in (*_CLAUDE_STYLES, None):
        return claude.thinking_fields(request, messages, target)
    if not (thinking and thinking.on):
        return {}
    level = target.effort(thinking.level or "medium")
    if style == "nova":
        return {"reasoningConfig": {"type": "enabled", "maxReasoningEffort": level}}
    return at_path(target.facts.effort_field or "reasoning_effort", level)


def _inference_config(request: ChatRequest, thinking: Json, target: Target) -> Json:
    limit = request.max_tokens
    sampling = {"temperature": request.temperature, "top_p": request.top_p}
    if target.facts.thinking_style in _CLAUDE_STYLES:
        limit, sampling = claude.reply_limit(request, target), claude.sampling(request)
    if claude.thinks(thinking):
        limit, sampling = thinking.get("max_tokens", limit), {}
    temperature = sampling.get("temperature")
    return drop_none(
        maxTokens=limit,
        temperature=temperature and min(temperature, 1),
        topP=sampling.get("top_p"),
        stopSequences=list(request.stop) or None,
    )
