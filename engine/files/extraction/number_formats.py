"""Shows a cell's number as what it means: a date, a time, a percentage or an amount.

Dates are in ISO order, as the order that Excel shows depends on who opens the file. Digits are not
grouped, so that a search finds them, and only the long fraction of a computed number is rounded.
"""

import re
from datetime import datetime, timedelta
from functools import cache
from typing import NamedTuple

# By id. Those from 27 to 36 and from 50 to 58 are East Asian.
BUILT_IN = {
    str(id): code
    for code, ids in {
        "0.00": (2, 4, 7, 8, 39, 40, 43, 44),
        "0%": (9,),
        "0.00%": (10,),
        "y-m-d": (14, 15, 16, 17, *range(27, 32), 34, 35, 36, *range(50, 59)),
        "h:mm": (18, 19, 20, 21, 32, 33, 45, 47),
        "y-m-d h:mm": (22,),
        "[h]:mm": (46,),
    }.items()
    for id in ids
}

_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|([$€£¥₹₩₽])|[_*].|\[[^\]]*\]')
_DAY = 86_400


class _Format(NamedTuple):
    pattern: str  # without colours, conditions and literal text
    prefix: str
    suffix: str
    is_duration: bool


def display(value: str, code: str, is_1904: bool) -> str:
    try:
        number, form = float(value), _parse(code)
        if form.is_duration:
            return _clock(round(number * _DAY))
        if number >= 0 and re.search("[ymdhs]", form.pattern):
            return _date(number, form.pattern, is_1904)
        return _amount(number, form)
    except (ValueError, OverflowError):
        return value


@cache
def _parse(code: str) -> _Format:
    positive = code.partition(";")[0]
    masked = _LITERAL.sub(lambda literal: " " * len(literal[0]), positive).lower()
    masked = masked.replace("general", "#######").replace("standard", "########")
    digits = [match.start() for match in re.finditer("[0#?]", masked)] or [0]
    prefix, suffix = _literals(positive[: digits[0]]), _literals(positive[digits[-1] :])
    is_duration = bool(re.search(r"\[(h+|m+|s+)\]", positive, re.IGNORECASE))
    return _Format(masked.replace(" ", ""), prefix, suffix, is_duration)


def _literals(code: str) -> str:
    return "".join("".join(groups) for groups in _LITERAL.findall(code))


def _date(days: float, pattern: str, is_1904: bool) -> str:
    # Excel counts a 29 February 1900 that never was.
    epoch = datetime(1904, 1, 1) if is_1904 else datetime(1899, 12, 31 if days < 60 else 30)
    seconds = round(days * _DAY)
    time, has_time = _clock(seconds % _DAY), re.search("[hs]", pattern)
    if has_time and not re.search("[yd]", pattern):
        return time
    date = (epoch + timedelta(seconds=seconds)).date().isoformat()
    return f"{date} {time}" if has_time else date


def _clock(seconds: int) -> str:
    minutes, rest = divmod(abs(seconds), 60)
    text = f"{'-' * (seconds < 0)}{minutes // 60:02}:{minutes % 60:02}"
    return f"{text}:{rest:02}" if rest else text


def _amount(number: float, form: _Format) -> str:
    is_percent = "%" in form.pattern
    size = abs(number) * (100 if is_percent else 1)
    text = f"{size:.15g}"  # the digits that Excel keeps
    if "e" not in text:
        before, _, after = form.pattern.partition(".")
        if "0" in form.pattern and "e" not in form.pattern and len(text.partition(".")[2]) > 6:
            text = f"{size:.{max(after.count('0') + after.count('#'), 2)}f}"
        whole, _, fraction = text.partition(".")
        whole = whole.zfill(before.count("0"))  # postal codes and article numbers
        fraction = fraction.ljust(after.partition("e")[0].count("0"), "0")
        text = f"{whole}.{fraction}" if fraction else whole
    # A comma at the end shows thousands, and a unit such as "k" would be wrong on the whole number.
    suffix = "" if form.pattern.endswith(",") else form.suffix
    return f"{'-' * (number < 0)}{form.prefix}{text}{'%' * is_percent}{suffix}"
