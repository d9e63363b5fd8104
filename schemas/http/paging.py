"""Lists under /v1: `{items, next_cursor}`."""

import re
from collections.abc import Iterable
from typing import Any

from marshmallow import ValidationError, fields

from schemas.http.fields import BoundedInt, Schema, constant

NOT_A_CURSOR = "Must be the `next_cursor` of an earlier page."

Cursor = tuple[int | str, ...]  # the sort key of the last row that was shown


class CursorField(fields.String):
    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> Any:
        text = str(value)
        if re.fullmatch(r"after(_([0-9]{1,18}|[0-9a-f-]{36})){1,3}", text):
            return tuple(k if len(k) == 36 else int(k) for k in text.split("_")[1:])
        raise ValidationError(NOT_A_CURSOR)


def cursor_after(key: Iterable[int | str]) -> str:
    return "_".join(["after", *map(str, key)])


class PageQuery(Schema):
    cursor = CursorField(load_default=tuple, metadata={"description": "The last `next_cursor`."})
    limit = BoundedInt(1, 100, load_default=30)


def page_of(item: type[Schema]) -> type[Any]:
    items = fields.List(fields.Nested(item), attribute="rows")
    cursor = fields.String(allow_none=True)
    return Schema.extended(f"{item.__name__}Page", items=items, next_cursor=cursor)


class InputItems(Schema):
    # A page in OpenAI's form.
    object = constant("list")
    data: Any = fields.Raw(metadata={"type": "array"})
    first_id = fields.String(allow_none=True)
    last_id = fields.String(allow_none=True)
    has_more = fields.Boolean()


def list_of(item: type[Schema]) -> type[Schema]:
    return InputItems.extended(f"{item.__name__}List", data=fields.List(fields.Nested(item)))
