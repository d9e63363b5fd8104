"""Migrations may take long, and may be cut off at any point."""

import contextlib

import peewee
import pytest

from models.migrations import migrate
from settings import CannotStart, Settings
from storage import connections
from tests.operations.dumps import SECRET, Dump
from tests.support.back_ends import both_back_ends, embedded_only, production_only
from tests.support.storage import EmbeddedStorage, ProductionStorage
from tests.support.waiting import eventually

pytestmark = both_back_ends


class Killed(BaseException):
    pass


def migrate_killed_after(beginnings, storage, monkeypatch):
    """Dies once after each statement that begins so, and migrates again. Returns those."""
    execute, survived = peewee.Database.execute_sql, set()

    def execute_then_die(connection, sql, params=None):
        cursor = execute(connection, sql, params)
        if sql.startswith(beginnings) and (sql, str(params)) not in survived:
            survived.add((sql, str(params)))
            raise Killed
        return cursor

    monkeypatch.setattr(peewee.Database, "execute_sql", execute_then_die)
    while True:
        with contextlib.suppress(Killed):
            migrate(settings_of(storage))
            return survived


def tables(storage):
    if isinstance(storage, EmbeddedStorage):
        return sorted(storage.query("SELECT name, sql FROM sqlite_master"))
    names = [name for (name,) in storage.query("SHOW TABLES")]
    return [storage.query(f"SHOW CREATE TABLE `{name}`") for name in names]


def settings_of(storage):
    return Settings.load(storage.settings())


@pytest.fixture
def clean_tables(storage, tmp_path):
    """The schema after migrations that nothing interrupted."""
    other = EmbeddedStorage(tmp_path / "clean")
    if isinstance(storage, ProductionStorage):
        other = ProductionStorage(storage.mysql, storage.mysql.create_database(), storage.redis)
    migrate(settings_of(other))
    return tables(other)


@pytest.fixture
def released(storage, upstream):
    Dump.for_storage("0.1.0", storage).restore(storage, upstream)


@contextlib.contextmanager
def reading_runs(storage):
    """An open transaction, as a backup holds. It keeps the table from being altered."""
    with storage.mysql.connect(storage.database) as link, link.cursor() as cursor:
        cursor.execute("SELECT COUNT(*) FROM run")
        yield


def is_waiting_for_a_table(storage):
    return any(
        database == storage.database and "metadata lock" in (state or "")
        for database, state in storage.query("SELECT db, state FROM information_schema.processlist")
    )


def test_a_migration_cut_off_after_any_statement_is_completed(storage, clean_tables, monkeypatch):

    survived = migrate_killed_after(("CREATE", "ALTER"), storage, monkeypatch)

    assert len({sql for sql, _ in survived}) > 40
    assert tables(storage) == clean_tables


@production_only
def test_an_index_that_the_first_release_left_out_is_added(storage, released):
    storage.query("DROP INDEX run_idempotency_key ON run")

    migrate(settings_of(storage))

    assert "UNIQUE KEY `run_idempotency_key`" in storage.query("SHOW CREATE TABLE run")[0][1]


@production_only
def test_a_migration_that_cannot_be_completed_names_the_cause(storage, released):
    storage.query("DROP INDEX run_idempotency_key ON run")
    storage.query("UPDATE run SET idempotency_key = 'twice'")

    with pytest.raises(CannotStart, match=r"0004_missing_indexes failed: Duplicate entry 'twice'"):
        migrate(settings_of(storage))


@production_only
def test_a_migration_has_no_statement_timeout(storage, tmp_path, monkeypatch):
    monkeypatch.setattr(connections.MySQLConnection, "statement_seconds", 0.1)
    monkeypatch.setattr("models.migrations.FOLDER", tmp_path)
    (tmp_path / "0001_slow.py").write_text("def up(_, db): db.execute_sql('DO SLEEP(0.4)')")

    assert migrate(settings_of(storage)) == ["0001_slow"]


@production_only
def test_workers_start_only_after_the_migrations(new_server, storage, released):
    storage.query("DROP INDEX run_idempotency_key ON run")
    server = new_server(REJOINDER_SECRET_KEY=SECRET, WEB_CONCURRENCY=1)

    with reading_runs(storage):
        server.spawn()
        eventually(lambda: is_waiting_for_a_table(storage))

        assert server.worker_pids == []
        assert storage.query("SELECT COUNT(*) FROM run")  # other queries get past it
    server.wait_until_ready()


@embedded_only
def test_a_start_whose_migration_fails_names_it(new_server, storage):
    migrate(settings_of(storage))
    storage.query("DELETE FROM schema_migration WHERE name LIKE '0005%'")

    server = new_server().spawn()

    assert server.wait_for_exit() == 1
    assert "Migration 0005_run_steps failed" in server.log


def test_rows_are_converted_in_batches_that_may_be_cut_off(storage, upstream, monkeypatch):
    Dump.for_storage("0.2.0", storage).restore(storage, upstream)
    own = "user_id, conversation_id, model, request_id, epoch, recipe, created_at, updated_at"
    for _ in range(6):
        storage.query(
            f"INSERT INTO run (id, status, worker, purpose, format, {own}) SELECT"
            f" {'UUID()' if isinstance(storage, ProductionStorage) else 'HEX(RANDOMBLOB(16))'},"
            f" 'running', '', 'ingestion', 3, {own} FROM run"
        )
    [(added,)] = storage.query("SELECT COUNT(*) FROM run WHERE worker = ''")

    survived = migrate_killed_after("UPDATE `run` SET `blob_id`", storage, monkeypatch)

    assert len(survived) > 1
    converted = "worker IS NULL AND has_tools AND blob_id <> '' AND conversation_id IS NULL"
    ready = storage.query(f"SELECT COUNT(*) FROM run WHERE state = 'ready' AND {converted}")
    assert ready == ((added,),)
