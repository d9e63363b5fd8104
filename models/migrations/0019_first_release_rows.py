"""What release 0.1.0 stored in a shape of its own gets that of all other rows."""

import json
from collections.abc import Callable
from typing import Any

import msgspec
import peewee
from playhouse.migrate import SchemaMigrator

BATCH_ROWS = 500
RATES = ("input", "output", "call", "cacheRead", "cacheWrite", "cacheWrite1h", "search")
Price: Any = msgspec.defstruct("Price", [(rate, float | None, None) for rate in RATES])
MODEL_SETTINGS = {
    **dict.fromkeys(["aliases", "omit"], list[str]),
    **dict.fromkeys(["context", "maxTokens"], int | None),
    **dict.fromkeys(["supportsTools", "supportsVision", "prefill", "stream"], bool | None),
    **dict.fromkeys(["baseModel", "dialect"], str | None),
    "description": str,
    "price": Price | None,
    "reasoningEfforts": list[str] | None,
    "weight": float | None,
}


def up(migrator: SchemaMigrator, db: peewee.Database) -> None:
    rewrite_configs(db, "provider", provider_config)
    rewrite_configs(db, "entry", entry_config)
    measure_conversations(db)


def rewrite_configs(db: peewee.Database, table: str, change: Callable[[Any], Any]) -> None:
    update = f"UPDATE `{table}` SET `config` = {db.param} WHERE `id` = {db.param}"
    for key, stored in db.execute_sql(f"SELECT `id`, `config` FROM `{table}`").fetchall():
        if (config := change(json.loads(stored))) != json.loads(stored):
            db.execute_sql(update, (json.dumps(config), key))


def provider_config(config: Any) -> Any:
    """Its one timeout also limited a silence. 30000 was stored where the operator had set none."""
    if config.get("readTimeout") or config.get("timeout", 30_000) == 30_000:
        return config
    return config | {"readTimeout": config["timeout"]}


def entry_config(config: Any) -> Any:
    """It took any key. One that has since got a meaning, which its value lacks, is set aside."""
    if type(length := config.get("contextLength")) is int and length > 0:
        config = {"context": length} | config
    return {key if fits(key, value) else f"unused_{key}": value for key, value in config.items()}


def fits(key: str, value: Any) -> bool:
    try:
        msgspec.convert(value, MODEL_SETTINGS.get(key, Any))
    except msgspec.ValidationError:
        return False
    return True


def measure_conversations(db: peewee.Database) -> None:
    unmeasured = "SELECT `id` FROM `conversation` WHERE `size` = 0 AND `revision` > 0"
    ids = [key for (key,) in db.execute_sql(unmeasured).fetchall()]
    least = "LEAST" if isinstance(db, peewee.MySQLDatabase) else "MIN"
    size = (
        "SELECT SUM(LENGTH(`text`) + COALESCE(LENGTH(`content`), 0)) FROM `message`"
        " WHERE `conversation_id` = `conversation`.`id`"
    )
    for start in range(0, len(ids), BATCH_ROWS):
        some = ids[start : start + BATCH_ROWS]
        db.execute_sql(
            f"UPDATE `conversation` SET `size` = {least}(COALESCE(({size}), 0), {2**30})"
            f" WHERE `id` IN ({', '.join([db.param] * len(some))})",
            some,
        )
