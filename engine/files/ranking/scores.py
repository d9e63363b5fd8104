"""Combines the scores by words and by meaning, and picks the best passages."""

import math

import numpy as np
from numpy.typing import NDArray

Scores = NDArray[np.float32]

_STANDOUT_WEIGHT, _COSINE_WEIGHT = 0.5, 0.05


def fuse(words: Scores, cosines: Scores) -> Scores:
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
    fused: Scores = np.tanh(words + meaning)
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
