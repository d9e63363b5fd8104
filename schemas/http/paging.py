"""Lists under /v1: `{items, next_cursor}`."""

import re
from typing import Any, NamedTuple

from marshmallow import ValidationError, fields

from schemas.http.fields import BoundedInt, Schema


class Cursor(NamedTuple):
    offset: int = 0
    length: int = 0


class CursorField(fields.String):
    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> Any:
        if not re.fullmatch(r"[0-9]{1,9}(\.[0-9]{1,9})?", str(value)):
            raise ValidationError("Must be the `next_cursor` of an earlier page.")
        return Cursor(*map(int, str(value).split(".")))


class PageQuery(Schema):
    cursor = CursorField(load_default=Cursor, metadata={"description": "The last `next_cursor`."})
    limit = BoundedInt(1, 100, load_default=30)


def page_of(item: type[Schema]) -> type[Any]:
    return Schema.from_dict(
        {
            "items": fields.List(fields.Nested(item), attribute="rows"),
            "next_cursor": fields.String(allow_none=True),
        },
        name=f"{item.__name__}Page",
    )
