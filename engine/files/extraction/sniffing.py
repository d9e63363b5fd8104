"""Recognizes images and PDFs by their first bytes."""

import io
import re

from msgspec import Struct

PDF = "application/pdf"

_IMAGES = {
    "image/png": rb"\x89PNG\r\n\x1a\n",
    "image/jpeg": rb"\xff\xd8\xff",
    "image/gif": rb"GIF8[79]a[^\0]*+\0",
    "image/webp": rb"(?s)RIFF....WEBP",
}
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
    for media_type, start in _IMAGES.items():
        if re.match(start, head):
            import imagesize  # noqa: PLC0415  (slow to load, and the child reads no images)

            size = imagesize.get(io.BytesIO(head), exif_rotation=False)
            return Sniffed(media_type, *size) if min(size) > 0 else Sniffed(media_type)
    return Sniffed(PDF) if _PDF_HEADER.match(head[:4096]) else None
