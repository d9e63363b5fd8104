"""Opens the database for a command, or says in one line why that cannot be done."""

import time
from contextlib import closing

import peewee

from engine.runs.lease import LEASE_SECONDS
from models import migrations, schema
from models.runs import Worker
from settings import CannotStart, Settings
from storage.connections import connector_for, startup_errors
from storage.database import Database
from storage.encryption import Vault


def migrate(settings: Settings) -> list[str]:
    Vault.open(settings)  # creates the secret of embedded mode
    return migrations.migrate(settings)


def connect(settings: Settings) -> peewee.Database:
    """Creates nothing, so a command run in the wrong folder leaves no new database there."""
    if not settings.database_url and not _has_embedded_database(settings):
        raise CannotStart(
            f"There is no database in {settings.data_dir.absolute()}. Set REJOINDER_DATA_DIR or"
            " DATABASE_URL, or make one with `rejoinder migrate`."
        )
    with startup_errors(settings):
        return connector_for(settings).connect()


def require_tables(settings: Settings) -> None:
    with closing(connect(settings)) as connection:
        if due := schema.due_migrations(connection):
            raise CannotStart(f"Migrations are due ({', '.join(due)}). Run `rejoinder migrate`.")


def upgrade_tables(settings: Settings) -> None:
    """Migrates an earlier release's database, as a server would. An empty one is refused, since
    it more likely means a wrong `DATABASE_URL`."""
    with closing(connect(settings)) as connection:
        in_use = schema.has_migrations(connection)
    if in_use:
        migrations.migrate(settings)
    else:
        require_tables(settings)


def require_stopped(settings: Settings) -> None:
    """A renewed lease means a live worker. That of a killed one expires in a few seconds."""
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
