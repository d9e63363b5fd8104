"""OpenAI chat completions, and the vendors that speak it."""

import re

from tests.support.script import frame

DONE = b"data: [DONE]\n\n"
IDENTITY = {"id": "chatcmpl-upstream", "created": 1_700_000_000, "model": "upstream-name"}


def chunk(delta, finish=None, **fields):
    choice = {"index": 0, "delta": delta, "finish_reason": finish}
    return frame(IDENTITY | {"object": "chat.completion.chunk", "choices": [choice]} | fields)


def text(content):
    return chunk({"content": content})


def end(finish="stop"):
    return chunk({}, finish) + DONE


def completion(message, finish="stop", **fields):
    choice = {"index": 0, "message": {"role": "assistant"} | message, "finish_reason": finish}
    return IDENTITY | {"object": "chat.completion", "choices": [choice]} | fields


def whole(reply):
    message = {"content": reply.text or None} | _reasoning(reply)
    if reply.calls:
        message["tool_calls"] = [_call(call, call.arguments_json) for call in reply.calls]
    return completion(message, reply.finish, usage=_usage(reply.usage))


def stream(reply, request):
    yield chunk({"role": "assistant", "content": ""})
    if reply.reasoning:
        yield chunk(_reasoning(reply))
    for piece in reply.pieces:
        yield text(piece) if isinstance(piece, str) else piece
    for index, call in enumerate(reply.calls):
        yield chunk({"tool_calls": [{"index": index} | _call(call, "")]})
        for fragment in call.fragments:
            yield chunk({"tool_calls": [{"index": index, "function": {"arguments": fragment}}]})
    yield chunk({}, reply.finish)
    if request.json.get("stream_options", {}).get("include_usage"):
        yield frame(IDENTITY | {"choices": [], "usage": _usage(reply.usage)})
    yield DONE


def error(failure):
    kind = "server_error" if failure.status >= 500 else "invalid_request_error"
    return {"error": {"message": failure.message, "type": kind, "param": None, "code": None}}


def error_frame(failure):
    return frame(error(failure))


def _reasoning(reply):
    if not reply.signature:
        return {"reasoning_content": reply.reasoning} if reply.reasoning else {}
    detail = {"type": "reasoning.text", "text": reply.reasoning, "signature": reply.signature}
    return {"reasoning": reply.reasoning, "reasoning_details": [detail | {"index": 0}]}


def _call(call, arguments):
    function = {"name": call.name, "arguments": arguments}
    return {"id": call.id, "type": "function", "function": function}


def _usage(usage):
    return {
        "prompt_tokens": usage.input,
        "completion_tokens": usage.output,
        "total_tokens": usage.input + usage.output,
        "prompt_tokens_details": {"cached_tokens": usage.cached},
        "completion_tokens_details": {"reasoning_tokens": usage.reasoning},
    }


def objections(request, vendor, spoken):
    body = request.json
    if not body.get("model") or not body.get("messages"):
        yield "model and messages are required"
    if "stream_options" in body and not body.get("stream"):
        yield "stream_options needs stream"
    if vendor != "openai" and any(turn["role"] == "developer" for turn in body["messages"]):
        yield "unknown role developer"
    yield from _unpaired_calls(body["messages"])
    if vendor in VENDOR_RULES:
        yield from VENDOR_RULES[vendor](body, spoken)


def _unpaired_calls(messages):
    waiting = set()
    for message in messages:
        if message["role"] == "tool":
            if message["tool_call_id"] not in waiting:
                yield "a tool message answers no call of the turn before it"
            waiting.discard(message["tool_call_id"])
            continue
        if waiting:
            break
        waiting = {call["id"] for call in message.get("tool_calls") or []}
    if waiting:
        yield f"unanswered tool calls: {waiting}"


def _calling_turns(body, spoken):
    """Each assistant message with tool calls, and the reply of ours that it stands for."""
    replies = {call.id: reply for reply in spoken for call in reply.calls}
    for message in body["messages"]:
        if message.get("tool_calls"):
            yield message, replies.get(message["tool_calls"][0]["id"])


def _openai(body, _spoken):
    if "top_k" in body:
        yield "unrecognized argument top_k"
    if re.match(r"o\d|gpt-5", body["model"]):
        for name in {"max_tokens", "temperature", "top_p"} & set(body):
            yield f"{name} is not supported with this model"


def _deepseek(body, spoken):
    if body.get("response_format", {}).get("type") == "json_schema":
        yield "this response_format type is unavailable"
    for message, reply in _calling_turns(body, spoken):
        if message.get("content") is None:
            yield "content must be a string"
        if reply and message.get("reasoning_content", "") != reply.reasoning:
            yield "reasoning_content must be passed back"


def _openrouter(body, spoken):
    for message, reply in _calling_turns(body, spoken):
        if reply and message.get("reasoning_details") != _reasoning(reply).get("reasoning_details"):
            yield "reasoning_details must be passed back untouched"


def _zhipu(body, _spoken):
    if not 0 <= body.get("temperature", 1) <= 1 or body.get("top_p", 1) <= 0:
        yield "temperature or top_p is out of range"
    if isinstance(body.get("stop"), list) and len(body["stop"]) > 1:
        yield "only one stop string is allowed"


def _mistral(body, spoken):
    if "stream_options" in body:
        yield "extra inputs are not permitted: stream_options"
    for message, _ in _calling_turns(body, spoken):
        if not all(re.fullmatch(r"[A-Za-z0-9]{9}", call["id"]) for call in message["tool_calls"]):
            yield "a tool call id must be 9 letters or digits"
    if "tool user" in " ".join(message["role"] for message in body["messages"]):
        yield "unexpected role user after role tool"


VENDOR_RULES = {
    "openai": _openai,
    "deepseek": _deepseek,
    "openrouter": _openrouter,
    "zhipu": _zhipu,
    "mistral": _mistral,
}
