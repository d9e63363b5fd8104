"""Opens one connection to MySQL or SQLite, set up the way the rest of the code assumes."""

import operator
import socket
import ssl
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit
from weakref import WeakSet

import peewee
import pymysql
from pymysql.constants import CLIENT, CR
from pymysql.converters import escape_string

from core.errors import TooLarge
from core.ids import digest
from core.json import drop_none
from core.pacing import paced
from settings import CannotStart, Settings
from settings.parsers import ssl_mode
from storage.letter_case import fold

# MySQL drops a connection that is idle this long, which frees the row locks of a frozen worker.
IDLE_TIMEOUT_SECONDS = 6
_STATEMENT_SECONDS = 30
_MAX_QUEUED, _MAX_QUEUED_CHARACTERS = 8, 8000  # so that all fit in a packet of 1 MB
_PACKET_SPARE = 1024
_SLICE = 2**18
# The backslash comes first, as the others add more. `_SESSION` turns NO_BACKSLASH_ESCAPES off.
_ESCAPES = [(character, escape_string(character)) for character in "\\\0\n\r\x1a\"'"]
_SESSION = "SET sql_mode = 'STRICT_ALL_TABLES', time_zone = '+00:00', wait_timeout = %s"
_FACTS = "SELECT @@max_allowed_packet, @@hostname, @@port, @@datadir, @@server_id"

peewee_errors = vars(peewee)["__exception_wrapper__"]  # turns a driver's errors into peewee's


class _Driver(pymysql.Connection):
    """PyMySQL, without its slow parts, and with a limit on a statement's size."""

    packet_limit = 2**20
    _contexts: dict[str, Any] = {}

    def query(self, sql: str | bytes, unbuffered: bool = False) -> int:
        """The server disconnects on an oversized statement, which would look like an outage."""
        packet = sql.encode() if isinstance(sql, str) else sql
        if len(packet) > self.packet_limit - _PACKET_SPARE:
            limit = self.packet_limit // 2**20
            raise TooLarge(f"This is too large to store: max_allowed_packet is {limit} MB.")
        return super().query(packet, unbuffered)

    def _escape_string(self, text: str) -> str:
        """The same result as PyMySQL's, which holds up the worker for a second on 30 MB."""
        if len(text) > _SLICE:
            slices = (text[start : start + _SLICE] for start in range(0, len(text), _SLICE))
            return "".join([self._escape_string(piece) for piece in paced(slices)])
        for character, escaped in _ESCAPES:
            text = text.replace(character, escaped)
        return text

    def _create_ssl_ctx(self, options: Any) -> Any:
        """Once, as it loads the system's certificates."""
        if str(options) not in self._contexts:
            try:
                self._contexts[str(options)] = super()._create_ssl_ctx(options)  # type: ignore[misc]
            except OSError as error:
                problem = f"ssl_ca, ssl_cert or ssl_key cannot be used: {error}"
                raise pymysql.OperationalError(CR.CR_SSL_CONNECTION_ERROR, problem) from error
        return self._contexts[str(options)]

    def disconnect(self) -> None:
        """From another greenlet. The one that waits for an answer then finds it lost."""
        if sock := getattr(self, "_sock", None):
            with suppress(OSError):
                socket.socket.shutdown(sock, socket.SHUT_RDWR)  # the raw one: TLS may be in a read


