"""What all tables are made of."""

import hashlib
import os
import time
import uuid
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import msgspec
import peewee

T = TypeVar("T")


def now() -> int:
    """Times are stored as milliseconds since the epoch."""
    return time.time_ns() // 1_000_000


def new_id() -> str:
    """A version 7 UUID. They rise with time, so an index on them grows at its end."""
    bits = now() << 80 | int.from_bytes(os.urandom(10))
    return str(uuid.UUID(int=bits & ~(0xF << 76 | 0b11 << 62) | 7 << 76 | 0b10 << 62))


def parse_id(text: str) -> str | None:
    """The id in our spelling, from any that we hand out: dashed, bare, or after a prefix."""
    for prefix in ("chatcmpl-", "resp_", "msg_"):
        text = text.removeprefix(prefix)
    try:
        return str(uuid.UUID(text))
    except ValueError:
        return None


def digest(*texts: str) -> str:
    """Stands in an index for text that is secret, long, or must be compared byte for byte."""
    return hashlib.sha256(msgspec.json.encode(texts)).hexdigest()


def archiving(changes: dict[str, Any]) -> dict[str, Any]:
    """The same changes, with `archived` said as the column that stores it."""
    if "archived" not in changes:
        return changes
    rest = {name: value for name, value in changes.items() if name != "archived"}
    return rest | {"archived_at": now() if changes["archived"] else None}


@dataclass(frozen=True)
class Owner:
    """Whose data is in reach: all of one user's, or only that of one of their projects."""

    user_id: str
    project_id: str | None

    def covers(self, other: "Owner") -> bool:
        return self.user_id == other.user_id and self.project_id in (None, other.project_id)


class Table(peewee.Model):
    """Tables are bound to no database: a `Database` runs their queries."""

    class Meta:
        legacy_table_names = False

    def columns(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._meta.fields}


if TYPE_CHECKING:
    _Field = peewee.Field
else:  # peewee's fields are generic only in their stubs

    class _Field(peewee.Field, Generic[T]): ...


class LongText(_Field[T]):
    field_type = "LONGTEXT"  # MySQL's TEXT ends at 64 KB


_decoder = cache(msgspec.json.Decoder)


class Structured(LongText[T]):
    """A typed value kept as JSON."""

    def __init__(self, kind: Any, **options: Any) -> None:
        super().__init__(**options)
        self._kind = kind

    def db_value(self, value: Any) -> str | None:
        return None if value is None else msgspec.json.encode(value).decode()

    def python_value(self, value: Any) -> Any:
        return None if value is None else _decoder(self._kind).decode(value)


class Counter(Table):
    """Raised by each change to a group of tables. The row's lock makes the changes take turns."""

    name = peewee.CharField(max_length=32, primary_key=True)
    value = peewee.BigIntegerField(default=0)

    @classmethod
    def raising(cls, name: str) -> peewee.Query:
        return cls.update(value=cls.value + 1).where(cls.name == name)
