"""The numbered migrations. A released one is never edited.

One release serves a database: it is not migrated while a worker runs, and a worker does not serve
one that a later release has migrated.
"""

import time
from contextlib import closing
from pathlib import Path

import peewee

from settings import CannotStart, Settings
from storage import migrator
from storage.connections import connector_for, startup_errors
from storage.encryption import make_data_folder

FOLDER = Path(__file__).parent
HISTORY = "schema_migration"  # where peewee notes the migrations that it applied

# Read once, as an upgrade replaces the files under a running worker.
_NEWEST = max(file.stem for file in FOLDER.glob("0*.py"))


def migrate(settings: Settings) -> list[str]:
    """Apply the migrations that are due, and return their names."""
    if not settings.database_url:
        make_data_folder(settings)
    connector = connector_for(settings)
    with startup_errors(settings), closing(migrator.connect(connector)) as connection:
        if not due(connection):
            return []
        with migrator.lock(connector, connection):
            # Another host may have applied them meanwhile, and then its workers are rightly there.
            if (names := due(connection)) and is_served(connection, settings.lease_seconds):
                raise CannotStart(
                    "An earlier release is serving this database. Stop it on every host, back up,"
                    " run `rejoinder migrate`, and then start this release."
                )
            for name in names:
                migrator.apply(connection, FOLDER, name)
            return names


def due(connection: peewee.Database) -> list[str]:
    """Raises if the database is a later release's."""
    if connection.table_exists(HISTORY) and (found := list(later().execute(connection))):
        raise CannotStart(why_outdated(found[0]["name"]))
    return migrator.due_migrations(connection, FOLDER)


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
