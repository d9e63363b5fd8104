"""Recognizes images and PDFs by their first bytes."""

import re
import struct
from collections.abc import Callable

from msgspec import Struct

PDF = "application/pdf"

# Some servers put a few bytes first. A text that only mentions the header has no object after it.
_PDF_HEADER = re.compile(
    rb"[\s\0\xef\xbb\xbf]{0,1024}%PDF-\d"
    rb"|.{1,1024}?%PDF-\d\.\d\s+%[^\r\n]*[\x80-\xff][^\r\n]*\s+\d+ \d+ obj",
    re.DOTALL,
)
_JPEG_FRAMES = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_JPEG_MARKER = re.compile(rb"\xff+([^\xff])")
_MAX_JPEG_SEGMENTS = 1000

_Size = tuple[int, ...]


class Sniffed(Struct, frozen=True):
    media_type: str
    width: int | None = None
    height: int | None = None


def sniff(head: bytes) -> Sniffed | None:
    """Give it the first 64 KB or more: a photo's size comes after its metadata."""
    if head.startswith(b"\x89PNG\r\n\x1a\n"):
        return _image("image/png", _png_size, head)
    if head.startswith(b"\xff\xd8\xff"):
        return _image("image/jpeg", _jpeg_size, head)
    if head.startswith((b"GIF87a", b"GIF89a")) and b"\0" in head:
        return _image("image/gif", _gif_size, head)
    if head.startswith(b"RIFF") and head[8:12] == b"WEBP":
        return _image("image/webp", _webp_size, head)
    return Sniffed(PDF) if _PDF_HEADER.match(head[:4096]) else None


def _image(media_type: str, read_size: Callable[[bytes], _Size], head: bytes) -> Sniffed:
    try:
        size = read_size(head)
    except struct.error:
        size = ()
    return Sniffed(media_type, *size) if all(size) else Sniffed(media_type)


def _png_size(head: bytes) -> _Size:
    return struct.unpack_from(">II", head, 16) if head[12:16] == b"IHDR" else ()


def _gif_size(head: bytes) -> _Size:
    return struct.unpack_from("<HH", head, 6)


def _jpeg_size(head: bytes) -> _Size:
    """Goes from segment to segment, as a search would find the thumbnail's size first."""
    position = 2
    for _ in range(_MAX_JPEG_SEGMENTS):
        if not (marker := _JPEG_MARKER.match(head, position)):
            break
        if marker[1][0] in _JPEG_FRAMES:
            return struct.unpack_from(">HH", head, marker.end() + 3)[::-1]
        position = marker.end() + struct.unpack_from(">H", head, marker.end())[0]
    return ()


def _webp_size(head: bytes) -> _Size:
    match head[12:16]:
        case b"VP8 ":
            return tuple(side & 0x3FFF for side in struct.unpack_from("<HH", head, 26))
        case b"VP8L":
            (bits,) = struct.unpack_from("<I", head, 21)
            return (bits & 0x3FFF) + 1, (bits >> 14 & 0x3FFF) + 1
        case b"VP8X":
            sides = struct.unpack_from("3s3s", head, 24)
            return tuple(int.from_bytes(side, "little") + 1 for side in sides)
    return ()
