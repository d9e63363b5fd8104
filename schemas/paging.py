"""Lists under /v1: `{items, next_cursor}`."""

from typing import Any

from marshmallow import fields

from schemas.fields import Schema, Whole


class PageQuery(Schema):
    cursor = Whole(load_default=0, metadata={"description": "The last page's `next_cursor`."})
    limit = Whole(1, 100, load_default=30)


def page_of(item: type[Schema]) -> type[Any]:
    return Schema.from_dict(
        {
            "items": fields.List(fields.Nested(item), attribute="rows"),
            "next_cursor": fields.String(allow_none=True),
        },
        name=f"{item.__name__}Page",
    )
