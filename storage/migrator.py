"""Applies migrations: one process at a time, with no time limit, and resumable if cut off."""

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import peewee
from playhouse.migrations import Runner
from pymysql.constants import ER

from core.ids import digest
from settings import CannotStart
from storage.connections import Connector, MySQL, MySQLConnection

_ALREADY_DONE = (ER.TABLE_EXISTS_ERROR, ER.DUP_FIELDNAME, ER.DUP_KEYNAME)
# A statement that waits for a table's lock blocks every query behind it, so it waits only briefly.
_LOCK_WAIT_SECONDS = 1


class _MigratingConnection(MySQLConnection):
    """MySQL commits each schema change on its own, so an interrupted migration leaves some behind.
    Here, creating a table, column or index that exists does nothing, and a rerun does the rest."""

    statement_seconds = None
    idle_seconds = 3600
    safe_create_index = True  # otherwise peewee skips the indexes of a table that exists

    def execute_sql(self, sql: str, params: Any = None) -> Any:
        sql = sql.replace(" INDEX IF NOT EXISTS ", " INDEX ", 1)  # MySQL 8 lacks this syntax
        while True:
            try:
                return super().execute_sql(sql, params)
            except peewee.DatabaseError as error:
                if error.args[0] in _ALREADY_DONE:
                    return self.cursor()
                if error.args[0] != ER.LOCK_WAIT_TIMEOUT:
                    raise
            time.sleep(_LOCK_WAIT_SECONDS)


def due_migrations(connection: peewee.Database, folder: Path) -> list[str]:
    return [m.name for m in Runner(connection, str(folder)).status() if not m.applied]


def apply(connection: peewee.Database, folder: Path, name: str) -> None:
    try:
        Runner(connection, str(folder)).up(name)
    except peewee.PeeweeException as error:
        raise CannotStart(
            f"Migration {name} failed: {error.args[-1]}. Fix the cause and run it again."
        ) from error


def connect(connector: Connector) -> peewee.Database:
    if not isinstance(connector, MySQL):
        return connector.connect()
    connection = connector.connect(_MigratingConnection)
    connection.execute_sql("SET lock_wait_timeout = %s", (_LOCK_WAIT_SECONDS,))
    if "MariaDB" in connection.execute_sql("SELECT VERSION()").fetchone()[0]:
        connection.execute_sql("SET max_statement_time = 0")  # MySQL's limit spares schema changes
    return connection


@contextmanager
def lock(connector: Connector, connection: peewee.Database) -> Iterator[None]:
    """Keeps other processes from migrating."""
    if isinstance(connector, MySQL):
        name = digest("migrations", connector.name)
        while not connection.execute_sql("SELECT GET_LOCK(%s, 5)", (name,)).fetchone()[0]:
            pass
        yield  # closing the connection releases it
        return
    with connector.path.with_suffix(".lock").open("w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield
