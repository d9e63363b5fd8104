"""Combines the scores by words and by meaning, and picks the best passages."""

import numpy as np
from numpy.typing import NDArray

Scores = NDArray[np.float32]


def fuse(words: Scores, cosines: Scores) -> Scores:
    fused: Scores = 0.7 * words + 0.3 * (1.001 + cosines) / 2.001
    return fused


def best_rows(scores: Scores, limit: int) -> list[int]:
    """Those with a score above 0. Of equal ones, the earlier row comes first."""
    # The best of a sample give a floor, which spares sorting all the others.
    sample = np.sort(scores[:: max(1, len(scores) // (256 * limit))])
    floor = sample[-min(limit, len(sample))]
    rows = np.flatnonzero(scores > floor)
    rows = rows[np.argsort(-scores[rows], kind="stable")[:limit]]
    if floor > 0 and len(rows) < limit:
        rows = np.append(rows, np.flatnonzero(scores == floor)[: limit - len(rows)])
    return [int(row) for row in rows]
