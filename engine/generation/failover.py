"""Tries a logical model's entries in turn, each with retries, until one answers."""

import random
from collections.abc import Callable, Sequence
from typing import TypeVar

import gevent

from core.errors import Invalid
from engine.catalogue.cooldowns import Cooldowns
from engine.catalogue.routes import Route
from providers.failures import UpstreamError

T = TypeVar("T")

_FIRST_BACKOFF_SECONDS = 0.25
MAX_WAIT_SECONDS = 10


def first_answer(routes: Sequence[Route], cooldowns: Cooldowns, call: Callable[[Route], T]) -> T:
    """`call` raises `UpstreamError` when its provider fails, `Invalid` when it cannot serve."""
    failures: list[UpstreamError] = []
    refusals: list[Invalid] = []
    for route in cooldowns.best_first(routes):
        try:
            result = _with_retries(route, call)
        except Invalid as refusal:
            refusals.append(refusal)
        except UpstreamError as failure:
            if failure.fault.is_client_error:
                raise
            cooldowns.begin(route, failure)
            failures.append(failure)
        else:
            cooldowns.end(route)
            return result
    raise failures[-1] if failures else refusals[0]


def backoff(tries: int) -> float:
    """Jittered, so that runs which failed together do not return together."""
    return min(_FIRST_BACKOFF_SECONDS * 2.0**tries, 8) * random.uniform(1, 1.25)


def _with_retries(route: Route, call: Callable[[Route], T]) -> T:
    for tries in range(route.max_retries):
        try:
            return call(route)
        except UpstreamError as failure:
            wait = backoff(tries) if failure.retry_after is None else failure.retry_after
            if not failure.retryable or wait > MAX_WAIT_SECONDS:
                raise
        gevent.sleep(wait)
    return call(route)
