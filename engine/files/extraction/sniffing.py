"""Recognizes images and PDFs by their first bytes."""

import io
import re

from msgspec import Struct

PDF = "application/pdf"

# Some servers put a few bytes first. A text that only mentions the header has no object after it.
_PDF_HEADER = re.compile(
    rb"[\s\0\xef\xbb\xbf]{0,1024}%PDF-\d"
    rb"|.{1,1024}?%PDF-\d\.\d\s+%[^\r\n]*[\x80-\xff][^\r\n]*\s+\d+ \d+ obj",
    re.DOTALL,
)


class Sniffed(Struct, frozen=True):
    media_type: str
    width: int | None = None
    height: int | None = None


def sniff(head: bytes) -> Sniffed | None:
    """Give it the first 64 KB or more: a photo's size comes after its metadata."""
    if head.startswith(b"\x89PNG\r\n\x1a\n"):
        return _image("image/png", head)
    if head.startswith(b"\xff\xd8\xff"):
        return _image("image/jpeg", head)
    if head.startswith((b"GIF87a", b"GIF89a")) and b"\0" in head:
        return _image("image/gif", head)
    if head.startswith(b"RIFF") and head[8:12] == b"WEBP":
        return _image("image/webp", head)
    return Sniffed(PDF) if _PDF_HEADER.match(head[:4096]) else None


def _image(media_type: str, head: bytes) -> Sniffed:
    import imagesize  # noqa: PLC0415  (slow to load, and the child reads no images)

    size = imagesize.get(io.BytesIO(head), exif_rotation=False)
    return Sniffed(media_type, *size) if min(size) > 0 else Sniffed(media_type)
