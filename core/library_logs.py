"""Formats the log records of gunicorn and other libraries like our own.

gunicorn's master runs this file too, so it imports nothing else of the application.
"""

import json
import logging
import os
import sys
import traceback
from datetime import UTC, datetime
from typing import Any

# gunicorn formats this one itself, and what follows is the client's: a header, for example.
_QUOTING = ("Invalid request from ip=",)
_FIRST_PID = os.getpid()  # of the master, whose workers inherit its formatter


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        error = record.exc_info and record.exc_info[1]
        details = describe_exception(error) if error else {}
        return _line(_message(record), record.levelname.lower(), logger=record.name, **details)


def announce(text: str, level: str = "info") -> None:
    """Tell the operator, whatever the log level: on a terminal as text, and otherwise as JSON."""
    print(text if sys.stderr.isatty() else _line(text, level), file=sys.stderr)


def describe_exception(error: BaseException) -> dict[str, Any]:
    """Its message may quote what a user wrote, so only its type and place are kept."""
    frames = traceback.extract_tb(error.__traceback__)
    return {
        "exception": type(error).__name__,
        "traceback": [f"{frame.filename}:{frame.lineno} {frame.name}" for frame in frames],
    }


def _message(record: logging.LogRecord) -> str:
    template = str(record.msg)
    if template.startswith(_QUOTING):
        return template.partition(": ")[0]
    # The master reads no request. Elsewhere, an argument may be a URL or a header.
    is_masters = record.name.startswith("gunicorn") and record.process == _FIRST_PID
    is_numbers = all(isinstance(argument, int | float) for argument in record.args or ())
    is_safe = is_masters or is_numbers or record.name == "py.warnings"
    return record.getMessage() if is_safe else template


def _line(event: str, level: str, **details: Any) -> str:
    moment = datetime.now(UTC).isoformat().replace("+00:00", "Z")
    return json.dumps({"event": event, "level": level, "time": moment, **details})
