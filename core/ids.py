"""Ids and digests."""

import hashlib
import os
import re
import uuid

import msgspec

from core.clock import now


def new_id() -> str:
    """A version 7 UUID. They rise with time, so an index on them grows at its end."""
    bits = now() << 80 | int.from_bytes(os.urandom(10))
    return str(uuid.UUID(int=bits & ~(0xF << 76 | 0b11 << 62) | 7 << 76 | 0b10 << 62))


def time_of(made_id: str) -> int:
    return uuid.UUID(made_id).int >> 80


def first_id_at(milliseconds: int) -> str:
    """Ids made at this time or later are no lower."""
    return str(uuid.UUID(int=min(max(0, milliseconds), 2**48 - 1) << 80))


def bare(uuid_text: str) -> str:
    return uuid_text.replace("-", "")


def parse_id(text: str) -> str | None:
    """The canonical id, from any form that we hand out: dashed, bare, or after a prefix."""
    for prefix in ("chatcmpl-", "resp_", "msg_"):
        text = text.removeprefix(prefix)
    text = re.sub(r"_[0-9]{1,3}\Z", "", text)  # of a response that goes on after an approval
    try:
        return str(uuid.UUID(text))
    except ValueError:
        return None


def digest(*texts: str) -> str:
    """A hash to index in place of text that is secret, long, or compared byte for byte."""
    return hashlib.sha256(msgspec.json.encode(texts)).hexdigest()
