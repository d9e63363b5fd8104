"""Stand-ins for values that a test cannot know, for use in comparisons."""

import re
import time
from datetime import datetime, timedelta

RECENT_SECONDS = 900


class Where:
    def __init__(self, description, holds):
        self._description = description
        self._holds = holds

    def __eq__(self, value):
        return bool(self._holds(value))

    def __repr__(self):
        return f"<{self._description}>"


def matching(pattern):
    return Where(pattern, lambda value: isinstance(value, str) and re.fullmatch(pattern, value))


def having(**fields):
    """An object with these fields, whatever others it has."""
    return Where(
        f"having {fields}",
        lambda value: all(name in value and value[name] == fields[name] for name in fields),
    )


def _is_recent(seconds):
    return abs(seconds - time.time()) < RECENT_SECONDS


def _is_recent_utc(text):
    moment = datetime.fromisoformat(text)
    return moment.utcoffset() == timedelta(0) and _is_recent(moment.timestamp())


UUID = matching(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
TEXT = matching(r"(?s).+")
INTEGER = Where("an integer", lambda value: type(value) is int)
NOW = Where("now, in ISO 8601", lambda value: value and _is_recent_utc(value))
NOW_MS = Where("now, in milliseconds", lambda value: value == INTEGER and _is_recent(value / 1000))
