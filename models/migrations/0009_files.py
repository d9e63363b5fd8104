"""Files with their bytes, passages and vectors, and vector stores."""

from typing import Any

import peewee
from playhouse.migrate import SchemaMigrator

MYSQL_SETTINGS = ["ENGINE=InnoDB", "DEFAULT CHARSET=utf8mb4", "COLLATE=utf8mb4_bin"]


class LongText(peewee.Field):
    field_type = "LONGTEXT"


class LongBytes(peewee.Field):
    field_type = "LONGBLOB"


def up(migrator: SchemaMigrator, db: peewee.Database) -> None:
    class Table(peewee.Model):
        class Meta:
            database = db
            legacy_table_names = False
            table_settings = MYSQL_SETTINGS if isinstance(db, peewee.MySQLDatabase) else []

    db.create_tables([*_files(Table), *_search(Table)])
    db.execute_sql("ALTER TABLE `assistant` ADD COLUMN `vector_store_ids` LONGTEXT")


def _files(base: Any) -> list[Any]:
    class FileBlob(base):  # type: ignore[misc]
        id = peewee.CharField(max_length=36, primary_key=True)
        user_id = peewee.CharField(max_length=36)
        digest = peewee.CharField(max_length=64)
        size = peewee.BigIntegerField()
        state = peewee.CharField(max_length=16, index=True)
        media_type = peewee.CharField()
        pages = peewee.IntegerField(null=True)
        passages = peewee.IntegerField()
        tokens = peewee.IntegerField()
        error_code = peewee.CharField(max_length=64, null=True)
        error = LongText(null=True)
        created_at = peewee.BigIntegerField()

        class Meta:
            indexes = ((("user_id", "digest"), False),)

    class FilePiece(base):  # type: ignore[misc]
        blob_id = peewee.CharField(max_length=36)
        number = peewee.IntegerField()
        data = LongBytes()

        class Meta:
            primary_key = peewee.CompositeKey("blob_id", "number")

    class StoredFile(base):  # type: ignore[misc]
        id = peewee.CharField(max_length=40, primary_key=True)
        user_id = peewee.CharField(max_length=36, index=True)
        project_id = peewee.CharField(max_length=36, null=True)
        created_at = peewee.BigIntegerField()
        blob_id = peewee.CharField(max_length=36, index=True)
        filename = peewee.CharField()
        purpose = peewee.CharField(max_length=32)
        size = peewee.BigIntegerField()
        expires_at = peewee.BigIntegerField(null=True, index=True)

    class FileUse(base):  # type: ignore[misc]
        conversation_id = peewee.CharField(max_length=36)
        target_id = peewee.CharField(max_length=40, index=True)

        class Meta:
            primary_key = peewee.CompositeKey("conversation_id", "target_id")

    return [FileBlob, FilePiece, StoredFile, FileUse]


def _search(base: Any) -> list[Any]:
    class Passage(base):  # type: ignore[misc]
        blob_id = peewee.CharField(max_length=36)
        number = peewee.IntegerField()
        page = peewee.IntegerField(null=True)
        sheet = peewee.CharField(null=True)
        text = LongText()

        class Meta:
            primary_key = peewee.CompositeKey("blob_id", "number")

    class Embedding(base):  # type: ignore[misc]
        blob_id = peewee.CharField(max_length=36)
        model_key = peewee.CharField(max_length=64)
        state = peewee.CharField(max_length=16, index=True)
        error = LongText(null=True)
        updated_at = peewee.BigIntegerField()

        class Meta:
            primary_key = peewee.CompositeKey("blob_id", "model_key")

    class PassageVectors(base):  # type: ignore[misc]
        blob_id = peewee.CharField(max_length=36)
        model_key = peewee.CharField(max_length=64)
        first = peewee.IntegerField()
        data = LongBytes()

        class Meta:
            primary_key = peewee.CompositeKey("blob_id", "model_key", "first")

    class VectorStore(base):  # type: ignore[misc]
        id = peewee.CharField(max_length=40, primary_key=True)
        user_id = peewee.CharField(max_length=36, index=True)
        project_id = peewee.CharField(max_length=36, null=True)
        created_at = peewee.BigIntegerField()
        name = peewee.CharField()
        description = LongText(null=True)
        metadata = LongText(null=True)
        expires_after_days = peewee.IntegerField(null=True)
        last_active_at = peewee.BigIntegerField()
        version = peewee.CharField(max_length=36)

    class VectorStoreFile(base):  # type: ignore[misc]
        id = peewee.BigAutoField()
        store_id = peewee.CharField(max_length=40)
        file_id = peewee.CharField(max_length=40, index=True)
        blob_id = peewee.CharField(max_length=36, index=True)
        batch_id = peewee.CharField(max_length=40, null=True)
        attributes = LongText(null=True)
        is_cancelled = peewee.BooleanField()
        created_at = peewee.BigIntegerField()

        class Meta:
            indexes = ((("store_id", "file_id"), True),)

    return [Passage, Embedding, PassageVectors, VectorStore, VectorStoreFile]
