"""Rejoinder and LiteLLM in turn, one worker each, against the same upstream."""

import time
from dataclasses import dataclass, replace
from statistics import median
from typing import Any

from benchmarks.speed.load import Address, Work, drive, percentile
from benchmarks.speed.report import Report
from benchmarks.speed.rig import MEGABYTE, LiteLLM, Rig, cpu_ms, memory, seconds_to_start

_ROUNDS = 7  # short ones, in turn, so that a change in the machine's speed meets both sides
_SETTLING_SECONDS = 0.7  # both servers do some accounting after they have answered


@dataclass(frozen=True)
class Case:
    name: str
    work: Work
    target: float
    clients: int
    ours: int  # replies for each client in each round; the slower server gets fewer
    theirs: int
    timed: tuple[int, int]  # for latency: clients, and replies for each


CASES = (
    Case("plain reply", Work(20), 6, 8, 200, 30, (1, 500)),
    Case("plain reply, stored", Work(20, stored=True), 1.5, 8, 50, 30, (1, 500)),
    Case("200 tokens at once, stored", Work(200, True, stored=True), 15, 8, 30, 3, (1, 100)),
    Case("200 streams at 40 a second, stored", Work(100, True, "40", True), 5, 200, 1, 1, (200, 1)),
)


def compare(rig: Rig, report: Report) -> None:
    with rig.rejoinder() as ours, LiteLLM(rig.folder / "litellm", rig.upstream) as theirs:
        starts = [seconds_to_start(server) for server in (ours, theirs)]
        report.at_least(
            "start", starts[1] / starts[0], 3, "{:.1f} s against {:.1f} s".format(*starts)
        )
        _memory(report, "idle memory", ours, theirs)
        for case in CASES:
            _cpu(rig, report, case, ours, theirs)
            _latency(rig, report, case, ours, theirs)
        _memory(report, "memory after all that", ours, theirs)


def _memory(report: Report, name: str, ours: Any, theirs: Any) -> None:
    sizes = [memory(server) / MEGABYTE for server in (ours, theirs)]
    report.at_least(name, sizes[1] / sizes[0], 3, "{:.0f} MB against {:.0f} MB".format(*sizes))


def _cpu(rig: Rig, report: Report, case: Case, ours: Any, theirs: Any) -> None:
    unstored = replace(case.work, stored=False)
    drive(ours.address, case.work.step(), 8, 2)
    drive(theirs.address, unstored.step(), 8, 2)
    rounds = [
        [
            *cpu_per_reply([ours, rig.mysql, rig.redis], case.work, case.clients, case.ours),
            *cpu_per_reply([theirs], unstored, case.clients, case.theirs),
        ]
        for _ in range(_ROUNDS)
    ]
    we, mysql, redis, they = map(median, zip(*rounds, strict=True))
    detail = f"{we:.2f} ms of CPU (MySQL {mysql:.2f}, Redis {redis:.2f}) against {they:.1f} ms"
    report.at_least(case.name, they / we, case.target, detail)


def cpu_per_reply(processes: list[Any], work: Work, clients: int, each: int) -> list[float]:
    """For each process, while the first serves."""
    before = list(map(cpu_ms, processes))
    drive(processes[0].address, work.step(), clients, each)
    time.sleep(_SETTLING_SECONDS)
    return [
        (cpu_ms(p) - used) / (clients * each) for p, used in zip(processes, before, strict=True)
    ]


def _latency(rig: Rig, report: Report, case: Case, ours: Any, theirs: Any) -> None:
    unstored = replace(case.work, stored=False)
    direct = percentile(drive(Address(rig.upstream.port, ""), unstored.step(), *case.timed), 0.5)
    added = [
        "{:.1f} / {:.1f} ms".format(*(percentile(times, share) - direct for share in (0.5, 0.99)))
        for server, work in ((ours, case.work), (theirs, unstored))
        for times in [drive(server.address, work.step(), *case.timed)]
    ]
    report.note("added latency, p50 / p99: {} against {}".format(*added))
