"""A run as an OpenAI response object."""

from collections.abc import Iterator

import msgspec

from blueprints.gateway.responses.items import input_items, item_id, output_item, with_result
from core.errors import BadGateway
from core.events import Failure
from core.ids import bare
from core.json import Json, drop_none, merged
from core.messages import Message, Native, Text, ToolCall
from core.pacing import paced
from core.reply import Reply
from core.request import ChatRequest, OutputFormat, ServerChoice, Tool
from engine.responses.request import ResponseParams
from engine.responses.segments import ITEMS_PER_SEGMENT
from models.runs import RunInfo
from providers.dialects.responses import compaction

_INCOMPLETE = {"length": "max_output_tokens", "content_filter": "content_filter"}
_ECHOED_HINTS = ("max_tool_calls", "safety_identifier", "prompt_cache_key")
_ERROR_CODES = {400: "invalid_prompt", 429: "rate_limit_exceeded"}


def public_id(run_id: str, segment: int = 0) -> str:
    return f"resp_{bare(run_id)}_{segment}" if segment else f"resp_{bare(run_id)}"


def response(info: RunInfo, params: ResponseParams, reply: Reply, segment: int = 0) -> Json:
    """`reply` is that of the segment alone."""
    ended, status, reason = reply.ended, status_of(reply), _incomplete_reason(reply)
    return {
        "id": public_id(info.id, segment),
        "object": "response",
        "created_at": info.created_at // 1000,
        "completed_at": ended.at // 1000 if ended and status == "completed" else None,
        "status": status,
        "error": _error(ended.failure) if ended and ended.failure else None,
        "incomplete_details": {"reason": reason} if status == "incomplete" else None,
        "model": info.model,
        "output": [item for item in output(info.id, reply, segment) if item],
        "usage": _usage(reply) if ended else None,
        **drop_none(interrupted=reply.interrupted or None),
        **_echoed(params),
        **({"previous_response_id": public_id(info.id, segment - 1)} if segment else {}),
    }


def compacted(info: RunInfo, reply: Reply, kept: list[Message]) -> Json:
    summary = compaction.item_of(reply.message.text, reply.choices[0].stop)
    if summary is None:
        message = "The model did not write a whole summary, so nothing was compacted."
        raise BadGateway(message, code="compaction_failed")
    return {
        "id": public_id(info.id),
        "created_at": info.created_at // 1000,
        "output": [*input_items(info.id, kept), {"id": f"cmp_{bare(info.id)}_0"} | summary],
        "usage": _usage(reply),
    }


def status_of(reply: Reply) -> str:
    if reply.ended is None:
        return "in_progress"
    if reply.ended.status != "succeeded":
        return reply.ended.status
    return "incomplete" if _incomplete_reason(reply) else "completed"


def output(run_id: str, reply: Reply, segment: int) -> Iterator[Json | None]:
    """One item, or None, for each part of the reply."""
    message, status = reply.message, status_of(reply)
    parts, results = message.parts, {result.call_id: result for result in message.tool_results}
    last_status = status if status in ("in_progress", "completed") else "incomplete"
    logprobs = reply.choices[0].logprobs
    for index, part in enumerate(paced(parts)):
        # Tool calls may stream in parallel, so none is known to be complete before the reply is.
        is_last = index == len(parts) - 1 or isinstance(part, ToolCall)
        name = item_id(type(part), run_id, segment * ITEMS_PER_SEGMENT + index)
        item = output_item(part, name, last_status if is_last else "completed", logprobs)
        yield with_result(item, part, results)
        if isinstance(part, Text):
            logprobs = []


def _incomplete_reason(reply: Reply) -> str | None:
    stop = reply.choices[0].stop
    return _INCOMPLETE.get(stop.reason) if stop else None


def _error(failure: Failure) -> Json:
    return {"code": _ERROR_CODES.get(failure.status, "server_error"), "message": failure.message}


def _usage(reply: Reply) -> Json:
    usage = reply.usage
    cache = {"cached_tokens": usage.cached, "cache_write_tokens": usage.cache_written}
    return {
        "input_tokens": usage.input,
        "output_tokens": usage.output,
        "total_tokens": usage.total,
        "input_tokens_details": cache,
        "output_tokens_details": {"reasoning_tokens": usage.reasoning},
        **drop_none(estimated=usage.estimated or None),
    }


def _echoed(params: ResponseParams) -> Json:
    request, hints = params.request, params.request.hints
    effort = request.thinking.effort if request.thinking else None
    conversation = params.metadata.conversation
    own_tools = (tool for tool in request.tools if isinstance(tool, Native) or not tool.remote)
    search = request.retrieval and request.retrieval.tool
    servers = request.tool_use.servers if request.tool_use else ()
    return {
        "instructions": params.instructions,
        "previous_response_id": params.metadata.previous_id,
        "store": params.store,
        "background": params.metadata.background,
        "metadata": params.metadata.metadata,
        "tools": [*map(_tool, own_tools), *map(_server, servers), *filter(None, [search])],
        "tool_choice": _tool_choice(request),
        "parallel_tool_calls": request.parallel_tool_calls is not False,
        "text": merged({"format": _format(request.output)}, hints.get("text", {})),
        "reasoning": {"effort": effort, "summary": None, **hints.get("reasoning", {})},
        "max_output_tokens": request.max_tokens,
        "temperature": 1.0 if request.temperature is None else request.temperature,
        "top_p": 1.0 if request.top_p is None else request.top_p,
        "frequency_penalty": request.frequency_penalty or 0.0,
        "presence_penalty": request.presence_penalty or 0.0,
        "top_logprobs": request.logprobs or 0,
        "service_tier": hints.get("service_tier", "default"),
        **{name: hints.get(name) for name in _ECHOED_HINTS},
        **drop_none(conversation=conversation and {"id": conversation}),
        "truncation": "auto" if params.truncates else "disabled",
    }


def _tool(tool: Tool | Native) -> Json:
    if isinstance(tool, Native):
        return tool.data
    shape = {"description": tool.description, "parameters": tool.parameters, "strict": tool.strict}
    return {"type": "function", "name": tool.name, **shape, **tool.extra}


def _server(server: ServerChoice) -> Json:
    return drop_none(type="mcp", server_label=server.name, allowed_tools=server.allowed.names)


def _tool_choice(request: ChatRequest) -> object:
    if request.forced_tool:
        return {"type": "function", "name": request.forced_tool}
    return (request.hints | request.extra).get("tool_choice") or request.tool_choice or "auto"


def _format(output: OutputFormat | None) -> Json:
    if output is None or output.schema is None:
        return {"type": "json_object" if output else "text"}
    return {"type": "json_schema", **msgspec.structs.asdict(output), "strict": bool(output.strict)}
