"""Embeddings, reranking, images and audio. Fields not named here go on to the provider."""

from typing import Any

from flask_smorest.fields import Upload
from marshmallow import INCLUDE, ValidationError, fields, validate

from core.pacing import paced
from schemas.http.fields import (
    BoundedFloat,
    BoundedInt,
    BoundedList,
    Choice,
    Name,
    NonBlank,
    Schema,
)

_MAX_TEXTS = 100_000


def _texts_or_tokens(value: Any) -> None:
    items = value if isinstance(value, list) else [value]
    if items and type(items[0]) is not int:  # one text as tokens may be longer
        validate.Length(max=_MAX_TEXTS)(items)
    if (
        isinstance(value, int)
        or not items
        or not all(type(i) in (str, int, list) and i not in ("", []) for i in paced(items))
    ):
        raise ValidationError(
            "Must be a text, or a list of texts or of tokens, none of them empty."
        )


def _document(value: Any) -> None:
    if not isinstance(value, str | dict):
        raise ValidationError("Must be a text or an object.")


class TaskRequest(Schema):
    class Meta:
        unknown = INCLUDE

    model = Name(shortest=0, metadata={"description": "Without it, the type's default."})
    provider = Name(shortest=0)
    stream = fields.Boolean(validate=validate.Equal(False, error="Only chat can be streamed."))


class EmbeddingRequest(TaskRequest):
    input = fields.Raw(required=True, validate=_texts_or_tokens)
    encoding_format = Choice("float", "base64")
    dimensions = BoundedInt(1)


class RerankRequest(TaskRequest):
    query = NonBlank(required=True)
    documents = BoundedList(fields.Raw(validate=_document), shortest=1, required=True)
    top_n = BoundedInt(1)


class ImageRequest(TaskRequest):
    prompt = NonBlank(required=True)
    n = BoundedInt(1, 10)
    size = Name(longest=20)


class SpeechRequest(TaskRequest):
    input = NonBlank(required=True)
    voice = fields.Raw()
    response_format = Name()
    speed = BoundedFloat(0.25, 4)


class TranscriptionRequest(TaskRequest):
    file = Upload(required=True)
    language = fields.String()
    prompt = fields.String()
    response_format = Name()


class TaskAnswer(Schema):
    """The provider's answer, in OpenAI's shape."""

    class Meta:
        unknown = INCLUDE
