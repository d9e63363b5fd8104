"""The requests whose cost is watched, and the most Python calls that each may make."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from benchmarks.speed.agent import DIALECTS, AgentWork
from benchmarks.speed.load import PATH, Step, Work, drive
from benchmarks.speed.upstream import words
from benchmarks.speed.wire import Connection

STORED_TURN = "stored turn"
MOST_FILES = 80  # of our source, that a stored turn may enter

_ASKING = "20 0"  # the upstream's order for 20 tokens at once
_LAST_WORD = words(20)[-1]
_MESSAGES = [{"role": "user", "content": _ASKING}]


@dataclass(frozen=True)
class Workload:
    budget: int
    prepare: Callable[[Any], Step]  # given the server


def _asking(path: str, body: object, expected: str = _LAST_WORD, times: int = 1) -> Step:
    async def ask(connection: Connection, _: int) -> None:
        if (answer := await connection.read(path, body)).count(expected.encode()) < times:
            raise RuntimeError(f"A wrong reply: {answer[-500:]!r}")

    return ask


def _posting(path: str, **body: object) -> Callable[[Any], Step]:
    return lambda _: _asking(path, body)


def _doing(work: Work | AgentWork) -> Callable[[Any], Step]:
    return lambda _: work.step()


def _turns(server: Any, earlier_turns: int = 0) -> Step:
    client = server.client(server.address.key)
    path = f"/v1/conversations/{client.add_conversation()}/messages"
    turn = _asking(path, {"model": "bench", "content": _ASKING})
    drive(server.address, turn, 1, earlier_turns)
    return turn


def _history(server: Any) -> Step:
    alias = secrets.token_hex(4)
    drive(server.address, _asking(PATH, Work(20, stored=True).body(alias)), 1, 25)
    return _asking(f"/v1/chat/sessions/{alias}/messages?limit=50", None, '"role"', 50)


def _conversations(server: Any) -> Step:
    for _ in range(20):
        server.client(server.address.key).add_conversation()
    return _asking("/v1/conversations?limit=20", None, '"title"', 20)


def _embeddings(server: Any) -> Step:
    listed = {"baseModel": "text-embedding-3-small"}
    entry = {"modelKey": "vectors", "modelType": "embedding", "modelConfig": listed}
    server.catalogue.post_model(server.provider_id, **entry)
    return _asking(
        "/v1/embeddings", {"model": "vectors", "input": ["vector"] * 4}, '"embedding":', 4
    )


_RESPONSE = _posting("/v1/responses", model="bench", input=_ASKING, store=False)
_MESSAGE = _posting("/v1/messages", model="bench", messages=_MESSAGES, max_tokens=100)
_CONTENT = _posting(DIALECTS["gemini"][0], contents=[{"parts": [{"text": _ASKING}]}])

# To change a budget, change its number. `make cost` prints the one to put here.
WORKLOADS = {
    "plain reply, chat": Workload(2_280, _doing(Work(20))),
    "plain reply, responses": Workload(2_380, _RESPONSE),
    "plain reply, anthropic": Workload(2_090, _MESSAGE),
    "plain reply, gemini": Workload(2_050, _CONTENT),
    "200 tokens streamed": Workload(15_470, _doing(Work(200, stream=True))),
    "200 tokens streamed, stored": Workload(22_460, _doing(Work(200, stream=True, stored=True))),
    STORED_TURN: Workload(10_100, _turns),
    "turn after 100 others": Workload(19_680, partial(_turns, earlier_turns=100)),
    "agent's step, chat": Workload(11_870, _doing(AgentWork("chat"))),
    "agent's step, responses": Workload(16_890, _doing(AgentWork("responses"))),
    "agent's step, anthropic": Workload(13_180, _doing(AgentWork("anthropic"))),
    "agent's step, gemini": Workload(13_760, _doing(AgentWork("gemini"))),
    "agent's step, stored": Workload(36_010, _doing(AgentWork("responses", stored=True))),
    "4 embeddings": Workload(1_600, _embeddings),
    "list of 20 conversations": Workload(11_480, _conversations),
    "history of 50 messages": Workload(4_990, _history),
}
