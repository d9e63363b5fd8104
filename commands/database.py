"""Opens the database for a command, or says in one line why that cannot be done."""

from contextlib import closing

import peewee

from models import migrations
from settings import CannotStart, Settings
from storage.connections import connector_for, startup_errors
from storage.encryption import Vault


def migrate(settings: Settings) -> list[str]:
    Vault.open(settings)  # creates the secret of embedded mode
    return migrations.migrate(settings)


def connect(settings: Settings) -> peewee.Database:
    """Creates nothing, so a command run in the wrong folder leaves no new database there."""
    try:
        exists = settings.database_url or (settings.data_dir / "rejoinder.db").exists()
    except OSError as error:
        raise CannotStart(f"REJOINDER_DATA_DIR cannot be read: {error.strerror}.") from None
    if not exists:
        raise CannotStart(
            f"There is no database in {settings.data_dir.absolute()}. Set REJOINDER_DATA_DIR or"
            " DATABASE_URL, or make one with `rejoinder migrate`."
        )
    with startup_errors(settings):
        return connector_for(settings).connect()


def require_tables(settings: Settings) -> None:
    with closing(connect(settings)) as connection:
        if due := migrations.due(connection):
            raise CannotStart(f"Migrations are due ({', '.join(due)}). Run `rejoinder migrate`.")


def upgrade_tables(settings: Settings) -> None:
    """Migrates an earlier release's database, as a server would. An empty one is refused, since
    it more likely means a wrong `DATABASE_URL`."""
    with closing(connect(settings)) as connection:
        in_use = connection.table_exists(migrations.HISTORY)
    if in_use:
        migrations.migrate(settings)
    else:
        require_tables(settings)


def require_stopped(settings: Settings) -> None:
    with closing(connect(settings)) as connection:
        if migrations.is_served(connection, settings.lease_seconds):
            raise CannotStart(
                f"A server is running on {settings.data_dir.absolute()}. Stop it first."
            )
