"""Splits a text into passages that, joined, give the text again."""

import re
import unicodedata
from collections.abc import Iterator

_TARGET = 1000
# With longer runs of white space, a passage could be blank.
_LONG_SPACE = re.compile(r"(?<!\s)(\s{200})\s+(\s{200})")
_CJK = re.compile("[\u2e80-\u9fff\uac00-\ud7af\uf900-\ufaff\U00020000-\U0003ffff]")
_SURROGATE = re.compile("[\ud800-\udfff]")
_CLOSERS = "[\"'”’»)\\]」』）]*"
# Best first. A passage ends where a match ends, so indentation stays with its line.
_BREAKS = [
    re.compile(r"\n(?:[^\S\n]*\n)+"),
    re.compile(r"\n"),
    re.compile(rf"[.!?…]{_CLOSERS}\s+|[。！？｡．।॥؟۔։።፧။។།]+{_CLOSERS}\s*"),
    re.compile(r"[^\S\xa0]+|[，、；：\u200b]"),
    re.compile(r"[,;]"),
]


def cleaned(text: str) -> str:
    """With one kind of line end, and nothing that a database or JSON would refuse."""
    text = text.replace("\0", "").replace("\r\n", "\n").replace("\r", "\n")
    return _LONG_SPACE.sub(r"\1\2", _SURROGATE.sub("\ufffd", text))


def split(text: str) -> Iterator[str]:
    """The text must be `cleaned`. A blank one has no passages."""
    start, last_visible = 0, len(text.rstrip()) - 1
    while start <= last_visible:
        window = text[start : start + 2 * _TARGET + 1]
        # A Chinese character says about twice as much as a letter does, and costs more tokens.
        target = _TARGET // 2 if len(_CJK.findall(window)) > len(window) / 3 else _TARGET
        longest = 2 * target if start == 0 else target * 3 // 2
        low = max(target // 2, len(window) - len(window.lstrip()) + 1)
        high = min(target * 3 // 2, last_visible - start - target // 4)
        fits = len(window) <= longest or high < low
        length = len(window) if fits else _best_break(window, low, high, target)
        yield window[:length]
        start += length


def _best_break(window: str, low: int, high: int, target: int) -> int:
    for pattern in _BREAKS:
        ends = [match.end() for match in pattern.finditer(window, low, high)]
        if ends:
            return min(ends, key=lambda end: abs(end - target))
    # A vowel sign or an accent stays with its letter.
    ends_backwards = range(min(target, high), low, -1)
    return next((end for end in ends_backwards if unicodedata.category(window[end])[0] != "M"), low)
