"""Carries a reply's reasoning and signatures through clients that have no field for them."""

import base64
import binascii
from contextlib import suppress
from typing import Any, TypeVar

import msgspec
from msgspec.structs import replace

from core.json import parse
from core.messages import Message, Part, Reasoning, Signature, ToolCall, Value, once_per_message

V = TypeVar("V", bound=Value)

_MARK = b"rejoinder"
_SIGNED = (Reasoning, ToolCall)


@once_per_message
def is_signed(message: Message) -> bool:
    return any(part.signature for part in message.parts if isinstance(part, _SIGNED))


def reasoning_of(message: Message) -> Message:
    """Only what `with_reasoning` needs: the reasoning, and the calls without their arguments."""
    if message.has_steps:
        return message
    thoughts = [part for part in message.parts if isinstance(part, Reasoning)]
    calls = [replace(call, arguments="") for call in message.tool_calls]
    return Message("assistant", (*thoughts, *calls))


def with_reasoning(message: Message, original: Message | None) -> Message:
    """A client's copy of a reply, with the reasoning and signatures that the original had."""
    if original is None:
        return message
    by_call = {call.id: call.signature for call in original.tool_calls}
    parts: list[Part] = [part for part in original.parts if isinstance(part, Reasoning)]
    for part in message.parts:
        if isinstance(part, ToolCall):
            parts.append(replace(part, signature=by_call.get(part.id)))
        elif not isinstance(part, Reasoning):
            parts.append(part)
    return replace(message, parts=tuple(parts))


def wrap(value: Value) -> str:
    """An opaque token. It is base64, as some SDKs decode and re-encode signatures."""
    return base64.b64encode(_MARK + msgspec.json.encode(value)).decode()


def unwrap(token: str, kind: type[V]) -> V | None:
    """None if the token is not one of ours."""
    with suppress(binascii.Error, ValueError, RecursionError):
        data = base64.urlsafe_b64decode(f"{token}==")
        if data.startswith(_MARK):
            value: V = parse(data.removeprefix(_MARK), kind)
            return value
    return None


def for_client(signature: Signature, dialect: str) -> str:
    """The value for the signature field of a client that speaks `dialect`."""
    return (
        signature.value
        if signature.dialect == dialect and signature.form != "plain"
        else wrap(signature)
    )


def from_client(token: str, dialect: str, **details: Any) -> Signature:
    """The reverse of `for_client`. `details` describe one that is the dialect's own."""
    return unwrap(token, Signature) or Signature(dialect, token, **details)
