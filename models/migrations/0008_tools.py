"""Tool servers, the assistants that use them, and approvals."""

import peewee
from playhouse.migrate import SchemaMigrator

MYSQL_SETTINGS = ["ENGINE=InnoDB", "DEFAULT CHARSET=utf8mb4", "COLLATE=utf8mb4_bin"]


class LongText(peewee.Field):
    field_type = "LONGTEXT"


def up(migrator: SchemaMigrator, db: peewee.Database) -> None:
    class Table(peewee.Model):
        class Meta:
            database = db
            legacy_table_names = False
            table_settings = MYSQL_SETTINGS if isinstance(db, peewee.MySQLDatabase) else []

    class ToolServer(Table):
        id = peewee.CharField(max_length=36, primary_key=True)
        name = peewee.CharField(max_length=128, unique=True)
        url = LongText()
        encrypted_headers = LongText(null=True)
        header_names = LongText()
        require_approval = peewee.CharField(max_length=16)
        trust_hints = peewee.BooleanField()
        forward_user = peewee.BooleanField()
        allowed_tools = LongText(null=True)
        allowed_users = LongText(null=True)
        timeout = peewee.DoubleField()
        tools = LongText(null=True)
        list_error = LongText(null=True)
        list_due_at = peewee.BigIntegerField()
        created_at = peewee.BigIntegerField()
        updated_at = peewee.BigIntegerField()

    class Approval(Table):
        run_id = peewee.CharField(max_length=36)
        call_id = peewee.CharField(max_length=128)
        conversation_id = peewee.CharField(max_length=36, index=True)
        approve = peewee.BooleanField(null=True)
        reason = LongText(null=True)
        expires_at = peewee.BigIntegerField(null=True, index=True)

        class Meta:
            primary_key = peewee.CompositeKey("run_id", "call_id")

    db.create_tables([ToolServer, Approval])
    db.execute_sql("ALTER TABLE `assistant` ADD COLUMN `tool_servers` LONGTEXT")
