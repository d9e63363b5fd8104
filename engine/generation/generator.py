"""Gets one result from a logical model, trying its entries in turn, each with retries."""

import math
import random
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import gevent

from core.errors import Invalid, RejoinderError
from core.events import Attempt, Event, StartedOver
from core.json import to_json
from core.logs import log
from core.owner import Owner
from core.reply import Reply
from core.request import ChatRequest
from engine.catalogue.cooldowns import Cooldowns
from engine.catalogue.editor import CatalogueEditor
from engine.catalogue.lookup import UnknownModel
from engine.catalogue.routes import LogicalModel, Route
from engine.generation import continuation
from engine.generation.adapting import LoadFiles
from engine.generation.attempts import Attempts, Interrupted, Meter, MidStreamError
from engine.generation.continuation import PREFIXES, Method
from engine.monitoring.health import Health
from engine.outbound import Outbound
from models.catalogue import Entry
from providers.catalogue.facts import Facts
from providers.failures import Fault, UpstreamError
from providers.tasks import Result, Task
from storage.failures import DatabaseFailure

T = TypeVar("T")

_FIRST_BACKOFF_SECONDS = 0.25
_MAX_WAIT_SECONDS = 10
_MAX_FAILURES = 2  # of the provider, while continuing
_REMEMBER_SECONDS = 1
_REFUSALS = (Fault.REJECTED, Fault.NO_MODEL)  # the second, if a proxy lacks the path for prefixes

_Yielding = Generator[Event, None, T]
_Attempting = _Yielding[UpstreamError | None]  # returns why the reply is not complete


@dataclass
class ReplyGenerator:
    """Gets a chat reply. It stores no output, so it may be interrupted at any point."""

    outbound: Outbound
    _cooldowns: Cooldowns
    health: Health
    _editor: CatalogueEditor
    load_files: LoadFiles

    def remember(self, entry: Entry, learned: list[Facts]) -> None:
        """In a greenlet of its own, which no stop interrupts. The reply waits a moment for it."""

        def write() -> None:
            with suppress(DatabaseFailure):  # the next refusal teaches it again
                self._editor.remember(entry, learned)

        log.info("model adapted to", model=entry.key, facts=to_json(learned))
        gevent.spawn(write).join(_REMEMBER_SECONDS)

    def generate(
        self,
        attempts: Attempts,
        model: LogicalModel,
        request: ChatRequest,
        continues: bool,
        starts_over: bool,
    ) -> Iterator[Event]:
        """The events that complete the reply, of which `attempts` may hold a part.

        With `continues`, a reply that breaks off is continued by another attempt. Where that cannot
        be done, `starts_over` has it made again, once. Raises a `RejoinderError` if no reply is
        complete.
        """
        inherited = Reply(attempts.events)
        if inherited.is_complete:
            return
        if not model.routes:
            raise UnknownModel(model.name)
        if inherited.routed is None:
            failure = yield from self._begin(attempts, model, request)
        else:
            failure = UpstreamError(Fault.BROKEN, "The reply was cut off.")
        while failure and continues and failure.fault.is_transient:
            failure = yield from self._continue(attempts, model, request, failure)
            is_first = not any(isinstance(event, StartedOver) for event in attempts.events)
            if not (failure and failure.fault is not Fault.OVERSIZED and starts_over and is_first):
                break
            attempts.starts_over = True
            failure = yield from self._begin(attempts, model, request)
        if failure:
            raise failure.public()

    def _begin(self, attempts: Attempts, model: LogicalModel, request: ChatRequest) -> _Attempting:
        """Raises if no entry gives any output."""
        try:
            attempt = partial(attempts.make, request=request)
            yield from _with_failover(model.routes, self._cooldowns, attempt)
        except MidStreamError as error:
            return error.failure
        return None

    def _continue(
        self, attempts: Attempts, model: LogicalModel, request: ChatRequest, failure: UpstreamError
    ) -> _Attempting:
        failures = 0
        refused: set[tuple[int, Method]] = set()
        while failures < _MAX_FAILURES and failure.fault is not Fault.OVERSIZED:
            reply = Reply(attempts.events)
            assert reply.routed
            route = self._next_route(model, reply.routed.entry_id, another=failures > 0)
            methods = continuation.methods(request, reply, route)
            method = next((m for m in methods if (route.entry.id, m) not in refused), None)
            if method is None:
                break
            if failure.fault.is_transient and (failures or failure.retry_after):
                gevent.sleep(min(failure.retry_after or _backoff(failures), _MAX_WAIT_SECONDS))
            try:
                yield from continuation.attempt(attempts, route, request, reply, method)
                return None
            except MidStreamError as error:
                failure = error.failure
            except UpstreamError as error:
                failure = error
                is_providers = error.fault not in (*_REFUSALS, Fault.TOO_LONG, Fault.UNJOINED)
                if is_providers and not self._cooldowns.cool_down_key(route, error):
                    self._cooldowns.begin(route, error)
            if method in PREFIXES and failure.fault is Fault.UNJOINED:
                break  # the server may have ignored the prefix
            if method in PREFIXES and failure.fault in _REFUSALS:  # which cost nothing
                refused.add((route.entry.id, method))
            else:
                failures += 1
        return failure

    def _next_route(self, model: LogicalModel, entry_id: int, another: bool) -> Route:
        """Unless `another` is wanted, the entry that began the reply, so that the style stays."""
        routes = self._cooldowns.best_first(model.routes)
        best = min(routes, key=lambda route: (route.entry.id == entry_id) == another)
        return self._cooldowns.with_next_key(best)


