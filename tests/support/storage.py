"""Where a server under test keeps its data: a scratch folder, or a private MySQL and Redis."""

import contextlib
import fcntl
import getpass
import secrets
import shutil
import socket
import sqlite3
import subprocess
from dataclasses import dataclass

import pymysql
import redis
from pymysql.constants import ER

from tests.support.prerequisites import require_program
from tests.support.process import HOST, Process
from tests.support.waiting import eventually

ACCOUNT, APPLICATION = "tests", "rejoinder"
PASSWORD = "private-database-password"
_MYSQL_OPTIONS = ["--gtid-mode=ON", "--enforce-gtid-consistency=ON", "--mysqlx=OFF"]
_NO_SYNC = ["--innodb-flush-method=nosync", "--innodb-doublewrite=OFF", "--loose-debug-no-sync"]
_NO_SYNC += ["--innodb-file-per-table=OFF", "--innodb-use-native-aio=OFF"]


class MySQL(Process):
    """MySQL with GTIDs, or MariaDB, whichever is first on PATH. Its data outlives a restart."""

    syncs = True  # False spares the disk, and loses data only if the machine itself stops
    template = None  # where to keep a new data folder, for all processes to copy

    def __init__(self, folder, *options):
        super().__init__(folder)
        self._server_options = options
        self._program = require_program("mariadbd", "mysqld")
        version = subprocess.check_output([self._program, "--no-defaults", "--version"])
        self.is_mariadb = b"MariaDB" in version
        self._options = [
            "--no-defaults",
            f"--user={getpass.getuser()}",
            f"--datadir={folder / 'data'}",
            f"--tmpdir={folder}",  # A starting server deletes the temporary tables it finds there.
            "--innodb-buffer-pool-size=64M",
            f"--innodb-{'log-file-size' if self.is_mariadb else 'redo-log-capacity'}=64M",
            "--innodb-flush-log-at-trx-commit=2",
        ]
        if not self.syncs:
            self._options += _NO_SYNC
        self._make_data_folder()
        (folder / "account.sql").write_text(
            "SET sql_log_bin = 0;\n"  # Each server has these accounts, so none replicates them.
            f"CREATE USER IF NOT EXISTS '{ACCOUNT}'@'{HOST}' IDENTIFIED BY '{PASSWORD}';\n"
            f"GRANT ALL ON *.* TO '{ACCOUNT}'@'{HOST}' WITH GRANT OPTION;\n"
            # The server's own has no rights beyond its databases, as in the docs.
            f"CREATE USER IF NOT EXISTS '{APPLICATION}'@'{HOST}' IDENTIFIED BY '{PASSWORD}';\n"
            f"GRANT ALL ON `test%`.* TO '{APPLICATION}'@'{HOST}';\n"
        )

    def _make_data_folder(self):
        data = self.folder / "data"
        if not self.template:
            self._install()
            return
        with self.template.with_suffix(".lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not self.template.exists():
                self._install()
                data.rename(self.template)
        # `auto.cnf` has the server's id, which a replica must not share.
        shutil.copytree(self.template, data, ignore=shutil.ignore_patterns("auto.cnf"))

    def _install(self):
        subprocess.run(self._installer(), env=self.environment(), capture_output=True, check=True)

    def _installer(self):
        if self.is_mariadb:
            script = require_program("mariadb-install-db", "mysql_install_db")
            return [script, *self._options, "--skip-test-db"]
        return [self._program, *self._options, "--initialize-insecure"]

    def program(self, name):
        """This server's own `mysql` or `mysqldump`: the other kind's takes other options."""
        if self.is_mariadb:
            return require_program({"mysql": "mariadb", "mysqldump": "mariadb-dump"}[name])
        return require_program(name)

    def command(self):
        return [
            self._program,
            *self._options,
            f"--bind-address={HOST}",
            f"--port={self.port}",
            "--socket=mysql.sock",  # Relative, since a socket's path must be short.
            f"--init-file={self.folder / 'account.sql'}",
            "--skip-name-resolve",
            f"--server-id={self.port}",
            "--sync-binlog=0",
            *([] if self.is_mariadb else _MYSQL_OPTIONS),
            *self._server_options,
        ]

    def is_ready(self):
        with contextlib.suppress(pymysql.OperationalError):
            return self.query("SELECT 1")

    def connect(self, database=None, **options):
        # With TLS, PyMySQL would load the system's certificates for each connection.
        account = {"user": ACCOUNT, "password": PASSWORD, "ssl_disabled": True}

        def unless_crowded():
            try:
                return pymysql.connect(
                    host=HOST, port=self.port, database=database, **account, **options
                )
            except pymysql.OperationalError as error:
                if error.args[0] != ER.CON_COUNT_ERROR:
                    raise
            return None

        return eventually(unless_crowded)

    def query(self, statement, database=None):
        with self.connect(database) as connection, connection.cursor() as cursor:
            cursor.execute(statement)
            connection.commit()
            return cursor.fetchall()

    @contextlib.contextmanager
    def recording(self):
        """A list that, after the block, holds every statement the database received in it."""
        statements = []
        self.query("TRUNCATE mysql.general_log")
        self.query("SET GLOBAL log_output = 'TABLE', GLOBAL general_log = ON")
        try:
            yield statements
        finally:
            self.query("SET GLOBAL general_log = OFF")
        logged = self.query("SELECT CONVERT(argument USING utf8mb4) FROM mysql.general_log")
        statements += [statement for (statement,) in logged]

    def disconnect_clients(self):
        """They then reconnect with the server's present settings."""
        theirs = f"SELECT id FROM information_schema.processlist WHERE user = '{APPLICATION}'"
        for (connection,) in self.query(theirs):
            with contextlib.suppress(pymysql.OperationalError):  # it has closed meanwhile
                self.query(f"KILL {connection}")

    def create_database(self):
        """An empty database whose default charset would corrupt four-byte characters."""
        name = f"test_{secrets.token_hex(4)}"
        self.query(f"CREATE DATABASE {name} CHARACTER SET utf8mb3")
        return name


class Redis(Process):
    """Redis or Valkey, whichever is first on PATH. It comes back empty from a restart."""

    def __init__(self, folder, *options):
        super().__init__(folder)
        self._options = options

    @property
    def program(self):
        return require_program("valkey-server", "redis-server")

    def command(self):
        address = ["--bind", HOST, "--port", str(self.port)]
        return [self.program, *address, "--save", "", *self._options]

    def is_ready(self):
        with contextlib.suppress(OSError), socket.create_connection((HOST, self.port)) as link:
            link.sendall(b"PING\r\n")
            return link.recv(16).startswith(b"+PONG")

    def connect(self):
        return redis.Redis(HOST, self.port)

    def forget(self, pattern):
        """Drop the keys that match, and say how many there were."""
        with self.connect() as link:
            return sum(link.delete(key) for key in link.keys(pattern))


@dataclass(frozen=True)
class EmbeddedStorage:
    folder: object
    workers = 1

    def settings(self):
        return {"REJOINDER_DATA_DIR": str(self.folder)}

    def connect(self):
        self.folder.mkdir(exist_ok=True)
        return contextlib.closing(sqlite3.connect(self.folder / "rejoinder.db"))

    def query(self, statement):
        with self.connect() as connection, connection:
            return tuple(connection.execute(statement))

    def dump(self):
        """Everything that is kept at rest."""
        return b"".join(file.read_bytes() for file in self.folder.rglob("*") if file.is_file())


@dataclass(frozen=True)
class ProductionStorage:
    mysql: MySQL
    database: str
    redis: Redis
    workers = 2

    def settings(self):
        address = f"{HOST}:{self.mysql.port}"
        return {
            "DATABASE_URL": f"mysql://{APPLICATION}:{PASSWORD}@{address}/{self.database}",
            "REDIS_URL": f"redis://{HOST}:{self.redis.port}/0",
            "REJOINDER_SECRET_KEY": f"a-secret-for-the-tests-of-{self.database}",
        }

    def query(self, statement):
        return self.mysql.query(statement, self.database)

    def dump(self):
        """Everything that is kept at rest."""
        tables = [name for (name,) in self.query("SHOW TABLES")]
        return repr([self.query(f"SELECT * FROM `{name}`") for name in tables]).encode()
