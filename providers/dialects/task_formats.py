"""What a dialect provides for a task that it does not take in OpenAI's shape."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, zip_longest
from typing import Any, NamedTuple

import msgspec

from core.events import Usage
from core.json import Json, parse
from core.pacing import paced
from providers.dialects.writing import untranslatable
from providers.target import Target

Fields = dict[str, msgspec.Raw]  # vectors stay JSON text


@dataclass(frozen=True)
class Purpose:
    """What a text is embedded for, in Google's words. OpenAI's shape has no place for it."""

    task_type: str | None = None
    title: str | None = None


class Input(NamedTuple):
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


class Embeddings(Format):
    batch_size = 1

    @abstractmethod
    def body(self, texts: list[Input], fields: Json, target: Target) -> Json: ...

    def bodies(self, fields: Json, purposes: Sequence[Purpose], target: Target) -> Iterator[Json]:
        texts = fields["input"] if isinstance(fields["input"], list) else [fields["input"]]
        if not all(isinstance(text, str) for text in paced(texts)):
            raise untranslatable("input", target)
        size = target.facts.batch_size or self.batch_size
        inputs = (Input(text, why or Purpose()) for text, why in zip_longest(texts, purposes))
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


def value_in(payload: Json, name: str) -> Any:
    return parse(bytes(payload[name])) if name in payload else None
