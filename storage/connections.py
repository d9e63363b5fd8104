"""Opens one connection to MySQL or SQLite, set up the way the rest of the code assumes."""

import fcntl
import operator
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, Protocol
from urllib.parse import parse_qsl, unquote, urlsplit

import peewee
import pymysql
from pymysql.constants import CLIENT
from pymysql.protocol import FieldDescriptorPacket, MysqlPacket

from core.errors import TooLarge
from core.ids import digest

# MySQL drops a connection that is silent this long, and with it the row locks of a frozen worker.
IDLE_TIMEOUT_SECONDS = 6
_SESSION = "SET sql_mode = 'STRICT_ALL_TABLES', time_zone = '+00:00', wait_timeout = %s"


class Connector(Protocol):
    def connect(self) -> peewee.Database: ...

    def migration_lock(self, connection: peewee.Database) -> Any:
        """A context in which no other process migrates."""


# Each result describes its columns again, and parsing that costs more than parsing a row.
_column = lru_cache(maxsize=1024)(FieldDescriptorPacket)


class _Driver(pymysql.Connection):
    _contexts: dict[str, Any] = {}

    def _create_ssl_ctx(self, options: Any) -> Any:
        # PyMySQL loads the system's certificates anew for every connection, which takes 50 ms.
        if str(options) not in self._contexts:
            self._contexts[str(options)] = super()._create_ssl_ctx(options)  # type: ignore[misc]
        return self._contexts[str(options)]

    def _read_packet(self, packet_type: Any = MysqlPacket) -> Any:
        kind = _column if packet_type is FieldDescriptorPacket else packet_type
        return super()._read_packet(kind)


class _MySQLConnection(peewee.MySQLDatabase):
    packet_limit = 2**20

    def _connect(self) -> _Driver:
        return _Driver(database=self.database, autocommit=True, **self.connect_params)

    def execute_sql(self, sql: str, params: Any = None) -> Any:
        # The server answers an oversized statement by hanging up, which looks like an outage.
        long = [value for value in params or () if isinstance(value, str) and len(value) > 1000]
        if sum(map(len, long)) * 4 > self.packet_limit // 2:
            size = len(self.connection().cursor().mogrify(sql, params).encode())
            if size > self.packet_limit - 1024:
                limit = self.packet_limit // 2**20
                raise TooLarge(f"This is too large to store: max_allowed_packet is {limit} MB.")
        return super().execute_sql(sql, params)


class MySQL:
    def __init__(self, url: str) -> None:
        parts = urlsplit(url)
        query = dict(parse_qsl(parts.query))
        self._name = unquote(parts.path[1:])
        self._options: dict[str, Any] = {
            "host": parts.hostname,
            "port": parts.port or 3306,
            "user": unquote(parts.username or ""),
            "password": unquote(parts.password or "").encode(),
            "unix_socket": query.get("unix_socket"),
        }
        if authority := query.get("ssl_ca"):
            self._options |= {
                "ssl_ca": authority,
                "ssl_verify_cert": True,
                "ssl_verify_identity": True,
            }

    def connect(self) -> peewee.Database:
        connection = _MySQLConnection(
            self._name,
            thread_safe=False,
            charset="utf8mb4",
            client_flag=CLIENT.FOUND_ROWS,  # an update reports rows matched, changed or not
            connect_timeout=3,
            read_timeout=30,
            write_timeout=30,
            init_command="SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED",
            **self._options,
        )
        connection.execute_sql(_SESSION, (IDLE_TIMEOUT_SECONDS,))
        (connection.packet_limit,) = connection.execute_sql(
            "SELECT @@max_allowed_packet"
        ).fetchone()
        return connection

    @contextmanager
    def migration_lock(self, connection: peewee.Database) -> Iterator[None]:
        name = digest("migrations", self._name)
        while not connection.execute_sql("SELECT GET_LOCK(%s, 5)", (name,)).fetchone()[0]:
            pass
        try:
            yield
        finally:
            connection.execute_sql("SELECT RELEASE_LOCK(%s)", (name,))


class _SQLiteConnection(peewee.SqliteDatabase):
    def begin(self, lock_type: str | None = None) -> None:
        super().begin("IMMEDIATE")  # stands in for MySQL's row locks


class SQLite:
    def __init__(self, path: Path) -> None:
        self._path = path

    def connect(self) -> peewee.Database:
        pragmas = {"journal_mode": "wal", "synchronous": "normal", "secure_delete": "on"}
        connection = _SQLiteConnection(str(self._path), thread_safe=False, pragmas=pragmas)
        connection.register_function(str.lower, "lower", 1)  # SQLite's own knows only ASCII
        connection.register_function(operator.mod, "mod", 2)  # not every build has it
        connection.connect()
        return connection

    @contextmanager
    def migration_lock(self, connection: peewee.Database) -> Iterator[None]:
        with self._path.with_suffix(".lock").open("w") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            yield
