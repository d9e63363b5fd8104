"""Gets the text out of uploaded files. The readers of formats load only in a child process."""

from importlib import import_module
from typing import TYPE_CHECKING

from engine.files.extraction.document import Unreadable
from engine.files.extraction.sniffing import Sniffed, sniff

__all__ = ["Extracted", "ExtractedPassage", "Sniffed", "Unreadable", "extract", "sniff"]

if TYPE_CHECKING:
    from engine.files.extraction.process import Extracted, ExtractedPassage, extract
else:
    # The child imports this package too, and gevent and the logger would triple its start-up time.
    def __getattr__(name: str) -> object:
        if name not in ("Extracted", "ExtractedPassage", "extract"):
            raise AttributeError(name)
        return getattr(import_module("engine.files.extraction.process"), name)
