"""Splits a server-sent event stream into events. It frames on bytes, so no character is torn."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from core.pacing import paced
from providers.failures import Fault, UpstreamError

MAX_FRAME_BYTES = 32 * 2**20
BOM = b"\xef\xbb\xbf"


@dataclass
class Position:
    """What a reader needs in order to reconnect, as the server wrote it."""

    last_id: bytes = b""
    retry: bytes = b""


def frames(chunks: Iterable[bytes], position: Position | None = None) -> Iterator[bytes]:
    """The data of each event, as soon as the event is complete."""
    position = position or Position()
    event_id = position.last_id
    data: list[bytes] = []
    size = 0
    for line in paced(_lines(chunks)):
        if not line:
            position.last_id = event_id  # only now, or an event that broke off would be skipped
            if data:
                yield b"\n".join(data)
            data, size = [], 0
            continue
        name, _, value = line.partition(b":")
        if name in (b"data", BOM + b"data"):
            data.append(value.removeprefix(b" "))
            size = check_size(size + len(line))
        elif name == b"id":
            event_id = value.removeprefix(b" ")
        elif name == b"retry":
            position.retry = value.removeprefix(b" ")
    if data:  # some servers close without the last blank line
        yield b"\n".join(data)


def _lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    unfinished = bytearray()
    after_cr = False
    for chunk in filter(None, chunks):
        # A CR ends its line at once; the LF that may open the next chunk belongs to it.
        lines = (chunk.removeprefix(b"\n") if after_cr else chunk).splitlines()
        after_cr = chunk.endswith(b"\r")
        tail = b"" if after_cr or chunk.endswith(b"\n") else lines.pop()
        if unfinished and lines:
            lines[0] = bytes(unfinished) + lines[0]
            unfinished.clear()
        yield from lines
        if tail:
            unfinished += tail
            check_size(len(unfinished))
    if unfinished:
        yield bytes(unfinished)


def check_size(size: int, limit: int = MAX_FRAME_BYTES) -> int:
    if size > limit:
        message = f"The provider sent more than {limit // 2**20} MB in one piece."
        raise UpstreamError(Fault.OVERSIZED, message)
    return size
