"""A run as an OpenAI chat completion, whole or in chunks."""

from collections.abc import Iterator

from blueprints.http.streaming import COMMENT, DONE, frame
from blueprints.http.unused import warnings
from core import signatures
from core.events import Ended, Event, NativeOutput, ReasoningDelta, TextDelta, ToolDelta, ToolStart
from core.files import Citation, citations_in
from core.json import Json, drop_none, merged
from core.messages import Message, Native, ToolCall
from core.remote_calls import AsText
from core.reply import MessageBuilder, Reply
from core.request import CHAT_COMPLETIONS
from models.runs import RunInfo
from schemas.http.envelopes import gateway_error

# OpenAI's schema requires it in a message and in log probabilities, even as null.
_NO_REFUSAL: Json = {"refusal": None}


def completion(info: RunInfo, reply: Reply) -> Json:
    choices = [_choice(index, builder) for index, builder in sorted(reply.choices.items())]
    marks = drop_none(usage=_usage(reply), interrupted=reply.interrupted or None)
    return _identity(info) | {"requestId": info.id, "choices": choices} | marks


def tool_call(call: ToolCall | ToolStart) -> Json:
    arguments = call.arguments if isinstance(call, ToolCall) else ""
    return {
        "id": call.id,
        "type": "function",
        "function": {"name": call.name, "arguments": arguments},
    }


class Chunks:
    """Renders one run's events in order."""

    def __init__(self, info: RunInfo, include_usage: bool = False) -> None:
        self._identity = _identity(info) | {"object": "chat.completion.chunk"}
        self._opening: Json = {"requestId": info.id} | warnings()
        self._include_usage = include_usage
        self._reply = Reply()
        self._as_text = AsText()
        self._begun: set[int] = set()

    def __call__(self, logged: Event) -> Iterator[bytes]:
        self._reply.add(logged)
        match event := self._as_text(logged):
            case TextDelta():
                yield self._chunk(event.choice, {"content": event.text}, logprobs=event.logprobs)
            case ReasoningDelta():
                yield self._chunk(event.choice, {"reasoning_content": event.text})
            case ToolStart():
                call = {"index": event.index, **tool_call(event)}
                yield self._chunk(event.choice, {"tool_calls": [call]})
            case ToolDelta():
                call = {"index": event.index, "function": {"arguments": event.arguments}}
                yield self._chunk(event.choice, {"tool_calls": [call]})
            case NativeOutput() if fields := fields_of(event.part):
                yield self._chunk(event.choice, dict(fields))
            case Ended():
                yield from self._ending(event)
                yield DONE

    def heartbeat(self) -> bytes:
        """A client cannot stop the run until a chunk has given it the `requestId`."""
        return (self._chunk(0, {"content": ""}) if self._opening else b"") + COMMENT

    def _ending(self, ended: Ended) -> Iterator[bytes]:
        if ended.failure:
            yield frame({"error": gateway_error(ended.failure.error())})
            return
        if self._reply.interrupted:
            self._identity["interrupted"] = True
        for index, builder in sorted(self._reply.choices.items()):
            yield self._chunk(index, _signatures(builder.message()), _finish_reason(builder))
        if self._include_usage and (usage := _usage(self._reply)):
            yield frame(self._identity | {"choices": [], "usage": usage})

    def _chunk(
        self,
        index: int,
        delta: Json,
        finish_reason: str | None = None,
        logprobs: Json | None = None,
    ) -> bytes:
        if index not in self._begun:
            self._begun.add(index)
            delta["role"] = "assistant"
        choice = {"index": index, "delta": delta, "finish_reason": finish_reason}
        if logprobs:
            choice["logprobs"] = _NO_REFUSAL | logprobs
        opening, self._opening = self._opening, {}
        return frame({**self._identity, **opening, "choices": [choice]})


def _identity(info: RunInfo) -> Json:
    return {"id": info.id, "created": info.created_at // 1000, "model": info.model}


def _choice(index: int, builder: MessageBuilder) -> Json:
    message = builder.message()
    wire = dict(_NO_REFUSAL)
    for part in message.parts:
        if isinstance(part, Native) and (fields := fields_of(part)):
            # A provider that streams sends each annotation or image in a list of its own.
            lists = {k: wire.get(k, []) + v for k, v in fields.items() if isinstance(v, list)}
            wire = merged(wire, fields) | lists
    wire |= {"role": "assistant", "content": message.text or (None if message.client_calls else "")}
    wire |= drop_none(
        reasoning_content=message.reasoning or None,
        tool_calls=[tool_call(call) for call in message.client_calls] or None,
    )
    return {
        "index": index,
        "message": wire | _signatures(message),
        "finish_reason": _finish_reason(builder),
        "logprobs": _NO_REFUSAL | {"content": builder.logprobs} if builder.logprobs else None,
    }


def fields_of(part: Native) -> Json:
    """What a vendor's own output adds to a message. A picture takes OpenRouter's form."""
    match part.data:
        case _ if citations := citations_in(part):
            return {"annotations": list(map(_annotation, citations))}
        case _ if part.dialect == CHAT_COMPLETIONS:
            return part.data
        case {"inlineData": {"mimeType": str(kind), "data": str(data)}} if kind.startswith(
            "image/"
        ):
            uri = f"data:{kind};base64,{data}"
        case {"type": "image_generation_call", "result": str(data)}:
            uri = f"data:image/{part.data.get('output_format') or 'png'};base64,{data}"
        case _:
            return {}
    is_draft = part.data.get("thought")  # Gemini sketches while it thinks
    return {} if is_draft else {"images": [{"type": "image_url", "image_url": {"url": uri}}]}


def _annotation(citation: Citation) -> Json:
    """This API has only one kind, and its clients refuse any other."""
    source = citation.source
    link = {"title": source.filename, "url": f"/v1/files/{source.file_id}/passages/{source.number}"}
    span = {"start_index": citation.start, "end_index": citation.end}
    return {"type": "url_citation", "url_citation": link | span | citation.described()}


def _finish_reason(builder: MessageBuilder) -> str:
    return builder.stop.reason if builder.stop else "stop"  # only an interrupted reply has none


def _signatures(message: Message) -> Json:
    if message.has_steps or not signatures.is_signed(message):  # steps are restored from storage
        return {}
    token = signatures.wrap(signatures.reasoning_of(message))
    return {"reasoning_details": [{"type": "reasoning.encrypted", "index": 0, "data": token}]}


def _usage(reply: Reply) -> Json | None:
    usage = reply.usage
    if usage.estimated and not reply.interrupted and len(reply.attempts) == 1:
        return None  # the provider sent none; our estimate goes only to the ledger
    return {
        "prompt_tokens": usage.input,
        "completion_tokens": usage.output,
        "total_tokens": usage.total,
        "prompt_tokens_details": {"cached_tokens": usage.cached},
        "completion_tokens_details": {"reasoning_tokens": usage.reasoning},
        **drop_none(estimated=usage.estimated or None),
    }
