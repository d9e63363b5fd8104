"""Turns text into search terms, by its script alone: nobody tells us its language."""

import unicodedata
from collections.abc import Iterator
from functools import cache

import regex
import Stemmer

from core.pacing import paced

Term = tuple[str, float]  # with how much it counts in a query

_QUERY_CHARACTERS = 2000

_SYLLABIC = r"[[\p{scx=Han}\p{scx=Hiragana}\p{scx=Katakana}\p{Hangul}\p{Yi}]&&[\p{L}\p{Nl}]]"
_UNSPACED = r"[[\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}\p{Tibetan}\p{lb=SA}]&&[\p{L}\p{M}]]"
_LETTER = rf"[[\p{{L}}\p{{M}}]--{_SYLLABIC}--{_UNSPACED}]"
_RUN = regex.compile(rf"(?V1)({_SYLLABIC}+)|({_UNSPACED}+)|(\d+)|((?=\p{{L}}){_LETTER}+)")
_CLUSTER = regex.compile(r".\p{M}*")


def query_terms(query: str) -> dict[str, float]:
    terms: dict[str, float] = {}
    for token in paced(query[:_QUERY_CHARACTERS].split()):
        terms.update(terms_of(token))
    return terms


def terms_of(token: str) -> Iterator[Term]:
    for syllables, unspaced, number, word in _RUN.findall(
        unicodedata.normalize("NFKC", token).casefold()
    ):
        if syllables or unspaced:
            units = _CLUSTER.findall(syllables or unspaced)
            yield from ((unit, 1) for unit in units)
            yield from ((a + b, 1) for a, b in zip(units, units[1:], strict=False))
        else:
            yield number or _stemmer("english").stemWord(word), 1


@cache
def _stemmer(language: str) -> Stemmer.Stemmer:
    return Stemmer.Stemmer(language, 0)
