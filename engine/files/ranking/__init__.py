"""An in-memory index that ranks passages by their words, and by meaning if they have vectors.

The modules of this package load numpy, so they are imported late.
"""

# ruff: noqa: PLC0415

from bisect import bisect_right
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from core.pacing import paced

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from engine.files.ranking.postings import Postings
    from engine.files.ranking.vectors import Vectors


@dataclass(frozen=True)
class IndexedFile:
    """A file's passages in order, and the batches that `pack` made of their vectors."""

    key: str
    texts: Iterable[str]
    vectors: Iterable[bytes] = ()


@dataclass(frozen=True)
class Ranked:
    key: str
    number: int  # of the passage within its document, from 0
    score: float  # from 0 to 1


def pack(vectors: Sequence[Sequence[float]]) -> bytes:
    """The vectors in the form to store. Raises `ValueError` unless they are a table of numbers."""
    from engine.files.ranking.vectors import encode

    return encode(vectors)


@dataclass(frozen=True, eq=False, repr=False)
class Index:
    _keys: list[str]
    _starts: list[int]  # the first row of each document, and at the end the number of rows
    _postings: "Postings"
    _vectors: "Vectors | None"

    @classmethod
    def build(cls, documents: Iterable[IndexedFile]) -> "Index":
        """Reads each document to its end, texts first, before it asks for the next."""
        from engine.files.ranking.postings import Postings
        from engine.files.ranking.vectors import Vectors

        keys, starts, vectors = [], [0], Vectors()

        def passages() -> Iterator[str]:
            for document in paced(documents):
                count = 0
                for text in document.texts:
                    count += 1
                    yield text
                vectors.add(document.vectors, count)
                keys.append(document.key)
                starts.append(starts[-1] + count)

        postings = Postings.build(passages())
        return cls(keys, starts, postings, vectors if vectors.is_usable else None)

    @property
    def has_vectors(self) -> bool:
        return self._vectors is not None

    @property
    def nbytes(self) -> int:
        vectors = self._vectors.nbytes if self._vectors else 0
        return self._postings.nbytes + vectors + 130 * len(self._keys)

    def search(
        self,
        query: str,
        vector: Sequence[float] | None,
        limit: int,
        keys: Container[str] | None = None,
    ) -> list[Ranked]:
        """Best first, and in the order of building where scores are equal."""
        import numpy as np

        from engine.files.ranking.vectors import fuse

        if limit < 1 or not self._starts[-1]:
            return []
        scores = self._postings.score(query)
        cosines = self._vectors.compare(vector) if self._vectors and vector is not None else None
        if cosines is not None:
            scores = fuse(scores, cosines)
        if keys is not None:
            scores *= np.repeat([key in keys for key in paced(self._keys)], np.diff(self._starts))
        return [self._hit(row, float(scores[row])) for row in paced(_best_rows(scores, limit))]

    def _hit(self, row: int, score: float) -> Ranked:
        document = bisect_right(self._starts, row) - 1
        return Ranked(self._keys[document], row - self._starts[document], score)


def _best_rows(scores: "NDArray[np.float32]", limit: int) -> list[int]:
    """Those with a score above 0. Of equal ones, the earlier row comes first."""
    import numpy as np

    # The best of a sample give a floor, which spares sorting all the others.
    sample = np.sort(scores[:: max(1, len(scores) // (256 * limit))])
    floor = sample[-min(limit, len(sample))]
    rows = np.flatnonzero(scores > floor)
    rows = rows[np.argsort(-scores[rows], kind="stable")[:limit]]
    if floor > 0 and len(rows) < limit:
        rows = np.append(rows, np.flatnonzero(scores == floor)[: limit - len(rows)])
    return [int(row) for row in rows]
