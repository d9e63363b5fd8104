"""OpenAI Responses."""

from tests.support.dialects import chat
from tests.support.script import frame

FIELDS = {
    *("model", "input", "instructions", "max_output_tokens", "reasoning", "text", "tools"),
    *("tool_choice", "parallel_tool_calls", "temperature", "top_p", "top_logprobs", "stream"),
    *("store", "include", "metadata", "user", "service_tier", "truncation", "prompt_cache_key"),
    *("prompt_cache_options", "prompt_cache_retention", "safety_identifier", "stream_options"),
    *("context_management", "max_tool_calls"),
    "client_metadata",  # not in the SDK, but OpenAI's own Codex sends it with every request
}
CALLS = ("function_call", "custom_tool_call")
NAMED_TOOLS = ("function", "custom", "namespace")
INCOMPLETE = {"length": "max_output_tokens", "content_filter": "content_filter"}

error = chat.error


def event(kind, **fields):
    return frame({"type": kind} | fields, kind)


def response(output, status="completed", **fields):
    identity = {"id": "resp_upstream", "object": "response", "model": "upstream-name"}
    return identity | {"status": status, "error": None, "output": output} | fields


def message(*content):
    return {"type": "message", "id": "msg_1", "role": "assistant", "content": list(content)}


def whole(reply):
    output = [_reasoning(reply)] if reply.reasoning else []
    if reply.text:
        output.append(_text(reply))
    output += map(_call, reply.calls)
    if reason := INCOMPLETE.get(reply.finish):
        details = {"reason": reason}
        return response(output, "incomplete", incomplete_details=details, usage=_usage(reply.usage))
    return response(output, usage=_usage(reply.usage))


def stream(reply, _request):
    yield event("response.created", response=response([], "in_progress", usage=None))
    for index, (item, unfilled, kind, pieces) in enumerate(_items(reply)):
        place = {"output_index": index, "item_id": item["id"]}
        yield event("response.output_item.added", output_index=index, item=item | unfilled)
        for piece in pieces:
            is_text = isinstance(piece, str)
            yield event(f"response.{kind}.delta", delta=piece, **place) if is_text else piece
        yield event("response.output_item.done", output_index=index, item=item)
    final = whole(reply)
    yield event(f"response.{final['status']}", response=final)


def error_frame(failure):
    details = {"code": "server_error", "message": failure.message}
    failed = response([], "failed", error=details, usage=None)
    return event("error", **error(failure)) + event("response.failed", response=failed)


def _items(reply):
    if reply.reasoning:
        unfilled = {"summary": [], "encrypted_content": None}
        yield _reasoning(reply), unfilled, "reasoning_summary_text", [reply.reasoning]
    if reply.pieces:
        yield _text(reply), {"content": []}, "output_text", reply.pieces
    for call in reply.calls:
        if call.input is None:
            yield _call(call), {"arguments": ""}, "function_call_arguments", call.fragments
        else:
            yield _call(call), {"input": ""}, "custom_tool_call_input", call.fragments


def _reasoning(reply):
    return {
        "type": "reasoning",
        "id": "rs_1",
        "summary": [{"type": "summary_text", "text": reply.reasoning}],
        "encrypted_content": reply.signature or None,
    }


def _text(reply):
    return message({"type": "output_text", "text": reply.text, "annotations": []})


def _call(call):
    named = {"call_id": call.id, "name": call.name}
    named |= {"namespace": call.namespace} if call.namespace else {}
    if call.input is not None:
        return {"type": "custom_tool_call", "id": f"ctc_{call.id}", "input": call.input} | named
    return {
        "type": "function_call",
        "id": f"fc_{call.id}",
        "arguments": call.arguments_json,
    } | named


def _usage(usage):
    return {
        "input_tokens": usage.input,
        "output_tokens": usage.output,
        "total_tokens": usage.input + usage.output,
        "input_tokens_details": {"cached_tokens": usage.cached},
        "output_tokens_details": {"reasoning_tokens": usage.reasoning},
    }


def objections(request, _vendor, spoken):
    body = request.json
    for name in set(body) - FIELDS:
        yield f"unknown parameter {name}"
    if any(tool["type"] in NAMED_TOOLS and "name" not in tool for tool in body.get("tools", [])):
        yield "tools are flat, with a name"
    items = body["input"] if isinstance(body["input"], list) else []
    for call in CALLS:
        calls, outputs = (
            sorted(item["call_id"] for item in items if item.get("type") == kind)
            for kind in (call, f"{call}_output")
        )
        if calls != outputs:
            yield f"calls {calls} do not match outputs {outputs}"
    yield from _misplaced_parts(items)
    yield from _misplaced_reasoning(items, spoken)


def _misplaced_parts(items):
    for item in items:
        if "role" in item and isinstance(item.get("content"), list):
            prefix = ("output_", "refusal") if item["role"] == "assistant" else "input_"
            if not all(part["type"].startswith(prefix) for part in item["content"]):
                yield f"wrong content type for role {item['role']}"


def _misplaced_reasoning(items, spoken):
    signatures = {call.id: reply.signature for reply in spoken for call in reply.calls}
    seen = {""}
    for item, following in zip(items, [*items[1:], {}], strict=False):
        if item.get("type") == "reasoning":
            seen.add(item.get("encrypted_content"))
            if item.get("encrypted_content") not in {reply.signature for reply in spoken}:
                yield "the encrypted content could not be verified"
            if "summary" not in item:
                yield "a reasoning item needs a summary"
            if following.get("type") not in CALLS and following.get("role") != "assistant":
                yield "a reasoning item lacks the item that followed it"
        if item.get("type") in CALLS and signatures.get(item["call_id"], "") not in seen:
            yield "a function call lacks its reasoning item"
