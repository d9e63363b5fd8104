"""Rejoinder, LiteLLM and TensorZero in turn, one process each, against the same upstream."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from statistics import median
from typing import Any, NamedTuple

from benchmarks.speed.agent import DIALECTS, STEPS, AgentWork
from benchmarks.speed.load import PATH, Address, Work, drive, percentile
from benchmarks.speed.report import Report
from benchmarks.speed.rig import (
    MEGABYTE,
    LiteLLM,
    Rig,
    TensorZero,
    cpu_ms,
    memory,
    proportional_memory,
    seconds_to_start,
)
from benchmarks.speed.wire import Connection

_ROUNDS = 5  # short ones, in turn, so that a change in the machine's speed meets all sides
_SETTLING_SECONDS = 0.7  # the servers do some accounting after they have answered


class Servers(NamedTuple):
    ours: Any
    litellm: Any
    tensorzero: Any


@dataclass(frozen=True)
class Case:
    name: str
    work: Work | AgentWork
    target: float | None  # how many times less CPU than LiteLLM
    clients: int
    ours: int  # replies for each client in each round; the slowest server gets fewer
    litellm: int
    timed: tuple[int, int] | None = None  # for latency: clients, and replies for each


_PACED, _ALONE = Work(100, True, "40", True), Work(120, True, "60", True)
_BRIEF = Work(6, True, "60", True)
_SMALL = (
    Case("plain reply", Work(20), 7, 8, 150, 20, (1, 300)),
    Case("plain reply, stored", Work(20, stored=True), 2.5, 8, 50, 20, (1, 300)),
    Case("200 tokens at once, stored", Work(200, True, stored=True), 20, 8, 25, 2, (1, 40)),
    Case("100 paced streams, stored", _PACED, 7, 100, 1, 1, (100, 1)),
    Case("one stream alone at 60 tokens a second, stored", _ALONE, 2, 1, 2, 2),
)
_AGENTS = tuple(
    Case(name, work, target, 2, STEPS, STEPS)
    for name, work, target in (
        *((f"an agent's step, {dialect}", AgentWork(dialect), 5) for dialect in DIALECTS),
        ("the same as a stored response", AgentWork("responses", stored=True), 3),
        ("the same in chat, not streamed", AgentWork("chat", stream=False), None),
        ("the same in chat, with nothing resent", AgentWork("chat", resends=False), None),
    )
)


def small_requests(rig: Rig, report: Report) -> None:
    with _servers(rig) as servers:
        starts = [seconds_to_start(server) for server in servers]
        detail = "{:.1f} s against {:.1f} s; TensorZero {:.1f} s".format(*starts)
        report.at_least("start", starts[1] / starts[0], 3, detail)
        for server in servers:  # which loads our price list
            drive(server.address, Work(20).step(), 1, 1)
        _memory(report, "idle memory", servers)
        for case in _SMALL:
            _cpu(rig, report, case, servers)
            _latency(rig, report, case, servers)
        _first_token(rig, report, servers)
        _memory(report, "memory after all that", servers)


def agents(rig: Rig, report: Report) -> None:
    with _servers(rig) as servers:
        for case in _AGENTS:
            ours, tensorzero = _cpu(rig, report, case, servers)
            if case.target and not case.work.stored:
                report.at_least("the same against TensorZero", tensorzero / ours, 1, "")
        _memory(report, "memory after all that", servers)


@contextmanager
def _servers(rig: Rig) -> Iterator[Servers]:
    with (
        rig.rejoinder() as ours,
        LiteLLM(rig.folder / "litellm", rig.upstream) as litellm,
        TensorZero(rig.folder / "tensorzero", rig.upstream) as tensorzero,
    ):
        yield Servers(ours, litellm, tensorzero)


def _works(work: Work | AgentWork) -> list[Any]:
    """For each server. The peers store nothing, and TensorZero serves only chat completions."""
    unstored = replace(work, stored=False)
    in_chat = replace(unstored, dialect="chat") if isinstance(unstored, AgentWork) else unstored
    return [work, unstored, in_chat]


def _memory(report: Report, name: str, servers: Servers) -> None:
    for kind, measure in (("resident", memory), ("shared pages once", proportional_memory)):
        sizes = [measure(server) / MEGABYTE for server in servers]
        detail = "{:.0f} MB against {:.0f} MB; TensorZero {:.0f} MB".format(*sizes)
        report.at_least(f"{name}, {kind}", sizes[1] / sizes[0], 3, detail)


def _cpu(rig: Rig, report: Report, case: Case, servers: Servers) -> tuple[float, float]:
    """Returns ours and TensorZero's."""
    works = _works(case.work)
    for server, work in zip(servers, works, strict=True):
        drive(server.address, work.step(), min(case.clients, 8), 2)
    rounds = [
        [
            *cpu_per_reply([servers.ours, rig.mysql, rig.redis], works[0], case.clients, case.ours),
            *cpu_per_reply([servers.litellm], works[1], case.clients, case.litellm),
            *cpu_per_reply([servers.tensorzero], works[2], case.clients, case.ours),
        ]
        for _ in range(_ROUNDS)
    ]
    ours, mysql, redis, litellm, tensorzero = map(median, zip(*rounds, strict=True))
    detail = (
        f"{ours:.2f} ms of CPU (MySQL {mysql:.2f}, Redis {redis:.2f}) against {litellm:.1f} ms;"
        f" TensorZero {tensorzero:.2f} ms, {litellm / tensorzero:.1f} times less"
    )
    if case.target:
        report.at_least(case.name, litellm / ours, case.target, detail)
    else:
        report.note(f"{case.name}: {litellm / ours:.2f}  {detail}")
    return ours, tensorzero


