"""Gets one reply from a logical model."""

from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import gevent

from core.events import Event, StartedOver
from core.json import to_json
from core.logs import log
from core.reply import Reply
from core.request import ChatRequest
from engine.catalogue.cooldowns import Cooldowns
from engine.catalogue.editor import CatalogueEditor
from engine.catalogue.lookup import UnknownModel
from engine.catalogue.routes import LogicalModel, Route
from engine.generation import continuation
from engine.generation.adapting import LoadFiles
from engine.generation.attempts import Attempts, MidStreamError
from engine.generation.continuation import PREFIXES, Method
from engine.generation.failover import MAX_WAIT_SECONDS, backoff, with_failover
from engine.monitoring.health import Health
from engine.outbound import Outbound
from models.catalogue import Entry
from providers.catalogue.facts import Facts
from providers.failures import Fault, UpstreamError
from storage.failures import DatabaseFailure

_MAX_FAILURES = 2  # of the provider, while continuing
_REMEMBER_SECONDS = 1
_REFUSALS = (Fault.REJECTED, Fault.NO_MODEL)  # the second, if a proxy lacks the path for prefixes

_Attempting = Generator[Event, None, UpstreamError | None]  # returns why the reply is not complete


@dataclass
class ReplyGenerator:
    """It stores no output, so it may be interrupted at any point."""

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
            yield from with_failover(model.routes, self._cooldowns, attempt)
        except MidStreamError as error:
            return error.failure
        except UpstreamError as error:
            raise error.public() from None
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
            if not (
                method := next((m for m in methods if (route.entry.id, m) not in refused), None)
            ):
                break
            if failure.fault.is_transient and (failures or failure.retry_after):
                gevent.sleep(min(failure.retry_after or backoff(failures), MAX_WAIT_SECONDS))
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
            if method not in PREFIXES:
                failures += 1
            elif failure.fault is Fault.UNJOINED:  # the server may have ignored the prefix
                break
            elif failure.fault in _REFUSALS:  # which cost nothing
                refused.add((route.entry.id, method))
            else:
                failures += 1
        return failure

    def _next_route(self, model: LogicalModel, entry_id: int, another: bool) -> Route:
        """Unless `another` is wanted, the entry that began the reply, so that the style stays."""
        routes = self._cooldowns.best_first(model.routes)
        best = min(routes, key=lambda route: (route.entry.id == entry_id) == another)
        return self._cooldowns.with_next_key(best)
