"""Copies one table from SQLite to MySQL, value for value, in constant memory."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from typing import Any

import peewee
from pymysql.cursors import SSCursor

from core.errors import Invalid, TooLarge
from core.pacing import in_batches
from storage.connections import characters_in
from storage.encryption import Vault

Row = tuple[Any, ...]

_BATCH_ROWS = 1000
_BATCH_CHARACTERS = 2**17  # at four bytes each, within the smallest usual max_allowed_packet


class TableCopy:
    """Rows pass between the methods with their secrets, if any, decrypted."""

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

    def _with_key(self, change: Callable[[str], str | None], rows: Iterable[Row]) -> Iterator[Row]:
        secret = [column.startswith("encrypted_") for column in self._columns]
        if not any(secret):
            return (row for row in rows)  # unlike a cursor, it may be closed after its database
        return (
            tuple(
                change(v) if v and is_secret else v
                for v, is_secret in zip(row, secret, strict=True)
            )
            for row in rows
        )


def _checksum(rows: Iterable[Row]) -> int:
    """A sum, so that the two databases may return their rows in any order."""
    return sum(int.from_bytes(hashlib.sha256(repr(row).encode()).digest()) for row in rows)
