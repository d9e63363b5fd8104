"""Migrated databases. The first of each kind is migrated, and the later ones are copies of it."""

from models.migrations import migrate
from settings import Settings
from tests.support.storage import EmbeddedStorage, ProductionStorage

_TEMPLATES = {}


def fill_if_empty(storage):
    if type(storage) is EmbeddedStorage and not storage.folder.exists():
        _fill(storage, _read_sqlite, _write_sqlite)
    elif type(storage) is ProductionStorage and not storage.query("SHOW TABLES"):
        _fill(storage, _read_mysql, _write_mysql)


def _fill(storage, read, write):
    if type(storage) in _TEMPLATES:
        write(storage, _TEMPLATES[type(storage)])
    else:
        migrate(Settings.load(storage.settings()))
        _TEMPLATES[type(storage)] = read(storage)


def _read_sqlite(storage):
    storage.query("PRAGMA wal_checkpoint(TRUNCATE)")
    return (storage.folder / "rejoinder.db").read_bytes()


def _write_sqlite(storage, content):
    storage.folder.mkdir(mode=0o700, parents=True)
    (storage.folder / "rejoinder.db").write_bytes(content)


def _read_mysql(storage):
    statements = ["SET foreign_key_checks = 0"]
    with storage.mysql.connect(storage.database) as link, link.cursor() as cursor:
        for (table,) in storage.query("SHOW TABLES"):
            cursor.execute(f"SHOW CREATE TABLE `{table}`")
            statements.append(cursor.fetchone()[1])
            if cursor.execute(f"SELECT * FROM `{table}`"):
                rows = ", ".join(cursor.mogrify("%s", [row]) for row in cursor.fetchall())
                statements.append(f"INSERT INTO `{table}` VALUES {rows}")
    return statements


def _write_mysql(storage, statements):
    with storage.mysql.connect(storage.database, autocommit=True) as link, link.cursor() as cursor:
        for statement in statements:
            cursor.execute(statement)
