"""The bandit, evals and memories."""

import peewee
from playhouse.migrate import SchemaMigrator
from playhouse.sqlite_ext import AutoIncrementField

MYSQL_SETTINGS = ["ENGINE=InnoDB", "DEFAULT CHARSET=utf8mb4", "COLLATE=utf8mb4_bin"]


class LongText(peewee.Field):
    field_type = "LONGTEXT"


def row_id(db: peewee.Database, usual: type[peewee.AutoField]) -> peewee.AutoField:
    """Unless told otherwise, SQLite gives the id of a deleted row to the next one."""
    return usual() if isinstance(db, peewee.MySQLDatabase) else AutoIncrementField()


def up(migrator: SchemaMigrator, db: peewee.Database) -> None:
    class Table(peewee.Model):
        class Meta:
            database = db
            legacy_table_names = False
            table_settings = MYSQL_SETTINGS if isinstance(db, peewee.MySQLDatabase) else []

    class Routing(Table):
        project_id = peewee.CharField(max_length=36, primary_key=True)
        candidates = LongText()
        enabled = peewee.BooleanField()
        max_challengers = peewee.IntegerField()
        cooldown_seconds = peewee.IntegerField()
        last_eval_at = peewee.BigIntegerField()
        arms = LongText()
        clock = peewee.DoubleField()

    class Eval(Table):
        id = peewee.CharField(max_length=36, primary_key=True)
        user_id = peewee.CharField(max_length=36)
        project_id = peewee.CharField(max_length=36, null=True)
        conversation_id = peewee.CharField(max_length=36, index=True)
        routing_id = peewee.CharField(max_length=36, null=True)
        baseline_run_id = peewee.CharField(max_length=36, unique=True)
        winner_run_id = peewee.CharField(max_length=36, null=True)
        reason_tags = LongText()
        created_at = peewee.BigIntegerField()

        class Meta:
            table_name = "evaluation"

    class Memory(Table):
        id = row_id(db, peewee.BigAutoField)
        user_id = peewee.CharField(max_length=36)
        project_id = peewee.CharField(max_length=36, null=True)
        name = peewee.TextField()
        name_digest = peewee.CharField(max_length=64)
        conversation_id = peewee.CharField(max_length=36, index=True)
        text = peewee.TextField()
        created_at = peewee.BigIntegerField()

        class Meta:
            indexes = ((("user_id", "name_digest"), False),)

    db.create_tables([Routing, Eval, Memory])
