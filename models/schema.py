"""Compares a database's tables with the migrations and the models."""

import importlib
import pkgutil
from collections.abc import Iterator
from pathlib import Path

import peewee

from models import migrations
from storage.table import Table

_SPELLINGS = {"integer": "int", "bool": "tinyint", "double precision": "double"}


def table_names(connection: peewee.Database) -> list[str]:
    return [name for name in connection.get_tables() if not name.startswith("sqlite_")]


def differences(connection: peewee.Database) -> tuple[list[str], list[str]]:
    """What the models have and the database lacks, and the reverse."""
    wanted = {fact for table in _tables() for fact in _declared(table, connection)}
    names = set(table_names(connection)) - {migrations.HISTORY}
    found = {fact for name in names for fact in _found(name, connection)}
    return sorted(wanted - found), sorted(found - wanted)


def _tables() -> list[type[Table]]:
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        importlib.import_module(f"models.{module.name}")
    return list(_leaves(Table))


def _leaves(base: type[Table]) -> Iterator[type[Table]]:
    for table in base.__subclasses__():
        yield from _leaves(table) if table.__subclasses__() else [table]


def _declared(table: type[Table], connection: peewee.Database) -> Iterator[str]:
    meta, name = table._meta, str(table._meta.table_name)
    for field in meta.sorted_fields:
        context = connection.get_sql_context()
        kind = context.sql(field.ddl_datatype(context)).query()[0]
        if isinstance(field, peewee.AutoField):
            kind = kind.removesuffix(" AUTO_INCREMENT")
        yield _column(name, field.column_name, kind, field.null)
        if (field.index or field.unique) and not field.primary_key:
            yield _index(name, [field.column_name], field.unique)
    for fields, unique in meta.indexes:
        yield _index(name, [meta.combined[field].column_name for field in fields], unique)
    yield _key(name, [field.column_name for field in meta.get_primary_keys()])


def _found(name: str, connection: peewee.Database) -> Iterator[str]:
    for column in connection.get_columns(name):
        yield _column(name, column.name, column.full_type or column.data_type, column.null)
    for index in connection.get_indexes(name):
        if index.name != "PRIMARY" and not index.name.startswith("sqlite_autoindex"):
            yield _index(name, index.columns, index.unique)
    yield _key(name, connection.get_primary_keys(name))


def _column(table: str, name: str, kind: str, null: bool) -> str:
    kind = kind.lower()
    if "char" not in kind:
        kind = kind.partition("(")[0]  # MariaDB gives each integer a display width
    return f"column {table}.{name} {_SPELLINGS.get(kind, kind)}{'' if null else ' not null'}"


def _index(table: str, columns: list[str], unique: bool) -> str:
    return f"{'unique ' if unique else ''}index on {table} ({', '.join(columns)})"


def _key(table: str, columns: list[str]) -> str:
    return f"primary key of {table} ({', '.join(sorted(columns))})"
