"""Dumps what marshmallow would, but without its five calls for each plain value."""

from collections.abc import Callable
from functools import cached_property, partial
from types import NoneType
from typing import Any

import marshmallow
from marshmallow import fields, missing

from core.pacing import paced

# For each type of value, the function that dumps it, or None if it is dumped as it is.
Shortcuts = dict[type, Callable[[Any], Any] | None]


class FastDumpSchema(marshmallow.Schema):
    def _serialize(self, obj: Any, *, many: bool = False) -> Any:
        if many and obj is not None:
            return [self._serialize(item) for item in paced(obj)]
        read: Any = dict.get if type(obj) is dict else getattr
        dumped = {}
        for name, field, attribute, key, shortcuts in self._plan:
            value = read(obj, attribute, missing) if shortcuts else missing
            if (kind := type(value)) in shortcuts:
                dumped[key] = convert(value) if (convert := shortcuts[kind]) else value
            elif (value := field.serialize(name, obj)) is not missing:
                dumped[key] = value
        return dumped

    @cached_property
    def _plan(self) -> list[tuple[str, fields.Field[Any], str, str, Shortcuts]]:
        return [
            (name, field, field.attribute or name, field.data_key or name, _shortcuts(field))
            for name, field in self.dump_fields.items()
        ]


def _shortcuts(field: fields.Field[Any]) -> Shortcuts:
    """A field of ours may declare its own."""
    dumping = type(field)._serialize
    match field:
        case fields.String() if dumping is fields.String._serialize:
            return {str: None, NoneType: None}
        case fields.Integer(as_string=False) if dumping is fields.Integer._serialize:
            return {int: None, NoneType: None}
        case fields.List(inner=fields.Nested() as item) if not item.many:
            return {list: partial(_each, item.schema)}
    return getattr(field, "shortcuts", {})


def _each(schema: marshmallow.Schema, rows: list[Any]) -> Any:
    if any(row is None for row in rows):
        return [None if row is None else schema.dump(row) for row in rows]
    return schema.dump(rows, many=True)
