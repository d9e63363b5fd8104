"""Gemini generateContent."""

from tests.support.script import frame

FIELDS = {
    *("contents", "systemInstruction", "generationConfig", "tools", "toolConfig"),
    *("safetySettings", "labels"),
}
SCHEMA_KEYWORDS = {
    *("type", "format", "title", "description", "nullable", "enum", "properties", "required"),
    *("items", "minItems", "maxItems", "minimum", "maximum", "pattern", "anyOf", "default"),
    *("propertyOrdering", "property_ordering", "min_items", "any_of"),
}
FINISH_REASONS = {"length": "MAX_TOKENS", "content_filter": "SAFETY"}
STATUSES = {
    400: "INVALID_ARGUMENT",
    401: "UNAUTHENTICATED",
    404: "NOT_FOUND",
    429: "RESOURCE_EXHAUSTED",
    503: "UNAVAILABLE",
}
STAND_IN_SIGNATURE = "skip_thought_signature_validator"


def candidate(*parts, finish=None, **fields):
    content = {"role": "model", "parts": list(parts)}
    ending = {"finishReason": finish} if finish else {}
    return {"candidates": [{"index": 0, "content": content} | ending]} | fields


def event(payload):
    return frame(payload, newline="\r\n")


def whole(reply):
    text = [{"text": reply.text}] if reply.text else []
    return _last(reply, *_thoughts(reply), *text, *_calls(reply))


def stream(reply, _request):
    for thought in _thoughts(reply):
        yield event(candidate(thought))
    for piece in reply.pieces:
        yield event(candidate({"text": piece})) if isinstance(piece, str) else piece
    yield event(_last(reply, *_calls(reply) or [{"text": ""}]))


def error(failure):
    status = STATUSES.get(failure.status, "INTERNAL")
    return {"error": {"code": failure.status, "message": failure.message, "status": status}}


def error_frame(failure):
    return event(error(failure))


def _thoughts(reply):
    return [{"text": reply.reasoning, "thought": True}] if reply.reasoning else []


def _calls(reply):
    parts = [{"functionCall": {"name": call.name, "args": call.arguments}} for call in reply.calls]
    if parts and reply.signature:
        parts[0]["thoughtSignature"] = reply.signature
    return parts


def _last(reply, *parts):
    usage = {
        "promptTokenCount": reply.usage.input,
        "cachedContentTokenCount": reply.usage.cached,
        "candidatesTokenCount": reply.usage.output - reply.usage.reasoning,
        "thoughtsTokenCount": reply.usage.reasoning,
        "totalTokenCount": reply.usage.input + reply.usage.output,
    }
    return candidate(*parts, finish=FINISH_REASONS.get(reply.finish, "STOP"), usageMetadata=usage)


def objections(request, _vendor, spoken):
    body = request.json
    if request.is_streamed and "alt=sse" not in request.path:
        yield "without alt=sse the stream would be one JSON array"
    for name in set(body) - FIELDS:
        yield f"unknown name {name}"
    schemas = [body.get("generationConfig", {}).get("responseSchema", {})]
    for tool in body.get("tools", []):
        schemas += [function.get("parameters", {}) for function in tool["functionDeclarations"]]
    yield from _said_twice(body)
    for schema in schemas:
        yield from _unknown_keywords(schema)
    yield from _bad_contents(body["contents"])
    yield from _bad_signatures(body["contents"], spoken, required="/gemini-3" in request.path)


def _said_twice(body):
    config = body.get("generationConfig", {})
    functions = [one for tool in body.get("tools", []) for one in tool["functionDeclarations"]]
    rivals = [
        (config, {"responseSchema", "responseJsonSchema"}),
        (config.get("thinkingConfig", {}), {"thinkingBudget", "thinkingLevel"}),
        *((function, {"parameters", "parametersJsonSchema"}) for function in functions),
    ]
    yield from (f"only one of {names} may be set" for given, names in rivals if names <= set(given))


def _unknown_keywords(schema):
    for keyword in set(schema) - SCHEMA_KEYWORDS:
        yield f"unknown name {keyword} in a schema"
    nested = [*schema.get("properties", {}).values(), *schema.get("anyOf", [])]
    for inner in filter(None, [*nested, schema.get("items")]):
        yield from _unknown_keywords(inner)


def _all(kind, content):
    return [part[kind] for part in content["parts"] if kind in part]


def _bad_contents(contents):
    called = []
    for content in contents:
        if content["role"] not in ("user", "model"):
            yield f"unknown role {content['role']}"
        if not content["parts"] or {"text": ""} in content["parts"]:
            yield "parts must not be empty"
        results = _all("functionResponse", content)
        if sorted(result["name"] for result in results) != sorted(called):
            yield "function responses must match the calls of the turn before"
        if not all(isinstance(result["response"], dict) for result in results):
            yield "a function response must be an object"
        called = [call["name"] for call in _all("functionCall", content)]
    if called or not contents:
        yield "contents must end with a turn to answer"


def _bad_signatures(contents, spoken, required):
    genuine = {reply.signature for reply in spoken} | {STAND_IN_SIGNATURE}
    signed = any(reply.signature for reply in spoken)
    for content in contents:
        if not set(_all("thoughtSignature", content)) <= genuine:
            yield "corrupted thought signature"
        first = next((part for part in content["parts"] if "functionCall" in part), None)
        if first and (required or signed) and "thoughtSignature" not in first:
            yield "a function call is missing its thought signature"
