"""BM25 over an inverted index in numpy arrays.

The search libraries build in one long call or score in loops that we cannot pace. Here every
step is short, and the cost of a query term is small however common it is.
"""

import pickle
from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile
from typing import IO

import gevent
import numpy as np
from numpy.typing import NDArray

from core.pacing import in_batches, paced
from engine.files.ranking.terms import QueryTerm, query_terms, runs_in, terms_of

_K1, _B = 1.2, 0.75
_LEVELS = 255  # a term's weight in a passage is stored in a byte
_COMMON = 8  # a term in more than one of this many passages gets a byte for every passage
_BATCH_TERMS = 150_000
_BATCH_ROWS = 2**10
# A term is known by the high bits of its hash, which leaves the low ones for a row of a batch.
_TERM_BITS = -_BATCH_ROWS
_CACHED_TEXTS, _CACHED_LENGTH = 100_000, 30
_MAX_QUERY_TERMS = 400
_SPOOL_BYTES = 2**23  # of batches in memory
_UNMERGED_TERMS = 2**20


class _Hashes(dict[str, bytes]):
    """Those of the terms in short texts. Most words recur, so each is analysed once."""

    def __init__(self, analyse: Callable[[str], bytes]) -> None:
        self._analyse = analyse

    def __missing__(self, text: str) -> bytes:
        hashes = self._analyse(text)
        if len(text) <= _CACHED_LENGTH:
            if len(self) >= _CACHED_TEXTS:
                self.clear()  # the next files may be in another language
            self[text] = hashes
        return hashes