@dataclass
class TaskCaller:
    """Gets an embedding, a ranking, an image or a sound."""

    _outbound: Outbound
    _cooldowns: Cooldowns
    _health: Health

    def call(self, owner: Owner, model: LogicalModel, task: Task) -> _Yielding[Result]:
        """Yields each `Attempt`, and returns the result."""
        attempt = partial(self._attempt, owner=owner, task=task)
        return _with_failover(model.balanced().routes, self._cooldowns, attempt)

    def _attempt(self, route: Route, owner: Owner, task: Task) -> _Yielding[Result]:
        # The vendor charges for an attempt whose result we give up on.
        meter, estimate = Meter.starting(route), task.likely_usage
        try:
            result = self._outbound.send(owner, route, task)
        except UpstreamError as failure:
            meter.usage = estimate if failure.may_be_billed else failure.spent
            if failure.may_be_billed and task.kind == "images":  # too costly to pay for twice
                failure.retryable, failure.ends_request = False, True
            yield self._noted(route, meter.failed(failure))
            raise
        except Interrupted:
            meter.usage = estimate
            yield meter.attempt("interrupted")
            raise
        meter.usage = result.usage
        yield self._noted(route, meter.attempt())
        return result

    def _noted(self, route: Route, attempt: Attempt) -> Attempt:
        self._health.note_attempt(route, attempt)
        return attempt


def _with_failover(
    routes: Sequence[Route], cooldowns: Cooldowns, attempt: Callable[[Route], _Yielding[T]]
) -> _Yielding[T]:
    """`attempt` raises `UpstreamError` when its provider fails, `Invalid` when it cannot serve.
    If no entry answers, this raises the error that the caller is shown."""
    failures: list[UpstreamError] = []
    refusals: list[RejoinderError] = []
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
                refusals.insert(0, failure.public())
            elif failure.fault.is_client_error or failure.ends_request:
                raise failure.public() from None
            else:
                cooldowns.begin(route, failure)
                failures.append(failure)
    raise failures[-1].public() if failures else refusals[0]


def _with_retries(
    route: Route, cooldowns: Cooldowns, attempt: Callable[[Route], _Yielding[T]]
) -> _Yielding[T]:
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


def _backoff(tries: int) -> float:
    """Jittered, so that runs which failed together do not return together."""
    return min(_FIRST_BACKOFF_SECONDS * 2.0**tries, 8) * random.uniform(1, 1.25)


def _retry_delay(route: Route, failure: UpstreamError, tries: int) -> float | None:
    """None if the next entry should be tried instead."""
    delay = _backoff(tries) if failure.retry_after is None else failure.retry_after
    may_retry = failure.retryable and tries < route.max_retries and delay <= _MAX_WAIT_SECONDS
    return delay if may_retry else None
