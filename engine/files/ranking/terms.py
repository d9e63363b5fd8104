"""Turns text into search terms, by its script alone: nobody tells us its language.

A word gives its stem, and pieces of itself that match where the stemmer is for another language,
or where the word is a compound. A script without spaces gives overlapping groups of characters.
"""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain
from operator import add
from typing import NamedTuple

import regex
from Stemmer import Stemmer

from core.pacing import paced

# Some terms, how much each counts in a query, and whether one makes a passage a match. One that
# does not, such as the end of a word, only adds to the score of a passage that matches.
_Group = tuple[Sequence[str], float, bool]

_QUERY_CHARACTERS = 2000
_WORD_CHARACTERS = 64
_NUMBER_WEIGHT = 2  # about that of a short word with its pieces, of which a number has none


class QueryTerm(NamedTuple):
    text: str
    weight: float
    is_match: bool


@dataclass(frozen=True)
class _Script:
    stemmer: str | None = None
    piece: int = 4  # letters in a piece of a word, in which the word's edge counts as one
    # Articles and prepositions that are joined to the next word.
    prefix: "regex.Pattern[str] | None" = None


# By the first word of a letter's Unicode name. Roots are short where vowels go unwritten.
_SCRIPTS = {
    "LATIN": _Script("english", piece=5),
    "CYRILLIC": _Script("russian"),
    "GREEK": _Script("greek"),
    "ARMENIAN": _Script("armenian"),
    "DEVANAGARI": _Script("hindi"),
    "TAMIL": _Script("tamil"),
    "ARABIC": _Script("arabic", piece=3, prefix=regex.compile("[وف]?(?:[بك]?ال|لل|[بل])?")),
    "HEBREW": _Script(piece=3, prefix=regex.compile("ו?(?:כ?ש)?[בכלמ]?ה?")),
    "SYRIAC": _Script(piece=3),
    "ETHIOPIC": _Script(piece=3),
}

# Korean has spaces, but its endings and compounds are written without them.
_SYLLABLE = r"[[\p{scx=Han}\p{scx=Hiragana}\p{scx=Katakana}\p{Hangul}\p{Yi}]&&[\p{L}\p{Nl}]]"
_UNSPACED = r"[[\p{Line_Break=Complex_Context}\p{Tibetan}\p{Javanese}\p{Balinese}]&&[\p{L}\p{M}]]"
_LETTER = rf"[\p{{L}}--{_SYLLABLE}--{_UNSPACED}]"
_SYLLABLES, _UNSPACED_LETTERS = (regex.compile(f"(?V1){kind}++") for kind in (_SYLLABLE, _UNSPACED))
_NAME = rf"(?:[0-9A-Z_a-z]++|\d|{_LETTER})(?:\d|{_LETTER}|_|\p{{M}}|(?<=\d)[.,٫٬](?=\d))*+"
_RUN = regex.compile(rf"(?V1){_SYLLABLE}++|{_UNSPACED}++|{_NAME}")
_CLUSTER = regex.compile(r".\p{M}*")
# The parts of parse_json, parseJSON, JSONParser, utf8 and 3.14, but not of URLs.
_PART = regex.compile(
    r"\d+|\p{Lu}{2,}s(?!\p{Ll})|\p{Lu}+(?=\p{Lu}\p{Ll})|\p{Lu}*[^\p{Lu}\d_.,٫٬]+|\p{Lu}+"
)
# What a writer may as well leave out: joiners, soft hyphens, the vowel marks of Arabic and
# Hebrew, and Arabic's stretching.
_OPTIONAL = regex.compile(
    r"(?V1)[\p{Default_Ignorable_Code_Point}\u0640\u064b-\u0652\u0670"
    r"[\p{M}&&[\p{Hebrew}\p{Arabic}\p{Syriac}]]]"
)
# Likewise Russian's stress, and the mark inside a Hebrew abbreviation.
_OPTIONAL_INSIDE = regex.compile(
    r"[\u0301\"'׳״](?:(?<=\p{Cyrillic}\u0301)|(?<=\p{Hebrew}.)(?=\p{Hebrew}))"
)
# Accents, Arabic's hamza and the Indic nukta. An Indic or Thai vowel is a mark too, and stays.
_ACCENT = regex.compile(r"[\u0300-\u036f\u0653-\u0655\p{Indic_Syllabic_Category=Nukta}]")
_VARIANTS = str.maketrans("ıđðłøħٱىیةکךםןףץँ", "iddlohاييهكכמנפצं") | str.maketrans(
    {"æ": "ae", "œ": "oe"}
)


