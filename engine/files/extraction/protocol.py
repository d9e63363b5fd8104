"""What the worker and its child tell each other. Not `Value`s, whose module loads gevent."""

from msgspec import Struct

from engine.files.extraction.document import Code


class Job(Struct, frozen=True):
    source: int  # a file descriptor
    output: int  # another, for one passage a line
    suffix: str  # of the file's name, in lower case and without the dot
    deadline: float
    memory: int


class ExtractedPassage(Struct, frozen=True):
    text: str
    page: int | None = None  # of a PDF, or a slide; from 1
    sheet: str | None = None


class WasRead(Struct, frozen=True, tag="success"):
    media_type: str
    pages: int | None


class NotRead(Struct, frozen=True, tag="failure"):
    message: str
    code: Code = "invalid_file"
    is_scan: bool = False
    pages: int | None = None
    cause: str | None = None  # for the log; never any of the file's text
