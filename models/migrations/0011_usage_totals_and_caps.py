"""Running totals of the ledger, and admins' caps on keys.

The workers add up the charges that exist, in the background.
"""

import peewee
from playhouse.migrate import SchemaMigrator

MYSQL_SETTINGS = ["ENGINE=InnoDB", "DEFAULT CHARSET=utf8mb4", "COLLATE=utf8mb4_bin"]
MYSQL_TYPES = {"boolean": "BOOL", "double": "DOUBLE"}
SQLITE_TYPES = {"boolean": "INTEGER", "double": "REAL"}
COLUMNS = [
    ("charge", "`is_summed` {boolean} NOT NULL DEFAULT 0"),
    ("project", "`cap_requests_per_minute` INTEGER"),
    ("project", "`cap_monthly_budget_usd` {double}"),
    ("project", "`cap_allowed_models` LONGTEXT"),
]


def up(migrator: SchemaMigrator, db: peewee.Database) -> None:
    is_mysql = isinstance(db, peewee.MySQLDatabase)

    class UsageTotal(peewee.Model):
        level = peewee.CharField(max_length=16)
        created_at = peewee.BigIntegerField()
        user_id = peewee.CharField(max_length=36)
        project_id = peewee.CharField(max_length=36)
        model = peewee.CharField()
        provider = peewee.CharField()
        calls = peewee.BigIntegerField()
        requests = peewee.BigIntegerField()
        failed = peewee.BigIntegerField()
        prompt_tokens = peewee.BigIntegerField()
        completion_tokens = peewee.BigIntegerField()
        cached_tokens = peewee.BigIntegerField()
        reasoning_tokens = peewee.BigIntegerField()
        estimated_tokens = peewee.BigIntegerField()
        unpriced_calls = peewee.BigIntegerField()
        cost_usd = peewee.DoubleField(null=True)
        latency_ms = peewee.BigIntegerField()
        calls_with_output = peewee.BigIntegerField()
        first_output_ms = peewee.BigIntegerField()

        class Meta:
            database = db
            legacy_table_names = False
            table_settings = [*MYSQL_SETTINGS, "ROW_FORMAT=DYNAMIC"] if is_mysql else []
            without_rowid = not is_mysql
            primary_key = peewee.CompositeKey(
                "level", "created_at", "user_id", "project_id", "model", "provider"
            )
            indexes = ((("user_id", "level", "created_at"), False),)

    db.create_tables([UsageTotal])
    types = MYSQL_TYPES if is_mysql else SQLITE_TYPES
    for table, column in COLUMNS:
        db.execute_sql(f"ALTER TABLE `{table}` ADD COLUMN {column.format(**types)}")
    db.execute_sql(
        "CREATE INDEX IF NOT EXISTS `charge_is_summed_created_at`"
        " ON `charge` (`is_summed`, `created_at`)"
    )
    (last_id,) = db.execute_sql("SELECT COALESCE(MAX(id), 0) FROM `charge`").fetchone()
    insert = "INSERT IGNORE" if is_mysql else "INSERT OR IGNORE"
    db.execute_sql(f"{insert} INTO `counter` (name, value) VALUES ('last_charge', {last_id:d})")
