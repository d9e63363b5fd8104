"""What a coding agent sends at each step, in each inbound dialect."""

import json
import secrets
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache

from benchmarks.speed.load import PATH, Step
from benchmarks.speed.upstream import AGENT, receipt
from benchmarks.speed.wire import Connection
from core.json import Json

STEPS = 15
_TOOLS = 30
_LINES = 46  # of a result, so that a hundred make 400 KB with the rest
_SYSTEM = "You are a coding agent. Read before you edit, and run the tests afterwards.\n" * 120


@dataclass(frozen=True)
class _Call:
    id: str
    name: str
    arguments: Json
    result: str


@cache
def _tools() -> list[Json]:
    def parameters() -> Json:
        about = "Relative to the root of the repository, with forward slashes."
        lines = {
            "type": "array",
            "items": {"type": "integer"},
            "description": "The first and last.",
        }
        properties = {
            "path": {"type": "string", "description": about},
            "lines": lines,
            "mode": {"type": "string", "enum": ["text", "outline", "diff"]},
            "follow_links": {"type": "boolean", "description": about},
        }
        return {"type": "object", "properties": properties, "required": ["path"]}

    about = "Reads a file, and returns its lines with their numbers. Prefer it to the shell. " * 8
    return [
        {"name": f"tool_{n}", "description": about, "parameters": parameters()}
        for n in range(_TOOLS)
    ]


@lru_cache(maxsize=10_000)
def _call(session: str, number: int) -> _Call:
    line = '{:>4}→    totals["{}"] = {{"id": rows[{}].id, "ok": True}}\n'
    result = "".join(line.format(n, session, number) for n in range(_LINES))
    arguments = {"path": f"src/{session}/module_{number}.py", "lines": [1, _LINES]}
    return _Call(f"call_{session}_{number}", f"tool_{number % _TOOLS}", arguments, result)


def _chat(task: str, calls: list[_Call]) -> Json:
    messages: list[Json] = [
        {"role": "system", "content": _SYSTEM},
        {"role": "user", "content": task},
    ]
    for call in calls:
        function = {"name": call.name, "arguments": json.dumps(call.arguments)}
        calling = [{"id": call.id, "type": "function", "function": function}]
        messages += [
            {"role": "assistant", "content": None, "tool_calls": calling},
            {"role": "tool", "tool_call_id": call.id, "content": call.result},
        ]
    tools = [{"type": "function", "function": tool} for tool in _tools()]
    return {"model": "bench", "messages": messages, "tools": tools}


def _responses(task: str, calls: list[_Call]) -> Json:
    items: list[Json] = [{"role": "user", "content": task}]
    for call in calls:
        function = {"name": call.name, "arguments": json.dumps(call.arguments)}
        items += [
            {"type": "function_call", "call_id": call.id, **function},
            {"type": "function_call_output", "call_id": call.id, "output": call.result},
        ]
    tools = [{"type": "function", **tool} for tool in _tools()]
    return {"model": "bench", "instructions": _SYSTEM, "input": items, "tools": tools}


def _anthropic(task: str, calls: list[_Call]) -> Json:
    messages: list[Json] = [{"role": "user", "content": task}]
    for call in calls:
        use = {"type": "tool_use", "id": call.id, "name": call.name, "input": call.arguments}
        result = {"type": "tool_result", "tool_use_id": call.id, "content": call.result}
        messages += [{"role": "assistant", "content": [use]}, {"role": "user", "content": [result]}]
    tools = [
        {"name": one["name"], "description": one["description"], "input_schema": one["parameters"]}
        for one in _tools()
    ]
    fields = {"model": "bench", "max_tokens": 8000, "system": _SYSTEM}
    return fields | {"messages": messages, "tools": tools}


def _gemini(task: str, calls: list[_Call]) -> Json:
    contents: list[Json] = [{"role": "user", "parts": [{"text": task}]}]
    for call in calls:
        named = {"id": call.id, "name": call.name}
        response = named | {"response": {"output": call.result}}
        contents += [
            {"role": "model", "parts": [{"functionCall": named | {"args": call.arguments}}]},
            {"role": "user", "parts": [{"functionResponse": response}]},
        ]
    tools = [
        {"name": one["name"], "description": one["description"]}
        | {"parametersJsonSchema": one["parameters"]}
        for one in _tools()
    ]
    system = {"systemInstruction": {"parts": [{"text": _SYSTEM}]}}
    return system | {"contents": contents, "tools": [{"functionDeclarations": tools}]}


DIALECTS: dict[str, tuple[str, Callable[[str, list[_Call]], Json]]] = {
    "chat": (PATH, _chat),
    "responses": ("/v1/responses", _responses),
    "anthropic": ("/v1/messages", _anthropic),
    "gemini": ("/v1beta/models/bench:generateContent", _gemini),
}


@dataclass(frozen=True)
class AgentWork:
    """Each step of a session resends the one before, with one more call and its result."""

    dialect: str
    stored: bool = False
    stream: bool = True
    calls: int = 100  # on average, over a session's `STEPS` after its first
    resends: bool = True  # or else each step is a new session

    @property
    def path(self) -> str:
        path = DIALECTS[self.dialect][0]
        streamed = path.replace("generateContent", "streamGenerateContent?alt=sse")
        return streamed if self.stream else path

    def body(self, session: str, calls: int) -> Json:
        made = [_call(session, number) for number in range(calls)]
        body = DIALECTS[self.dialect][1](f"{AGENT} Fix the test of {session}.", made)
        if self.dialect == "chat" and self.stream:
            body["stream_options"] = {"include_usage": True}
        if self.dialect == "responses":
            body["store"] = self.stored
        return body if self.dialect == "gemini" else body | {"stream": self.stream}

    def step(self) -> Step:
        sessions: deque[tuple[str, int]] = deque()

        async def ask(connection: Connection, _: int) -> None:
            new = (secrets.token_hex(4), self.calls - (STEPS // 2 if self.resends else 0))
            session, calls = sessions.popleft() if sessions and self.resends else new
            answer = await connection.read(self.path, self.body(session, calls))
            if receipt(calls, calls * _LINES, _TOOLS).encode() not in answer:
                raise RuntimeError(f"A wrong reply: {answer[-500:]!r}")
            sessions.append((session, calls + 1))

        return ask
