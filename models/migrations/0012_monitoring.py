"""The call log, providers' health, and the trace that a run belongs to."""

import peewee
from playhouse.migrate import SchemaMigrator

MYSQL_SETTINGS = ["ENGINE=InnoDB", "DEFAULT CHARSET=utf8mb4", "COLLATE=utf8mb4_bin"]
FILTERS = ("request_id", "user_id", "project_id", "model", "provider", "status", "error_code")


class LongText(peewee.Field):
    field_type = "LONGTEXT"


def up(migrator: SchemaMigrator, db: peewee.Database) -> None:
    class Table(peewee.Model):
        class Meta:
            database = db
            legacy_table_names = False
            table_settings = MYSQL_SETTINGS if isinstance(db, peewee.MySQLDatabase) else []

    class CallRecord(Table):
        id = peewee.CharField(max_length=36, primary_key=True)
        request_id = peewee.CharField(max_length=128)
        user_id = peewee.CharField(max_length=36, null=True)
        project_id = peewee.CharField(max_length=36, null=True)
        purpose = peewee.CharField(max_length=16)
        model = peewee.CharField(null=True)
        provider = peewee.CharField(null=True)
        status = peewee.CharField(max_length=16)
        is_durable = peewee.BooleanField()
        error_status = peewee.SmallIntegerField(null=True)
        error_code = peewee.CharField(max_length=64, null=True)
        error = peewee.TextField(null=True)
        attempts = LongText()
        input_tokens = peewee.BigIntegerField()
        output_tokens = peewee.BigIntegerField()
        cached_tokens = peewee.BigIntegerField()
        reasoning_tokens = peewee.BigIntegerField()
        cost_usd = peewee.DoubleField(null=True)
        first_token_ms = peewee.BigIntegerField(null=True)
        latency_ms = peewee.BigIntegerField()
        omitted = peewee.IntegerField()

        class Meta:
            indexes = tuple(((name, "id"), False) for name in FILTERS)

    class ProviderReport(Table):
        provider_id = peewee.IntegerField()
        worker = peewee.CharField(max_length=36)
        edited_at = peewee.BigIntegerField()
        observations = LongText()
        updated_at = peewee.BigIntegerField()

        class Meta:
            primary_key = peewee.CompositeKey("provider_id", "worker")

    db.create_tables([CallRecord, ProviderReport])
    db.execute_sql("ALTER TABLE `run` ADD COLUMN `trace_context` LONGTEXT")
