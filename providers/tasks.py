"""The calls that are not chat: embeddings, reranking, images, transcription and speech.

Most vendors take OpenAI's shape for these, so the request goes on as it came. A dialect that
has another shape gives its `task_format`.
"""

import base64
import re
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, cast

import msgspec
from msgspec.structs import replace
from urllib3 import encode_multipart_formdata

from core import tokens
from core.errors import Invalid
from core.events import Usage
from core.json import Json, to_json
from core.pacing import paced, yield_if_busy
from providers import failures
from providers.billing import billed_usd
from providers.client import Client
from providers.dialects import DIALECTS, GUARDED
from providers.dialects.base import token_count, units
from providers.dialects.task_formats import Format, Purpose
from providers.failures import UpstreamError
from providers.guard import refuse_vendor_features
from providers.target import Target


class Kind(NamedTuple):
    model_type: str
    path: str
    results: tuple[str, ...] = ()  # a response with none of these fields is a failure


KINDS = {
    "embeddings": Kind("embedding", "/embeddings", ("data",)),
    "rerank": Kind("rerank", "/rerank", ("results", "data")),
    "images": Kind("image", "/images/generations", ("data",)),
    "transcription": Kind("audio", "/audio/transcriptions", ("text",)),
    "speech": Kind("audio", "/audio/speech"),  # seldom JSON, and of no usual shape when it is
}
_JSON = "application/json"
# Roughly: a large image, the sound of one token of text, and a token of sound at 128 kbit/s.
_IMAGE_TOKENS, _SPOKEN_TOKENS, _BYTES_PER_SOUND_TOKEN = 4000, 6, 500
_SOUND_BYTES_PER_SECOND, _MOST_TOKENS_PER_SECOND = 16_000, 6
_READ_FIELDS = ("error", "usage", "object", "text", "duration")
_MAX_RESULT_BYTES = 256 * 2**20  # 2,048 vectors of 3,072 floats, a line for each, take 150 MB
_BEDROCK_COUNT = "x-amzn-bedrock-input-token-count"
_FIRST_VECTOR = re.compile(rb'"embedding"\s*:\s*(.)')


@dataclass(frozen=True)
class Upload:
    filename: str
    content_type: str
    data: bytes

    @property
    def seconds(self) -> float:
        """An estimate, but for WAV, which states its rate."""
        rate = int.from_bytes(self.data[28:32], "little") if self.data[8:16] == b"WAVEfmt " else 0
        return len(self.data) / (rate or _SOUND_BYTES_PER_SECOND)


