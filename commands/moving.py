"""Moves the embedded database to MySQL.

All rows go in one transaction, which is committed only once they have been read back. So whatever
interrupts a move, the target is still empty.
"""

import hashlib
import os
import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any, NoReturn

import click
import peewee
import pymysql
from pymysql.cursors import SSCursor

from commands import database
from commands.rotation import require_readable
from core.errors import Invalid, TooLarge
from core.pacing import in_batches
from models import schema
from models.migrations import HISTORY, migrate
from settings import CannotStart, Settings
from storage.connections import characters_in
from storage.database import Database
from storage.encryption import GeneratedSecret, Vault

Row = tuple[Any, ...]

_BATCH_ROWS = 1000
_BATCH_CHARACTERS = 2**17  # at four bytes each, within the smallest usual max_allowed_packet


def move(settings: Settings) -> None:
    if not settings.database_url:
        raise CannotStart("Set DATABASE_URL to the MySQL database to move to.")
    signal.signal(signal.SIGINT, _abandon)
    embedded = replace(settings, database_url=None)
    vault = Vault(*GeneratedSecret(settings.data_dir).read(), *settings.secrets)
    with closing(database.connect(embedded)) as source:
        database.require_stopped(embedded)
        migrate(embedded)
        require_readable(Database.open(embedded), vault)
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
    migrate(settings)
    for table in tables:
        table.reserve_ids()
    with target.atomic():
        # Its row locks keep a server from creating an admin.
        target.execute_sql("DELETE FROM `counter`")
        for table in tables:
            table.write(table.with_progress("Copying", table.originals()))
        for table in tables:
            if not table.matches(table.with_progress("Checking", table.copied())):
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


class TableCopy:
    """Copies in constant memory. Rows pass between its methods with their secrets decrypted."""

    def __init__(
        self, name: str, source: peewee.Database, target: peewee.Database, old: Vault, new: Vault
    ) -> None:
        self.name = name
        self._source, self._target = source, target
        self._old, self._new = old, new
        self._columns = [column.name for column in source.get_columns(name)]
        self._listed = ", ".join(f"`{column}`" for column in self._columns)
        self._select = f"SELECT {self._listed} FROM `{name}`"
        self.size: int = source.execute_sql(f"SELECT COUNT(*) FROM `{name}`").fetchone()[0]

    def originals(self) -> Iterator[Row]:
        return self._with_key(self._old.decrypt, self._source.execute_sql(self._select))

    def copied(self) -> Iterator[Row]:
        with closing(self._target.connection().cursor(SSCursor)) as unbuffered:
            unbuffered.execute(self._select)
            yield from self._with_key(self._new.decrypt, unbuffered)

    def matches(self, rows: Iterable[Row]) -> bool:
        return _checksum(rows) == _checksum(self.originals())

    def reserve_ids(self) -> None:
        """The id of a deleted row is not given out again."""
        query = "SELECT seq FROM sqlite_sequence WHERE name = ?"
        for (last,) in self._source.execute_sql(query, (self.name,)).fetchall():
            self._target.execute_sql(f"ALTER TABLE `{self.name}` AUTO_INCREMENT = {last + 1:d}")

    def write(self, rows: Iterable[Row]) -> None:
        placeholders = f"({', '.join(['%s'] * len(self._columns))})"
        rows = self._with_key(self._new.encrypt, rows)
        for batch in in_batches(rows, characters_in, _BATCH_CHARACTERS, _BATCH_ROWS):
            values = ", ".join([placeholders] * len(batch))
            insert = f"INSERT INTO `{self.name}` ({self._listed}) VALUES {values}"
            try:
                self._target.execute_sql(insert, [value for row in batch for value in row])
            except (TooLarge, peewee.DataError, peewee.IntegrityError) as error:
                refusal = f"MySQL refuses a row of {self.name}, so nothing was moved."
                raise Invalid(f"{refusal} {error.args[-1]}") from None

    def with_progress(self, verb: str, rows: Iterable[Row]) -> Iterator[Row]:
        """A bar on a terminal, and elsewhere a line for each table."""
        label = f"{verb} {self.name}: {self.size:,} rows".ljust(38)
        with click.progressbar(
            rows, self.size, label, file=sys.stderr, update_min_steps=self.size // 200 + 1
        ) as bar:
            yield from bar

    def _with_key(self, change: Callable[[str], str | None], rows: Iterable[Row]) -> Iterator[Row]:
        secrets = [at for at, name in enumerate(self._columns) if name.startswith("encrypted_")]
        for row in rows:  # not `yield from`, which would close a cursor after its database
            values = list(row)
            for at in secrets:
                values[at] = row[at] and change(row[at])
            yield tuple(values)


def _checksum(rows: Iterable[Row]) -> int:
    """A sum, so that the two databases may return their rows in any order."""
    return sum(int.from_bytes(hashlib.sha256(repr(row).encode()).digest()) for row in rows)
