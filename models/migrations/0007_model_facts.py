"""Vendors' model lists, what entries have learned from refusals, and providers' other secrets."""

import time

import peewee
from playhouse.migrate import SchemaMigrator

MYSQL_SETTINGS = ["ENGINE=InnoDB", "DEFAULT CHARSET=utf8mb4", "COLLATE=utf8mb4_bin"]
FIRST_LISTING_SECONDS = 600  # after the upgrade


class LongText(peewee.Field):
    field_type = "LONGTEXT"


def up(migrator: SchemaMigrator, db: peewee.Database) -> None:
    class Listing(peewee.Model):
        provider_id = peewee.IntegerField(primary_key=True)
        facts = LongText()
        due_at = peewee.BigIntegerField()
        is_awaited = peewee.BooleanField()
        default_key = peewee.CharField(null=True)

        class Meta:
            database = db
            table_settings = MYSQL_SETTINGS if isinstance(db, peewee.MySQLDatabase) else []

    db.create_tables([Listing])
    db.execute_sql("ALTER TABLE `provider` ADD COLUMN `encrypted_secrets` LONGTEXT")
    db.execute_sql("ALTER TABLE `entry` ADD COLUMN `adaptations` LONGTEXT")
    due_at = int(time.time() + FIRST_LISTING_SECONDS) * 1000
    db.execute_sql(
        "INSERT INTO `listing` (provider_id, facts, due_at, is_awaited)"
        f" SELECT id, '{{}}', {due_at}, 0 FROM `provider`"
        " WHERE id NOT IN (SELECT provider_id FROM `listing`)"
    )
