"""Google's embeddings and images."""

import time
from collections.abc import Iterator, Sequence
from typing import Any
from urllib.parse import quote

import msgspec

from core.events import Usage
from core.json import Json, drop_none
from providers.dialects.base import token_count
from providers.dialects.gemini.reader import usage_of
from providers.dialects.task_formats import Embeddings, Fields, Format, Input, Purpose, value_in
from providers.failures import Fault, UpstreamError
from providers.target import Target

_ASPECTS = ("1:1", "2:3", "3:2", "3:4", "4:3", "9:16", "16:9", "21:9")


class _Google(Format):
    method: str

    def path(self, target: Target) -> str:
        return f"/models/{quote(target.model.removeprefix('models/'), safe='@')}:{self.method}"


class GeminiEmbeddings(_Google, Embeddings):
    batch_size = 100
    method = "batchEmbedContents"

    def body(self, texts: list[Input], fields: Json, target: Target) -> Json:
        shared = drop_none(
            model=f"models/{target.model.removeprefix('models/')}",
            outputDimensionality=fields.get("dimensions"),
        )
        return {"requests": [shared | _content(text) | _options(why) for text, why in texts]}

    def read(self, payload: Json) -> tuple[list[Any], Usage]:
        embeddings = msgspec.json.decode(payload["embeddings"], type=list[Fields])
        count = token_count(value_in(payload, "usageMetadata"), "promptTokenCount")
        return [embedding["values"] for embedding in embeddings], Usage(count)


class VertexEmbeddings(_Google, Embeddings):
    batch_size = 8  # a call may hold 20,000 tokens, and a text 2,048
    method = "predict"

    def body(self, texts: list[Input], fields: Json, target: Target) -> Json:
        parameters = drop_none(outputDimensionality=fields.get("dimensions"))
        instances = [
            drop_none(content=text, task_type=why.task_type, title=why.title) for text, why in texts
        ]
        return drop_none(instances=instances, parameters=parameters or None)

    def read(self, payload: Json) -> tuple[list[Any], Usage]:
        predictions = msgspec.json.decode(payload["predictions"], type=list[Fields])
        made = [msgspec.json.decode(p["embeddings"], type=Fields) for p in predictions]
        count = sum(token_count(value_in(one, "statistics"), "token_count") for one in made)
        return [one["values"] for one in made], Usage(count)


class VertexGeminiEmbeddings(_Google, Embeddings):
    method = "embedContent"

    def body(self, texts: list[Input], fields: Json, target: Target) -> Json:
        text, why = texts[0]
        config = drop_none(outputDimensionality=fields.get("dimensions")) | _options(why)
        return _content(text) | drop_none(embedContentConfig=config or None)

    def read(self, payload: Json) -> tuple[list[Any], Usage]:
        embedding = msgspec.json.decode(payload["embedding"], type=Fields)
        count = token_count(value_in(payload, "usageMetadata"), "promptTokenCount")
        return [embedding["values"]], Usage(count)


class GeminiImages(_Google):
    method = "generateContent"

    def bodies(self, fields: Json, purposes: Sequence[Purpose], target: Target) -> Iterator[Json]:
        shape = drop_none(aspectRatio=_aspect(str(fields.get("size", ""))))
        config = drop_none(responseModalities=["TEXT", "IMAGE"], imageConfig=shape or None)
        contents = [{"role": "user", "parts": [{"text": fields["prompt"]}]}]
        for _ in range(fields.get("n", 1)):  # a call draws one
            yield {"contents": contents, "generationConfig": config}

    def read(self, payload: Json) -> tuple[list[Any], Usage]:
        candidate = (value_in(payload, "candidates") or [{}])[0]
        parts = (candidate.get("content") or {}).get("parts") or ()
        drawn = [
            p["inlineData"]["data"] for p in parts if "inlineData" in p and not p.get("thought")
        ]
        if not drawn:
            feedback = value_in(payload, "promptFeedback") or {}
            reason = feedback.get("blockReason") or candidate["finishReason"]
            raise UpstreamError(Fault.REJECTED, f"The model drew nothing ({str(reason)[:50]}).")
        return drawn[-1:], usage_of(value_in(payload, "usageMetadata") or {})

    def answer(self, items: list[Any], usage: Usage) -> Json:
        return {"created": int(time.time()), "data": [{"b64_json": image} for image in items]}


def _content(text: str) -> Json:
    return {"content": {"parts": [{"text": text}]}}


def _options(purpose: Purpose) -> Json:
    return drop_none(taskType=purpose.task_type, title=purpose.title)


def _aspect(size: str) -> str | None:
    width, _, height = size.partition("x")
    if not (width.isdecimal() and height.isdecimal() and int(height)):
        return None

    def distance(aspect: str) -> float:
        across, down = map(int, aspect.split(":"))
        return abs(across / down - int(width) / int(height))

    return min(_ASPECTS, key=distance)
