"""Markdown, in and out."""

from marshmallow import ValidationError, fields, validate

from schemas.http.fields import Schema

_MOST_CHARACTERS = 100_000


def _not_too_long(texts: list[str]) -> None:
    if sum(map(len, texts)) > _MOST_CHARACTERS:
        raise ValidationError(f"More than {_MOST_CHARACTERS:,} characters in all.")


class Texts(Schema):
    texts = fields.List(
        fields.String(), required=True, validate=[validate.Length(max=100), _not_too_long]
    )


class Markup(Schema):
    html = fields.List(fields.String())
