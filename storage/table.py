"""The base class of all tables, and their field types."""

from functools import cache
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import msgspec
import peewee

from core.clock import now
from storage.statements import prepared

T = TypeVar("T")


def with_archived_at(changes: dict[str, Any]) -> dict[str, Any]:
    """The same changes, with the API's `archived` turned into the column `archived_at`."""
    if "archived" not in changes:
        return changes
    rest = {name: value for name, value in changes.items() if name != "archived"}
    return rest | {"archived_at": now() if changes["archived"] else None}


class Table(peewee.Model):
    """Tables are bound to no database: a `Database` runs their queries."""

    class Meta:
        legacy_table_names = False

    def columns(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._meta.fields}

    @classmethod
    @prepared
    def insert_once(cls, /, **values: Any) -> peewee.Query:
        """Does nothing if a row has the same unique key."""
        return cls.insert(**values).on_conflict_ignore()


if TYPE_CHECKING:
    _Field = peewee.Field
else:  # peewee's fields are generic only in their stubs

    class _Field(peewee.Field, Generic[T]): ...


class LongText(_Field[T]):
    field_type = "LONGTEXT"  # MySQL's TEXT ends at 64 KB


class LongBytes(_Field[bytes]):
    field_type = "LONGBLOB"


_decoder = cache(msgspec.json.Decoder)


class JsonField(LongText[T]):
    """A typed value kept as JSON."""

    def __init__(self, kind: Any, **options: Any) -> None:
        super().__init__(**options)
        self._kind = kind

    def db_value(self, value: Any) -> str | None:
        return None if value is None else msgspec.json.encode(value).decode()

    def python_value(self, value: Any) -> Any:
        return None if value is None else _decoder(self._kind).decode(value)
