"""Opens one connection to MySQL or SQLite, set up the way the rest of the code assumes."""

import operator
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

import peewee
import pymysql
from pymysql.constants import CLIENT

from core.errors import TooLarge
from settings import CannotStart, Settings

# MySQL drops a connection that is idle this long, which frees the row locks of a frozen worker.
IDLE_TIMEOUT_SECONDS = 6
_STATEMENT_SECONDS = 30
_SESSION = "SET sql_mode = 'STRICT_ALL_TABLES', time_zone = '+00:00', wait_timeout = %s"


class _Driver(pymysql.Connection):
    """PyMySQL loads the system's certificates for every connection. This loads them once."""

    _contexts: dict[str, Any] = {}

    def _create_ssl_ctx(self, options: Any) -> Any:
        if str(options) not in self._contexts:
            self._contexts[str(options)] = super()._create_ssl_ctx(options)  # type: ignore[misc]
        return self._contexts[str(options)]


class MySQLConnection(peewee.MySQLDatabase):
    statement_seconds: float | None = _STATEMENT_SECONDS
    idle_seconds = IDLE_TIMEOUT_SECONDS
    packet_limit = 2**20

    def _connect(self) -> _Driver:
        return _Driver(
            database=self.database,
            autocommit=True,
            read_timeout=self.statement_seconds,
            write_timeout=self.statement_seconds,
            **self.connect_params,
        )

    def execute_sql(self, sql: str, params: Any = None) -> Any:
        # The server disconnects on an oversized statement, which would look like an outage.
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
        self.name = unquote(parts.path[1:])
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

    def connect(self, kind: type[MySQLConnection] = MySQLConnection) -> peewee.Database:
        connection = kind(
            self.name,
            thread_safe=False,
            charset="utf8mb4",
            client_flag=CLIENT.FOUND_ROWS,  # an update reports rows matched, changed or not
            connect_timeout=3,
            init_command="SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED",
            **self._options,
        )
        connection.execute_sql(_SESSION, (kind.idle_seconds,))
        (connection.packet_limit,) = connection.execute_sql(
            "SELECT @@max_allowed_packet"
        ).fetchone()
        return connection


class _SQLiteConnection(peewee.SqliteDatabase):
    def begin(self, lock_type: str | None = None) -> None:
        super().begin("IMMEDIATE")  # SQLite has no row locks, so take the write lock at once


class SQLite:
    def __init__(self, path: Path) -> None:
        self.path = path

    def connect(self) -> peewee.Database:
        pragmas = {"journal_mode": "wal", "synchronous": "normal", "secure_delete": "on"}
        connection = _SQLiteConnection(str(self.path), thread_safe=False, pragmas=pragmas)
        connection.register_function(str.lower, "lower", 1)  # SQLite's own handles only ASCII
        connection.register_function(operator.mod, "mod", 2)  # not every build has it
        connection.connect()
        return connection


Connector = MySQL | SQLite


def connector_for(settings: Settings) -> Connector:
    if settings.database_url:
        return MySQL(settings.database_url)
    return SQLite(settings.data_dir / "rejoinder.db")


class CannotConnect(CannotStart):
    """The database is unreachable, which may be temporary."""


@contextmanager
def startup_errors(settings: Settings) -> Iterator[None]:
    """Turns a failure to open the database into one line for the operator."""
    try:
        yield
    except (peewee.OperationalError, peewee.InterfaceError) as error:
        name = "DATABASE_URL" if settings.database_url else "REJOINDER_DATA_DIR"
        raise CannotConnect(f"The database of {name} cannot be opened: {error.args[-1]}") from error
    except peewee.DatabaseError as error:  # such as a file that is not a database
        raise CannotStart(f"The database cannot be used: {error.args[-1]}") from error
