"""Sizes a change in CPU. Two fresh servers share one core and are loaded at the same moment, so
whatever slows the machine slows both alike."""

import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.cost.workloads import WORKLOADS
from benchmarks.speed.load import Step, drive
from benchmarks.speed.report import Report
from benchmarks.speed.rig import Checkout, Rig, cpu_ms

_ROUNDS, _WARMING, _REQUESTS = 9, 3, 30


def compare(rig: Rig, report: Report, roots: tuple[Path, Path], names: Iterable[str]) -> None:
    with (
        rig.rejoinder(kind=Checkout, root=roots[0]) as ours,
        rig.rejoinder(kind=Checkout, root=roots[1]) as theirs,
        ThreadPoolExecutor(2) as threads,
    ):
        servers, core = (ours, theirs), {max(os.sched_getaffinity(0))}
        for server in servers:
            os.sched_setaffinity(server.worker_pids[0], core)
        for name in names:
            rounds = []
            for _ in range(_ROUNDS):  # each starts afresh, as histories grow
                steps = [WORKLOADS[name].prepare(server) for server in servers]
                for server, step in zip(servers, steps, strict=True):
                    drive(server.address, step, 1, _WARMING)
                rounds.append(list(threads.map(_cpu, servers, steps)))
            ratios = sorted(our / their for our, their in rounds)
            our, their = map(median, zip(*rounds, strict=True))
            report.note(
                f"{name}: {median(ratios):.3f} times the CPU (rounds {ratios[0]:.2f} to"
                f" {ratios[-1]:.2f}), {our:.2f} against {their:.2f} ms"
            )


def _cpu(server: Any, step: Step) -> float:
    before = cpu_ms(server)
    drive(server.address, step, 1, _REQUESTS)
    return (cpu_ms(server) - before) / _REQUESTS
