"""Splits AWS's binary event stream into events. It is here so that an API key needs no extra."""

import struct
import zlib
from collections.abc import Iterable, Iterator

from core.json import Json, parse
from core.pacing import paced
from providers.http.sse import check_size

_PRELUDE = struct.Struct(">III")  # the frame's length, its headers' length, and their checksum
_CHECKSUM_BYTES = 4
_VALUE_BYTES = {0: 0, 1: 0, 2: 1, 3: 2, 4: 4, 5: 8, 8: 8, 9: 16}  # other types give their length


def events(chunks: Iterable[bytes]) -> Iterator[Json]:
    """Each as `{its type: its payload}`, or as `{"error": …}`. Raises `ValueError` if damaged."""
    for frame in paced(_frames(chunks)):
        body_start = _PRELUDE.size + _PRELUDE.unpack_from(frame)[1]
        headers = dict(_headers(frame[_PRELUDE.size : body_start]))
        body = frame[body_start:-_CHECKSUM_BYTES]
        match headers.get(":message-type"):
            case "exception":
                yield {"error": parse(body, Json) | {"code": headers.get(":exception-type")}}
            case "error":
                code, message = headers.get(":error-code"), headers.get(":error-message")
                yield {"error": {"code": code, "message": message}}
            case _ if body:
                yield {headers.get(":event-type", ""): parse(body)}


def _frames(chunks: Iterable[bytes]) -> Iterator[bytes]:
    buffer = bytearray()
    for chunk in chunks:
        buffer += chunk
        while len(buffer) >= _PRELUDE.size:
            length, headers_length, checksum = _PRELUDE.unpack_from(buffer)
            is_possible = length >= _PRELUDE.size + headers_length + _CHECKSUM_BYTES
            if zlib.crc32(buffer[:8]) != checksum or not is_possible:
                raise ValueError("a frame's prelude is damaged")
            if len(buffer) < check_size(length):
                break
            frame = bytes(buffer[:length])
            del buffer[:length]
            if zlib.crc32(frame[:-_CHECKSUM_BYTES]) != int.from_bytes(frame[-_CHECKSUM_BYTES:]):
                raise ValueError("a frame is damaged")
            yield frame


def _headers(data: bytes) -> Iterator[tuple[str, str]]:
    at = 0
    while at < len(data):
        name_end = at + 1 + data[at]
        name, kind, at = data[at + 1 : name_end], data[name_end], name_end + 1
        if (size := _VALUE_BYTES.get(kind)) is None:
            size, at = int.from_bytes(data[at : at + 2]), at + 2
            yield name.decode(), data[at : at + size].decode(errors="replace")
        at += size
