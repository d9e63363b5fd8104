"""Runs queries. A connection is held for one statement or one transaction, and no longer."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar

import gevent
import peewee

from core.clock import now
from core.errors import Conflict, NotFound, RejoinderError
from core.json import Json
from core.logs import log, log_problem
from core.pacing import paced, yield_if_busy
from settings import Settings
from storage.connections import Connector, MySQL, MySQLConnection, connector_for
from storage.failures import NO_ANSWER, Cause, DatabaseFailure, Kind, cause_of
from storage.pool import IDLE_SECONDS, Pool
from storage.statements import Statement, execute_many, prepared
from storage.table import Table

T = TypeVar("T")
Row = TypeVar("Row", bound=Table)

_ANSWER_SECONDS = 2
_BATCH_ROWS = 500
_RECENT_SECONDS = 30


@dataclass
class _Held:
    connection: peewee.Database
    may_be_stale: bool  # it was idle, and has not answered since
    is_pipelined: bool = False
    after_commit: list[Callable[[], object]] = field(default_factory=list)


class Database:
    """Each method raises `DatabaseFailure`, whose cause it has logged."""

    def __init__(self, connector: Connector, size: int) -> None:
        self._connector = connector
        self._pool = Pool(connector, size)
        self._held: ContextVar[_Held | None] = ContextVar("connection", default=None)
        self.is_mysql = isinstance(connector, MySQL)
        self._heartbeat_failure: Cause | None = None
        self._last_refusal: tuple[float, Cause] | None = None
        # By table: locks what a new row belongs to, or raises if that is being deleted.
        self.owner_locks: Mapping[type[Table], Callable[[Database, Any], None]] = {}

    @classmethod
    def open(cls, settings: Settings) -> "Database":
        # On MySQL, one connection of the pool is the heartbeat's.
        size = settings.db_pool_size - 1 if settings.database_url else 1
        return cls(connector_for(settings), size)

    @property
    def identity(self) -> str:
        """Tells this database from a copy of it."""
        return self._connector.identity

    def all(self, query: Iterable[T] | Statement[T]) -> list[T]:
        def read(connection: peewee.Database) -> list[T]:
            return list(paced(query.clone().execute(connection)))  # type: ignore[union-attr]

        return self._with_retry(read)

    def one(self, query: Iterable[T] | Statement[T]) -> T | None:
        return next(iter(self.all(query.limit(1))), None)  # type: ignore[union-attr]

    def find(self, query: Iterable[T] | Statement[T], missing: str, code: str | None = None) -> T:
        """One row, or else `NotFound` with that message."""
        if (row := self.one(query)) is None:
            raise NotFound(missing, code=code)
        return row

    def locked(self, query: Iterable[T] | Statement[T]) -> T | None:
        """One row, which nobody else may change until the transaction ends."""
        return self.one(query.for_update() if self.is_mysql else query)  # type: ignore[union-attr]

    def shared(self, query: Iterable[T] | Statement[T]) -> T | None:
        """Like `locked`, but any number of transactions may hold the row in this way."""
        return self.one(query.for_update("LOCK IN SHARE MODE") if self.is_mysql else query)  # type: ignore[union-attr]

    def count(self, query: peewee.Select) -> int:
        return int(self._with_retry(lambda connection: query.count(connection)))

    def run(self, query: peewee.Query | Statement[Any]) -> int:
        """Returns the number of rows matched, or the id of an inserted row."""
        if self._held.get():
            return int(self._with_retry(query.execute) or 0)
        with self._connection() as held:  # not retried, as it may have been committed
            return int(query.execute(held.connection) or 0)

    def insert_all(self, table: type[Table], rows: Iterable[Json]) -> None:
        """Leaves out those that are there already. The driver joins them into one statement."""
        statements: list[Statement[Any]] = [table.insert_once(**row) for row in rows]
        with self.transaction():
            if len(statements) == 1:
                self._write(statements[0])
            else:
                self._with_retry(lambda connection: execute_many(connection, statements))

    def insert_waiting(self, table: type[Table], rows: deque[Json]) -> None:
        """Empties the queue, in batches. What cannot be written now stays in it."""
        while batch := [rows.popleft() for _ in range(min(_BATCH_ROWS, len(rows)))]:
            try:
                self.insert_all(table, batch)
            except BaseException:
                rows += batch
                raise

    def insert(self, row: Row) -> Row:
        if lock_owner := self.owner_locks.get(type(row)):
            with self.transaction(pipelined=True):
                lock_owner(self, row)
                return self._insert(row)
        return self._insert(row)

    def _insert(self, row: Row) -> Row:
        statement: Statement[Row] = _insert_query(type(row), **row.__data__)
        if row._meta.auto_increment:
            row.__data__["id"] = self.run(statement)
        else:
            self._write(statement)
        return row

    def change(self, row: Row, **values: Any) -> Row:
        """Write only these columns, so that changes to the others are not undone."""
        if "updated_at" in row._meta.fields:
            values.setdefault("updated_at", now())
        if values:
            self._write(_update_query(type(row), row.get_id(), **values))
            row.__data__.update(values)
        return row

    @contextmanager
    def transaction(self, *, pipelined: bool = False) -> Iterator[None]:
        """Joins the greenlet's open transaction, if any. Inside, wait only for the database.

        If it is `pipelined`, a write that returns nothing goes to MySQL with the next statement or
        the commit, and fails only there.
        """
        if self._held.get():
            yield
            return
        with self._connection() as held:
            held.is_pipelined = pipelined
            held.connection.begin()
            try:
                yield
                if held.may_be_stale:  # test the connection first, as a commit cannot be retried
                    self._with_retry(MySQLConnection.send_queued)
                held.connection.commit()
            except (RejoinderError, peewee.IntegrityError) as error:
                if not isinstance(error, DatabaseFailure):
                    held.connection.rollback()
                raise
        for action in held.after_commit:
            action()

    def after_commit(self, action: Callable[[], object]) -> None:
        """Inside a transaction: call this, once, when it has committed and freed its connection."""
        held = self._held.get()
        assert held
        if action not in held.after_commit:
            held.after_commit.append(action)

    def heartbeat(self, write: peewee.Query) -> Cause | None:
        """Run a statement that skips the queue, and return why it failed, if it did.

        Only one greenlet may call this. While it finds an outage, all other calls fail at once.
        """
        # The second try distinguishes an outage from a dropped connection, or a pause of our own.
        cause = self._try_heartbeat(write) and self._try_heartbeat(write)
        if self._heartbeat_failure and not cause:
            log.info("database is back")
        self._heartbeat_failure = cause
        if isinstance(self._connector, MySQL):
            self._pool.outage = cause if cause and cause.kind is Kind.OUTAGE else None
            if cause is NO_ANSWER:
                log_problem("database failed", cause=str(cause))
                self._connector.disconnect_all()  # or each statement would wait out its timeout
        return cause

    def clock(self) -> Any:
        """The database's time in milliseconds, for use in a query."""
        return peewee.SQL("ROUND(UNIX_TIMESTAMP(NOW(3)) * 1000)") if self.is_mysql else now()

    def failure(self) -> Cause | None:
        """Why the database cannot be read or written now."""
        if self._heartbeat_failure:
            return self._heartbeat_failure
        try:
            with gevent.Timeout(5, DatabaseFailure(NO_ANSWER)):
                self._with_retry(lambda connection: connection.execute_sql("SELECT 1"))
        except DatabaseFailure as failure:
            return failure.cause
        return None

    def recent_refusal(self) -> Cause | None:
        at, cause = self._last_refusal or (0, None)
        return cause if time.monotonic() - at < _RECENT_SECONDS else None

    def truncate_log(self) -> bool:
        """SQLite's write-ahead log keeps deleted rows. False while another process reads it."""
        if self.is_mysql:
            return True
        with self._connection() as held:
            connection = held.connection
            (wait_ms,) = connection.execute_sql("PRAGMA busy_timeout").fetchone()
            connection.execute_sql("PRAGMA busy_timeout = 0")  # waiting would block the worker
            is_busy, _, _ = connection.execute_sql("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
            connection.execute_sql(f"PRAGMA busy_timeout = {wait_ms:d}")
        return not is_busy

    def connect(self) -> peewee.Database:
        """A connection outside the pool, for commands that work on whole tables."""
        with self._translated_errors():
            return self._connector.connect()

    def close_idle(self, seconds: float = IDLE_SECONDS) -> None:
        self._pool.close_idle(seconds)

    def _try_heartbeat(self, write: peewee.Query) -> Cause | None:
        try:
            # Not with a `TimeoutError`, which the driver would report as a lost connection.
            with (
                gevent.Timeout(_ANSWER_SECONDS if self.is_mysql else None, False),  # type: ignore[arg-type]
                self._connection(urgent=self.is_mysql) as held,
            ):
                write.execute(held.connection)
                return None
        except DatabaseFailure as failure:
            return failure.cause
        return NO_ANSWER

    def _write(self, statement: Statement[Any]) -> None:
        held = self._held.get()
        connection = held.connection if held and held.is_pipelined else None
        if not (isinstance(connection, MySQLConnection) and statement.queue(connection)):
            self.run(statement)

    def _with_retry(self, action: Callable[[Any], T]) -> T:
        """For a read, or any statement of a transaction. A pooled connection may have died
        unnoticed, so its first statement is retried on a new connection."""
        with self._connection() as held:
            if held.may_be_stale and isinstance(connection := held.connection, MySQLConnection):
                queued, held.may_be_stale = list(connection.queued), False
                try:
                    return action(connection)
                except peewee.PeeweeException as error:
                    if cause_of(error).kind is not Kind.OUTAGE:
                        raise
                held.connection = fresh = self._pool.replace(connection)
                assert isinstance(fresh, MySQLConnection)
                fresh.queued = queued
            return action(held.connection)

    @contextmanager
    def _connection(self, *, urgent: bool = False) -> Iterator[_Held]:
        if not self.is_mysql:
            yield_if_busy()  # SQLite never waits for a socket
        with self._translated_errors():
            if held := self._held.get():
                yield held
                return
            may_be_stale = self.is_mysql and self._pool.has_idle
            held = _Held(self._pool.take(urgent), may_be_stale)
            token, reusable = self._held.set(held), False
            try:
                yield held
                reusable = True
            except (RejoinderError, peewee.IntegrityError) as error:
                reusable = not isinstance(error, DatabaseFailure)
                raise
            finally:
                # After an unexpected error, such as a killed greenlet, its state is unknown.
                self._held.reset(token)
                self._pool.give_back(held.connection, urgent, reusable)

    @contextmanager
    def _translated_errors(self) -> Iterator[None]:
        try:
            yield
        except peewee.DataError as error:  # this one row is at fault, so a retry cannot help
            log_problem("database failed", cause=str(cause_of(error)))
            raise
        except peewee.PeeweeException as error:
            cause = cause_of(error)
            if cause.kind is Kind.DUPLICATE:
                raise Conflict("That already exists.") from error
            log_problem("database failed", cause=str(cause))
            if cause.kind is Kind.REFUSED:
                self._last_refusal = (time.monotonic(), cause)
            elif cause.kind is not Kind.DEADLOCK:
                self.close_idle(0)  # new connections may reach a new primary
            raise DatabaseFailure(cause) from error


@prepared
def _insert_query(table: type[Table], /, **values: Any) -> peewee.Query:
    return table.insert(**values)


@prepared
def _update_query(table: type[Table], key: object, /, **values: Any) -> peewee.Query:
    return table.update(**values).where(table._meta.primary_key == key)
