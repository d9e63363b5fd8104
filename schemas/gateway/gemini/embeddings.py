"""Gemini's embedContent and batchEmbedContents."""

from dataclasses import dataclass
from typing import Any

from marshmallow import ValidationError, fields, post_load

from core.json import Json
from core.messages import Text
from providers.dialects.task_formats import Purpose
from schemas.gateway.gemini.contents import GeminiContent
from schemas.gateway.gemini.conventions import AnyCaseChoice, EitherCase
from schemas.http.fields import BoundedInt, BoundedList, Schema

_MAX_TEXTS = 2048
_UNSPECIFIED = "TASK_TYPE_UNSPECIFIED"
_TASK_TYPES = (
    *("RETRIEVAL_QUERY", "RETRIEVAL_DOCUMENT", "SEMANTIC_SIMILARITY", "CLASSIFICATION"),
    *("CLUSTERING", "QUESTION_ANSWERING", "FACT_VERIFICATION", "CODE_RETRIEVAL_QUERY"),
)


@dataclass(frozen=True)
class EmbedRequest:
    text: str
    purpose: Purpose
    dimensions: int | None


class GeminiEmbedConfig(EitherCase):
    taskType = AnyCaseChoice(*_TASK_TYPES, _UNSPECIFIED)
    title = fields.String()
    outputDimensionality = BoundedInt(1)


class GeminiEmbedRequest(GeminiEmbedConfig):
    """Names may be in snake case. The options may also be in `embedContentConfig`."""

    content = fields.Nested(GeminiContent, required=True)
    embedContentConfig = fields.Nested(GeminiEmbedConfig)
    model = fields.String(metadata={"description": "Ignored: the path names the model."})

    @post_load
    def _build(self, data: Json, **_: Any) -> EmbedRequest:
        parts = data["content"].parts
        if not all(isinstance(part, Text) for part in parts):
            raise ValidationError("Only text can be embedded.", "content")
        if not (text := "\n".join(part.text for part in parts if part.text)):
            raise ValidationError("Needs some text.", "content")
        options = data | data.get("embedContentConfig", {})
        task_type = None if options.get("taskType") == _UNSPECIFIED else options.get("taskType")
        purpose = Purpose(task_type, options.get("title") or None)
        return EmbedRequest(text, purpose, options.get("outputDimensionality"))


class GeminiBatchEmbedRequest(EitherCase):
    requests = BoundedList(fields.Nested(GeminiEmbedRequest), _MAX_TEXTS, 1, required=True)


class GeminiVector(Schema):
    values = fields.List(fields.Float())


class GeminiEmbedding(Schema):
    embedding = fields.Nested(GeminiVector)
    usageMetadata = fields.Raw(metadata={"type": "object"})


class GeminiEmbeddings(Schema):
    embeddings = fields.List(fields.Nested(GeminiVector))
    usageMetadata = fields.Raw(metadata={"type": "object"})
