"""What each use of a library's private parts saves. One that stops paying should be dropped."""

import time
from collections.abc import Callable
from contextlib import closing
from statistics import median

import pymysql

from benchmarks.speed.report import Report
from benchmarks.speed.rig import Rig
from core.owner import Owner
from models.conversations import Conversation
from models.migrations import migrate
from settings import Settings
from storage.connections import connector_for
from storage.database import Database
from tests.support.storage import ProductionStorage

_WORTHWHILE = 1.5


def private_parts(rig: Rig, report: Report) -> None:
    storage = ProductionStorage(rig.mysql, rig.mysql.create_database(), rig.redis)
    settings = Settings.load(storage.settings())
    migrate(settings)
    db = Database.open(settings)
    row = db.insert(Conversation.draft(Owner("user", None)))
    connector = connector_for(settings)
    with closing(connector.connect()) as connection:
        options = connection.connect_params
    cases: dict[str, tuple[Callable[[], object], Callable[[], object], int]] = {
        "peewee: a query built once": (
            lambda: Conversation.by_id(db, row.id),
            lambda: db.one(Conversation.select().where(Conversation.id == row.id)),
            300,
        ),
        "PyMySQL: a new connection": (
            lambda: connector.connect().close(),
            lambda: pymysql.connect(**options).close(),
            5,
        ),
    }
    for name, (with_it, without, calls) in cases.items():
        rounds = [(_cpu_ms(with_it, calls), _cpu_ms(without, calls)) for _ in range(7)]
        fast, slow = map(median, zip(*rounds, strict=True))
        report.at_least(name, slow / fast, _WORTHWHILE, f"{fast:.3f} ms against {slow:.3f} ms")


def _cpu_ms(call: Callable[[], object], times: int) -> float:
    began = time.process_time()
    for _ in range(times):
        call()
    return (time.process_time() - began) * 1000 / times
