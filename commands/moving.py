"""Moves the embedded database to MySQL.

All rows go in one transaction, which is committed only once they have been read back. So whatever
interrupts a move, the target is still empty.
"""

import os
import signal
import sys
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import NoReturn

import click
import peewee
import pymysql

from commands import database
from commands.rotation import require_readable
from commands.table_copy import Row, TableCopy
from models import schema
from models.migrations import HISTORY, migrate
from settings import CannotStart, Settings
from storage.database import Database
from storage.encryption import GeneratedSecret, Vault


def move(settings: Settings) -> None:
    if not settings.database_url:
        raise CannotStart("Set DATABASE_URL to the MySQL database to move to.")
    signal.signal(signal.SIGINT, _abandon)
    embedded = replace(settings, database_url=None)
    vault = Vault(*GeneratedSecret(settings.data_dir).read(), *settings.secrets)
    with closing(database.connect(embedded)) as source:
        _check_source(embedded, source, vault)
        try:
            # The write lock keeps out a server that is started meanwhile.
            with source.atomic(), closing(database.connect(settings)) as target:
                _fill(settings, source, target, vault)
        except (peewee.PeeweeException, pymysql.Error) as error:
            raise CannotStart(f"The move failed, and can be run again: {error.args[-1]}") from None
    folder = settings.data_dir.absolute()
    click.echo(f"All data is in MySQL, and was verified. {folder} is no longer used.")


def _abandon(*_: object) -> NoReturn:
    """Disconnecting rolls the copy back. A normal exit would fail on half-done statements."""
    end_of_bar = b"\x1b[?25h\n" if sys.stderr.isatty() else b""  # it hides the cursor
    os.write(2, end_of_bar + b"Interrupted. The move can be run again.\n")
    os._exit(1)


def _check_source(embedded: Settings, source: peewee.Database, vault: Vault) -> None:
    database.require_stopped(embedded)
    migrate(embedded)
    require_readable(Database.open(embedded), vault)


def _fill(
    settings: Settings, source: peewee.Database, target: peewee.Database, vault: Vault
) -> None:
    production = Vault(settings.secrets[0])
    names = [name for name in schema.table_names(source) if name != HISTORY]
    tables = [TableCopy(name, source, target, vault, production) for name in names]
    # Reading a large source takes longer than the usual idle timeout. As in a dump, the tables come
    # in any order.
    target.execute_sql("SET wait_timeout = 3600, foreign_key_checks = 0")
    if occupied := _occupied(target, names):
        if set(names) <= set(target.get_tables()) and all(t.matches(t.copied()) for t in tables):
            return  # an earlier run was cut off after its commit
        raise CannotStart(f"The database of DATABASE_URL is not empty: see its table {occupied}.")
    _create_tables(settings, tables)
    with target.atomic():
        # Its row locks keep a server from creating an admin.
        target.execute_sql("DELETE FROM `counter`")
        for table in tables:
            table.write(_with_progress("Copying", table, table.originals()))
        for table in tables:
            if not table.matches(_with_progress("Checking", table, table.copied())):
                raise CannotStart(f"The copy of {table.name} differs, so nothing was moved.")


def _occupied(target: peewee.Database, ours: list[str]) -> str | None:
    """A table that is not ours, or that has more rows than the migrations insert."""
    present = target.get_tables()
    for name in sorted(set(present) - {HISTORY}):
        if name not in ours or HISTORY not in present:
            return str(name)
        if name != "counter" and target.execute_sql(f"SELECT 1 FROM `{name}` LIMIT 1").fetchone():
            return str(name)
    return None


def _create_tables(settings: Settings, tables: list[TableCopy]) -> None:
    migrate(settings)
    for table in tables:
        table.reserve_ids()


def _with_progress(verb: str, table: TableCopy, rows: Iterable[Row]) -> Iterator[Row]:
    """A bar on a terminal, and elsewhere a line for each table."""
    label = f"{verb} {table.name}: {table.size:,} rows"
    with click.progressbar(
        rows, table.size, label.ljust(38), file=sys.stderr, update_min_steps=table.size // 200 + 1
    ) as bar:
        yield from bar
