"""Embeddings and images at the vendors that do not take OpenAI's shape: Google and Bedrock."""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, zip_longest
from typing import Any, NamedTuple
from urllib.parse import quote

import msgspec

from core.events import Usage
from core.json import Json, drop_none, parse
from core.pacing import paced
from core.request import CONVERSE, GEMINI
from providers.dialects.base import token_count, untranslatable
from providers.dialects.gemini.reader import usage_of
from providers.failures import Fault, UpstreamError
from providers.target import Target

_Objects = list[dict[str, msgspec.Raw]]  # vectors stay JSON text
_ASPECTS = ("1:1", "2:3", "3:2", "3:4", "4:3", "9:16", "16:9", "21:9")
_QUERIES = ("RETRIEVAL_QUERY", "QUESTION_ANSWERING", "FACT_VERIFICATION", "CODE_RETRIEVAL_QUERY")
# Bedrock's words for Google's task types. Any other is a document.
_COHERE_TYPES = dict.fromkeys(_QUERIES, "search_query") | {
    "CLASSIFICATION": "classification",
    "CLUSTERING": "clustering",
}
_NOVA_PURPOSES = dict.fromkeys(_QUERIES, "GENERIC_RETRIEVAL") | {
    "CLASSIFICATION": "CLASSIFICATION",
    "CLUSTERING": "CLUSTERING",
}


@dataclass(frozen=True)
class Purpose:
    """What a text is embedded for, in Google's words. OpenAI's shape has no place for it."""

    task_type: str | None = None
    title: str | None = None


class _Input(NamedTuple):
    text: str
    purpose: Purpose


class Format(ABC):
    @abstractmethod
    def path(self, target: Target) -> str: ...

    @abstractmethod
    def bodies(self, fields: Json, purposes: Sequence[Purpose], target: Target) -> Iterator[Json]:
        """One for each call that the request takes."""

    @abstractmethod
    def read(self, payload: Json) -> tuple[list[Any], Usage]:
        """What one call made. The payload's values are still JSON text."""

    @abstractmethod
    def answer(self, items: list[Any], usage: Usage) -> Json:
        """In OpenAI's shape."""


class _Embeddings(Format):
    batch_size = 1

    @abstractmethod
    def body(self, texts: list[_Input], fields: Json, target: Target) -> Json: ...

    def bodies(self, fields: Json, purposes: Sequence[Purpose], target: Target) -> Iterator[Json]:
        texts = fields["input"] if isinstance(fields["input"], list) else [fields["input"]]
        if not all(isinstance(text, str) for text in paced(texts)):
            raise untranslatable("input", target)
        size = target.facts.batch_size or self.batch_size
        inputs = (_Input(text, why or Purpose()) for text, why in zip_longest(texts, purposes))
        # Cohere takes one task type for a whole call.
        for _, group in groupby(paced(inputs), lambda one: one.purpose.task_type):
            alike = list(group)
            for at in range(0, len(alike), size):
                yield self.body(alike[at : at + size], fields, target)

    def answer(self, items: list[Any], usage: Usage) -> Json:
        data = [
            {"object": "embedding", "index": index, "embedding": vector}
            for index, vector in enumerate(paced(items))
        ]
        counts = {"prompt_tokens": usage.input, "total_tokens": usage.input}
        return {"object": "list", "data": data, "usage": counts}


class _GeminiEmbeddings(_Embeddings):
    batch_size = 100

    def path(self, target: Target) -> str:
        return _google_path(target, "batchEmbedContents")

    def body(self, texts: list[_Input], fields: Json, target: Target) -> Json:
        shared = drop_none(
            model=f"models/{target.model.removeprefix('models/')}",
            outputDimensionality=fields.get("dimensions"),
        )
        return {"requests": [shared | _content(text) | _options(why) for text, why in texts]}

    def read(self, payload: Json) -> tuple[list[Any], Usage]:
        embeddings = msgspec.json.decode(payload["embeddings"], type=_Objects)
        count = token_count(_value(payload, "usageMetadata"), "promptTokenCount")
        return [embedding["values"] for embedding in embeddings], Usage(count)


class _VertexEmbeddings(_Embeddings):
    batch_size = 8  # a call may hold 20,000 tokens, and a text 2,048

    def path(self, target: Target) -> str:
        return _google_path(target, "predict")

    def body(self, texts: list[_Input], fields: Json, target: Target) -> Json:
        parameters = drop_none(outputDimensionality=fields.get("dimensions"))
        instances = [
            drop_none(content=text, task_type=why.task_type, title=why.title) for text, why in texts
        ]
        return drop_none(instances=instances, parameters=parameters or None)

    def read(self, payload: Json) -> tuple[list[Any], Usage]:
        predictions = msgspec.json.decode(payload["predictions"], type=_Objects)
        made = [
            msgspec.json.decode(p["embeddings"], type=dict[str, msgspec.Raw]) for p in predictions
        ]
        count = sum(token_count(_value(one, "statistics"), "token_count") for one in made)
        return [one["values"] for one in made], Usage(count)


