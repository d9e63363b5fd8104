"""Assistants, conversations and durable runs."""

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

    class Assistant(Table):
        id = peewee.CharField(max_length=36, primary_key=True)
        user_id = peewee.CharField(max_length=36, index=True)
        project_id = peewee.CharField(max_length=36, null=True)
        name = peewee.CharField()
        system_prompt = LongText()
        default_model = peewee.CharField(null=True)
        title_model = peewee.CharField(null=True)
        preset = LongText(null=True)
        archived_at = peewee.BigIntegerField(null=True)
        created_at = peewee.BigIntegerField()
        updated_at = peewee.BigIntegerField()

    class Conversation(Table):
        id = peewee.CharField(max_length=36, primary_key=True)
        user_id = peewee.CharField(max_length=36)
        project_id = peewee.CharField(max_length=36, null=True)
        assistant_id = peewee.CharField(max_length=36, null=True)
        alias_text = peewee.CharField(max_length=128, null=True)
        alias_digest = peewee.CharField(max_length=64, null=True)
        alias_scope = peewee.CharField(max_length=36, null=True)
        listed = peewee.BooleanField()
        title = peewee.CharField(null=True)
        preview = peewee.CharField(null=True)
        metadata = LongText(null=True)
        agent_id = peewee.CharField(max_length=128, null=True)
        revision = peewee.IntegerField()
        turns = peewee.IntegerField()
        excerpts = peewee.IntegerField()
        choices = LongText()
        reflection = LongText()
        namespaces = LongText()
        message_count = peewee.IntegerField()
        input_tokens = peewee.BigIntegerField()
        output_tokens = peewee.BigIntegerField()
        archived_at = peewee.BigIntegerField(null=True)
        last_message_at = peewee.BigIntegerField(null=True)
        last_activity_at = peewee.BigIntegerField()
        created_at = peewee.BigIntegerField()
        updated_at = peewee.BigIntegerField()

        class Meta:
            indexes = (
                (("user_id", "alias_digest", "alias_scope"), True),
                (("user_id", "last_activity_at"), False),
                (("project_id", "last_activity_at"), False),
                (("assistant_id", "last_activity_at"), False),
            )

    class MessageRow(Table):
        id = row_id(db, peewee.BigAutoField)
        uuid = peewee.CharField(max_length=36)
        conversation_id = peewee.CharField(max_length=36, index=True)
        turn = peewee.IntegerField()
        version = peewee.IntegerField()
        role = peewee.CharField(max_length=16)
        text = LongText()
        content = LongText(null=True)
        status = peewee.CharField(max_length=16, null=True)
        model = peewee.CharField(null=True)
        thinking_ms = peewee.IntegerField()
        retry_group = peewee.CharField(max_length=128, null=True)
        metadata = LongText(null=True)
        created_at = peewee.BigIntegerField()

        class Meta:
            table_name = "message"

    class Run(Table):
        id = peewee.CharField(max_length=36, primary_key=True)
        user_id = peewee.CharField(max_length=36, index=True)
        project_id = peewee.CharField(max_length=36, null=True)
        conversation_id = peewee.CharField(max_length=36)
        purpose = peewee.CharField(max_length=16)
        turn = peewee.IntegerField(null=True)
        version = peewee.IntegerField(null=True)
        message_id = peewee.CharField(max_length=36, null=True)
        reply_id = peewee.BigIntegerField(null=True)
        model = peewee.CharField()
        request_id = peewee.CharField(max_length=128)
        idempotency_key = peewee.CharField(max_length=64, unique=True, null=True)
        body_digest = peewee.CharField(max_length=64, null=True)
        status = peewee.CharField(max_length=16)
        worker = peewee.CharField(max_length=36, null=True)
        epoch = peewee.IntegerField()
        stop_requested_at = peewee.BigIntegerField(null=True)
        recipe = LongText()
        trace = LongText(null=True)
        eval_id = peewee.CharField(max_length=36, null=True)
        tool_turn = peewee.CharField(max_length=64, index=True, null=True)
        rating = peewee.CharField(max_length=8, null=True)
        rating_clock = peewee.DoubleField(null=True)
        preview = peewee.CharField(null=True)
        error_code = peewee.CharField(max_length=64, null=True)
        latency_ms = peewee.IntegerField(null=True)
        created_at = peewee.BigIntegerField()
        updated_at = peewee.BigIntegerField()

        class Meta:
            indexes = (
                (("conversation_id", "turn"), False),
                (("worker", "stop_requested_at"), False),
            )

    class Excerpt(Table):
        conversation_id = peewee.CharField(max_length=36)
        position = peewee.IntegerField()
        digest = peewee.CharField(max_length=64)
        content = LongText()

        class Meta:
            indexes = ((("conversation_id", "digest"), False),)
            primary_key = peewee.CompositeKey("conversation_id", "position")

    class Worker(Table):
        id = peewee.CharField(max_length=36, primary_key=True)
        pid = peewee.IntegerField()
        seen_at = peewee.BigIntegerField()

    db.create_tables([Assistant, Conversation, MessageRow, Run, Excerpt, Worker])
