"""The calls that are not chat: embeddings, reranking, images, transcription and speech.

Most vendors take OpenAI's shape for these, so the request goes on as it came. Gemini's differ.
"""

import base64
import struct
import time
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from urllib.parse import quote

import msgspec
from urllib3 import encode_multipart_formdata

from core import tokens
from core.errors import Invalid
from core.events import Usage
from core.json import Json, drop_none, to_json
from core.pacing import paced, yield_if_busy
from core.request import GEMINI
from providers import failures
from providers.dialects import DIALECTS
from providers.dialects.base import token_count, untranslatable
from providers.failures import Fault, UpstreamError
from providers.guard import refuse_vendor_features
from providers.target import Target
from providers.transport import Transport
from providers.vendors import TASK_PATHS

MODEL_TYPE_OF = {
    "embeddings": "embedding",
    "rerank": "rerank",
    "images": "image",
    "transcription": "audio",
    "speech": "audio",
}
_JSON = "application/json"
# A response with none of these fields is a failure, whatever its status.
_RESULT_FIELDS = {
    "embeddings": ("data",),
    "rerank": ("results", "data"),
    "images": ("data",),
    "transcription": ("text",),
}
# Roughly: a large image, the sound of one token of text, and a token of sound at 128 kbit/s.
_IMAGE_TOKENS, _SPOKEN_TOKENS, _BYTES_PER_SOUND_TOKEN = 4000, 6, 500
_READ_FIELDS = ("error", "usage", "usageMetadata", "object", "text", "predictions")
_MAX_RESULT_BYTES = 256 * 2**20  # 2,048 vectors of 3,072 floats, a line for each, take 150 MB
_ASPECTS = {"1:1": 1, "3:4": 3 / 4, "4:3": 4 / 3, "9:16": 9 / 16, "16:9": 16 / 9}


@dataclass(frozen=True)
class Upload:
    filename: str
    content_type: str
    data: bytes


@dataclass(frozen=True)
class Task:
    kind: str
    fields: Json  # without the model; for an upload, each is a list of texts
    upload: Upload | None = None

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
        return Usage(self.input_tokens + sound, output, estimated=True)


@dataclass(frozen=True)
class Result:
    content: Json | bytes
    content_type: str
    usage: Usage


def perform(transport: Transport, target: Target, task: Task) -> Result:
    """Raises `Invalid` if the vendor has no such call, and `UpstreamError` if it fails."""
    path, headers = _path(target, task.kind), DIALECTS[target.dialect].headers(target)
    is_gemini = target.dialect == GEMINI
    fields = _for_gemini(task, target) if is_gemini else task.fields | {"model": target.model}
    fields = {name: value for name, value in fields.items() if name not in target.omit}
    if not target.allow_vendor_features:
        refuse_vendor_features({name: value for name, value in fields.items() if name != "prompt"})
    body, headers["Content-Type"] = _encoded(fields, task.upload)
    with transport.open(target, path, headers, body) as response:
        content = response.read(_MAX_RESULT_BYTES)
        content_type = response.headers.get("content-type", _JSON)
    if task.kind in ("speech", "transcription") and not content_type.startswith(_JSON):
        return Result(content, content_type, _estimate(task, content))
    try:
        payload = _payload(content, target)
        payload = _from_gemini(task, payload) if is_gemini else payload
        if not _has_result(task.kind, payload):
            raise _malformed()
        usage = _usage(payload) or _estimate(task, payload)
        if usage.estimated and task.kind == "embeddings":  # whose shape always has a count
            counts = {"prompt_tokens": usage.input, "total_tokens": usage.total}
            payload["usage"] = counts | {"estimated": True}
        return Result(payload, _JSON, usage)
    except (AttributeError, LookupError, TypeError, ValueError, struct.error) as error:
        raise _malformed() from error


def _has_result(kind: str, payload: Json) -> bool:
    """Speech is seldom JSON, and has no usual shape when it is."""
    return bool(payload if kind == "speech" else payload.keys() & _RESULT_FIELDS[kind])


def _malformed() -> UpstreamError:
    return UpstreamError(Fault.BROKEN, "The provider's reply could not be parsed.")