class MySQLConnection(peewee.MySQLDatabase):
    statement_seconds: float | None = _STATEMENT_SECONDS
    idle_seconds = IDLE_TIMEOUT_SECONDS
    drivers: WeakSet[_Driver]  # those of its connector

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.queued: list[tuple[str, Sequence[object]]] = []  # these go with the next statement

    def _connect(self) -> _Driver:
        driver = _Driver(
            defer_connect=True,
            database=self.database,
            autocommit=True,
            read_timeout=self.statement_seconds,
            write_timeout=self.statement_seconds,
            **self.connect_params,
        )
        self.drivers.add(driver)  # first, as a frozen server also hangs in its greeting
        driver.connect()
        return driver

    def begin(self, isolation_level: str | None = None) -> None:
        self.queued = [("BEGIN", ())]

    def commit(self) -> None:
        self.execute_sql("COMMIT")

    def rollback(self) -> None:
        self.queued = []
        self.execute_sql("ROLLBACK")

    def queue(self, sql: str, params: Sequence[object]) -> bool:
        """False if the queue is full. If a queued statement fails, the later ones are not run."""
        has_room = len(self.queued) < _MAX_QUEUED and characters_in(params) < _MAX_QUEUED_CHARACTERS
        if has_room:
            self.queued.append((sql, params))
        return has_room

    def send_queued(self) -> None:
        if self.queued:
            self._execute_with_queued(*self.queued.pop())

    def execute_sql(self, sql: str, params: Any = None) -> Any:
        if characters_in(params or ()) * 4 > self.connection().packet_limit // 2:
            self.send_queued()  # so that they are not refused with it
        return self._execute_with_queued(sql, params or ())

    def _execute_with_queued(self, sql: str, params: Sequence[object]) -> Any:
        statements, self.queued = [*self.queued, (sql, params)], []
        values = [value for _, given in statements for value in given]
        cursor = super().execute_sql(";".join([text for text, _ in statements]), values)
        with peewee_errors:
            for _ in statements[1:]:
                cursor.nextset()
        return cursor


def characters_in(params: Sequence[object]) -> int:
    return sum([len(value) for value in params if isinstance(value, (str, bytes))])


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
            **_tls_options(query),
        }
        self._drivers: WeakSet[_Driver] = WeakSet()
        self.identity = ""  # of the server that was last connected to

    def connect(self, kind: type[MySQLConnection] = MySQLConnection) -> peewee.Database:
        connection = kind(
            self.name,
            thread_safe=False,
            charset="utf8mb4",
            # With FOUND_ROWS, an update reports rows matched, changed or not.
            client_flag=CLIENT.FOUND_ROWS | CLIENT.MULTI_STATEMENTS,
            connect_timeout=3,
            init_command="SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED",
            **self._options,
        )
        connection.drivers = self._drivers
        connection.execute_sql(_SESSION, (kind.idle_seconds,))
        connection.connection().packet_limit, *server = connection.execute_sql(_FACTS).fetchone()
        self.identity = digest(self.name, *map(str, server))
        return connection

    def disconnect_all(self) -> None:
        for driver in list(self._drivers):
            driver.disconnect()


def _tls_options(query: dict[str, str]) -> dict[str, Any]:
    mode = ssl_mode(query)
    if mode == "DISABLED":
        return {"ssl_disabled": True}
    if mode == "PREFERRED":
        return {}
    files = {name: query.get(f"ssl_{name}") for name in ("ca", "cert", "key")}
    # As in MySQL's own client, REQUIRED with an authority verifies against it.
    verifies = mode != "REQUIRED" or "ssl_ca" in query
    checks = {"verify_mode": verifies, "check_hostname": mode == "VERIFY_IDENTITY"}
    if verifies and "ssl_ca" not in query:  # without a path, PyMySQL would not check the name
        files["capath"] = ssl.get_default_verify_paths().openssl_capath
    return {"ssl": drop_none(**files) | checks}


class _SQLiteConnection(peewee.SqliteDatabase):
    def begin(self, lock_type: str | None = None) -> None:
        super().begin("IMMEDIATE")  # SQLite has no row locks, so take the write lock at once


class SQLite:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.identity = str(path.absolute())

    def connect(self) -> peewee.Database:
        pragmas = {"journal_mode": "wal", "synchronous": "normal", "secure_delete": "on"}
        connection = _SQLiteConnection(str(self.path), thread_safe=False, pragmas=pragmas)
        connection.register_function(fold, "fold", 1)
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
        problem = f"The database of {name} cannot be opened: {error.args[-1]}"
        if "mismatch" in str(error):
            advice = "A certificate that MySQL made itself names no host: use ssl_mode=VERIFY_CA."
            problem = f"{problem} {advice}"
        raise CannotConnect(problem) from error
    except peewee.DatabaseError as error:  # such as a file that is not a database
        raise CannotStart(f"The database cannot be used: {error.args[-1]}") from error
