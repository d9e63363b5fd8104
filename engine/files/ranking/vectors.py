"""Embeddings as int8: their stored form, their comparison with a query's, and its weight."""

import math
import struct
from collections.abc import Iterable, Sequence

import numpy as np
import simsimd
from numpy.typing import NDArray

from core.pacing import paced

_HEADER = struct.Struct("<BII")  # format, count, dimensions
_FORMAT = 1
_BLOCK_BYTES = 2**21  # compared in one step, between which other greenlets may run

_STANDOUT_WEIGHT, _COSINE_WEIGHT = 0.5, 0.05


def encode(vectors: Sequence[Sequence[float]]) -> bytes:
    rows = _quantize(vectors)
    return _HEADER.pack(_FORMAT, *rows.shape) + rows.tobytes()


def _decode(packed: bytes) -> NDArray[np.int8] | None:
    if len(packed) <= _HEADER.size:
        return None
    version, count, dimensions = _HEADER.unpack_from(packed)
    if version != _FORMAT or len(packed) != _HEADER.size + count * dimensions:
        return None
    return np.frombuffer(packed, np.int8, offset=_HEADER.size).reshape(count, dimensions)


def _quantize(vectors: Sequence[Sequence[float]]) -> NDArray[np.int8]:
    """A cosine ignores length, so each vector is scaled to use the whole range of a byte."""
    table = np.asarray(vectors)  # raises ValueError if they are ragged
    if table.ndim != 2 or not table.size or table.dtype.kind not in "fiu":
        raise ValueError("Vectors must be lists of numbers, all of one length.")
    table = table.astype(np.float64)
    if not np.isfinite(table).all():
        raise ValueError("Vectors must hold only finite numbers.")
    largest = np.abs(table).max(axis=1, keepdims=True)
    rows: NDArray[np.int8] = np.rint(table / np.where(largest, largest, 1) * 127).astype(np.int8)
    return rows


class Vectors:
    """One for each passage of an index, in order."""

    def __init__(self) -> None:
        self._blocks: list[bytearray] = []
        self._dimensions = 0
        self._is_complete = True

    def add(self, batches: Iterable[bytes], passages: int) -> None:
        """Takes one document's vectors. After the first gap, no more are read."""
        self._is_complete = self._is_complete and self._append(batches) == passages

    @property
    def is_usable(self) -> bool:
        return self._is_complete and bool(self._blocks)

    @property
    def nbytes(self) -> int:
        return sum(map(len, self._blocks))

    def compare(self, vector: Sequence[float]) -> NDArray[np.float32] | None:
        """Its cosine with each row, or None if it cannot be compared with them."""
        try:
            query = _quantize([vector])
        except ValueError:
            return None
        if query.shape[1] != self._dimensions or not query.any():
            return None
        tables = (np.frombuffer(b, np.int8).reshape(-1, self._dimensions) for b in self._blocks)
        distances = [
            np.asarray(simsimd.cdist(query, table, metric="cosine"), np.float32).ravel()
            for table in paced(tables)
        ]
        return 1 - np.concatenate(distances)

    def _append(self, batches: Iterable[bytes]) -> int | None:
        """How many vectors there were, or None if some do not fit."""
        count = 0
        for rows in paced(map(_decode, batches)):
            if rows is None or self._dimensions not in (0, rows.shape[1]):
                return None
            self._dimensions = rows.shape[1]
            if not self._blocks or len(self._blocks[-1]) >= _BLOCK_BYTES:
                self._blocks.append(bytearray())
            self._blocks[-1] += rows.tobytes()
            count += len(rows)
        return count


def fuse(words: NDArray[np.float32], cosines: NDArray[np.float32]) -> NDArray[np.float32]:
    """Meaning counts for much only where a passage is nearer than the nearest would be by chance.

    A model that cannot read the language gives cosines like noise, so the words decide. Fusing
    ranks, or scores stretched to one range, would give that noise an equal vote.
    """
    mean = float(cosines.mean())
    deviations = max(0.5, math.sqrt(2 * math.log(len(cosines))) - 0.6)  # of the largest of so many
    chance = mean + deviations * float(cosines.std())
    # Some models keep all cosines above 0.7, so it is measured against the room that is left.
    standout = np.maximum(cosines - chance, 0) / max(1 - mean, 0.05)
    meaning = _STANDOUT_WEIGHT * standout + _COSINE_WEIGHT * (cosines + 1.01)  # never 0
    fused: NDArray[np.float32] = np.tanh(words + meaning)
    return fused
