"""A conversation can be pinned, and can ask for a title."""

import peewee
from playhouse.migrate import SchemaMigrator


def up(migrator: SchemaMigrator, db: peewee.Database) -> None:
    boolean = "BOOL" if isinstance(db, peewee.MySQLDatabase) else "INTEGER"
    for column in ("pinned", "generate_title"):
        db.execute_sql(
            f"ALTER TABLE `conversation` ADD COLUMN `{column}` {boolean} NOT NULL DEFAULT 0"
        )
