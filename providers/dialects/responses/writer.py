"""The OpenAI Responses API, used without state at the vendor."""

import re
from collections.abc import Iterator, Sequence

import msgspec

from core.json import Json, drop_none, other_fields
from core.messages import Media, Message, Native, Part, Reasoning, Text, ToolCall, fields_for
from core.pacing import paced
from core.request import CHAT_COMPLETIONS, RESPONSES, ChatRequest, OutputFormat, Tool
from providers.catalogue.facts import SUMMARY
from providers.dialects.base import Dialect, Restorers, SystemPlace
from providers.dialects.chat_completions.openai import output_for_openai, tool_for_openai
from providers.dialects.responses import compaction
from providers.dialects.responses.flattening import Flattening
from providers.dialects.responses.reader import ResponsesReader, ResponsesRefusal, tool_run_in
from providers.dialects.responses.tool_calls import call_item, result_item, type_of
from providers.dialects.writing import native_tool, untranslatable
from providers.guard import Guarded
from providers.http import addresses
from providers.target import Target

_MIN_OUTPUT_TOKENS = 16
_OPENAI_API = re.compile(r"(/openai)?/v1$")
# These mean the same in both of OpenAI's dialects.
_OPENAI_HINTS = (
    *("user", "metadata", "service_tier", "safety_identifier", "prompt_cache_key"),
    "prompt_cache_retention",
)


class ResponsesDialect(Dialect):
    name = RESPONSES
    predecessor = CHAT_COMPLETIONS  # from which we may have moved the request
    reader = ResponsesReader
    refusal = ResponsesRefusal
    guarded = Guarded(
        top_level={
            *("conversation", "previousresponseid", "prompt", "background", "thread"),
            "billingpolicy",
        },
        anywhere={"fileid", "fileids", "vectorstoreids", "containerid"},
        user_data={"arguments", "metadata", "parameters", "schema"},
    )
    payload_fields = """audio include input instructions max_output_tokens metadata modalities model
        reasoning seed store stream stream_options temperature text tool_choice tools top_p
        truncation user"""
    chat_path = "/responses"
    history_field = "input"
    limit_fields = ("max_output_tokens",)
    call_ids = r".{1,64}"
    max_stops = 0
    takes_audio = False
    takes_text_files = False
    groups = ("reasoning",)
    tool_servers_field = "tools"
    shows_remote_calls = True
    client_call_fields = ("namespace", "type")
    tool_run_in = staticmethod(tool_run_in)

    def flattened(self, request: ChatRequest, target: Target) -> tuple[ChatRequest, Restorers]:
        is_native = request.dialect == target.dialect == RESPONSES
        is_the_clients = is_native and not (request.history or request.is_conversation)
        request = compaction.applied(request, keeps_triggers=is_the_clients)
        return (request, ()) if is_native else Flattening(request).result()

    def cloud_url(self, target: Target) -> str:
        if target.vendor.cloud == "aws" and target.facts.dialect == RESPONSES:
            # That is where it has the models that speak no other.
            return _OPENAI_API.sub("/openai/v1", target.base_url)
        return addresses.at_cloud(target, azure_path=addresses.azure_openai_path(target))

    def system_place(self, request: ChatRequest, target: Target) -> SystemPlace:
        return "anywhere"

    def adopted(self, request: ChatRequest, target: Target) -> tuple[Json, Json]:
        is_our_choice = request.dialect == self.predecessor and not target.is_dialect_fixed
        names = _OPENAI_HINTS if is_our_choice else ()
        return {name: request.hints[name] for name in names if name in request.hints}, request.extra

    def hints(self, request: ChatRequest, target: Target) -> Json:
        hints = dict(request.hints)
        if target.facts.reasons is False:
            hints.pop("reasoning", None)
        elif "reasoning" in hints and SUMMARY in target.facts.refuses:
            hints["reasoning"] = other_fields(hints["reasoning"], ("summary", "generate_summary"))
        return hints

    def body(self, request: ChatRequest, messages: list[Message], target: Target) -> Json:
        if request.n > 1:
            raise untranslatable("n", target)
        is_own, output, limit = request.dialect == RESPONSES, request.output, request.max_tokens
        if output and not is_own:
            output, messages = output_for_openai(output, messages)
        instructions = None
        if is_own and request.has_our_prompt and messages[0].role == "system" and messages[1:]:
            instructions, messages = messages[0].text, messages[1:]
        include = [] if target.facts.reasons is False else ["reasoning.encrypted_content"]
        if request.logprobs is not None:
            include.append("message.output_text.logprobs")
        forced = request.forced_tool and {"type": "function", "name": request.forced_tool}
        has_tools = request.tools or (is_own and any("type" in m.extra for m in paced(messages)))
        return drop_none(
            instructions=instructions,
            input=list(_items(messages, target)),
            tools=[_tool(tool, target, is_own) for tool in paced(request.tools)] or None,
            tool_choice=(forced or request.tool_choice) if has_tools else None,
            parallel_tool_calls=request.parallel_tool_calls if has_tools else None,
            text=output and {"format": _format(output)},
            reasoning=_reasoning(request, target),
            max_output_tokens=limit and (limit if is_own else max(limit, _MIN_OUTPUT_TOKENS)),
            temperature=request.temperature,
            top_p=request.top_p,
            top_logprobs=request.logprobs or None,
            include=include or None,
            store=False,
        )