class _VertexGeminiEmbeddings(_Embeddings):
    def path(self, target: Target) -> str:
        return _google_path(target, "embedContent")

    def body(self, texts: list[_Input], fields: Json, target: Target) -> Json:
        text, why = texts[0]
        config = drop_none(outputDimensionality=fields.get("dimensions")) | _options(why)
        return _content(text) | drop_none(embedContentConfig=config or None)

    def read(self, payload: Json) -> tuple[list[Any], Usage]:
        embedding = msgspec.json.decode(payload["embedding"], type=dict[str, msgspec.Raw])
        count = token_count(_value(payload, "usageMetadata"), "promptTokenCount")
        return [embedding["values"]], Usage(count)


class _TitanEmbeddings(_Embeddings):
    def path(self, target: Target) -> str:
        return f"/model/{quote(target.model, safe='')}/invoke"

    def body(self, texts: list[_Input], fields: Json, target: Target) -> Json:
        return drop_none(inputText=texts[0].text, dimensions=fields.get("dimensions"))

    def read(self, payload: Json) -> tuple[list[Any], Usage]:
        return [payload["embedding"]], Usage(int(_value(payload, "inputTextTokenCount") or 0))


class _CohereEmbeddings(_TitanEmbeddings):
    def body(self, texts: list[_Input], fields: Json, target: Target) -> Json:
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


class _NovaEmbeddings(_TitanEmbeddings):
    def body(self, texts: list[_Input], fields: Json, target: Target) -> Json:
        parameters = drop_none(
            embeddingPurpose=_NOVA_PURPOSES.get(texts[0].purpose.task_type or "", "GENERIC_INDEX"),
            embeddingDimension=fields.get("dimensions"),
            text={"truncationMode": "END", "value": texts[0].text},
        )
        return {"taskType": "SINGLE_EMBEDDING", "singleEmbeddingParams": parameters}

    def read(self, payload: Json) -> tuple[list[Any], Usage]:
        embeddings = msgspec.json.decode(payload["embeddings"], type=_Objects)
        return [one["embedding"] for one in embeddings], Usage()


class _GeminiImages(Format):
    def path(self, target: Target) -> str:
        return _google_path(target, "generateContent")

    def bodies(self, fields: Json, purposes: Sequence[Purpose], target: Target) -> Iterator[Json]:
        shape = drop_none(aspectRatio=_aspect(str(fields.get("size", ""))))
        config = drop_none(responseModalities=["TEXT", "IMAGE"], imageConfig=shape or None)
        contents = [{"role": "user", "parts": [{"text": fields["prompt"]}]}]
        for _ in range(fields.get("n", 1)):  # a call draws one
            yield {"contents": contents, "generationConfig": config}

    def read(self, payload: Json) -> tuple[list[Any], Usage]:
        candidate = (_value(payload, "candidates") or [{}])[0]
        parts = (candidate.get("content") or {}).get("parts") or ()
        drawn = [
            p["inlineData"]["data"] for p in parts if "inlineData" in p and not p.get("thought")
        ]
        if not drawn:
            feedback = _value(payload, "promptFeedback") or {}
            reason = feedback.get("blockReason") or candidate["finishReason"]
            raise UpstreamError(Fault.REJECTED, f"The model drew nothing ({str(reason)[:50]}).")
        return drawn[-1:], usage_of(_value(payload, "usageMetadata") or {})

    def answer(self, items: list[Any], usage: Usage) -> Json:
        return {"created": int(time.time()), "data": [{"b64_json": image} for image in items]}


_BEDROCK = {"cohere": _CohereEmbeddings, "nova": _NovaEmbeddings}


def format_of(target: Target, kind: str) -> Format | None:
    """None where the vendor takes OpenAI's shape, or has no such call."""
    if kind == "images" and target.dialect == GEMINI:
        return _GeminiImages()
    if kind == "embeddings" and target.dialect == GEMINI:
        if target.facts.embedding_format == "gemini":
            return _VertexGeminiEmbeddings()
        return _VertexEmbeddings() if target.vendor.cloud else _GeminiEmbeddings()
    if kind == "embeddings" and target.dialect == CONVERSE:
        return _BEDROCK.get(target.facts.embedding_format or "", _TitanEmbeddings)()
    return None


def _google_path(target: Target, method: str) -> str:
    return f"/models/{quote(target.model.removeprefix('models/'), safe='@')}:{method}"


def _content(text: str) -> Json:
    return {"content": {"parts": [{"text": text}]}}


def _options(purpose: Purpose) -> Json:
    return drop_none(taskType=purpose.task_type, title=purpose.title)


def _value(payload: Json, name: str) -> Any:
    return parse(bytes(payload[name])) if name in payload else None


def _aspect(size: str) -> str | None:
    width, _, height = size.partition("x")
    if not (width.isdecimal() and height.isdecimal() and int(height)):
        return None

    def distance(aspect: str) -> float:
        across, down = map(int, aspect.split(":"))
        return abs(across / down - int(width) / int(height))

    return min(_ASPECTS, key=distance)
