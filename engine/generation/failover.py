"""Tries a logical model's entries in turn, each with retries, until one answers."""

import random
from collections.abc import Callable, Generator, Sequence
from itertools import count
from typing import TypeVar

import gevent

from core.errors import Invalid
from core.events import Event
from engine.catalogue.cooldowns import Cooldowns
from engine.catalogue.routes import Route
from providers.failures import UpstreamError

T = TypeVar("T")

_FIRST_BACKOFF_SECONDS = 0.25
MAX_WAIT_SECONDS = 10


def with_failover(
    routes: Sequence[Route],
    cooldowns: Cooldowns,
    call: Callable[[Route], Generator[Event, None, T]],
) -> Generator[Event, None, T]:
    """`call` raises `UpstreamError` when its provider fails, `Invalid` when it cannot serve."""
    failures: list[UpstreamError] = []
    refusals: list[Invalid] = []
    for route in cooldowns.best_first(routes):
        for tries in count():
            try:
                result = yield from call(route)
            except Invalid as refusal:
                refusals.append(refusal)
                break
            except UpstreamError as failure:
                if failure.fault.is_client_error:
                    raise
                if (delay := _retry_delay(route, failure, tries)) is None:
                    cooldowns.begin(route, failure)
                    failures.append(failure)
                    break
            else:
                cooldowns.end(route)
                return result
            gevent.sleep(delay)
    raise failures[-1] if failures else refusals[0]


def backoff(tries: int) -> float:
    """Jittered, so that runs which failed together do not return together."""
    return min(_FIRST_BACKOFF_SECONDS * 2.0**tries, 8) * random.uniform(1, 1.25)


def _retry_delay(route: Route, failure: UpstreamError, tries: int) -> float | None:
    """None if the next entry should be tried instead."""
    delay = backoff(tries) if failure.retry_after is None else failure.retry_after
    may_retry = failure.retryable and tries < route.max_retries and delay <= MAX_WAIT_SECONDS
    return delay if may_retry else None
