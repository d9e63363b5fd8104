"""A run's state is one column, and each column is named for what it holds."""

import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import peewee
from playhouse.migrate import SchemaMigrator, migrate

BATCH_ROWS = 1000
RENAMED = (
    ("conversation", "excerpts", "excerpt_count"),
    ("run_step", "trace", "events"),
    ("run", "trace", "events"),
    ("run", "recipe", "stored_request"),
    ("run", "status", "state"),
    ("run", "tool_turn", "reply_fingerprint"),
)
ADDED = (
    "`blob_id` VARCHAR(36)",
    "`has_tools` INTEGER NOT NULL DEFAULT 0",
    "`incomplete_reason` VARCHAR(16)",
)
OLD_INDEXES = ("run_tool_turn", "run_worker_stop_requested_at")
NEW_INDEXES = (("reply_fingerprint",), ("blob_id",), ("worker", "state", "stop_requested_at"))
CALL_FIELDS = ("status", "call_id", "name", "input", "arguments")
CONVERSIONS = (
    ("`state` = 'ready', `worker` = NULL", "`worker` = ''"),
    ("`state` = 'failed'", "`state` = 'running' AND `worker` IS NULL"),
    (
        "`blob_id` = `conversation_id`, `conversation_id` = NULL",
        "`purpose` = 'ingestion' AND `blob_id` IS NULL",
    ),
    # A run with both tools and files had format 4.
    (
        "`has_tools` = 1",
        """(`format` = 3 OR `format` = 4 AND INSTR(`stored_request`, '"tool_use":{'))""",
    ),
)


def up(migrator: SchemaMigrator, db: peewee.Database) -> None:
    for table, old, new in RENAMED:
        if old in columns(db, table):
            db.execute_sql(f"ALTER TABLE `{table}` RENAME COLUMN `{old}` TO `{new}`")
    if "blob_id" not in columns(db, "run"):
        reshape_runs(migrator, db)
    if "format" in columns(db, "run"):  # it goes last, so it shows that rows are left
        for batch in batches(db):
            convert(db, batch)
        db.execute_sql("ALTER TABLE `run` DROP COLUMN `format`")
    if isinstance(db, peewee.MySQLDatabase):
        # Redis has no mark of 0.2.0's runs with tools, and without one a row that lay idle for long
        # is taken for a backup's, and not resumed. One that is older than the tables is a backup's.
        db.execute_sql(
            "UPDATE `run` SET `updated_at` = UNIX_TIMESTAMP() * 1000"
            " WHERE `has_tools` AND `state` IN ('ready', 'running') AND `updated_at` > ("
            "SELECT UNIX_TIMESTAMP(MIN(create_time)) * 1000 FROM information_schema.tables"
            " WHERE table_schema = DATABASE())"
        )


def columns(db: peewee.Database, table: str) -> list[str]:
    return [column.name for column in db.get_columns(table)]


def reshape_runs(migrator: SchemaMigrator, db: peewee.Database) -> None:
    unwanted = [index.name for index in db.get_indexes("run") if index.name in OLD_INDEXES]
    wanted = {"_".join(["run", *names]): ", ".join(names) for names in NEW_INDEXES}
    if isinstance(db, peewee.MySQLDatabase):  # one statement, so that the table is copied once
        changes = [
            "MODIFY `conversation_id` VARCHAR(36) NULL",
            *(f"ADD COLUMN {column}" for column in ADDED),
            *(f"DROP INDEX `{name}`" for name in unwanted),
            *(f"ADD INDEX `{name}` ({names})" for name, names in wanted.items()),
        ]
        db.execute_sql(f"ALTER TABLE `run` {', '.join(changes)}")
        return
    for name in unwanted:
        db.execute_sql(f"DROP INDEX `{name}`")
    migrate(migrator.drop_not_null("run", "conversation_id"))
    for column in ADDED:
        db.execute_sql(f"ALTER TABLE `run` ADD COLUMN {column}")
    for name, names in wanted.items():
        db.execute_sql(f"CREATE INDEX `{name}` ON `run` ({names})")


def batches(db: peewee.Database) -> Iterator[tuple[str, str]]:
    """The first and last id of each."""
    query, last = f"SELECT `id` FROM `run` WHERE `id` > {db.param} ORDER BY `id` LIMIT ", ""
    while rows := db.execute_sql(f"{query}{BATCH_ROWS}", (last,)).fetchall():
        yield rows[0][0], (last := rows[-1][0])


def convert(db: peewee.Database, batch: tuple[str, str]) -> None:
    within = f"`id` BETWEEN {db.param} AND {db.param}"
    for change, which in CONVERSIONS:
        db.execute_sql(f"UPDATE `run` SET {change} WHERE {within} AND {which}", batch)
    suspects = db.execute_sql(
        f"SELECT `id`, `events` FROM `run` WHERE {within}"
        """ AND (INSTR(`events`, '"length"') OR INSTR(`events`, '"content_filter"'))""",
        batch,
    )
    update = f"UPDATE `run` SET `incomplete_reason` = {db.param} WHERE `id` = {db.param}"
    for run_id, events in suspects.fetchall():
        if (reason := finish_reason(events)) in ("length", "content_filter"):
            db.execute_sql(update, (reason, run_id))
    suspects = db.execute_sql(
        f"SELECT `id`, `events` FROM `run` WHERE {within} AND `purpose` = 'response' AND"
        """ (INSTR(`events`, '"custom_tool_call"') OR INSTR(`events`, '"tool_search_call"'))""",
        batch,
    )
    update = f"UPDATE `run` SET `events` = {db.param} WHERE `id` = {db.param}"
    for run_id, events in suspects.fetchall():
        with suppress(ValueError, LookupError, TypeError):  # it is damaged
            stored = json.loads(events)
            if (items := list(with_calls(stored["items"]))) != stored["items"]:
                db.execute_sql(update, (compact(stored | {"items": items}), run_id))


def finish_reason(events: str) -> str | None:
    try:
        items = [item for item in json.loads(events)["items"] if isinstance(item, dict)]
        return [str(item["reason"]) for item in items if item.get("type") == "stop"][-1]
    except (ValueError, LookupError, TypeError):  # it has no stop, or is damaged
        return None


def with_calls(items: list[Any]) -> Iterator[Any]:
    """0.1.0 stored the call of a custom tool, or of the client's tool search, as a native part."""
    index = sum(isinstance(item, dict) and item.get("type") == "tool" for item in items)
    for item in items:
        is_native = isinstance(item, dict) and item.get("type") == "native"
        match data := item["part"]["data"] if is_native else {}:
            case {"type": "custom_tool_call", "call_id": str(call_id), "name": str(name)}:
                arguments = {"input": data.get("input") or ""}
            case {"type": "tool_search_call", "call_id": str(call_id), "execution": "client"}:
                name, arguments = "tool_search", data.get("arguments") or {}
            case _:
                yield item
                continue
        rest = {key: value for key, value in data.items() if key not in CALL_FIELDS}
        native = item["part"] | {"data": rest}
        yield {"type": "tool", "index": index, "id": call_id, "name": name, "native": native}
        yield {"type": "arguments", "index": index, "arguments": compact(arguments)}
        index += 1


def compact(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))
