"""A thousand runs wait for approval: what they hold, and what they cost meanwhile."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from benchmarks.speed.report import Report
from benchmarks.speed.rig import DurableMySQL, Rig, cpu_ms
from tests.durability.chaos.rig import ProbedServer, copy_product, settled
from tests.support.client import Client, expect
from tests.support.reply import Reply
from tests.support.storage import ProductionStorage, Redis
from tests.support.tool_server import ToolServer
from tests.support.tools import Registered, Turn
from tests.support.waiting import eventually

_RUNS = 1000
_SLOTS = 20  # sends would be refused if waiting runs kept theirs
_CLIENTS = 8
_IDLE_SECONDS = 30


def waiting_runs(rig: Rig, report: Report) -> None:
    with ExitStack() as stack:
        product = copy_product(rig.folder / "probed", None)
        tool_server = stack.enter_context(ToolServer(rig.folder / "tools"))
        server, empty = (_server(stack, rig.folder / n, product) for n in ("waiting", "empty"))
        before = settled([server], server.storage)
        del before["Redis keys"]  # each run's log stays there until it expires
        waiting = _begin(server, tool_server)
        count = server.storage.query("SELECT COUNT(*) FROM run WHERE state = 'waiting'")[0][0]
        report.at_least("runs waiting", count, _RUNS, f"in a worker with {_SLOTS} slots")
        during = settled([server], server.storage, before)
        for name, idle in before.items():
            report.at_most(f"{name} while they wait", during[name], idle)
        report.note(f"Redis has {during['Redis keys']} keys")
        _compare_idle(report, server, empty)
        report.at_least("runs finished once approved", _finish(server, waiting), _RUNS, "")
        report.at_most("calls of the approved tool", len(tool_server.calls("send_mail")), _RUNS)


def _server(stack: ExitStack, folder: Path, product: Path) -> Any:
    """With a MySQL of its own, so that all the work there is this server's."""
    mysql = stack.enter_context(DurableMySQL(folder / "mysql"))
    redis = stack.enter_context(Redis(folder / "redis"))
    storage = ProductionStorage(mysql, mysql.create_database(), redis)
    settings = {"WEB_CONCURRENCY": 1, "REJOINDER_MAX_RUNS": _SLOTS}
    return stack.enter_context(ProbedServer(folder / "server", storage, product, **settings))


def _begin(server: Any, tool_server: Any) -> list[tuple[Any, Any]]:
    """Each run calls one tool, and then waits to call another."""
    tools = Registered.by(server.admin, tool_server.url)

    def reply(request: Any) -> Any:
        if request.json["messages"][-1]["role"] == "tool":
            return Reply("Done")
        return Reply(calls=[tools.call("add", a=1, b=2), tools.call("send_mail", to="a")])

    def send(_: int) -> tuple[Any, Any]:
        with closing(Client(server.url, server.admin.token)) as client:
            turn = Turn.send(client, model, tools)
            with closing(turn.follow()) as events:
                return turn.via(server.admin), events.read_until_event("approval_required").last

    model = server.catalogue.add().play(reply)
    with ThreadPoolExecutor(_CLIENTS) as pool:
        return list(pool.map(send, range(_RUNS)))


def _compare_idle(report: Report, server: Any, empty: Any) -> None:
    """Over the same seconds, so that a change in the machine's speed meets both."""
    before = _used(server), _used(empty)
    time.sleep(_IDLE_SECONDS)
    after = _used(server), _used(empty)
    for name, most in (("server CPU, ms", 1.25), ("MySQL CPU, ms", 1.25), ("queries", 1.1)):
        ours, theirs = (
            (end[name] - start[name]) / _IDLE_SECONDS
            for start, end in zip(before, after, strict=True)
        )
        detail = f"{ours:.1f} a second, against {theirs:.1f} with no runs"
        report.at_most(f"idle {name}", ours / theirs, most, detail)


def _used(server: Any) -> dict[str, float]:
    ((_, queries),) = server.storage.query("SHOW GLOBAL STATUS LIKE 'Questions'")
    cpu = {"server CPU, ms": cpu_ms(server), "MySQL CPU, ms": cpu_ms(server.storage.mysql)}
    return cpu | {"queries": int(queries)}


def _finish(server: Any, waiting: list[tuple[Any, Any]]) -> int:
    """Approves all, and counts those that then end with both results and their text."""
    for turn, call in waiting:
        expect(turn.answer(call), 200)
    unfinished = "SELECT 1 FROM run WHERE state IN ('ready', 'running', 'waiting') LIMIT 1"
    eventually(lambda: not server.storage.query(unfinished), within=300)
    ends = ((turn.outcomes, turn.detail["output_text"]) for turn, _ in waiting)
    return sum(end == (["3", "Sent to a."], "Done") for end in ends)
