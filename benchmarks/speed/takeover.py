"""A worker with a thousand streams is killed, and one other takes them over."""

import asyncio
import time
from contextlib import closing
from typing import Any

from benchmarks.speed.comparison import cpu_per_reply
from benchmarks.speed.load import PATH, Work
from benchmarks.speed.report import Report
from benchmarks.speed.rig import Rejoinder, Rig, cpu_ms
from benchmarks.speed.wire import Connection

_STREAMS = 1000
_HELD = Work(10, True, "hold", True)


def takeover(rig: Rig, report: Report) -> None:
    with (
        rig.rejoinder() as doomed,
        Rejoinder(doomed.folder / "survivor", doomed.storage, WEB_CONCURRENCY=1) as survivor,
    ):
        survivor.address = type(doomed.address)(survivor.port, doomed.address.key)
        (send,) = cpu_per_reply([survivor], Work(10, True, stored=True), 8, 40)
        seconds, taking, finishing = asyncio.run(_kill_and_wait(rig, doomed, survivor))
        whole = "SELECT COUNT(*) FROM run WHERE state = 'succeeded' AND epoch = 2 AND preview = "
        ((complete,),) = doomed.storage.query(f"{whole}'{''.join(f'w{n} ' for n in range(10))}'")
    report.at_least("streams taken over and completed", complete, _STREAMS, "")
    detail = f"{taking:.2f} ms, and {finishing:.2f} ms to finish; a stored send is {send:.2f} ms"
    report.at_most("CPU to take a run over, in stored sends", taking / send, 0.5, detail)
    report.note(f"the last went on {seconds:.1f} s after the kill, of which the lease is up to 6 s")


async def _kill_and_wait(rig: Rig, doomed: Any, survivor: Any) -> tuple[float, float, float]:
    """The seconds until all are continued, and the CPU for each until then, and afterwards."""
    upstream, opening = Connection(rig.upstream.port, ""), asyncio.Semaphore(100)

    async def begin(number: int) -> None:
        async with opening:
            with closing(Connection(doomed.port, doomed.address.key)) as connection:
                async for piece in connection.pieces(PATH, _HELD.body(f"held-{number}")):
                    if b"w0 " in piece:
                        return

    async def wait_for_calls(count: int) -> None:
        while int(await upstream.read("/held", {})) < count:
            await asyncio.sleep(0.05)

    await asyncio.gather(*map(begin, range(_STREAMS)))
    held = int(await upstream.read("/held", {}))
    doomed.kill()
    killed_at, before = time.monotonic(), cpu_ms(survivor)
    await wait_for_calls(held + _STREAMS)
    seconds, taken = time.monotonic() - killed_at, cpu_ms(survivor)
    await upstream.read("/release", {})
    while doomed.storage.query("SELECT 1 FROM run WHERE state IN ('ready', 'running') LIMIT 1"):
        await asyncio.sleep(0.1)
    return seconds, (taken - before) / _STREAMS, (cpu_ms(survivor) - taken) / _STREAMS
