"""A first come, first served pool of connections. peewee's own is not, and pings each time."""

import time
from collections import deque
from contextlib import suppress
from dataclasses import replace

import peewee
from gevent.lock import Semaphore
from gevent.queue import Empty, Queue

from core.logs import log_problem
from storage.connections import IDLE_TIMEOUT_SECONDS, Connector, MySQL
from storage.failures import POOL_BUSY, Cause, DatabaseFailure, Kind, cause_of

IDLE_SECONDS = IDLE_TIMEOUT_SECONDS / 2
_QUEUE_SECONDS = 30
_CROWDED_RETRY_SECONDS = 0.25


class Pool:
    """Besides its `size`, it has one connection for an `urgent` caller, who never queues."""

    def __init__(self, connector: Connector, size: int) -> None:
        self._connector = connector
        self._slots = Semaphore(size)
        self._idle: deque[tuple[float, peewee.Database]] = deque()
        self._open = 0  # also those that are being opened
        # Callers with a slot, for whom the server would open no further connection.
        self._waiting: deque[Queue[peewee.Database]] = deque()
        self._crowded = POOL_BUSY
        self._connect_at = 0.0
        self.outage: Cause | None = None  # while it is set, only the urgent caller tries

    @property
    def has_idle(self) -> bool:
        return bool(self._idle)

    def take(self, urgent: bool) -> peewee.Database:
        if urgent:
            return self._lend(urgent)
        self._check_available()
        if not self._slots.acquire(timeout=_QUEUE_SECONDS):
            raise _logged(POOL_BUSY)
        try:
            return self._lend(urgent)
        except BaseException:
            self._slots.release()
            raise

    def give_back(self, connection: peewee.Database, urgent: bool, reusable: bool) -> None:
        if not urgent:
            self._slots.release()
        if reusable:
            self._offer(connection)
        else:
            self._close(connection)

    def replace(self, lost: peewee.Database) -> peewee.Database:
        """A new connection for the holder of this one. The idle ones may be lost too."""
        self.close_idle(0)
        fresh = self._lend(urgent=False)
        self._close(lost)
        return fresh

    def close_idle(self, seconds: float = IDLE_SECONDS) -> None:
        """Close idle connections before MySQL times them out."""
        is_mysql = isinstance(self._connector, MySQL)
        while is_mysql and self._idle and self._idle[0][0] <= time.monotonic() - seconds:
            self._close(self._idle.popleft()[1])

    def _check_available(self) -> None:
        if self.outage:
            raise DatabaseFailure(self.outage)

    def _lend(self, urgent: bool) -> peewee.Database:
        deadline = time.monotonic() + _QUEUE_SECONDS
        while True:
            if not urgent:
                self._check_available()
            if connection := self._idle_one() or self._new_one() or self._next_returned(urgent):
                return connection
            if time.monotonic() > deadline:
                raise _logged(self._crowded)

    def _idle_one(self) -> peewee.Database | None:
        self.close_idle()
        return self._idle.pop()[1] if self._idle else None

    def _new_one(self) -> peewee.Database | None:
        """None if the server has no room for it, and one of ours will come back."""
        if self._open and time.monotonic() < self._connect_at:
            return None
        try:
            return self._connect()
        except peewee.PeeweeException as error:
            cause = cause_of(error)
            if cause.kind is not Kind.CROWDED or not self._open:
                # Whatever keeps us from connecting, no request can be served.
                raise _logged(replace(cause, kind=Kind.OUTAGE)) from error
        log_problem("requests queue for database connections", cause=str(cause))
        self._crowded, self._connect_at = cause, time.monotonic() + _CROWDED_RETRY_SECONDS
        return self._idle_one()

    def _connect(self) -> peewee.Database:
        self._open += 1
        try:
            return self._connector.connect()
        except BaseException:
            self._open -= 1
            raise

    def _next_returned(self, urgent: bool) -> peewee.Database | None:
        mailbox: Queue[peewee.Database] = Queue()
        self._waiting.insert(0 if urgent else len(self._waiting), mailbox)
        try:
            with suppress(Empty):
                return mailbox.get(timeout=_CROWDED_RETRY_SECONDS)
            return None
        finally:
            with suppress(ValueError):
                self._waiting.remove(mailbox)
            if not mailbox.empty():  # it came as we stopped waiting
                self._offer(mailbox.get())

    def _offer(self, connection: peewee.Database) -> None:
        if self._waiting:
            self._waiting.popleft().put(connection)
        else:
            self._idle.append((time.monotonic(), connection))

    def _close(self, connection: peewee.Database) -> None:
        self._open -= 1
        with suppress(peewee.PeeweeException):
            connection.close()


def _logged(cause: Cause) -> DatabaseFailure:
    log_problem("database failed", cause=str(cause))
    return DatabaseFailure(cause)
