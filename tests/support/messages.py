"""Pieces of a chat completions request."""

WEATHER = {
    "type": "function",
    "function": {
        "name": "weather",
        "description": "The weather in a city",
        "parameters": {
            "type": "object",
            "properties": {"city": {"type": "string"}},
            "required": ["city"],
        },
    },
}
SCHEMA = {
    "type": "json_schema",
    "json_schema": {"name": "place", "schema": WEATHER["function"]["parameters"]},
}


def system(content):
    return {"role": "system", "content": content}


def user(content):
    return {"role": "user", "content": content}


def assistant(content, *calls, **fields):
    tool_calls = {"tool_calls": list(calls)} if calls else {}
    return {"role": "assistant", "content": content} | tool_calls | fields


def call(call_id, arguments='{"city": "Oslo"}', name="weather"):
    return {"id": call_id, "type": "function", "function": {"name": name, "arguments": arguments}}


def result(call_id, content):
    return {"role": "tool", "tool_call_id": call_id, "content": content}
