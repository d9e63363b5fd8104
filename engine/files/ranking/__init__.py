"""An in-memory index that ranks passages by their words, and by meaning if they have vectors."""

from engine.files.ranking.index import Index, IndexedFile, Ranked, pack

__all__ = ["Index", "IndexedFile", "Ranked", "pack"]
