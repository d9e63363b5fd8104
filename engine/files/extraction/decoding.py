"""Finds the encoding of a text file."""

from charset_normalizer import from_bytes


def decode(data: bytes) -> str | None:
    """None if the bytes are not text."""
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        best = from_bytes(data).best()
        return str(best) if best else None
