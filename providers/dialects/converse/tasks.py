"""Bedrock's embeddings, in which each maker's models have a shape of their own."""

from typing import Any
from urllib.parse import quote

import msgspec

from core.events import Usage
from core.json import Json, drop_none
from providers.dialects.task_formats import Embeddings, Fields, Input, value_in
from providers.target import Target

_QUERIES = ("RETRIEVAL_QUERY", "QUESTION_ANSWERING", "FACT_VERIFICATION", "CODE_RETRIEVAL_QUERY")
# Bedrock's words for Google's task types. Any other is a document.
_SAME = ("CLASSIFICATION", "CLUSTERING")
_COHERE_TYPES = dict.fromkeys(_QUERIES, "search_query") | {name: name.lower() for name in _SAME}
_NOVA_PURPOSES = dict.fromkeys(_QUERIES, "GENERIC_RETRIEVAL") | {name: name for name in _SAME}


class TitanEmbeddings(Embeddings):
    def path(self, target: Target) -> str:
        return f"/model/{quote(target.model, safe='')}/invoke"

    def body(self, texts: list[Input], fields: Json, target: Target) -> Json:
        return drop_none(inputText=texts[0].text, dimensions=fields.get("dimensions"))

    def read(self, payload: Json) -> tuple[list[Any], Usage]:
        return [payload["embedding"]], Usage(int(value_in(payload, "inputTextTokenCount") or 0))


class CohereEmbeddings(TitanEmbeddings):
    def body(self, texts: list[Input], fields: Json, target: Target) -> Json:
        implied = _COHERE_TYPES.get(texts[0].purpose.task_type or "", "search_document")
        return drop_none(
            texts=[one.text for one in texts],
            input_type=fields.get("input_type", implied),
            output_dimension=fields.get("dimensions"),
        )

    def read(self, payload: Json) -> tuple[list[Any], Usage]:
        kind: Any = list[msgspec.Raw] | dict[str, list[msgspec.Raw]]
        made = msgspec.json.decode(payload["embeddings"], type=kind)
        return made["float"] if isinstance(made, dict) else made, Usage()


class NovaEmbeddings(TitanEmbeddings):
    def body(self, texts: list[Input], fields: Json, target: Target) -> Json:
        parameters = drop_none(
            embeddingPurpose=_NOVA_PURPOSES.get(texts[0].purpose.task_type or "", "GENERIC_INDEX"),
            embeddingDimension=fields.get("dimensions"),
            text={"truncationMode": "END", "value": texts[0].text},
        )
        return {"taskType": "SINGLE_EMBEDDING", "singleEmbeddingParams": parameters}

    def read(self, payload: Json) -> tuple[list[Any], Usage]:
        embeddings = msgspec.json.decode(payload["embeddings"], type=list[Fields])
        return [one["embedding"] for one in embeddings], Usage()
