"""Budget reservations, daily totals of the ledger, pending erasures, and three columns."""

import peewee
from playhouse.migrate import SchemaMigrator

MYSQL_SETTINGS = ["ENGINE=InnoDB", "DEFAULT CHARSET=utf8mb4", "COLLATE=utf8mb4_bin"]
# Earlier releases insert rows without these, so each has a default in the database.
COLUMNS = [
    ("run", "`has_budget` INTEGER NOT NULL DEFAULT 0"),
    ("run", "`is_followed` INTEGER NOT NULL DEFAULT 1"),
    ("conversation", "`size` INTEGER NOT NULL DEFAULT 0"),
]


class LongText(peewee.Field):
    field_type = "LONGTEXT"


def up(migrator: SchemaMigrator, db: peewee.Database) -> None:
    class Base(peewee.Model):
        class Meta:
            database = db
            legacy_table_names = False
            table_settings = MYSQL_SETTINGS if isinstance(db, peewee.MySQLDatabase) else []

    class Reservation(Base):
        run_id = peewee.CharField(max_length=36, primary_key=True)
        user_id = peewee.CharField(max_length=36, index=True)
        project_id = peewee.CharField(max_length=36, null=True)
        worker = peewee.CharField(max_length=36)
        usd = peewee.DoubleField()
        is_spent = peewee.BooleanField()

    class ChargeTotal(Base):
        id = peewee.BigAutoField()
        created_at = peewee.BigIntegerField(index=True)
        user_id = peewee.CharField(max_length=36)
        project_id = peewee.CharField(max_length=36, null=True)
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
            indexes = ((("user_id", "created_at"), False),)

    class Erasure(Base):
        id = peewee.BigAutoField()
        cache_keys = LongText()
        created_at = peewee.BigIntegerField()

    db.create_tables([Reservation, ChargeTotal, Erasure])
    for table, column in COLUMNS:
        db.execute_sql(f"ALTER TABLE `{table}` ADD COLUMN {column}")
