"""An in-memory index that ranks passages by their words, and by meaning if they have vectors."""

from engine.files.ranking.index import Document, Hit, Index, pack

__all__ = ["Document", "Hit", "Index", "pack"]
