"""Splits a server-sent event stream into events. It frames on bytes, so no character is torn."""

from collections.abc import Iterable, Iterator

from core.pacing import paced
from providers.failures import Fault, UpstreamError

MAX_FRAME_BYTES = 32 * 2**20
BOM = b"\xef\xbb\xbf"


def frames(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """The data of each event, as soon as the event is complete."""
    data: list[bytes] = []
    size = 0
    for line in paced(_lines(chunks)):
        if not line:
            if data:
                yield b"\n".join(data)
            data, size = [], 0
            continue
        name, _, value = line.partition(b":")
        if name in (b"data", BOM + b"data"):
            data.append(value.removeprefix(b" "))
            size = check_size(size + len(line))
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