def _items(messages: list[Message], target: Target) -> Iterator[Json]:
    kinds: dict[str, str] = {}
    for message in paced(messages):
        if message.role == "assistant":
            kinds = {call.id: type_of(call) for call in message.tool_calls}
            # Reasoning that nothing follows is refused.
            last = max(i for i, part in enumerate(message.parts) if not isinstance(part, Reasoning))
            yield from filter(None, map(_output_item, message.parts[: last + 1]))
        elif message.role == "tool":
            for result in message.tool_results:
                output = _content(result.content, target) if result.media else result.text
                yield result_item(kinds[result.call_id], result.call_id, output, result.extra)
        elif "type" in message.extra:  # an item that is no message
            yield from (part.data for part in message.natives)
        else:
            content = _content(message.parts, target)
            yield {"role": message.role} | message.extra | {"content": content}


def _output_item(part: Part) -> Json | None:
    match part:
        case Text():
            content = [part.extra | {"type": "output_text", "text": part.text}]
            # Annotations may name files at the vendor, and the model does not need them back.
            fields = other_fields(fields_for(RESPONSES, part.signature), ["annotations"])
            return fields | {"type": "message", "role": "assistant", "content": content}
        case ToolCall():
            return call_item(part)
        case Reasoning() if part.signature and part.signature.form == "plain":
            content = [{"type": "reasoning_text", "text": part.text}]
            return part.extra | {"type": "reasoning", "summary": [], "content": content}
        case Reasoning() if part.signature and part.signature.value:
            item = drop_none(
                type="reasoning",
                id=part.signature.item_id,
                summary=[{"type": "summary_text", "text": part.text}] if part.text else [],
                encrypted_content=part.signature.value,
            )
            return item | part.extra
        case Native():
            return part.data
    return None


def _content(parts: Sequence[Part], target: Target) -> list[Json]:
    return [_part(part, target) for part in paced(parts) if isinstance(part, Text | Media | Native)]


def _part(part: Text | Media | Native, target: Target) -> Json:
    if isinstance(part, Native):
        return part.data
    if isinstance(part, Text):
        return part.extra | {"type": "input_text", "text": part.text}
    return part.extra | _media(part, target)


def _media(part: Media, target: Target) -> Json:
    if part.kind == "image":
        return {"type": "input_image", "image_url": part.uri, "detail": part.detail or "auto"}
    if part.kind == "audio":
        raise untranslatable("input_audio", target)
    if part.url:
        return drop_none(type="input_file", file_url=part.url, filename=part.filename)
    return {"type": "input_file", "filename": part.filename or "document", "file_data": part.uri}


def _tool(tool: Tool | Native, target: Target, is_own: bool) -> Json:
    if isinstance(tool, Native):
        return native_tool(tool, target)
    is_own &= tool.remote is None
    tool = tool if is_own else tool_for_openai(tool)
    # Tools are strict here unless they say otherwise, and lax everywhere else.
    return tool.extra | drop_none(
        type="function",
        name=tool.name,
        description=tool.description,
        parameters=tool.parameters if is_own else tool.schema,
        strict=tool.strict if is_own else bool(tool.strict),
    )


def _format(output: OutputFormat) -> Json:
    if output.schema is None:
        return {"type": "json_object"}
    return drop_none(type="json_schema", **msgspec.structs.asdict(output))


def _reasoning(request: ChatRequest, target: Target) -> Json | None:
    if (thinking := target.thinking(request.thinking)) is None:
        return None
    if not thinking.on:
        return {"effort": "none"}
    if request.dialect == RESPONSES and (thinking.level or "reasoning" in request.hints):
        return drop_none(effort=target.effort(thinking.level))  # it asks for a summary itself
    # Some accounts may not have summaries. That refusal is adapted to.
    summary = None if SUMMARY in target.facts.refuses else "auto"
    return drop_none(effort=target.effort(thinking.level or "medium"), summary=summary)
