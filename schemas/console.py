"""Markdown, in and out."""

from marshmallow import ValidationError, fields

from schemas.http.fields import BoundedList, Schema

_MAX_CHARACTERS = 100_000


def _not_too_long(texts: list[str]) -> None:
    if sum(map(len, texts)) > _MAX_CHARACTERS:
        raise ValidationError(f"More than {_MAX_CHARACTERS:,} characters in all.")


class Texts(Schema):
    texts = BoundedList(fields.String(), 100, required=True, validate=_not_too_long)


class Markup(Schema):
    html = fields.List(fields.String())
