"""Contents and tools in the shape of Gemini's generateContent."""

import base64
import mimetypes
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from marshmallow import ValidationError, fields, post_load
from msgspec.structs import replace

from core import signatures
from core.json import Json, to_json
from core.messages import (
    Media,
    Message,
    Native,
    Part,
    Reasoning,
    Signature,
    Text,
    ToolCall,
    ToolResult,
)
from core.pacing import paced
from core.request import GEMINI, Tool
from providers.dialects.base import OUR_CALL_ID
from providers.dialects.gemini.writer import UNSIGNED
from schemas.gateway.gemini.conventions import EitherCase, camel, json_schema, standard_base64
from schemas.http.fields import BoundedList, Choice, Name, OneOrMany, bounded
from schemas.http.resent import ResentList

_PLACEHOLDERS = ("", UNSIGNED, base64.b64encode(UNSIGNED.encode()).decode())
_NEEDS = {
    "text": "to be a string",
    "inlineData": "a mimeType and data",
    "fileData": "a fileUri",
    "functionCall": "a name, and an object as its args",
    "functionResponse": "a name, and an object as its response",
}
_FETCHED_ELSEWHERE = ("image/", "text/", "application/pdf")


def _part(given: Any) -> Part:
    wire = camel(given)
    kind = next((name for name in _NEEDS if name in wire), None)
    if kind is None:
        return Native(GEMINI, wire) if wire else Text("")
    extra = {k: v for k, v in wire.items() if k not in (kind, "thought", "thoughtSignature")}
    inner = camel(wire[kind]) if isinstance(wire[kind], dict) else wire[kind]

    def other_fields(rest: dict[Any, Any]) -> Json:
        if OUR_CALL_ID.fullmatch(str(rest.get("id"))):  # Vertex refuses an id that it did not give
            rest = {name: value for name, value in rest.items() if name != "id"}
        return extra | {kind: rest} if rest else extra

    match kind, inner:
        case "text", str(text) if wire.get("thought"):
            return Reasoning(text, _signature(wire), extra)
        case "text", str(text):
            return Text(text, _signature(wire), extra)
        case "inlineData", {"mimeType": str(media_type), "data": str(data), **rest}:
            if "thoughtSignature" in wire:
                return Native(GEMINI, wire)  # a picture that the model drew
            return Media(media_type, data=standard_base64(data), extra=other_fields(rest))
        case "fileData", {"fileUri": str(uri), **rest}:
            media = _linked(uri, rest.pop("mimeType", None))
            return replace(media, extra=other_fields(rest)) if media else Native(GEMINI, wire)
        case "functionCall", {"name": str(name), **rest} if isinstance(rest.get("args", {}), dict):
            call_id, arguments = str(rest.get("id", "")), to_json(rest.pop("args", {}))
            return ToolCall(call_id, name, arguments, _signature(wire), other_fields(rest))
        case "functionResponse", {"name": str(), "response": dict(response), **rest}:
            content: tuple[Text | Media, ...]
            content = (Text(to_json(response)), *_attached(rest.get("parts", [])))
            call_id, named = str(rest.get("id", "")), rest | {"name": inner["name"]}
            return ToolResult(call_id, content, response.keys() == {"error"}, other_fields(named))
    raise ValidationError(f"{kind} needs {_NEEDS[kind]}.")


def _signature(wire: Json) -> Signature | None:
    token = wire.get("thoughtSignature", "")
    if not isinstance(token, str):
        raise ValidationError("thoughtSignature needs to be a string.")
    return (
        None if token in _PLACEHOLDERS else signatures.from_client(standard_base64(token), GEMINI)
    )


def _linked(uri: str, given_type: Any) -> Media | None:
    """None for a file that only Gemini can fetch."""
    media_type = str(given_type or mimetypes.types_map.get(f".{uri.rpartition('.')[2].lower()}"))
    is_portable = uri.startswith(("http://", "https://")) and media_type.startswith(
        _FETCHED_ELSEWHERE
    )
    return Media(media_type, url=uri) if is_portable else None


def _attached(parts: Any) -> Iterator[Text | Media]:
    for wire in bounded(parts if isinstance(parts, list) else [parts]):
        part = _part(wire)
        if not isinstance(part, Media) and "fileData" not in camel(wire):
            raise ValidationError("The parts of a functionResponse must be inline or linked media.")
        yield part if isinstance(part, Media) else Text("\n[A file that only Gemini can fetch.]")


