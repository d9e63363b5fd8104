"""Asks for replies, and checks the content of every one."""

import asyncio
import json
import secrets
import time
from collections.abc import Awaitable, Callable
from contextlib import closing
from dataclasses import dataclass

from benchmarks.speed.upstream import words
from benchmarks.speed.wire import Connection
from core.json import Json

PATH = "/v1/chat/completions"
_TURNS = 5

Step = Callable[[Connection, int], Awaitable[object]]


@dataclass(frozen=True)
class Address:
    port: int
    key: str
    prefix: str = ""
    fields: Json | None = None


@dataclass(frozen=True)
class Work:
    tokens: int
    stream: bool = False
    pace: str = "0"
    stored: bool = False  # in conversations of five turns, whose history the server adds

    def body(self, conversation: str) -> dict[str, object]:
        messages = [{"role": "user", "content": f"{self.tokens} {self.pace}"}]
        stored = {"conversation_id": conversation} if self.stored else {}
        return {"model": "bench", "messages": messages, "stream": self.stream, **stored}

    def step(self) -> Step:
        batch = secrets.token_hex(4)

        async def ask(connection: Connection, number: int) -> None:
            conversation = f"{batch}-{id(connection)}-{number // _TURNS}"
            self.check(await connection.read(PATH, self.body(conversation)))

        return ask

    def check(self, answer: bytes) -> None:
        if self.stream:
            *frames, last = (line[6:] for line in answer.splitlines() if line.startswith(b"data: "))
            choices = (choice for frame in frames for choice in json.loads(frame)["choices"])
            text = "".join(choice["delta"].get("content") or "" for choice in choices)
        else:
            last, text = b"[DONE]", json.loads(answer)["choices"][0]["message"]["content"]
        if (last, text) != (b"[DONE]", "".join(words(self.tokens))):
            raise RuntimeError(f"A wrong reply: {answer[-500:]!r}")


def drive(address: Address, step: Step, clients: int, each: int) -> list[float]:
    """The milliseconds that each step took."""

    async def client() -> list[float]:
        times = []
        with closing(Connection(**vars(address))) as connection:
            for number in range(each):
                began = time.perf_counter()
                await step(connection, number)
                times.append((time.perf_counter() - began) * 1000)
        return times

    async def everyone() -> list[float]:
        results = await asyncio.gather(*(client() for _ in range(clients)))
        return sorted(milliseconds for times in results for milliseconds in times)

    return asyncio.run(everyone())


def percentile(times: list[float], share: float) -> float:
    return times[min(len(times) - 1, int(len(times) * share))]
