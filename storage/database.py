"""Runs queries. A connection is held for one statement or one transaction, and no longer."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from typing import Any, TypeVar

import gevent
import peewee
from gevent.lock import Semaphore

from core.clock import now
from core.errors import Conflict, RejoinderError, Unavailable
from settings import Settings
from storage.connections import IDLE_TIMEOUT_SECONDS, Connector, MySQL, connector_for
from storage.statements import Statement, execute_many, prepared
from storage.table import Table

T = TypeVar("T")
Row = TypeVar("Row", bound=Table)

_IDLE_SECONDS = IDLE_TIMEOUT_SECONDS / 2
_QUEUE_SECONDS = 30


class DatabaseDown(Unavailable):
    def __init__(self) -> None:
        message = "The database is unavailable. Try again shortly."
        super().__init__(message, code="database_unavailable", retry_after=2)


class Database:
    """A first come, first served pool. peewee's own is not, and pings at each checkout."""

    def __init__(self, connector: Connector, size: int) -> None:
        self._connector = connector
        self._slots = Semaphore(size)
        self._idle: deque[tuple[float, peewee.Database]] = deque()
        self._held: ContextVar[peewee.Database | None] = ContextVar("connection", default=None)
        # While this is false, only `reserved_connection` tries, and the rest fail at once.
        self.is_available = True
        self.is_mysql = isinstance(connector, MySQL)

    @classmethod
    def open(cls, settings: Settings) -> "Database":
        # On MySQL, one connection of the pool is the reserved one.
        size = settings.db_pool_size - 1 if settings.database_url else 1
        return cls(connector_for(settings), size)

    def all(self, query: Iterable[T] | Statement[T]) -> list[T]:
        def read(connection: peewee.Database) -> list[T]:
            return list(query.clone().execute(connection))  # type: ignore[union-attr]

        return self._read_with_retry(read)

    def one(self, query: Iterable[T] | Statement[T]) -> T | None:
        return next(iter(self.all(query.limit(1))), None)  # type: ignore[union-attr]

    def locked(self, query: Iterable[T] | Statement[T]) -> T | None:
        """One row, which nobody else may change until the transaction ends."""
        return self.one(query.for_update() if self.is_mysql else query)  # type: ignore[union-attr]

    def count(self, query: peewee.Select) -> int:
        return int(self._read_with_retry(lambda connection: query.count(connection)))

    def run(self, query: peewee.Query | Statement[Any]) -> int:
        """Returns the number of rows matched, or the id of an inserted row."""
        with self._connection() as connection:
            return int(query.execute(connection) or 0)

    def run_many(self, statements: Sequence[Statement[Any]]) -> None:
        """Inserts that differ only in their values. The driver joins them into one."""
        with self.transaction(), self._connection() as connection:
            execute_many(connection, statements)

    def insert(self, row: Row) -> Row:
        key = self.run(_insert_query(type(row), **row.__data__))
        if row._meta.auto_increment:
            row.__data__["id"] = key
        return row

    def change(self, row: Row, **values: Any) -> Row:
        """Write only these columns, so that changes to the others are not undone."""
        if "updated_at" in row._meta.fields:
            values.setdefault("updated_at", now())
        if values:
            self.run(_update_query(type(row), row.get_id(), **values))
            row.__data__.update(values)
        return row

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Joins the greenlet's open transaction, if any. Inside, wait only for the database."""
        if self._held.get():
            yield
            return
        with self._connection(begin=True) as connection:
            yield
            connection.commit()

    @contextmanager
    def reserved_connection(self) -> Iterator[None]:
        """Statements that skip the queue. Only one greenlet may use it: the lease's."""
        with self._connection(queue=False) if self.is_mysql else nullcontext():
            yield

    def clock(self) -> Any:
        """The database's time in milliseconds, for use in a query."""
        return peewee.SQL("ROUND(UNIX_TIMESTAMP(NOW(3)) * 1000)") if self.is_mysql else now()

    def is_up(self) -> bool:
        with suppress(DatabaseDown, TimeoutError), gevent.Timeout(5, TimeoutError):
            self._read_with_retry(lambda connection: connection.execute_sql("SELECT 1"))
            return True
        return False

    def connect(self) -> peewee.Database:
        """A connection outside the pool, for commands that work on whole tables."""
        with self._translated_errors():
            return self._connector.connect()

    def close_idle(self, seconds: float = _IDLE_SECONDS) -> None:
        """Close idle connections before MySQL times them out."""
        while self.is_mysql and self._idle and self._idle[0][0] <= time.monotonic() - seconds:
            _discard(self._idle.popleft()[1])

    def _read_with_retry(self, read: Callable[[peewee.Database], T]) -> T:
        """A pooled connection may have died unnoticed, so a failed read gets a fresh one."""
        may_be_stale = self._idle and not self._held.get()
        try:
            with self._connection() as connection:
                return read(connection)
        except DatabaseDown:
            if not may_be_stale:
                raise
        with self._connection() as connection:
            return read(connection)

    @contextmanager
    def _connection(self, *, begin: bool = False, queue: bool = True) -> Iterator[peewee.Database]:
        if held := self._held.get():
            with self._translated_errors():
                yield held
            return
        if queue and not (self.is_available and self._slots.acquire(timeout=_QUEUE_SECONDS)):
            raise DatabaseDown
        try:
            with self._translated_errors(), self._borrowed(begin) as connection:
                yield connection
        finally:
            if queue:
                self._slots.release()

    @contextmanager
    def _borrowed(self, begin: bool) -> Iterator[peewee.Database]:
        connection = self._checkout(begin)
        token = self._held.set(connection)
        reusable = False
        try:
            yield connection
            reusable = True
        except (RejoinderError, peewee.IntegrityError) as error:
            if not isinstance(error, DatabaseDown):
                if begin:
                    connection.rollback()
                reusable = True
            raise
        finally:
            # After an unexpected error, such as a killed greenlet, its state is unknown.
            self._held.reset(token)
            if reusable:
                self._idle.append((time.monotonic(), connection))
            else:
                _discard(connection)

    def _checkout(self, begin: bool) -> peewee.Database:
        self.close_idle()
        while self._idle:
            connection = self._idle.pop()[1]
            try:
                if begin:
                    connection.begin()
                return connection
            except (peewee.OperationalError, peewee.InterfaceError):
                _discard(connection)
        connection = self._connector.connect()
        if begin:
            connection.begin()
        return connection

    @contextmanager
    def _translated_errors(self) -> Iterator[None]:
        try:
            yield
        except peewee.IntegrityError as error:
            raise Conflict("That already exists.") from error
        except (peewee.OperationalError, peewee.InterfaceError) as error:
            self.close_idle(0)
            raise DatabaseDown from error


@prepared
def _insert_query(table: type[Table], /, **values: Any) -> peewee.Query:
    return table.insert(**values)


@prepared
def _update_query(table: type[Table], key: object, /, **values: Any) -> peewee.Query:
    return table.update(**values).where(table._meta.primary_key == key)


def _discard(connection: peewee.Database) -> None:
    with suppress(peewee.PeeweeException):
        connection.close()