def query_terms(query: str) -> list[QueryTerm]:
    """Of a long query, only both ends are read: a question comes before or after what is pasted."""
    if len(query) > _QUERY_CHARACTERS:
        query = f"{query[: _QUERY_CHARACTERS // 2]} {query[-_QUERY_CHARACTERS // 2 :]}"
    terms: dict[str, QueryTerm] = {}
    for texts, weight, is_match in paced(chain.from_iterable(map(_groups, runs_in(query)))):
        for text in texts:
            _, most, was_match = terms.get(text, (text, 0, False))
            terms[text] = QueryTerm(text, max(weight, most), is_match or was_match)
    return [term for term in terms.values() if term.weight]


def runs_in(text: str) -> list[str]:
    """Its words, numbers and identifiers, and its stretches of a script without spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.replace("™", ""))  # which would become TM
        text = _OPTIONAL_INSIDE.sub("", _OPTIONAL.sub("", text))
    return _RUN.findall(text)


def terms_of(run: str) -> Iterator[str]:
    return chain.from_iterable([texts for texts, _, _ in _groups(run)])


def _groups(run: str) -> Iterator[_Group]:
    if run.isdecimal():
        yield [_digits(run)], _NUMBER_WEIGHT, True
    elif _SYLLABLES.match(run):
        yield [*run, *map(add, run, run[1:])], 1, True
    elif _UNSPACED_LETTERS.match(run):
        letters = _CLUSTER.findall(run)
        pairs = list(map(add, letters, letters[1:]))
        yield [*pairs, *map(add, pairs, letters[2:])], 1, True
        yield letters, 0 if pairs else 1, True  # searched for only where one stands alone
    else:
        parts = _PART.findall(run)
        # An identifier or number with several parts is also found where it is written as one.
        for part in [*parts, "".join(parts)] if len(parts) > 1 else parts:
            yield from _word_groups(part[:_WORD_CHARACTERS])


def _word_groups(word: str) -> Iterator[_Group]:
    word = word.replace("İ", "i").casefold()
    if not (plain := _fold(word)):
        return
    if not plain.isalpha() and any(map(str.isdecimal, plain)):
        yield [_digits(plain)], _NUMBER_WEIGHT, True
        return
    script = _SCRIPTS.get(unicodedata.name(plain[0], "").partition(" ")[0], _Script())
    yield [_stem(word, plain, script)], 1, True
    if plain != word and script.stemmer == "english":
        yield [f"={word}"], 1, True  # in Vietnamese, accents are all that tells many words apart
    if script.prefix and (prefix := script.prefix.match(plain)):
        # Its first letters may as well belong to the word, so each reading is kept.
        starts = range(1, min(prefix.end(), len(plain) - 3) + 1)
        yield [_stem(word, plain[start:], script) for start in starts], 0.5, True
    if len(plain) >= script.piece - 1:
        yield from _pieces(plain, script.piece)


def _pieces(word: str, size: int) -> Iterator[_Group]:
    edged = f"<{word}>"
    pieces = ["~" + edged[start : start + size] for start in range(len(edged) - size + 1)]
    weight = len(pieces) ** -0.5
    # The word's beginning is a match, also inside a compound, unless it is very short.
    yield pieces[:1], weight, size > 3
    yield pieces[1:2], weight, len(word) >= size
    yield pieces[2:], weight, False


def _digits(text: str) -> str:
    return text if text.isascii() else "".join(str(unicodedata.decimal(c, c)) for c in text)


def _stem(word: str, plain: str, script: _Script) -> str:
    if not script.stemmer:
        return plain
    # Russian endings need their й. Elsewhere, a word must stem alike with and without accents.
    stem: str = _stemmer(script.stemmer).stemWord(word if script.stemmer == "russian" else plain)
    return _fold(stem) or plain


def _fold(word: str) -> str:
    if word.isascii():
        return word
    bare = _ACCENT.sub("", unicodedata.normalize("NFD", word))
    return unicodedata.normalize("NFC", bare).translate(_VARIANTS)


@cache
def _stemmer(language: str) -> Stemmer:
    return Stemmer(language, 0)
