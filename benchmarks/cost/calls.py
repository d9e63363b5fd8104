"""Counts a worker's Python calls for each workload, and holds each count to its budget."""

import json
import math
import socket
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from benchmarks.cost.workloads import MOST_FILES, STORED_TURN, WORKLOADS
from benchmarks.speed.load import Step, drive
from benchmarks.speed.report import Report
from benchmarks.speed.rig import Checkout, Rig
from benchmarks.speed.wire import Connection
from tests.support.process import HOST, free_port

Calls = Counter[tuple[str, str]]  # by file and function

_WARMING, _COUNTED = 3, 9
_MARGIN = 1.03
_LISTED = 8  # functions of each file


class _Counted(Checkout):
    def command(self) -> list[Any]:
        *gunicorn, _ = super().command()
        # With its clock stopped, a worker would seem to hang.
        return [*gunicorn, "--timeout=0", f"--pythonpath={Path(__file__).parent}", "counted:app"]


def count(rig: Rig, report: Report, root: Path, names: Iterable[str], by_file: bool) -> None:
    with rig.rejoinder(kind=_Counted, root=root, COUNTS_PORT=free_port()) as server:
        for name in names:
            workload = WORKLOADS[name]
            calls = _typical_calls(server, workload.prepare(server))
            total, ours = calls.total(), _own_files(calls, root)
            advice = f"{sum(map(Counter.total, ours.values())):,} are ours"
            if not total <= workload.budget <= total * _MARGIN**2:
                advice += f"; a fitting budget is {math.ceil(total * _MARGIN / 10) * 10}"
            report.at_most(name, total, workload.budget, advice)
            if name == STORED_TURN:
                report.at_most("source files that it enters", len(ours), MOST_FILES)
            if by_file:
                for file, functions in ours.items():
                    most = ", ".join(f"{f} {n}" for f, n in functions.most_common(_LISTED))
                    report.note(f"{functions.total():6} {file}: {most}")


def _typical_calls(server: Any, step: Step) -> Calls:
    """Of the median request, as now and then one meets a socket that is not ready."""
    requests = []

    async def counted(connection: Connection, number: int) -> None:
        await step(connection, number)
        with socket.create_connection((HOST, server.settings["COUNTS_PORT"])) as link:
            rows = json.load(link.makefile())
        requests.append(Counter({(file, function): calls for file, function, calls in rows}))

    drive(server.address, counted, 1, _WARMING + _COUNTED)
    return sorted(requests[_WARMING:], key=Counter.total)[_COUNTED // 2]


def _own_files(calls: Calls, root: Path) -> dict[str, Counter[str]]:
    """The calls of each function, in each file of our source."""
    files: dict[str, Counter[str]] = defaultdict(Counter)
    for (file, function), number in sorted(calls.items()):
        if Path(file).is_relative_to(root) and "site-packages" not in Path(file).parts:
            files[str(Path(file).relative_to(root))][function] = number
    return files