@dataclass(frozen=True)
class Task:
    kind: str
    fields: Json  # without the model; for an upload, each is a list of texts
    upload: Upload | None = None
    purposes: tuple[Purpose, ...] = ()  # one for each text to embed, if the client gave them

    @cached_property
    def input_tokens(self) -> int:
        """An estimate."""
        asked = (self.fields.get(name) for name in ("input", "prompt", "query", "documents"))
        return sum(
            _tokens_in(item) for value in filter(None, asked) for item in paced(_listed(value))
        )

    @property
    def likely_usage(self) -> Usage:
        """For a call whose result we do not have."""
        sound = len(self.upload.data) // _BYTES_PER_SOUND_TOKEN if self.upload else 0
        outputs = {"speech": _SPOKEN_TOKENS * self.input_tokens, "transcription": sound // 8 + 1}
        output = outputs.get(self.kind, 0)
        if self.kind == "images":
            output = _IMAGE_TOKENS * self.fields.get("n", 1)
        counted = units(
            input_characters=len(self.fields["input"]) if self.kind == "speech" else 0,
            input_audio_seconds=self.upload.seconds if self.upload else 0,
            output_image_tokens=output if self.kind == "images" else 0,
            rerank_searches=int(self.kind == "rerank"),
        )
        return Usage(self.input_tokens + sound, output, estimated=True, units=counted)


@dataclass(frozen=True)
class Result:
    content: Json | bytes
    content_type: str
    usage: Usage


class _Embedding(msgspec.Struct):
    embedding: msgspec.Raw
    index: int = 0


def perform(client: Client, target: Target, task: Task) -> Result:
    """Raises `Invalid` if the vendor has no such call, and `UpstreamError` if it fails."""
    own_format = DIALECTS[target.dialect].task_format(target, task.kind)
    path = _path(target, task.kind, own_format)
    try:
        if own_format:
            payload, usage = _in_own_format(client, target, task, own_format, path)
        else:
            content, headers = _post(client, target, path, _fields(task, target), task.upload)
            content_type = headers.get("content-type", _JSON)
            if task.kind in ("speech", "transcription") and not content_type.startswith(_JSON):
                return Result(content, content_type, _estimate(task, content))
            payload = _payload(content, target)
            usage = _usage(payload, task, target)
        expected = KINDS[task.kind].results
        if not (payload.keys() & expected if expected else payload):
            raise failures.malformed()
        usage = usage or _estimate(task, payload)
        if task.kind == "embeddings":
            payload = _as_asked(payload, task, usage)
        return Result(payload, _JSON, usage)
    except (AttributeError, LookupError, TypeError, ValueError, struct.error) as error:
        raise failures.malformed() from error


def vectors_in(result: Result, count: int) -> list[msgspec.Raw]:
    """The embeddings of `count` texts in their order, each a JSON list of numbers."""
    try:
        data = msgspec.json.encode(cast(Json, result.content)["data"])
        items = sorted(msgspec.json.decode(data, type=list[_Embedding]), key=lambda i: i.index)
    except ValueError:
        items = []
    if len(items) != count or any(memoryview(item.embedding)[0] != ord("[") for item in items):
        raise failures.malformed().public()
    return [item.embedding for item in items]


def _fields(task: Task, target: Target) -> Json:
    fields = task.fields | {"model": target.model}
    refused = {*target.omit}
    if "response_format" in target.facts.refuses and fields.get("response_format") == "b64_json":
        refused.add("response_format")  # it gives no other
    renames = target.vendor.renames
    return {renames.get(name, name): value for name, value in fields.items() if name not in refused}


def _post(
    client: Client, target: Target, path: str, fields: Json, upload: Upload | None = None
) -> tuple[bytes, Mapping[str, str]]:
    if not target.allow_vendor_features:
        refuse_vendor_features({k: value for k, value in fields.items() if k != "prompt"}, GUARDED)
    if upload:
        form = [(name, text) for name, given in fields.items() for text in _listed(given)]
        file = upload.filename, upload.data, upload.content_type
        body, content_type = encode_multipart_formdata([*form, ("file", file)])
    else:
        body, content_type = msgspec.json.encode(fields), _JSON
    headers = {"Content-Type": content_type}
    with client.open(target, path, headers, body) as response:
        return response.read(_MAX_RESULT_BYTES), response.headers


def _in_own_format(
    client: Client, target: Target, task: Task, own_format: Format, path: str
) -> tuple[Json, Usage | None]:
    """It may take several calls. If a later one fails, those before it are still paid for."""
    items: list[Any] = []
    usage = Usage()
    for body in own_format.bodies(task.fields, task.purposes, target):
        body = {name: value for name, value in body.items() if name not in target.omit}
        try:
            content, headers = _post(client, target, path, body)
            made, used = own_format.read(_payload(content, target))
        except UpstreamError as failure:
            failure.spent = usage if usage.total else None
            raise
        items += made
        used = used if used.total else Usage(max(0, int(headers.get(_BEDROCK_COUNT, 0))))
        both = {n: usage.units.get(n, 0) + used.units.get(n, 0) for n in usage.units | used.units}
        usage = replace(usage + used, units=both)
    return own_format.answer(items, usage), usage if usage.total else None


def _as_asked(payload: Json, task: Task, usage: Usage) -> Json:
    """Embeddings with a count, and in the encoding that the client will decode."""
    if usage.estimated:
        payload["usage"] = {"prompt_tokens": usage.input, "total_tokens": usage.total}
        payload["usage"]["estimated"] = True
    data, wants_text = payload["data"], task.fields.get("encoding_format") == "base64"
    if isinstance(data, msgspec.Raw):
        first = _FIRST_VECTOR.search(memoryview(data)[:1000])
        if first is None or (first[1] == b'"') == wants_text:
            return payload
        data = msgspec.json.decode(data, type=list[dict[str, msgspec.Raw]])
    elif not wants_text:
        return payload
    return payload | {"data": [i | {"embedding": _recoded(i["embedding"])} for i in paced(data)]}


def _recoded(vector: msgspec.Raw) -> str | msgspec.Raw:
    """Floats as base64, or the reverse."""
    values = msgspec.json.decode(vector)
    if isinstance(values, list):
        return base64.b64encode(struct.pack(f"<{len(values)}f", *values)).decode()
    packed = base64.b64decode(values)
    return msgspec.Raw(msgspec.json.encode(struct.unpack(f"<{len(packed) // 4}f", packed)))


def _path(target: Target, kind: str, own_format: Format | None) -> str:
    if not (own_format or kind in target.vendor.tasks):
        message = f"The vendor '{target.vendor.kind}' of {target.model} offers no {kind}."
        raise Invalid(message, code="unsupported_task", field="model")
    usual = KINDS[kind].path
    if target.path in (None, usual):
        return own_format.path(target) if own_format else target.vendor.task_paths.get(kind, usual)
    if any(target.path == other.path for other in KINDS.values()):
        message = f"{target.model} is set up for {target.path}, not for {kind}."
        raise Invalid(message, code="wrong_model_type", field="model")
    return str(target.path)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _payload(content: bytes, target: Target) -> Json:
    """Its long lists stay JSON text. As objects, a batch of vectors takes seconds and gigabytes."""
    if content[:100].lstrip().startswith(b"["):  # some rerankers answer with the bare results
        return {"results": msgspec.json.decode(content, type=msgspec.Raw)}
    payload: Json = msgspec.json.decode(content, type=dict[str, msgspec.Raw])
    yield_if_busy()
    for name in payload.keys() & _READ_FIELDS:
        payload[name] = msgspec.json.decode(payload[name])
    if payload.get("error"):
        raise failures.from_payload(payload["error"], target.secret_values)
    return payload


def _usage(payload: Json, task: Task, target: Target) -> Usage | None:
    usage = payload.get("usage") or {}
    output = token_count(usage, "output_tokens") or token_count(usage, "completion_tokens")
    given = token_count(usage, "prompt_tokens") or token_count(usage, "input_tokens")
    given = given or max(0, token_count(usage, "total_tokens") - output)
    details = usage.get("input_tokens_details") or usage.get("input_token_details")
    seconds = usage.get("seconds") or usage.get("prompt_audio_seconds") or payload.get("duration")
    counted = task.likely_usage.units | units(
        input_audio_seconds=max(0, float(seconds or 0)),
        input_audio_tokens=token_count(details, "audio_tokens"),
        input_image_tokens=token_count(details, "image_tokens"),
        output_image_tokens=output if task.kind == "images" else 0,
    )
    billed = billed_usd(usage, target)
    if not (given or output or seconds or billed is not None):
        return None
    return Usage(given, output, units=counted, billed_usd=billed)


def _estimate(task: Task, response: Json | bytes) -> Usage:
    if task.kind in ("speech", "images"):
        return task.likely_usage
    if task.kind != "transcription":
        counted = task.likely_usage.units if task.kind == "rerank" else {}
        return Usage(task.input_tokens, estimated=True, units=counted)
    text = response.get("text") if isinstance(response, dict) else response.decode(errors="replace")
    likely, heard = task.likely_usage, tokens.in_text(str(text))
    # A well compressed sound is longer than its size suggests, but nobody speaks faster than this.
    seconds = max(likely.units.get("input_audio_seconds", 0), heard / _MOST_TOKENS_PER_SECOND)
    sound = units(input_audio_seconds=seconds, input_audio_tokens=likely.input - task.input_tokens)
    return replace(likely, output=heard, units=sound)


def _tokens_in(item: Any) -> int:
    if isinstance(item, int | list):  # input that is tokens already
        return len(_listed(item))
    return tokens.in_text(item if isinstance(item, str) else to_json(item))
