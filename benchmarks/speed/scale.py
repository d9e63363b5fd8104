"""Rejoinder against itself: many streams, two workers, large requests, long replies, long runs."""

import asyncio
import os
import resource
import time
from collections import Counter
from contextlib import closing
from dataclasses import replace
from statistics import median
from typing import Any

import psutil

from benchmarks.speed.agent import AgentWork
from benchmarks.speed.comparison import cpu_per_reply
from benchmarks.speed.load import PATH, Work, drive
from benchmarks.speed.report import Report
from benchmarks.speed.rig import MEGABYTE, Rejoinder, Rig, memory, peak_memory
from benchmarks.speed.wire import Connection

_STREAMS = 20_000
_OTHER_FILES = 200
_OPENING_AT_ONCE = 500
_HELD_SECONDS = 12  # long enough for heartbeats, and for a lease to run out if it were going to
_REQUESTS = 100_000


def open_streams(rig: Rig, report: Report) -> None:
    """Each worker has its own port, as gunicorn does not share connections evenly."""
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    count = min(_STREAMS, most_files - _OTHER_FILES)  # a worker has two files for each of its half
    with (
        rig.rejoinder() as first,
        Rejoinder(rig.folder / "second", first.storage, WEB_CONCURRENCY=1) as second,
    ):
        servers = [first, second]
        second.address = replace(first.address, port=second.port)
        for server in servers:
            drive(server.address, Work(10, True, stored=True).step(), 8, 10)
        idle = sum(map(memory, servers))
        held, connections = asyncio.run(_hold_streams(rig, servers, count))
        first_owner = "SELECT COUNT(*) FROM run WHERE state = 'succeeded' AND epoch = 1"
        complete = first.storage.query(first_owner)[0][0] - 160
    detail = f"of {count:,} opened; a process may have {most_files:,} files"
    report.at_least("open streams completed", complete, _STREAMS, detail)
    report.at_most("KB for each open stream", (held - idle) / count / 1024, 72)
    report.at_most("MySQL connections for each worker", connections, 20)


async def _hold_streams(rig: Rig, servers: list[Any], count: int) -> tuple[int, int]:
    """The servers' memory while all are open, and the most connections that a worker had."""
    work, opening, opened = Work(10, True, "hold", True), asyncio.Semaphore(_OPENING_AT_ONCE), []

    async def stream(number: int) -> None:
        with closing(Connection(**vars(servers[number % 2].address))) as connection:
            pieces, answer = connection.pieces(PATH, work.body(f"held-{number}")), b""
            async with opening:
                while b"w0 " not in answer:
                    answer += await anext(pieces)
            opened.append(number)
            work.check(answer + b"".join([piece async for piece in pieces]))

    streams = asyncio.gather(*map(stream, range(count)))
    most = asyncio.create_task(_most_connections(rig, servers, streams))
    while len(opened) < count and not streams.done():
        await asyncio.sleep(0.2)
    await asyncio.sleep(_HELD_SECONDS)
    held = sum(map(memory, servers))
    await Connection(rig.upstream.port, "").read("/release", {})
    await streams
    return held, await most


async def _most_connections(rig: Rig, servers: list[Any], until: asyncio.Future[Any]) -> int:
    def count() -> int:
        links = (link for link in psutil.net_connections("tcp4") if link.raddr)
        owners = Counter(link.pid for link in links if link.raddr[1:] == (rig.mysql.port,))
        return max(owners[pid] for server in servers for pid in server.worker_pids)

    most = 0
    while not until.done():
        most = max(most, await asyncio.to_thread(count))
        await asyncio.sleep(5)
    return most


def two_workers(rig: Rig, report: Report) -> None:
    def replies_a_second(server: Any) -> float:
        began = time.perf_counter()
        return len(drive(server.address, Work(20).step(), 32, 60)) / (time.perf_counter() - began)

    with rig.rejoinder() as one, rig.rejoinder(workers=2) as two:
        rounds = [[replies_a_second(server) for server in (one, two)] for _ in range(8)]
    alone, together = map(median, zip(*rounds[1:], strict=True))
    cores = len(os.sched_getaffinity(0))
    detail = f"{together:.0f} plain replies a second against {alone:.0f}, on {cores} cores"
    if cores > 2:
        report.at_least("two workers against one", together / alone, 1.7, detail)
    else:  # the load, the upstream and MySQL need a core too
        report.note(f"two workers against one: {together / alone:.2f}  {detail}")


def large_requests(rig: Rig, report: Report) -> None:
    with rig.rejoinder() as server:
        for name, work in (
            ("resent", AgentWork("chat")),
            ("all new", AgentWork("chat", resends=False)),
            ("stored", AgentWork("responses", stored=True)),
        ):
            sizes = (work, replace(work, calls=10 * work.calls))
            rounds = [[cpu_per_reply([server], one, 1, 8)[0] for one in sizes] for _ in range(5)]
            small, large = map(median, zip(*rounds, strict=True))
            detail = f"{large:.0f} ms for 1,000 calls against {small:.1f} ms for 100"
            report.at_most(f"CPU for ten times the request, {name}", large / small, 11, detail)


def long_replies(rig: Rig, report: Report) -> None:
    (short_cpu, short_memory), (long_cpu, long_memory) = (
        _reply_of(rig, n) for n in (10_000, 100_000)
    )
    detail = f"{long_cpu:.0f} ms for 100,000 tokens against {short_cpu:.0f} ms for 10,000"
    report.at_most("CPU for a reply ten times as long", long_cpu / short_cpu, 11, detail)
    detail = f"{long_memory / MEGABYTE:.1f} MB against {short_memory / MEGABYTE:.1f} MB"
    report.at_most("memory for a reply ten times as long", long_memory / short_memory, 11, detail)


def _reply_of(rig: Rig, tokens: int) -> tuple[float, int]:
    """The CPU for one reply, and how far eight at once raise a new worker's peak memory."""
    with rig.rejoinder() as server:
        drive(server.address, Work(10, True, stored=True).step(), 8, 5)
        (pid,), work = server.worker_pids, Work(tokens, True, stored=True)
        with open(f"/proc/{pid}/clear_refs", "w") as refs:
            refs.write("5")  # resets the peak
        before = peak_memory(pid)
        (cpu,) = cpu_per_reply([server], work, 8, 1)
        return cpu, peak_memory(pid) - before


def endurance(rig: Rig, report: Report) -> None:
    """Each tenth of the requests is mostly plain calls, with some streamed and some stored."""
    mix = ((Work(20), 0.7), (Work(20, True), 0.2), (Work(20, True, stored=True), 0.1))
    sizes = []
    with rig.rejoinder() as server:
        for _ in range(10):
            for work, share in mix:
                drive(server.address, work.step(), 8, int(_REQUESTS / 10 * share / 8))
            sizes.append(memory(server) / MEGABYTE)
    detail = f"{sizes[0]:.1f} MB after 10,000 requests, {sizes[-1]:.1f} MB after 100,000"
    report.at_most("memory growth over 100,000 requests", sizes[-1] / sizes[0], 1.02, detail)
