"""The numbered migrations. A released one is never edited.

One release serves a database: it is not migrated while a worker runs, and a worker does not serve
one that a later release has migrated.
"""

import fcntl
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import peewee
from playhouse.migrations import Runner
from pymysql.constants import ER

from core.ids import digest
from settings import CannotStart, Settings
from storage.connections import Connector, MySQL, MySQLConnection, connector_for, startup_errors
from storage.encryption import make_data_folder

FOLDER = Path(__file__).parent
HISTORY = "schema_migration"  # where peewee notes the migrations that it applied

# Read once, as an upgrade replaces the files under a running worker.
_NEWEST = max(file.stem for file in FOLDER.glob("0*.py"))
_ALREADY_DONE = (ER.TABLE_EXISTS_ERROR, ER.DUP_FIELDNAME, ER.DUP_KEYNAME)
# A statement that waits for a table's lock blocks every query behind it, so it waits only briefly.
_LOCK_WAIT_SECONDS = 1


def migrate(settings: Settings) -> list[str]:
    """Apply those that are due, with no time limit, and return their names. It can be resumed."""
    if not settings.database_url:
        make_data_folder(settings)
    connector = connector_for(settings)
    with startup_errors(settings), closing(_connect(connector)) as connection:
        if not due(connection):
            return []
        with _lock(connector, connection):
            # Another host may have applied them meanwhile, and then its workers are rightly there.
            if (names := due(connection)) and is_served(connection, settings.lease_seconds):
                raise CannotStart(
                    "An earlier release is serving this database. Stop it on every host, back up,"
                    " run `rejoinder migrate`, and then start this release."
                )
            for name in names:
                try:
                    Runner(connection, str(FOLDER)).up(name)
                except peewee.PeeweeException as error:
                    problem = f"Migration {name} failed: {error.args[-1]}"
                    raise CannotStart(f"{problem}. Fix the cause and run it again.") from error
            return names


def due(connection: peewee.Database) -> list[str]:
    """Raises if the database is a later release's."""
    if connection.table_exists(HISTORY) and (found := list(later().execute(connection))):
        raise CannotStart(why_outdated(found[0]["name"]))
    return [m.name for m in Runner(connection, str(FOLDER)).status() if not m.applied]


def later() -> peewee.Select:
    """The migrations that a later release has applied."""
    history = peewee.Table(HISTORY)
    return history.select(history.c.name).where(history.c.name > _NEWEST)


def why_outdated(migration: str) -> str:
    return (
        f"A later release has migrated this database ({migration}), so this one cannot serve it."
        " Install that release here, or restore the backup from before the upgrade."
    )


def is_served(connection: peewee.Database, lease_seconds: int) -> bool:
    """A renewed lease means a live worker. That of a killed one is waited out."""
    if not connection.table_exists("worker"):
        return False
    is_mysql = isinstance(connection, peewee.MySQLDatabase)
    seconds = "UNIX_TIMESTAMP()" if is_mysql else "STRFTIME('%s', 'now')"
    fresh = f"SELECT id, seen_at FROM worker WHERE seen_at > ({seconds} - {lease_seconds}) * 1000"
    first, deadline = set(connection.execute_sql(fresh)), time.monotonic() + lease_seconds
    while (leases := set(connection.execute_sql(fresh))) and time.monotonic() < deadline:
        if leases - first:
            return True
        time.sleep(0.1)
    return False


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


def _connect(connector: Connector) -> peewee.Database:
    if not isinstance(connector, MySQL):
        return connector.connect()
    connection = connector.connect(_MigratingConnection)
    connection.execute_sql("SET lock_wait_timeout = %s", (_LOCK_WAIT_SECONDS,))
    if "MariaDB" in connection.execute_sql("SELECT VERSION()").fetchone()[0]:
        connection.execute_sql("SET max_statement_time = 0")  # MySQL's limit spares schema changes
    return connection


@contextmanager
def _lock(connector: Connector, connection: peewee.Database) -> Iterator[None]:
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
