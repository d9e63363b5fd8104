"""Accounts, the catalogue and the ledger."""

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

    class Counter(Table):
        name = peewee.CharField(max_length=32, primary_key=True)
        value = peewee.BigIntegerField()

    class User(Table):
        id = peewee.CharField(max_length=36, primary_key=True)
        requests_per_minute = peewee.IntegerField(null=True)
        monthly_budget_usd = peewee.DoubleField(null=True)
        allowed_models = LongText(null=True)
        identity = peewee.CharField(max_length=64, unique=True)
        email = peewee.CharField(null=True)
        name = peewee.CharField()
        avatar = peewee.TextField(null=True)
        password_hash = peewee.CharField(null=True)
        admin = peewee.BooleanField()
        active = peewee.BooleanField()
        anonymous = peewee.BooleanField()
        guest = peewee.BooleanField()
        tier = peewee.CharField(max_length=16)
        tier_expires_at = peewee.BigIntegerField(null=True)
        created_at = peewee.BigIntegerField()

    class Login(Table):
        id = peewee.CharField(max_length=36, primary_key=True)
        user_id = peewee.CharField(max_length=36, index=True)
        expires_at = peewee.BigIntegerField(index=True)

    class RevokedToken(Table):
        digest = peewee.CharField(max_length=64, primary_key=True)
        expires_at = peewee.BigIntegerField(index=True)

    class Project(Table):
        id = peewee.CharField(max_length=36, primary_key=True)
        requests_per_minute = peewee.IntegerField(null=True)
        monthly_budget_usd = peewee.DoubleField(null=True)
        allowed_models = LongText(null=True)
        user_id = peewee.CharField(max_length=36, index=True)
        name = peewee.CharField()
        key_digest = peewee.CharField(max_length=64, unique=True, null=True)
        expires_at = peewee.BigIntegerField(null=True)
        key_hint = peewee.CharField(max_length=16)
        admin = peewee.BooleanField()
        created_at = peewee.BigIntegerField()
        updated_at = peewee.BigIntegerField()

    class Provider(Table):
        id = row_id(db, peewee.AutoField)
        kind = peewee.CharField(max_length=32)
        name = peewee.CharField(unique=True)
        description = peewee.TextField(null=True)
        enabled = peewee.BooleanField()
        config = LongText()
        encrypted_key = peewee.TextField(null=True)
        created_at = peewee.BigIntegerField()
        updated_at = peewee.BigIntegerField()

    class Entry(Table):
        id = row_id(db, peewee.AutoField)
        provider = peewee.ForeignKeyField(Provider, index=False)
        key = peewee.CharField()
        name = peewee.CharField()
        type = peewee.CharField(max_length=16)
        config = LongText()
        path = peewee.CharField(null=True)
        enabled = peewee.BooleanField()
        is_default = peewee.BooleanField()
        position = peewee.IntegerField()
        created_at = peewee.BigIntegerField()
        updated_at = peewee.BigIntegerField()

        class Meta:
            indexes = ((("provider", "key"), True),)

    class Charge(Table):
        id = row_id(db, peewee.BigAutoField)
        run_id = peewee.CharField(max_length=36)
        number = peewee.SmallIntegerField()
        final = peewee.BooleanField()
        user_id = peewee.CharField(max_length=36)
        project_id = peewee.CharField(max_length=36, null=True)
        purpose = peewee.CharField(max_length=16)
        model = peewee.CharField()
        provider = peewee.CharField()
        status = peewee.CharField(max_length=16)
        input_tokens = peewee.IntegerField()
        output_tokens = peewee.IntegerField()
        cached_tokens = peewee.IntegerField()
        reasoning_tokens = peewee.IntegerField()
        estimated = peewee.BooleanField()
        cost_usd = peewee.DoubleField(null=True)
        latency_ms = peewee.IntegerField()
        first_output_ms = peewee.IntegerField(null=True)
        created_at = peewee.BigIntegerField(index=True)

        class Meta:
            indexes = ((("run_id", "number"), True), (("user_id", "created_at"), False))

    db.create_tables([Counter, User, Login, RevokedToken, Project, Provider, Entry, Charge])
    counters = [{"name": name, "value": 0} for name in ("accounts", "catalogue")]
    Counter.insert_many(counters).on_conflict_ignore().execute()
