"""Reads a `.env` file, and refuses a line that would not mean what its writer thinks."""

import io
import json
import re
from pathlib import Path

from dotenv.parser import Binding, parse_stream


def read_env_file(path: Path) -> dict[str, str]:
    try:
        data = path.read_bytes() if path.is_file() else b""
        text = data.decode(json.detect_encoding(data))  # Windows editors add a BOM or save UTF-16
    except (OSError, UnicodeError):
        raise ValueError(f"{path} must be a readable file in UTF-8 or UTF-16.") from None
    lines = list(parse_stream(io.StringIO(text, newline=None)))
    for line in lines:
        if fault := _fault_in(line):
            blank = len(line.original.string) - len(line.original.string.lstrip("\n"))
            raise ValueError(f"Line {line.original.line + blank} of {path} {fault}.")
    return {line.key: line.value or "" for line in lines if line.key}


def _fault_in(line: Binding) -> str | None:
    if line.error or (line.key and line.value is None):
        return "must read NAME=value"
    # Taken as it stands, `$(openssl rand -hex 32)` would be a secret that everyone knows.
    is_literal = line.original.string.partition("=")[2].lstrip().startswith("'")
    if not is_literal and re.search(r"\$[({]|^`.*`$|^\$[A-Z_]+$", line.value or ""):
        return "is not expanded as in a shell. Write the value out, or put it in single quotes"
    return None
