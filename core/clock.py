"""Times as they are stored, and the hours, days and calendar months of UTC."""

from datetime import UTC, datetime, timedelta
from time import time_ns
from typing import Literal

HOUR = 3_600_000
DAY = 24 * HOUR

Period = Literal["hour", "day", "month"]

LENGTHS: dict[Period, int] = {"hour": HOUR, "day": DAY}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def now() -> int:
    """Times are stored as milliseconds since the epoch."""
    return time_ns() // 1_000_000


def start_of(period: Period, time: int, ahead: int = 0) -> int:
    """When the period that holds this time begins, or the one that is so many ahead of it."""
    if length := LENGTHS.get(period):
        return (time // length + ahead) * length
    moment = _EPOCH + timedelta(milliseconds=time)
    year, month = divmod(moment.year * 12 + moment.month - 1 + ahead, 12)
    return (datetime(year, month + 1, 1, tzinfo=UTC) - _EPOCH).days * DAY
