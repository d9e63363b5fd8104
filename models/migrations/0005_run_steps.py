"""Runs get stored steps, a format number and a count of failed resumes."""

import peewee
from playhouse.migrate import SchemaMigrator

MYSQL_SETTINGS = ["ENGINE=InnoDB", "DEFAULT CHARSET=utf8mb4", "COLLATE=utf8mb4_bin"]
# Release 0.1.0 inserts runs without these, so each has a default in the database.
COLUMNS = [
    "`format` INTEGER NOT NULL DEFAULT 1",
    "`steps` INTEGER NOT NULL DEFAULT 0",
    "`failed_resumes` INTEGER NOT NULL DEFAULT 0",
]


class LongText(peewee.Field):
    field_type = "LONGTEXT"


def up(migrator: SchemaMigrator, db: peewee.Database) -> None:
    class RunStep(peewee.Model):
        run_id = peewee.CharField(max_length=36)
        number = peewee.IntegerField()
        trace = LongText()

        class Meta:
            database = db
            table_name = "run_step"
            table_settings = MYSQL_SETTINGS if isinstance(db, peewee.MySQLDatabase) else []
            primary_key = peewee.CompositeKey("run_id", "number")

    db.create_tables([RunStep])
    for column in COLUMNS:
        # In one statement. peewee's `add_column` takes three, and rewrites the table.
        db.execute_sql(f"ALTER TABLE `run` ADD COLUMN {column}")