class GeminiContent(EitherCase):
    role = Choice("user", "model", "function", "tool", "system", "")
    parts = OneOrMany(fields.Raw(post_load=_part), load_default=())

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> Message:
        is_models = data.get("role") == "model"
        for position, part in enumerate(data["parts"]):
            if isinstance(part, ToolResult if is_models else ToolCall):
                raise ValidationError({position: ["Not allowed in a turn of this role."]}, "parts")
        parts = tuple(data["parts"])
        return Message("assistant" if is_models else "user", parts, self.unknown_in(original))


def conversation(contents: Sequence[Message]) -> Iterator[Message]:
    """Clients keep each chunk of a streamed reply as a content of its own. This joins them."""
    calls = _Calls()
    for role, neighbours in groupby(paced(contents), lambda content: content.role):
        group = list(neighbours)
        if role == "assistant":
            yield _with_hidden_reasoning(calls.named(_as_one(group)))
        else:
            for message in group:
                yield message.with_parts(map(calls.matched, message.parts))


def _as_one(chunks: list[Message]) -> Message:
    if len(chunks) == 1 and len(chunks[0].parts) == 1:
        return chunks[0]
    parts = _rejoined([part for chunk in chunks for part in chunk.parts])
    extra = {name: value for chunk in chunks for name, value in chunk.extra.items()}
    return Message("assistant", tuple(parts), extra)


def _rejoined(parts: list[Part]) -> Iterator[Part]:
    """A signature covers the whole text before it, however that was cut up."""
    pieces: list[str] = []
    for part, following in zip(parts, [*parts[1:], None], strict=False):
        if not isinstance(part, Text | Reasoning):
            yield part
            continue
        pieces.append(part.text)
        has_more = part.signature or part.extra or getattr(following, "extra", None)
        if has_more or type(following) is not type(part):
            yield replace(part, text="".join(pieces))
            pieces = []


def _with_hidden_reasoning(message: Message) -> Message:
    """Another vendor's reasoning is in the first call's signature, which every client returns."""
    signature = message.tool_calls[0].signature if message.tool_calls else None
    return signatures.with_reasoning(
        message, signatures.unwrap(signature.value, Message) if signature else None
    )


class _Calls:
    """Ids are optional. Without one, a response answers the first open call of its name."""

    def __init__(self) -> None:
        self._count = 0
        self._open: dict[str, deque[str]] = defaultdict(deque)
        self._ids: set[str] = set()

    def named(self, reply: Message) -> Message:
        self._open.clear()
        self._ids.clear()
        return reply.with_parts(map(self._named, reply.parts))

    def matched(self, part: Part) -> Part:
        if not isinstance(part, ToolResult):
            return part
        call_id, waiting = part.call_id, self._open[part.extra["functionResponse"]["name"]]
        while call_id not in self._ids and waiting:
            call_id = waiting.popleft()
        self._ids.discard(call_id)
        return part if call_id == part.call_id else replace(part, call_id=call_id)

    def _named(self, part: Part) -> Part:
        if not isinstance(part, ToolCall):
            return part
        self._count += 1
        call = part if part.id else replace(part, id=f"call_{self._count}")
        self._open[call.name].append(call.id)
        self._ids.add(call.id)
        return call


class GeminiFunction(EitherCase):
    name = Name(required=True)
    description = fields.String()
    parameters = fields.Dict()
    parametersJsonSchema = fields.Dict()

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> Tool:
        schema, extra = data.get("parametersJsonSchema"), self.unknown_in(original)
        if schema is None and "parameters" in data:
            schema, extra["parameters"] = json_schema(data["parameters"]), data["parameters"]
        return Tool(data["name"], data.get("description"), schema, extra=extra)


class GeminiTools(EitherCase):
    functionDeclarations = BoundedList(fields.Nested(GeminiFunction))

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> tuple[Tool | Native, ...]:
        hosted = (Native(GEMINI, dict([item])) for item in self.unknown_in(original).items())
        return (*data.get("functionDeclarations", ()), *hosted)


class GeminiToolList(OneOrMany, ResentList):
    fewest_kept = 1  # one item holds all the functions
