"""How long the largest input of each route, and one ten times past a limit, delay another stream.

The inputs of a route follow from `/openapi.json`: each of its lists and texts in turn, as large as
it may be. Those that nest, or that depend on a provider's reply, are written out.
"""

import json
import re
import resource
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from urllib3.exceptions import ProtocolError

from benchmarks.speed.load import PATH, Work
from benchmarks.speed.report import Report
from benchmarks.speed.rig import MEGABYTE, Rig, Upstream, peak_memory
from blueprints.http.parsing import MAX_BODY_BYTES
from core.json import MAX_VALUES, Json
from settings import Settings

_MEMORY_CAP = 1536 * MEGABYTE  # of address space
_TARGET_SECONDS = Settings.lease_seconds / 4
_ROOM = MAX_BODY_BYTES - 10_000
_GEMINI = "/v1beta/models/bench:generateContent"


@dataclass(frozen=True)
class Case:
    route: str
    name: str
    body: Json | bytes
    status: int | None = None  # if it must be this one. None of them may be a server error.
    path: str | None = None


class Bystander(threading.Thread):
    """Reads a stream of a hundred tokens a second, and notes its longest gap."""

    def __init__(self, server: Any, upstream: Upstream) -> None:
        super().__init__(daemon=True)
        provider = server.catalogue.post_provider(baseConfig={"baseURL": upstream.url}).json()
        server.catalogue.post_model(provider["provider"]["id"], modelKey="bystander")
        body = Work(100_000, True, "100").body("") | {"model": "bystander"}
        self._response = server.client(server.address.key).post(PATH, body, stream=True)
        self.longest = 0.0

    def run(self) -> None:
        last = time.monotonic()
        with suppress(ProtocolError):  # the server is killed at the end
            while self._response.raw.read1(65536):
                self.longest, last = max(self.longest, time.monotonic() - last), time.monotonic()


def stalls(rig: Rig, report: Report) -> None:
    # The bystander has its own upstream, as large bodies hold that up too.
    with rig.rejoinder() as server, Upstream(rig.folder / "bystander") as upstream:
        (pid,) = server.worker_pids
        resource.prlimit(pid, resource.RLIMIT_AS, (_MEMORY_CAP, _MEMORY_CAP))
        ids = _set_up(server, rig.upstream.url)
        spec = server.anonymous.read("/openapi.json")
        delays: dict[str, tuple[float, str]] = {}
        bystander = Bystander(server, upstream)
        bystander.start()
        for case in _cases(spec):
            method, path = case.route.split()
            path = re.sub(r"{(\w+)}", lambda name: ids.get(name[1], "1"), case.path or path)
            data = case.body if isinstance(case.body, bytes) else json.dumps(case.body).encode()
            time.sleep(0.03)  # encoding has held up this process
            bystander.longest = 0
            status, text = _send(server, method, path, data)
            if status >= 500 or status != (case.status or status):
                raise RuntimeError(f"{case.route}, {case.name}: {status} {text}")
            time.sleep(0.03)
            delays[case.route] = max(
                delays.get(case.route, (0, "")), (bystander.longest, case.name)
            )
        peak = peak_memory(pid)
        if server.worker_pids != [pid] or not bystander.is_alive():
            raise RuntimeError("The worker or the other stream has died.")
    for route, (seconds, name) in sorted(delays.items(), key=lambda item: item[1], reverse=True):
        report.at_most(f"seconds of delay from {route}", seconds, _TARGET_SECONDS, name)
    report.note(f"the worker's memory peaked at {peak // MEGABYTE} MB")


def _set_up(server: Any, upstream_url: str) -> dict[str, str]:
    """Something for each path parameter to name."""
    admin = server.admin
    provider = server.catalogue.post_provider(baseConfig={"baseURL": upstream_url}).json()
    for kind in ("embedding", "rerank", "image", "audio"):
        server.catalogue.post_model(provider["provider"]["id"], modelKey=kind, modelType=kind)
    admin.put(f"/v1/users/{admin.listed('/v1/users', 'id')[0]}", {"tier": "pro"})
    return {
        "conversation_id": admin.add_conversation(),
        "assistant_id": admin.add_assistant("bench"),
        "project_id": admin.add_project()["project_id"],
        "user_id": server.add_user().id,
        "provider_id": str(provider["provider"]["id"]),
        "model": "bench",
    }


def _send(server: Any, method: str, path: str, data: bytes) -> tuple[int, str]:
    form = {"Content-Type": "multipart/form-data; boundary=b"} if data[:3] == b"--b" else {}
    answer = server.admin.request(method, path, headers=form, data=data)
    return answer.status_code, answer.text[:300] if not answer.ok else ""


def _cases(spec: Json) -> Iterator[Case]:
    yield from _chat_cases()
    yield from _other_cases()
    for path, methods in spec["paths"].items():
        for method, operation in methods.items():
            content = isinstance(operation, dict) and operation.get("requestBody", {}).get(
                "content"
            )
            if content and "application/json" in content:
                name = content["application/json"]["schema"]["$ref"].rpartition("/")[2]
                yield from _from_schema(
                    f"{method.upper()} {path}", spec["components"]["schemas"][name]
                )


