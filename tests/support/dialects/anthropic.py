"""Anthropic Messages."""

import re
from itertools import groupby

from tests.support.script import frame

FIELDS = {
    *("model", "messages", "max_tokens", "system", "metadata", "stop_sequences", "stream"),
    *("temperature", "top_p", "top_k", "thinking", "tools", "tool_choice", "output_config"),
    *("cache_control", "context_management"),
}
STOP_REASONS = {
    "stop": "end_turn",
    "tool_calls": "tool_use",
    "length": "max_tokens",
    "content_filter": "refusal",
}
ERROR_TYPES = {
    400: "invalid_request_error",
    401: "authentication_error",
    403: "permission_error",
    404: "not_found_error",
    413: "request_too_large",
    422: "invalid_request_error",
    429: "rate_limit_error",
    529: "overloaded_error",
}


def event(kind, **fields):
    return frame({"type": kind} | fields, kind)


def message(content, stop_reason, **usage):
    identity = {"id": "msg_upstream", "type": "message", "role": "assistant"}
    return identity | {"content": content, "stop_reason": stop_reason, "usage": usage}


def opening(**usage):
    return event("message_start", message=message([], None, **usage))


def block(index, start, *deltas):
    """The steps of one content block. A delta that is not a dict is a step of the script."""
    yield event("content_block_start", index=index, content_block=start)
    for delta in deltas:
        is_step = not isinstance(delta, dict)
        yield delta if is_step else event("content_block_delta", index=index, delta=delta)
    yield event("content_block_stop", index=index)


def text_block(index, *pieces):
    deltas = [{"type": "text_delta", "text": p} if isinstance(p, str) else p for p in pieces]
    return block(index, {"type": "text", "text": ""}, *deltas)


def closing(stop_reason, **usage):
    last_delta = event("message_delta", delta={"stop_reason": stop_reason}, usage=usage)
    return last_delta + event("message_stop")


def whole(reply):
    content = [_thinking(reply)] if reply.reasoning else []
    if reply.text:
        content.append({"type": "text", "text": reply.text})
    content += map(_tool_use, reply.calls)
    usage = _input_usage(reply.usage) | {"output_tokens": reply.usage.output}
    return message(content, STOP_REASONS[reply.finish], **usage)


def stream(reply, _request):
    yield opening(**_input_usage(reply.usage), output_tokens=1)
    yield event("ping")
    if reply.reasoning:
        yield from block(
            0,
            {"type": "thinking", "thinking": "", "signature": ""},
            {"type": "thinking_delta", "thinking": reply.reasoning},
            {"type": "signature_delta", "signature": reply.signature},
        )
    if reply.pieces:
        yield from text_block(int(bool(reply.reasoning)), *reply.pieces)
    for index, call in enumerate(reply.calls, bool(reply.reasoning) + bool(reply.pieces)):
        fragments = call.fragments if call.arguments else [""]
        deltas = [{"type": "input_json_delta", "partial_json": part} for part in fragments]
        yield from block(index, _tool_use(call) | {"input": {}}, *deltas)
    yield closing(STOP_REASONS[reply.finish], output_tokens=reply.usage.output)


def error(failure):
    kind = ERROR_TYPES.get(failure.status, "api_error")
    return {"type": "error", "error": {"type": kind, "message": failure.message}}


def error_frame(failure):
    return frame(error(failure), "error")


def _thinking(reply):
    return {"type": "thinking", "thinking": reply.reasoning, "signature": reply.signature}


def _tool_use(call):
    return {"type": "tool_use", "id": call.id, "name": call.name, "input": call.arguments}


def _input_usage(usage):
    return {"input_tokens": usage.input - usage.cached, "cache_read_input_tokens": usage.cached}


def objections(request, vendor, spoken):
    body = dict(request.json)
    if vendor == "vertex":
        if "model" in body or body.pop("anthropic_version", None) != "vertex-2023-10-16":
            yield "the path names the model, and the body the version"
        body["model"] = request.path
    elif request.headers.get("anthropic-version") != "2023-06-01":
        yield "anthropic-version must be 2023-06-01"
    for name in set(body) - FIELDS:
        yield f"{name}: extra inputs are not permitted"
    for name in {"model", "messages", "max_tokens"} - set(body):
        yield f"{name} is required"
    if any(tool["input_schema"].get("type") != "object" for tool in body.get("tools", [])):
        yield "input_schema.type must be object"
    yield from _bad_sampling(body)
    yield from _bad_system_messages(body["messages"])
    turns = list(_turns(turn for turn in body["messages"] if turn["role"] != "system"))
    yield from _bad_blocks(turns)
    yield from _unpaired_calls(turns)
    yield from _bad_thinking(turns, spoken)


def _bad_sampling(body):
    thinking = body.get("thinking", {}).get("type", "disabled")
    if not 0 <= body.get("temperature", 1) <= 1:
        yield "temperature must be from 0 to 1"
    if {"temperature", "top_p"} <= set(body):
        yield "temperature and top_p cannot both be given"
    if thinking != "disabled" and {"temperature", "top_p", "top_k"} & set(body):
        yield "sampling parameters cannot be set with thinking"
    if thinking == "enabled":
        if not 1024 <= body["thinking"]["budget_tokens"] < body["max_tokens"]:
            yield "budget_tokens must be at least 1024 and below max_tokens"
        if body.get("tool_choice", {}).get("type") in ("any", "tool"):
            yield "thinking cannot be enabled when a tool is forced"


def _bad_system_messages(messages):
    for message in messages:
        if message["role"] != "system":
            for name in {"clear_at", "output_config"} & set(message):
                yield f"{name} is only permitted on a system message"
        elif not (message.get("content") or message.get("output_config")):
            yield "a system message needs content or output_config"


def _turns(messages):
    """Roles with their blocks, neighbours of one role merged."""
    for role, neighbours in groupby(messages, lambda turn: turn["role"]):
        yield role, [part for turn in neighbours for part in _blocks(turn["content"])]


def _blocks(content):
    return [{"type": "text", "text": content}] if isinstance(content, str) else content


def _bad_blocks(turns):
    for role, blocks in turns:
        if role not in ("user", "assistant"):
            yield f"unexpected role {role}"
        if not blocks or any(b["type"] == "text" and not b["text"].strip() for b in blocks):
            yield "content must not be empty"
        if any(b["type"] == "tool_use" and not isinstance(b["input"], dict) for b in blocks):
            yield "tool_use.input must be an object"


def _unpaired_calls(turns):
    waiting = []
    for _, blocks in [*turns, ("user", [])]:
        leading = [part.get("tool_use_id", "") for part in blocks[: len(waiting)]]
        results = [part for part in blocks if part["type"] == "tool_result"]
        if sorted(leading) != sorted(waiting) or len(results) != len(waiting):
            yield "each tool_use needs one tool_result at the start of the next message"
        waiting = [part["id"] for part in blocks if part["type"] == "tool_use"]
        if not all(re.fullmatch(r"[A-Za-z0-9_-]+", call_id) for call_id in waiting):
            yield "tool_use.id has characters that are not allowed"


def _bad_thinking(turns, spoken):
    signed = {call.id: _thinking(r) for r in spoken if r.signature for call in r.calls}
    genuine = [_thinking(reply) for reply in spoken if reply.signature]
    for _, blocks in turns:
        for part in blocks:
            if part["type"] == "thinking" and part not in genuine:
                yield "invalid signature in thinking block"
            if part["type"] == "tool_use" and signed.get(part["id"], blocks[0]) != blocks[0]:
                yield "a turn with tool_use must start with its thinking block"