def _path(target: Target, kind: str) -> str:
    usual = target.vendor.tasks.get(kind)
    if target.dialect == GEMINI:
        method = {"embeddings": "batchEmbedContents", "images": "predict"}.get(kind)
        usual = (
            method and f"/models/{quote(target.model.removeprefix('models/'), safe='')}:{method}"
        )
    if usual is None:
        message = f"The vendor '{target.vendor.kind}' of {target.model} offers no {kind}."
        raise Invalid(message, code="unsupported_task", field="model")
    if target.path != TASK_PATHS[kind] and target.path in TASK_PATHS.values():
        message = f"{target.model} is set up for {target.path}, not for {kind}."
        raise Invalid(message, code="wrong_model_type", field="model")
    return usual if target.path in (None, TASK_PATHS[kind]) else str(target.path)


def _encoded(fields: Json, upload: Upload | None) -> tuple[bytes, str]:
    if upload is None:
        return msgspec.json.encode(fields), _JSON
    form = [(name, text) for name, given in fields.items() for text in _listed(given)]
    return encode_multipart_formdata(
        [*form, ("file", (upload.filename, upload.data, upload.content_type))]
    )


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
        raise failures.from_payload(payload["error"], target.api_key)
    return payload


def _usage(payload: Json) -> Usage | None:
    usage = payload.get("usage")
    output = token_count(usage, "output_tokens") or token_count(usage, "completion_tokens")
    given = token_count(usage, "prompt_tokens") or token_count(usage, "input_tokens")
    given = given or max(0, token_count(usage, "total_tokens") - output)
    return Usage(given, output) if given or output else None


def _estimate(task: Task, response: Json | bytes) -> Usage:
    if task.kind != "transcription":
        return Usage(task.input_tokens, estimated=True)
    text = (
        str(response.get("text"))
        if isinstance(response, dict)
        else response.decode(errors="replace")
    )
    return Usage(task.input_tokens, tokens.in_text(text), estimated=True)


def _tokens_in(item: Any) -> int:
    if isinstance(item, int | list):  # input that is tokens already
        return len(_listed(item))
    return tokens.in_text(item if isinstance(item, str) else to_json(item))


def _for_gemini(task: Task, target: Target) -> Json:
    fields = task.fields
    if task.kind == "images":
        width, _, height = str(fields.get("size", "")).partition("x")
        ratio = int(width) / (int(height) or 1) if width.isdecimal() and height.isdecimal() else 1
        aspect = min(_ASPECTS, key=lambda name: abs(_ASPECTS[name] - ratio))
        parameters = {"sampleCount": fields.get("n", 1), "aspectRatio": aspect}
        return {"instances": [{"prompt": fields["prompt"]}], "parameters": parameters}
    texts = _listed(fields["input"])
    if not all(isinstance(text, str) for text in texts):
        raise untranslatable("input", target)
    shared = drop_none(
        model=f"models/{target.model.removeprefix('models/')}",
        outputDimensionality=fields.get("dimensions"),
    )
    return {
        "requests": [shared | {"content": {"parts": [{"text": text}]}} for text in paced(texts)]
    }


def _from_gemini(task: Task, payload: Json) -> Json:
    if task.kind == "images":
        made = (
            prediction.get("bytesBase64Encoded") for prediction in payload.get("predictions", ())
        )
        return {
            "created": int(time.time()),
            "data": [{"b64_json": image} for image in made if image],
        }
    packed = task.fields.get("encoding_format") == "base64"
    embeddings = msgspec.json.decode(payload["embeddings"], type=list[dict[str, msgspec.Raw]])
    data = [
        {"object": "embedding", "index": index, "embedding": _vector(embedding["values"], packed)}
        for index, embedding in enumerate(paced(embeddings))
    ]
    count = token_count(payload.get("usageMetadata"), "promptTokenCount")
    return {
        "object": "list",
        "data": data,
        "usage": {"prompt_tokens": count, "total_tokens": count},
    }


def _vector(vector: msgspec.Raw, packed: bool) -> msgspec.Raw | str:
    if not packed:
        return vector
    values = msgspec.json.decode(vector)
    return base64.b64encode(struct.pack(f"<{len(values)}f", *values)).decode()
