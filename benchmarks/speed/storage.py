"""What is asked of MySQL and stored in it, and working in a database ten times as large."""

from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

from benchmarks.speed.agent import STEPS, AgentWork
from benchmarks.speed.load import PATH, Step, Work, drive
from benchmarks.speed.report import Report
from benchmarks.speed.rig import Rig
from benchmarks.speed.wire import Connection
from core.json import to_json
from tests.support.mysql_relay import MySQLRelay

_TURN = Work(100, stored=True)
_TEMPLATE_TURNS = 10
_READS = 200


def database_traffic(rig: Rig, report: Report) -> None:
    storage = rig.new_storage()
    with MySQLRelay(storage) as relay, rig.rejoinder(1, storage, DATABASE_URL=relay.url) as server:
        conversation = _converse(server, "long", 100)
        turn = partial(_send_turns, server, "long", 1)
        report.at_most("MySQL round trips for a stored turn", _traffic(relay, turn)[0], 8)

        def forget() -> None:
            rig.redis.forget(f"rejoinder:history:{conversation}")

        history = "/v1/chat/sessions/long/messages?limit=200"
        read = partial(server.client(server.address.key).read, history)
        _expect(str(read()).count("'role'"), 200)
        for name, action in (("reading 200 messages", read), ("a turn after them", turn)):
            (trips, size), warm = _traffic(relay, action, forget), _traffic(relay, action)
            detail = f"{trips} round trips and {size:,} bytes; with it {warm[0]} and {warm[1]:,}"
            report.at_least(f"queries that the cache saves, {name}", trips - warm[0], 1, detail)
        _stored_steps(server, report)


def _traffic(
    relay: Any, action: Callable[[], object], prepare: Callable[[], object] = lambda: None
) -> tuple[int, int]:
    """Round trips, and the bytes answered. The least of twenty tries, as timers add their own."""
    tries = []
    for _ in range(20):
        prepare()
        trips = relay.during(action)
        tries.append((len(trips), sum(trip.answered_bytes for trip in trips)))
    return min(tries)


def _stored_steps(server: Any, report: Report) -> None:
    def added_by_a_step(work: AgentWork) -> float:
        step = work.step()
        drive(server.address, step, 1, 1)
        before = len(server.storage.dump())
        drive(server.address, step, 1, STEPS)
        return (len(server.storage.dump()) - before) / STEPS

    works = [AgentWork("responses", stored=True, calls=calls) for calls in (100, 1000)]
    short, long = map(added_by_a_step, works)
    earlier, later = (len(to_json(works[0].body("12345678", calls))) for calls in (100, 101))
    detail = f"{long:,.0f} against {short:,.0f} bytes; {later - earlier:,} of {later:,} are new"
    report.at_most("stored for a step with ten times the history", long / short, 1.1, detail)


def growth(rig: Rig, report: Report) -> None:
    """Two servers, on databases of either size, take turns."""
    with rig.rejoinder() as small, rig.rejoinder() as large:
        for server, messages in ((small, 100_000), (large, 1_000_000)):
            _fill(server, messages // (2 * _TEMPLATE_TURNS))
            ((stored,),) = server.storage.query("SELECT COUNT(*) FROM message")
            _expect(stored, messages + 2 * _TEMPLATE_TURNS)
        for name, step in (("list", _list), ("history page", _history_page), ("send", _send)):
            rounds = [
                [_uncached(rig, server, step(turn * _READS)) for server in (small, large)]
                for turn in range(5)
            ]
            few, many = map(median, zip(*rounds, strict=True))
            detail = f"{many:.2f} ms with 1,000,000 messages against {few:.2f} ms with 100,000"
            report.at_most(name, many / few, 1.3, detail)


def _uncached(rig: Rig, server: Any, step: Step) -> float:
    rig.redis.forget("rejoinder:history:*")  # the two share Redis, and their ids
    return median(drive(server.address, step, 1, _READS))


def _list(_: int) -> Step:
    async def read(connection: Connection, _: int) -> None:
        _expect((await connection.read("/v1/conversations?limit=20")).count(b'"title"'), 20)

    return read


def _history_page(start: int) -> Step:
    async def read(connection: Connection, number: int) -> None:
        answer = await connection.read(f"/v1/conversations/{_own(start + number)}/messages")
        _expect(answer.count(b'"role"'), 2 * _TEMPLATE_TURNS)

    return read


def _send(start: int) -> Step:
    async def send(connection: Connection, number: int) -> None:
        _TURN.check(await connection.read(PATH, _TURN.body(_own(1000 + start + number))))

    return send


def _expect(found: int, wanted: int) -> None:
    if found != wanted:
        raise RuntimeError(f"{found} items where {wanted} should be.")


def _own(number: int) -> str:
    """The id of a copy that the caller owns, each time another, so that its history is cold."""
    return f"{2 * number:08x}-0000-4000-8000-000000000000"


def _send_turns(server: Any, alias: str, turns: int) -> None:
    drive(server.address, lambda connection, _: connection.read(PATH, _TURN.body(alias)), 1, turns)


def _converse(server: Any, alias: str, turns: int) -> str:
    _send_turns(server, alias, turns)
    return str(server.admin.read(f"/v1/conversations/{alias}")["id"])


def _fill(server: Any, copies: int) -> None:
    """Copies one real conversation with its messages, runs and charges. Half go to other users."""
    _converse(server, "template", _TEMPLATE_TURNS)
    query = server.storage.query
    query("CREATE TABLE numbers (n INT PRIMARY KEY)")
    query(f"INSERT INTO numbers VALUES {','.join(f'({n})' for n in range(copies))}")
    conversation = "CONCAT(LOWER(LPAD(HEX(n), 8, '0')), '-0000-4000-8000-000000000000')"
    owner = {name: f"IF(n % 2, n % 1000, {name})" for name in ("user_id", "project_id")}
    changes = {
        "conversation": {
            "id": conversation,
            "alias_digest": "NULL",
            "last_activity_at": "n",
            **owner,
        },
        "message": {"id": "NULL", "conversation_id": conversation},
        "run": {"id": "MD5(CONCAT(id, n))", "conversation_id": conversation, **owner},
        "charge": {"id": "NULL", "run_id": "MD5(CONCAT(run_id, n))", **owner},
    }
    for table, changed in changes.items():
        columns = [row[0] for row in query(f"SHOW COLUMNS FROM `{table}`")]
        values = ", ".join(changed.get(column, f"`{column}`") for column in columns)
        source = f"numbers STRAIGHT_JOIN `{table}` ORDER BY n, id"
        query(f"INSERT INTO `{table}` SELECT {values} FROM {source}")
        query(f"ANALYZE TABLE `{table}`")
