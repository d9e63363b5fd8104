"""Reads a database driver's error: what caused it, and what may be done about it."""

import sqlite3
from dataclasses import dataclass
from enum import Enum, auto

from pymysql.constants import CR, ER

from core.errors import Unavailable


class Kind(Enum):
    DUPLICATE = auto()  # of a unique key, which is the caller's doing
    OUTAGE = auto()
    CROWDED = auto()  # the server allows no more connections
    DEADLOCK = auto()
    READ_ONLY = auto()
    REFUSED = auto()  # the server is up, and will refuse this until an operator acts


@dataclass(frozen=True)
class Cause:
    kind: Kind
    summary: str  # names no host, account or data, so anyone may read it
    detail: str = ""  # the driver's own words, for the operator

    def __str__(self) -> str:
        return f"{self.summary} {self.detail}".strip()


NO_ANSWER = Cause(Kind.OUTAGE, "The database does not answer.")
POOL_BUSY = Cause(Kind.OUTAGE, "No connection came free in time: see REJOINDER_DB_POOL_SIZE.")

_LOST = (Kind.OUTAGE, "The connection to the database was lost")
_FULL = (Kind.OUTAGE, "The database or its disk is full")
_CROWDED = (Kind.CROWDED, "The database is at its max_connections or max_user_connections")
_READ_ONLY = (Kind.READ_ONLY, "The database is read-only: see read_only")
_DENIED = (Kind.REFUSED, "The database denies access to the account of DATABASE_URL")
_SCHEMA = (Kind.REFUSED, "The tables are not as the migrations made them")
_BINLOG = (Kind.REFUSED, "The database's binlog_format must be ROW or MIXED")
_UNKNOWN = (Kind.REFUSED, "The database refused a statement")

# The messages of these quote no data. Those of other errors may, so they are never shown.
_CAUSES: dict[int | str, tuple[Kind, str]] = {
    CR.CR_CONN_HOST_ERROR: (Kind.OUTAGE, "The database cannot be connected to"),
    CR.CR_SSL_CONNECTION_ERROR: (Kind.OUTAGE, "TLS to the database failed: see ssl_mode"),
    CR.CR_SERVER_GONE_ERROR: _LOST,
    CR.CR_SERVER_LOST: _LOST,
    CR.CR_COMMANDS_OUT_OF_SYNC: _LOST,
    0: _LOST,  # PyMySQL's, for a connection that it has closed
    ER.SERVER_SHUTDOWN: _LOST,
    ER.QUERY_INTERRUPTED: _LOST,
    **dict.fromkeys(range(ER.NET_READ_ERROR_FROM_PIPE, ER.NET_WRITE_INTERRUPTED + 1), _LOST),
    1927: _LOST,  # MariaDB: killed
    4031: _LOST,  # MySQL: idle for too long
    ER.UNKNOWN_COM_ERROR: (Kind.OUTAGE, "The database's cluster node is not ready"),
    ER.LOCK_WAIT_TIMEOUT: (Kind.OUTAGE, "Another transaction holds a lock for too long"),
    ER.LOCK_DEADLOCK: (Kind.DEADLOCK, "Two transactions deadlocked"),
    3101: (Kind.DEADLOCK, "A transaction conflicted with another cluster node's"),
    ER.DISK_FULL: _FULL,
    ER.RECORD_FILE_FULL: _FULL,
    ER.CON_COUNT_ERROR: _CROWDED,
    ER.TOO_MANY_USER_CONNECTIONS: _CROWDED,
    ER.USER_LIMIT_REACHED: _CROWDED,
    ER.OPTION_PREVENTS_STATEMENT: _READ_ONLY,
    ER.OPEN_AS_READONLY: _READ_ONLY,
    1792: _READ_ONLY,
    1836: _READ_ONLY,
    ER.ACCESS_DENIED_ERROR: _DENIED,
    ER.DBACCESS_DENIED_ERROR: _DENIED,
    ER.TABLEACCESS_DENIED_ERROR: _DENIED,
    ER.COLUMNACCESS_DENIED_ERROR: _DENIED,
    ER.HOST_NOT_PRIVILEGED: _DENIED,
    ER.HOST_IS_BLOCKED: _DENIED,
    3159: (Kind.REFUSED, "The database requires TLS: see ssl_mode"),
    ER.BAD_DB_ERROR: (Kind.REFUSED, "The database of DATABASE_URL does not exist"),
    ER.BAD_FIELD_ERROR: _SCHEMA,
    ER.NO_SUCH_TABLE: _SCHEMA,
    ER.BAD_NULL_ERROR: _SCHEMA,
    ER.DATA_TOO_LONG: _SCHEMA,
    1364: _SCHEMA,  # a column has no default
    **dict.fromkeys(range(1661, 1668), _BINLOG),
    "SQLITE_FULL": _FULL,
    "SQLITE_IOERR": (Kind.OUTAGE, "The database's disk is full, or failing"),
    "SQLITE_CANTOPEN": (Kind.OUTAGE, "The database's file cannot be opened"),
    "SQLITE_BUSY": (Kind.OUTAGE, "Another process has locked the database"),
    "SQLITE_READONLY": (Kind.READ_ONLY, "The database's file is read-only"),
    "SQLITE_CORRUPT": (Kind.REFUSED, "The database's file is damaged"),
    "SQLITE_ERROR": _UNKNOWN,
}
_MYSQL_NAMES = {number: name for name, number in vars(ER).items() if name.isupper()}


class DatabaseFailure(Unavailable):
    """503 if it may pass by itself, and otherwise 500."""

    def __init__(self, cause: Cause) -> None:
        self.cause = cause
        if cause.kind in (Kind.READ_ONLY, Kind.REFUSED):
            self.status = 500
            message = "The database refused the request. The server's log says why."
            super().__init__(message, code="database_error")
        else:
            message = "The database is unavailable. Try again shortly."
            super().__init__(message, code="database_unavailable", retry_after=2)


def cause_of(error: Exception) -> Cause:
    """`error` is the driver's, or peewee's around it."""
    while wrapped := getattr(error, "orig", None):
        error = wrapped
    code: int | str
    if isinstance(error, sqlite3.Error):
        label = getattr(error, "sqlite_errorname", "SQLITE_MISUSE")
        code = "_".join(label.split("_")[:2])
    else:
        code = error.args[0] if error.args and isinstance(error.args[0], int) else 0
        label = f"MySQL error {code} {_MYSQL_NAMES.get(code, '')}".strip()
    if code == ER.DUP_ENTRY or label.endswith(("_UNIQUE", "_PRIMARYKEY")):
        return Cause(Kind.DUPLICATE, f"That already exists ({label}).")
    kind, summary = _CAUSES.get(code, _UNKNOWN)
    detail = str(error.args[-1]) if code in _CAUSES and error.args else ""
    return Cause(kind, f"{summary} ({label}).", detail)