@dataclass(frozen=True, eq=False)
class _Batch:
    """The inverted index of a few consecutive passages."""

    terms: NDArray[np.int64]  # sorted
    sizes: NDArray[np.uint16]  # how many of `rows` and `counts` belong to each term
    rows: NDArray[np.uint16]
    counts: NDArray[np.uint8]
    lengths: NDArray[np.int64]  # of each passage, in terms

    @classmethod
    def of(cls, passages: list[bytes]) -> "_Batch":
        lengths = np.array([len(hashes) // 8 for hashes in passages])
        pairs = np.frombuffer(b"".join(passages), np.int64) & _TERM_BITS
        pairs |= np.repeat(np.arange(len(passages)), lengths)
        pairs.sort()
        pairs, counts = _runs(pairs)
        terms, sizes = _runs(pairs & _TERM_BITS)
        rows = (pairs & ~_TERM_BITS).astype(np.uint16)
        return cls(terms, sizes.astype(np.uint16), rows, counts.clip(0, 255).astype("B"), lengths)

    def weights(self, average_length: float) -> NDArray[np.uint8]:
        damping = (_K1 * (1 - _B + _B * self.lengths / average_length)).astype(np.float32)
        share = self.counts / (self.counts + damping.take(self.rows))
        weights: NDArray[np.uint8] = np.ceil(share * _LEVELS).astype(np.uint8)
        return weights


def _runs(ordered: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each distinct value, and how often it occurs."""
    is_first = np.ones(len(ordered), bool)
    is_first[1:] = ordered[1:] != ordered[:-1]
    firsts = np.flatnonzero(is_first)
    return ordered[firsts], np.diff(firsts, append=len(ordered))


def _batches(texts: Iterable[str]) -> Iterator[_Batch]:
    runs = _Hashes(lambda run: array("q", list(map(hash, terms_of(run)))).tobytes())
    hashes_of = _Hashes(lambda token: b"".join(map(runs.__getitem__, runs_in(token)))).__getitem__
    passages = (b"".join(map(hashes_of, text.split())) for text in texts)
    return map(_Batch.of, in_batches(passages, len, 8 * _BATCH_TERMS, _BATCH_ROWS))


class _Spool:
    """Batches in a file. Together they are larger than the index that is made of them."""

    def __init__(self, file: IO[bytes], batches: Iterable[_Batch]) -> None:
        self._file = file
        self._count = self.passages = self.length = 0
        for batch in batches:
            pickle.dump(batch, file, pickle.HIGHEST_PROTOCOL)
            self._count += 1
            self.passages += len(batch.lengths)
            self.length += int(batch.lengths.sum())

    def __iter__(self) -> Iterator[_Batch]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in range(self._count))


def _vocabulary(batches: Iterable[_Batch]) -> NDArray[np.int64]:
    parts, unmerged = [np.empty(0, np.int64)], 0
    for batch in batches:
        parts.append(batch.terms)
        unmerged += len(batch.terms)
        if unmerged > max(_UNMERGED_TERMS, len(parts[0])):
            parts, unmerged = [_union(parts)], 0
    return _union(parts)


def _union(parts: list[NDArray[np.int64]]) -> NDArray[np.int64]:
    terms = np.concatenate(parts)
    terms.sort()
    return _runs(terms)[0]


@dataclass(frozen=True, eq=False)
class Postings:
    _count: int  # of passages
    _terms: NDArray[np.int64]  # sorted
    _frequencies: NDArray[np.int32]  # how many passages have each term
    _starts: NDArray[np.int64]  # where each term's part of `_weights` begins
    _rows: NDArray[np.int32]  # the passage of each weight, up to where the common terms begin
    _weights: NDArray[np.uint8]

    @classmethod
    def build(cls, texts: Iterable[str]) -> "Postings":
        with SpooledTemporaryFile(_SPOOL_BYTES) as file:
            batches = _Spool(file, _batches(texts))
            # numpy releases the GIL, so a thread keeps long steps from stalling other greenlets.
            postings: Postings = gevent.get_hub().threadpool.apply(cls._merge, (batches,))
        return postings

    @classmethod
    def _merge(cls, batches: _Spool) -> "Postings":
        count, terms = batches.passages, _vocabulary(batches)
        frequencies = np.zeros(len(terms), np.int32)
        for batch in batches:
            frequencies[terms.searchsorted(batch.terms)] += batch.sizes
        is_common = frequencies > count // _COMMON
        sizes = np.where(is_common, 0, frequencies)
        rows = np.empty(sizes.sum(), np.int32)
        starts = np.where(
            is_common, len(rows) + (is_common.cumsum() - 1) * count, sizes.cumsum() - sizes
        )
        weights = np.zeros(len(rows) + is_common.sum() * count, np.uint8)
        postings = cls(count, terms, frequencies, starts, rows, weights)
        postings._fill(batches, batches.length / (count or 1) or 1)
        return postings

    def _fill(self, batches: Iterable[_Batch], average_length: float) -> None:
        free, first_row = self._starts.copy(), 0
        for batch in batches:
            own = self._terms.searchsorted(batch.terms)
            sizes, starts = batch.sizes.astype(np.int64), free[own]
            is_rare = starts < len(self._rows)
            free[own] += sizes * is_rare
            rows = batch.rows.astype(np.int32) + first_row
            listed = np.repeat(is_rare, sizes)
            places = np.repeat(starts - (sizes.cumsum() - sizes) * is_rare, sizes)
            places += np.where(listed, np.arange(len(rows)), rows)
            self._weights[places] = batch.weights(average_length)
            self._rows[places[listed]] = rows[listed]
            first_row += len(batch.lengths)

    @property
    def nbytes(self) -> int:
        arrays = (self._terms, self._frequencies, self._starts, self._rows, self._weights)
        return sum(part.nbytes for part in arrays)

    def score(self, query: str) -> NDArray[np.float32]:
        """Each passage's score, as a share of the most that this query could give."""
        scores = np.zeros(self._count, np.float32)
        terms = self._look_up(query_terms(query))
        for number, share, is_match in paced(terms):
            if is_match:
                self._add(scores, number, share)
        matches = scores > 0
        for number, share, is_match in paced(terms):
            if not is_match:
                self._add(scores, number, share)
        scores *= matches
        return scores

    def _add(self, scores: NDArray[np.float32], number: int, share: np.float32) -> None:
        start = self._starts[number]
        if start < len(self._rows):
            part = slice(start, start + self._frequencies[number])
            np.add.at(scores, self._rows[part], self._weights[part] * share)
        else:
            scores += self._weights[start : start + self._count] * share

    def _look_up(self, terms: list[QueryTerm]) -> list[tuple[int, np.float32, bool]]:
        """The most telling terms that some passage has, by number and with their share."""
        if not (terms and len(self._terms)):
            return []
        texts, weights, is_match = zip(*terms, strict=True)
        wanted = np.array(list(map(hash, texts))) & _TERM_BITS
        numbers = self._terms.searchsorted(wanted).clip(0, len(self._terms) - 1)
        is_known = self._terms[numbers] == wanted
        frequencies = self._frequencies[numbers] * is_known
        importance = np.log((self._count + 1) / (frequencies + 0.5)) * weights
        shares = (importance / importance.sum() / _LEVELS).astype(np.float32)
        known = np.flatnonzero(is_known)
        chosen = known[np.argsort(-importance[known], kind="stable")[:_MAX_QUERY_TERMS]]
        return [(numbers[at], shares[at], is_match[at]) for at in chosen]