def _from_schema(route: str, schema: Json) -> Iterator[Case]:
    usual = dict.fromkeys(schema.get("required", ()), "bench")
    filler = b'{"a":1},' * (MAX_VALUES // 2 - 100)
    yield Case(route, "the most JSON values", b'{"x":[%s0]}' % filler)
    yield Case(route, "five times as many", b'{"x":[%s0]}' % (b"[]," * 10_000_000))
    longest_text = False
    for name, field in schema.get("properties", {}).items():
        if count := field.get("maxItems"):
            for items in (count, 10 * count):
                yield Case(route, f"{items:,} {name}", usual | {name: ["bench"] * items})
        elif not longest_text and "string" in field.get("type", "") and "maxLength" not in field:
            longest_text = True
            yield Case(route, f"32 MB of {name}", usual | {name: "a " * (_ROOM // 2)})


def _chat_cases() -> Iterator[Case]:
    for times, status in ((1, 200), (10, 400)):
        for name, messages, parts, tools in (
            ("messages", 10_000 * times, 1, 0),
            ("parts", 10 * times, 10_000, 0),
            ("tools", 1, 1, 1024 * times),
        ):
            label = f"{max(messages * parts, tools):,} {name}"
            for route, path, body in _chat_bodies(messages, parts, tools, 1000 // times):
                yield Case(route, label, body, status if "api/v1" not in route else None, path)


def _chat_bodies(
    messages: int, parts: int, tools: int, properties: int
) -> Iterator[tuple[str, str | None, Json]]:
    """The same request in each dialect, stored and not. It fills what room the counts leave."""
    text = "a" * max(1, _ROOM // (messages * parts) - 90) if not tools else "a"
    schema = {"type": "object", "properties": {str(n): {} for n in range(properties * 9 // 10)}}
    names = [f"t{number}" for number in range(tools)]
    turns = [{"role": "user", "content": [{"type": "text", "text": text}] * parts}] * messages
    if len(text) == 1 and not tools:
        turns = [{"role": "user", "content": ["a"] * parts}] * messages
    functions = [{"name": name, "parameters": schema} for name in names]
    chat = {"model": "bench", "messages": turns, "tools": [{"function": f} for f in functions]}
    yield "POST /v1/chat/completions", None, chat
    yield "POST /v1/chat/completions", None, chat | {"conversation_id": f"{messages}-{parts}"}
    yield "POST /api/v1/messages", None, chat
    for store in (False, True):
        body = {"model": "bench", "input": turns, "tools": functions, "store": store}
        yield "POST /v1/responses", None, body
    anthropic = [{"name": name, "input_schema": schema} for name in names]
    for route in ("POST /v1/messages", "POST /v1/messages/count_tokens"):
        yield (
            route,
            None,
            {"model": "bench", "max_tokens": 9, "messages": turns, "tools": anthropic},
        )
    contents = [{"role": "user", "parts": [{"text": text}] * parts}] * messages
    groups = [{"functionDeclarations": [function]} for function in functions]
    yield (
        "POST /v1beta/models/{model}:generateContent",
        _GEMINI,
        {"contents": contents, "tools": groups},
    )


def _other_cases() -> Iterator[Case]:
    burst = {
        "model": "bench",
        "messages": [{"role": "user", "content": "100000 0"}],
        "stream": True,
    }
    for stored in ({}, {"conversation_id": "burst"}):
        yield Case("POST /v1/chat/completions", "100,000 deltas at once", burst | stored, 200)
    call = {"id": "a", "function": {"name": "a", "arguments": f'{{"a":[{"[]," * 9_000_000}0]}}'}}
    picture = {"type": "image_url", "image_url": f"data:image/png;base64,{' ' * _ROOM}!"}
    for name, message in {
        "27 MB of JSON in a call's arguments": {"role": "assistant", "tool_calls": [call]},
        "32 MB that are not base64": {"role": "user", "content": [picture]},
    }.items():
        yield Case("POST /v1/chat/completions", name, {"model": "bench", "messages": [message]})
    long = "a " * (_ROOM // 2)
    for route, body in {
        "POST /v1/conversations/{conversation_id}/messages": {"model": "bench", "content": long},
        "POST /api/v1/agent/chat": {"model": "bench", "message": long},
        "POST /v1/images/generations": {"model": "image", "prompt": long},
        "POST /v1/audio/speech": {"model": "audio", "input": long},
    }.items():
        yield Case(route, "32 MB of text", body)
    embeddings = "POST /v1/embeddings"
    yield Case(embeddings, "2,048 vectors", {"model": "embedding", "input": ["vector"] * 2048}, 200)
    for count, status in ((100_000, 200), (1_000_000, 400)):
        yield Case(
            embeddings, f"{count:,} texts", {"model": "embedding", "input": ["a"] * count}, status
        )
    documents = ["a" * (_ROOM // 10_000 - 4)] * 10_000
    ranking = {"model": "rerank", "query": "a", "documents": documents}
    yield Case("POST /v1/rerank", "10,000 documents", ranking, 200)
    part = b'--b\r\nContent-Disposition: form-data; name="%s"%s\r\n\r\n%s\r\n'
    model, end = part % (b"model", b"", b"audio"), b"--b--\r\n"
    upload = model + part % (b"file", b'; filename="a"', b"\r\n-" * (_ROOM // 3)) + end
    yield Case("POST /v1/audio/transcriptions", "32 MB of sound", upload, 200)
    yield Case("POST /v1/audio/transcriptions", "10,000 fields", model * 10_000 + end, 413)
    table = "|a" * 250 + "\n" + "|-" * 250 + "\n" + "x\n" * 260 + "\n"
    prose = "```java\n" + "plain words of prose\n" * 900 + "```\n"
    for name, text in {"tables": table, "prose as Java": prose, "brackets": "[*a_ <"}.items():
        yield Case("POST /v1/markdown", name, {"texts": [(text * 100_000)[:100_000]]}, 200)
