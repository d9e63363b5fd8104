"""Bedrock's Converse. Requests are judged by botocore's own description of the service."""

import base64
import json
import re
import struct
import zlib
from functools import cache
from itertools import pairwise
from urllib.parse import unquote

from botocore.loaders import Loader
from botocore.model import ServiceModel
from botocore.validate import ParamValidator

from tests.support.script import Head

CLAUDE = "us.anthropic.claude-haiku-4-5-20251001-v1:0"
STOP_REASONS = {
    "stop": "end_turn",
    "tool_calls": "tool_use",
    "length": "max_tokens",
    "content_filter": "content_filtered",
}
EXCEPTIONS = {400: "validationException", 429: "throttlingException"}
HEAD = Head(200, "application/vnd.amazon.eventstream")


def frame(payload, headers):
    pairs = ((name.encode(), value.encode()) for name, value in headers.items())
    head = b"".join(bytes([len(n)]) + n + b"\x07" + len(v).to_bytes(2) + v for n, v in pairs)
    body = json.dumps(payload, ensure_ascii=False).encode()
    lengths = struct.pack(">II", 16 + len(head) + len(body), len(head))
    start = lengths + zlib.crc32(lengths).to_bytes(4) + head + body
    return start + zlib.crc32(start).to_bytes(4)


def event(kind, **fields):
    return frame(fields | {"p": "abcd"}, {":event-type": kind, ":message-type": "event"})


def delta(index, **content):
    return event("contentBlockDelta", contentBlockIndex=index, delta=content)


def whole(reply):
    content = [_reasoning(reply)] if reply.reasoning else []
    content += [{"text": reply.text}] if reply.text else []
    content += [{"toolUse": _identity(call) | {"input": call.arguments}} for call in reply.calls]
    message = {"role": "assistant", "content": content}
    ending = {"stopReason": STOP_REASONS[reply.finish], "usage": _usage(reply.usage)}
    return {"output": {"message": message}} | ending


def stream(reply, _request):
    yield from (HEAD, event("messageStart", role="assistant"))
    if reply.reasoning:
        yield delta(0, reasoningContent={"text": reply.reasoning})
        yield delta(0, reasoningContent={"signature": reply.signature})
        yield event("contentBlockStop", contentBlockIndex=0)
    for piece in reply.pieces:
        yield delta(1, text=piece) if isinstance(piece, str) else piece
    for index, call in enumerate(reply.calls, 2):
        yield event(
            "contentBlockStart", contentBlockIndex=index, start={"toolUse": _identity(call)}
        )
        yield from (delta(index, toolUse={"input": part}) for part in call.fragments)
        yield event("contentBlockStop", contentBlockIndex=index)
    yield event("messageStop", stopReason=STOP_REASONS[reply.finish])
    yield event("metadata", usage=_usage(reply.usage))


def error(failure):
    return {"message": failure.message}


def error_frame(failure):
    kind = EXCEPTIONS.get(failure.status, "modelStreamErrorException")
    return frame(error(failure), {":exception-type": kind, ":message-type": "exception"})


def _reasoning(reply):
    thought = {"text": reply.reasoning, "signature": reply.signature}
    return {"reasoningContent": {"reasoningText": thought}}


def _identity(call):
    return {"toolUseId": call.id, "name": call.name}


def _usage(usage):
    given = {"inputTokens": usage.input - usage.cached, "cacheReadInputTokens": usage.cached}
    return given | {"outputTokens": usage.output}


@cache
def _request_shape():
    description = Loader().load_service_model("bedrock-runtime", "service-2")
    return ServiceModel(description).operation_model("Converse").input_shape


def objections(request, _vendor, spoken):
    body, model = request.json, unquote(request.path.split("/")[-2])
    errors = ParamValidator().validate(body | {"modelId": model}, _request_shape())
    if errors.has_errors():
        yield errors.generate_report()
    yield from _beyond_the_validator(body, _request_shape())
    messages = body["messages"]
    roles = [message["role"] for message in messages]
    if roles[0] != "user" or any(one == other for one, other in pairwise(roles)):
        yield "a conversation must start with the user, and take turns"
    blocks = [block for message in messages for block in message["content"]]
    if any(not block.get("text", "x").strip() for block in blocks):
        yield "text content blocks must contain non-whitespace text"
    if any("toolUse" in block for block in blocks) and "toolConfig" not in body:
        yield "toolConfig must be defined when using toolUse blocks"
    signed = {call.id: _reasoning(r) for r in spoken if r.signature for call in r.calls}
    for message, following in pairwise([*messages, {"content": []}]):
        calls = [
            block["toolUse"]["toolUseId"] for block in message["content"] if "toolUse" in block
        ]
        results = [b["toolResult"]["toolUseId"] for b in following["content"] if "toolResult" in b]
        if calls != results:
            yield "each toolUse needs a toolResult in the next message"
        if any(signed.get(call, message["content"][0]) != message["content"][0] for call in calls):
            yield "a turn with toolUse must start with its reasoning"


def _beyond_the_validator(value, shape):
    """botocore leaves enumerations, patterns and upper bounds to the service."""
    rules = shape.metadata
    if shape.type_name == "structure" and not shape.is_document_type:
        for name, inner in value.items():
            yield from _beyond_the_validator(inner, shape.members[name])
    elif shape.type_name == "list":
        for inner in value:
            yield from _beyond_the_validator(inner, shape.member)
    elif shape.type_name == "blob":
        base64.b64decode(value, validate=True)
    elif shape.type_name == "string":
        fits = value in rules.get("enum", [value]) and len(value) <= rules.get("max", len(value))
        if not (fits and re.fullmatch(rules.get("pattern", "(?s).*"), value)):
            yield f"{value} is no {shape.name}"
    elif "max" in rules and value > rules["max"]:
        yield f"{value} is too large for {shape.name}"
