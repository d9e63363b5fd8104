"""The current time, as it is stored."""

import time


def now() -> int:
    """Times are stored as milliseconds since the epoch."""
    return time.time_ns() // 1_000_000
