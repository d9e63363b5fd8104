"""Opens the database for a command, or says in one line why that cannot be done."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

import peewee

from engine.runs.lease import LEASE_SECONDS
from models import schema
from models.runs import Worker
from settings import CannotStart, Settings
from storage.database import Database, DatabaseDown, cannot_open
from storage.encryption import Vault


def migrate(settings: Settings) -> list[str]:
    Vault.open(settings)  # makes the data folder of embedded mode
    with _naming_failure(settings):
        return Database.open(settings).migrate(schema.MIGRATIONS)


def connect(settings: Settings) -> peewee.Database:
    """Creates nothing, so a command run in the wrong folder leaves no new database there."""
    if not settings.database_url and not _has_embedded_database(settings):
        raise CannotStart(
            f"There is no database in {settings.data_dir.absolute()}. Set REJOINDER_DATA_DIR or"
            " DATABASE_URL, or make one with `rejoinder migrate`."
        )
    with _naming_failure(settings):
        return Database.open(settings).connect()


def require_tables(settings: Settings) -> None:
    with closing(connect(settings)) as connection:
        if due := schema.due_migrations(connection):
            raise CannotStart(f"Migrations are due ({', '.join(due)}). Run `rejoinder migrate`.")


def require_stopped(settings: Settings) -> None:
    """A lease that is renewed has a worker. That of a killed one runs out in a few seconds."""
    db, folder = Database.open(settings), settings.data_dir.absolute()

    def leases() -> set[tuple[str, int]]:
        fresh = Worker.select().where(Worker.seen_at > db.clock() - LEASE_SECONDS * 1000)
        return {(worker.id, worker.seen_at) for worker in db.all(fresh)}

    first = leases()
    while latest := leases():
        if latest - first:
            raise CannotStart(f"A server is running on {folder}. Stop it first.")
        time.sleep(0.1)


def _has_embedded_database(settings: Settings) -> bool:
    try:
        return (settings.data_dir / "rejoinder.db").exists()
    except OSError as error:
        raise CannotStart(f"REJOINDER_DATA_DIR cannot be read: {error.strerror}.") from None


@contextmanager
def _naming_failure(settings: Settings) -> Iterator[None]:
    try:
        yield
    except DatabaseDown as error:
        raise cannot_open(settings, error) from error
    except peewee.DatabaseError as error:  # such as a file that is no database
        raise CannotStart(f"The database cannot be used: {error.args[-1]}") from error