def cpu_per_reply(
    processes: Sequence[Any], work: Work | AgentWork, clients: int, each: int
) -> list[float]:
    """For each process, while the first serves."""
    step = work.step()
    if isinstance(work, AgentWork):  # its sessions are already under way
        drive(processes[0].address, step, clients, 1)
    before = list(map(cpu_ms, processes))
    drive(processes[0].address, step, clients, each)
    time.sleep(_SETTLING_SECONDS)
    return [
        (cpu_ms(p) - used) / (clients * each) for p, used in zip(processes, before, strict=True)
    ]


def _latency(rig: Rig, report: Report, case: Case, servers: Servers) -> None:
    if case.timed is None:
        return
    works = _works(case.work)
    direct = percentile(drive(Address(rig.upstream.port, ""), works[1].step(), *case.timed), 0.5)
    added = [
        "{:.1f} / {:.1f} ms".format(*(percentile(times, share) - direct for share in (0.5, 0.99)))
        for server, work in zip(servers, works, strict=True)
        for times in [drive(server.address, work.step(), *case.timed)]
    ]
    report.note("added latency, p50 / p99: {} against {}; TensorZero {}".format(*added))


def _first_token(rig: Rig, report: Report, servers: Servers) -> None:
    """A stored stream's first token waits for one write to Redis, and for no group of them."""
    direct = _first_token_ms(Address(rig.upstream.port, ""), _BRIEF)
    added = [
        _first_token_ms(server.address, work) - direct
        for server, work in zip(servers, _works(_BRIEF), strict=True)
    ]
    report.note(
        "added to the first token: {:.1f} against {:.1f} ms; TensorZero {:.1f}".format(*added)
    )


def _first_token_ms(address: Address, work: Work) -> float:
    times = []

    async def ask(connection: Connection, _: int) -> None:
        began, answer = time.perf_counter(), b""
        pieces = connection.pieces(PATH, work.body(f"first-{began}"))
        while b"w0 " not in answer:
            answer += await anext(pieces)
        times.append((time.perf_counter() - began) * 1000)
        work.check(answer + b"".join([piece async for piece in pieces]))

    drive(address, ask, 1, 40)
    return median(times)
