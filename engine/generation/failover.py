"""Tries a logical model's entries in turn, each with retries, until one answers."""

import math
import random
from collections.abc import Callable, Generator, Sequence
from typing import TypeVar

import gevent

from core.errors import Invalid
from core.events import Event
from engine.catalogue.cooldowns import Cooldowns
from engine.catalogue.routes import Route
from providers.failures import Fault, UpstreamError

T = TypeVar("T")

_FIRST_BACKOFF_SECONDS = 0.25
MAX_WAIT_SECONDS = 10


def with_failover(
    routes: Sequence[Route],
    cooldowns: Cooldowns,
    attempt: Callable[[Route], Generator[Event, None, T]],
) -> Generator[Event, None, T]:
    """`attempt` raises `UpstreamError` when its provider fails, `Invalid` when it cannot serve."""
    failures: list[UpstreamError] = []
    refusals: list[Invalid | UpstreamError] = []
    too_small = 0  # the largest window that the request has overflowed
    for route in cooldowns.best_first(routes):
        if too_small and (route.context or math.inf) <= too_small:
            continue
        try:
            return (yield from _with_retries(route, cooldowns, attempt))
        except Invalid as refusal:
            refusals.append(refusal)
        except UpstreamError as failure:
            if failure.fault is Fault.TOO_LONG:
                too_small = route.context or too_small
                refusals.insert(0, failure)
            elif failure.fault.is_client_error or failure.ends_request:
                raise
            else:
                cooldowns.begin(route, failure)
                failures.append(failure)
    raise failures[-1] if failures else refusals[0]


def _with_retries(
    route: Route, cooldowns: Cooldowns, attempt: Callable[[Route], Generator[Event, None, T]]
) -> Generator[Event, None, T]:
    tries, has_timed_out, spare_keys = 0, False, len(route.target.secrets.api_keys)
    while True:
        try:
            result = yield from attempt(keyed := cooldowns.with_next_key(route))
        except UpstreamError as failure:
            if cooldowns.cool_down_key(keyed, failure) and (spare_keys := spare_keys - 1) > 0:
                continue
            # The vendor charges for each attempt that we give up on, so only one is repeated.
            is_costly = has_timed_out and failure.may_be_billed
            if is_costly or (delay := _retry_delay(route, failure, tries)) is None:
                raise
            tries, has_timed_out = tries + 1, has_timed_out or failure.may_be_billed
        else:
            cooldowns.end(route)
            return result
        gevent.sleep(delay)


def backoff(tries: int) -> float:
    """Jittered, so that runs which failed together do not return together."""
    return min(_FIRST_BACKOFF_SECONDS * 2.0**tries, 8) * random.uniform(1, 1.25)


def _retry_delay(route: Route, failure: UpstreamError, tries: int) -> float | None:
    """None if the next entry should be tried instead."""
    delay = backoff(tries) if failure.retry_after is None else failure.retry_after
    may_retry = failure.retryable and tries < route.max_retries and delay <= MAX_WAIT_SECONDS
    return delay if may_retry else None
