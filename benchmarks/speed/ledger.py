"""The operator's questions, with 100,000 calls stored and with 1,000,000."""

import json
import random
import time
from functools import reduce
from hashlib import md5
from statistics import median
from typing import Any

from benchmarks.speed.load import Address, Step, Work, drive
from benchmarks.speed.report import Report
from benchmarks.speed.rig import Rig
from benchmarks.speed.wire import Connection
from core.clock import now, start_of
from engine.billing.totals import FEWEST_ROWS
from schemas.http.fields import iso

_SIZES = (100_000, 1_000_000)
_USERS, _KEYS_EACH, _MODELS = 50, 2, 5
_ROUNDS, _READS = 7, 20
_PATIENCE_SECONDS = 900
_CALL_LOG_BYTES = """SELECT data_length + index_length FROM information_schema.tables
WHERE table_schema = DATABASE() AND table_name = 'call_record'"""


def ledger(rig: Rig, report: Report) -> None:
    """Two servers, on databases of either size, take turns. All calls are of this month."""
    with rig.rejoinder() as small, rig.rejoinder() as large:
        servers = small, large
        for server, calls in zip(servers, _SIZES, strict=True):
            _fill(server, calls)
            report.note(f"{calls:,} charges were added to the totals in {_summing(server):.0f} s")
        admins = [Address(server.port, server.admin.token) for server in servers]
        for group_by in ("day", "model", "project", "user"):
            steps = [_months_usage(group_by, calls) for calls in _SIZES]
            _compare(report, f"the month's usage by {group_by}", admins, steps)
        _compare(report, "a call by its request id", admins, list(map(_call_by_id, _SIZES)))
        ((size,),) = large.storage.query(_CALL_LOG_BYTES)
        report.note(f"a row of the call log takes {size / _SIZES[1]:.0f} bytes with its indexes")
        keys = [server.address for server in servers]
        _compare(report, "a reply under a budget", keys, [Work(10).step()] * 2)


def _compare(report: Report, name: str, callers: list[Address], steps: list[Step]) -> None:
    rounds = [
        [median(drive(one, step, 1, _READS)) for one, step in zip(callers, steps, strict=True)]
        for _ in range(_ROUNDS)
    ]
    few, many = map(median, zip(*rounds, strict=True))
    detail = f"{many:.2f} ms with 1,000,000 calls against {few:.2f} ms with 100,000"
    report.at_most(name, many / few, 1.3, detail)


def _months_usage(group_by: str, calls: int) -> Step:
    path = f"/v1/usage?month={iso(now())[:7]}&group_by={group_by}"

    async def read(connection: Connection, _: int) -> None:
        counted = sum(item["requests"] for item in json.loads(await connection.read(path))["items"])
        if counted != calls:
            raise RuntimeError(f"{counted} requests where {calls} should be.")

    return read


def _call_by_id(calls: int) -> Step:
    async def read(connection: Connection, _: int) -> None:
        request_id = md5(b"%d" % random.randrange(calls - 1)).hexdigest()[:24]
        [call] = json.loads(await connection.read(f"/v1/calls?request_id={request_id}"))["items"]
        if call["request_id"] != request_id:
            raise RuntimeError(f"Another call than {request_id}.")

    return read


def _fill(server: Any, calls: int) -> None:
    """Copies one real call, evenly over the month so far, and over every key and model.

    The table `copies` has a row for each: `n`, `user_id`, `project_id`, `model` and `created_at`.
    """
    query = server.storage.query
    drive(server.address, Work(10).step(), 1, 1)
    server.admin.usage(requests=1)
    _plan_copies(server, calls - 1)
    server.admin.read("/v1/calls")  # which writes its row
    own = {name: f"copies.{name}" for name in ("user_id", "project_id", "model", "created_at")}
    time_and_number = "LOWER(CONCAT(LPAD(HEX(created_at), 12, '0'), LPAD(HEX(n), 20, '0')))"
    dashed = reduce("INSERT({}, {}, 0, '-')".format, (9, 14, 19, 24), time_and_number)
    changes = {
        "charge": own | {"id": "NULL", "run_id": "MD5(n)"},
        "call_record": own | {"id": dashed, "request_id": "LEFT(MD5(n), 24)"},
    }
    for table, changed in changes.items():
        columns = [row[0] for row in query(f"SHOW COLUMNS FROM {table}")]
        values = ", ".join(changed.get(column, f"{table}.`{column}`") for column in columns)
        query(f"INSERT INTO {table} SELECT {values} FROM copies STRAIGHT_JOIN {table} ORDER BY n")
        query(f"ANALYZE TABLE {table}")


def _plan_copies(server: Any, copies: int) -> None:
    logins = [server.login(server.add_user()) for _ in range(_USERS)]
    keys = [login.add_project(monthly_budget_usd=100) for login in logins * _KEYS_EACH]
    server.address = Address(server.port, keys[0]["api_key"])
    rows = (f"({k}, '{key['user_id']}', '{key['id']}')" for k, key in enumerate(keys))
    query, start = server.storage.query, start_of("month", now())
    query("CREATE TABLE owners (k INT PRIMARY KEY, user_id CHAR(36), project_id CHAR(36))")
    query(f"INSERT INTO owners VALUES {','.join(rows)}")
    query("CREATE TABLE thousand (i INT PRIMARY KEY)")
    query(f"INSERT INTO thousand VALUES {','.join(f'({i})' for i in range(1000))}")
    query(
        "CREATE TABLE copies (PRIMARY KEY (n)) SELECT n, user_id, project_id,"
        f" CONCAT('model-', n DIV {len(keys)} % {_MODELS}) AS model,"
        f" {start} + n * {now() - start} DIV {copies} AS created_at"
        " FROM (SELECT a.i * 1000 + b.i AS n FROM thousand a, thousand b) numbers"
        f" STRAIGHT_JOIN owners ON k = n % {len(keys)} WHERE n < {copies}"
    )


def _summing(server: Any) -> float:
    """The seconds until the worker has caught up, as it would have while the calls came in."""
    began = time.monotonic()
    left = "SELECT COUNT(*) FROM (SELECT 1 FROM charge WHERE is_summed = 0 LIMIT 1000) unsummed"
    while server.storage.query(left)[0][0] >= FEWEST_ROWS:
        if time.monotonic() - began > _PATIENCE_SECONDS:
            raise RuntimeError("The totals did not catch up.")
        time.sleep(1)
    return time.monotonic() - began
