"""A model that costs next to nothing: `python -m benchmarks.speed.upstream PORT`.

The last message says what to do: "200 0" is 200 tokens at once, "100 40" is 100 at 40 a second, and
"10 hold" is one token and then silence until `POST /release`. `POST /held` counts those calls.
"100 40 code" is a Markdown block of 100 tokens: code, a list, a table or a paragraph.
A call that continues a reply gets all of it again, as from a server that echoes a prefix.
An agent gets a tool call, whose argument says how much of its request has arrived.
"""

import asyncio
import json
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from typing import Any

import msgspec

from benchmarks.speed.wire import read_head

AGENT = "[agent]"
_HEAD = b"HTTP/1.1 200 OK\r\nContent-Type: %s\r\n%s\r\n\r\n"
_STREAM_HEAD = _HEAD % (b"text/event-stream", b"Transfer-Encoding: chunked")
_ORDER = re.compile(r"\d+ (\d+|hold)( code| list| table| paragraph)?")
_IDENTITY = {"id": "chatcmpl-1", "created": 1, "model": "bench"}
_BLOCKS = {
    "code": ("```python\n", "def step_{0}(items):\n    return [x * {0} for x in items if x]\n\n"),
    "list": ("", "{0}. **Step {0}**: take the next of the items, and put it with the others.\n"),
    "table": ("| n | name | note |\n|-|-|-|\n", "| {0} | **Step {0}** | take the next item |\n"),
    "paragraph": ("", "In **step {0}** take the next of the items, and put it with the others. "),
}


def markdown(count: int, kind: str) -> list[str]:
    """In tokens of four characters."""
    head, line = _BLOCKS[kind]
    text = head + "".join(line.format(number) for number in range(1, count))
    return [text[4 * index : 4 * index + 4] for index in range(count)]


def words(count: int) -> list[str]:
    return [f"w{index} " for index in range(count)]


def _usage(count: int) -> dict[str, int]:
    return {"prompt_tokens": 9, "completion_tokens": count, "total_tokens": 9 + count}


def receipt(results: int, lines: int, tools: int) -> str:
    return f"results_{results}_lines_{lines}_tools_{tools}.py"


@cache
def _whole(count: int) -> bytes:
    return _completion({"content": "".join(words(count))}, "stop", count)


def _next_call(request: dict[str, Any]) -> bytes:
    results = [str(m["content"]) for m in request["messages"] if m["role"] == "tool"]
    path = receipt(len(results), "".join(results).count("totals["), len(request["tools"]))
    function = {"name": "tool_0", "arguments": json.dumps({"path": path})}
    call = {"id": "call_next", "type": "function", "function": function}
    if not request.get("stream"):
        return _completion({"content": None, "tool_calls": [call]}, "tool_calls", 20)
    opening = {"index": 0, **call, "function": function | {"arguments": ""}}
    rest = {"index": 0, "function": {"arguments": function["arguments"]}}
    deltas = [_delta(role="assistant", tool_calls=[opening]), _delta(tool_calls=[rest])]
    return b"".join([_STREAM_HEAD, *deltas, _ending("tool_calls", 20)])


def _completion(message: dict[str, Any], finish: str, count: int) -> bytes:
    choice = {"index": 0, "message": {"role": "assistant", **message}, "finish_reason": finish}
    answer = {"object": "chat.completion", "choices": [choice], "usage": _usage(count)}
    body = json.dumps(_IDENTITY | answer).encode()
    return _HEAD % (b"application/json", b"Content-Length: %d" % len(body)) + body


@cache
def _chunks(count: int, kind: str | None = None) -> list[bytes]:
    """One HTTP chunk for each token, as vendors send them, then one piece with all that ends it."""
    tokens = markdown(count, kind) if kind else words(count)
    return [*(_delta(content=token) for token in tokens), _ending("stop", count)]


def _ending(finish: str, count: int) -> bytes:
    return (
        _delta(finish) + _event(choices=[], usage=_usage(count)) + _chunk("[DONE]") + b"0\r\n\r\n"
    )


def _delta(finish: str | None = None, **fields: object) -> bytes:
    return _event(choices=[{"index": 0, "delta": fields, "finish_reason": finish}])


def _event(**fields: object) -> bytes:
    return _chunk(json.dumps(_IDENTITY | {"object": "chat.completion.chunk"} | fields))


def _chunk(text: str) -> bytes:
    data = f"data: {text}\n\n".encode()
    return b"%x\r\n%s\r\n" % (len(data), data)


@cache
def _task_result(vectors: int) -> bytes:
    vector = json.dumps({"embedding": [-0.012345678901234567] * 1536})
    body = f'{{"text": "", "data": [{",".join([vector] * vectors)}]}}'.encode()
    return _HEAD % (b"application/json", b"Content-Length: %d" % len(body)) + body


def _order(texts: Iterable[str]) -> list[str]:
    return next((text for text in texts if _ORDER.fullmatch(text)), "1 0").split()


class Model:
    def __init__(self) -> None:
        self._released = asyncio.Event()
        self._held = 0

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(ConnectionError, asyncio.IncompleteReadError):
            while True:
                line, headers = await read_head(reader)
                body = await reader.readexactly(int(headers.get("content-length", 0)))
                if "/release" in line:
                    self._released.set()
                    self._released = asyncio.Event()
                    writer.write(_whole(0))
                elif "/held" in line:
                    writer.write(
                        _HEAD % (b"text/plain", b"Content-Length: 9") + b"%9d" % self._held
                    )
                elif "/chat/completions" not in line:
                    writer.write(_task_result(body.count(b'"vector"')))
                elif AGENT.encode() in body:
                    writer.write(_next_call(msgspec.json.decode(body)))
                else:
                    await self._answer(json.loads(body), writer)
        writer.close()

    async def _answer(
        self, request: dict[str, list[dict[str, str]]], writer: asyncio.StreamWriter
    ) -> None:
        texts = (str(message.get("content")) for message in reversed(request.get("messages", ())))
        count, pace, *kind = _order(texts)
        if not request.get("stream"):
            return writer.write(_whole(int(count)))
        first, *rest = _chunks(int(count), *kind)
        if pace == "0":
            return writer.write(b"".join([_STREAM_HEAD, first, *rest]))
        writer.write(_STREAM_HEAD + first)
        if pace == "hold":
            self._held += 1
            await self._released.wait()
            return writer.write(b"".join(rest))
        for chunk in rest:
            await asyncio.sleep(1 / int(pace))
            writer.write(chunk)
        return None


async def main(port: int) -> None:
    server = await asyncio.start_server(Model().serve, "127.0.0.1", port, backlog=8192)
    await server.serve_forever()


if __name__ == "__main__":
    asyncio.run(main(int(sys.argv[1])))
