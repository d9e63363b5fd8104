"""JSON logs on standard error. They hold no prompt, reply or secret."""

import logging
import sys
from contextlib import suppress
from typing import Any

import gevent
import msgspec
import structlog
from cachetools import TTLCache
from structlog.typing import EventDict, FilteringBoundLogger

from core.library_logs import JsonFormatter, describe_exception

log: FilteringBoundLogger = structlog.get_logger()

_recent_problems = TTLCache[tuple[str, str], None](maxsize=1000, ttl=10)


def configure(level: str) -> None:
    structlog.configure(
        processors=[
            structlog.contextvars.merge_contextvars,
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso", key="time"),
            _describe_exception,
            lambda _, __, event: msgspec.json.encode(event, enc_hook=str),
        ],
        wrapper_class=structlog.make_filtering_bound_logger(getattr(logging, level.upper())),
        logger_factory=lambda *_: _StandardError(),
        cache_logger_on_first_use=True,
    )


def capture_libraries() -> None:
    """What libraries would print goes to the log too, without the values that they quote."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(handlers=[handler])
    logging.captureWarnings(True)
    gevent.get_hub().print_exception = lambda _, __, error, ___: _log_uncaught(error)  # type: ignore[method-assign, assignment]
    sys.unraisablehook = lambda unraisable: _log_uncaught(unraisable.exc_value)


def log_problem(event: str, cause: str) -> None:
    """For a problem that every request may meet: it is logged once in ten seconds."""
    if (event, cause) not in _recent_problems:
        _recent_problems[event, cause] = None
        log.error(event, cause=cause)


class _StandardError:
    """A line that cannot be written, as on a full disk, must not fail the work that logs it."""

    def msg(self, line: bytes) -> None:
        with suppress(OSError):
            sys.stderr.buffer.write(line + b"\n")
            sys.stderr.buffer.flush()

    debug = info = warning = error = exception = msg


def _log_uncaught(error: object) -> None:
    details = describe_exception(error) if isinstance(error, BaseException) else {}
    log.error("uncaught exception", **details)


def _describe_exception(_: Any, __: str, event: EventDict) -> EventDict:
    if event.pop("exc_info", None) and (error := sys.exception()):
        event.update(describe_exception(error))
    return event
