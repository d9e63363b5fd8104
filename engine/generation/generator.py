"""Gets one reply from a logical model into a run's log."""

from functools import partial

import gevent

from core.reply import Reply
from core.request import ChatRequest
from engine.catalogue.cooldowns import Cooldowns
from engine.catalogue.routes import LogicalModel, Route
from engine.generation import continuation
from engine.generation.calls import Calls, MidStreamError
from engine.generation.failover import MAX_WAIT_SECONDS, backoff, first_answer
from engine.runs.log import RunLog
from providers.client import Client
from providers.failures import Fault, UpstreamError

_CONTINUATION_TRIES = 2


class Generator:
    """Waits only on providers and timers, so it may be interrupted at any point.

    Raises a `RejoinderError` if there is no whole reply to be had.
    """

    def __init__(self, client: Client, cooldowns: Cooldowns) -> None:
        self._client = client
        self._cooldowns = cooldowns

    def once(
        self, model: LogicalModel, request: ChatRequest, run_log: RunLog, stream: bool
    ) -> None:
        """A reply that breaks off has failed."""
        if failure := self._begin(Calls(self._client, run_log, stream), model, request):
            raise failure.public()

    def to_the_end(self, model: LogicalModel, request: ChatRequest, run_log: RunLog) -> None:
        """A reply that breaks off, or that the log already holds a part of, is continued."""
        calls, inherited = Calls(self._client, run_log, stream=True), Reply(run_log.events)
        if inherited.is_complete:
            return
        failure: UpstreamError | None = UpstreamError(Fault.BROKEN, "The reply was cut off.")
        if inherited.routed is None:
            failure = self._begin(calls, model, request)
        if failure and not failure.fault.is_transient:
            raise failure.public()
        for tries in range(_CONTINUATION_TRIES):
            if failure is None:
                return
            failure = self._continue(calls, model, request, Reply(run_log.events), failure, tries)
        if failure:
            raise failure.public()

    def _begin(
        self, calls: Calls, model: LogicalModel, request: ChatRequest
    ) -> UpstreamError | None:
        """Returns the failure, if the reply broke off after it had begun."""
        try:
            first_answer(model.routes, self._cooldowns, lambda route: calls.make(route, request))
        except MidStreamError as broken:
            return broken.failure
        except UpstreamError as failure:
            raise failure.public() from None
        return None

    def _continue(
        self,
        calls: Calls,
        model: LogicalModel,
        request: ChatRequest,
        reply: Reply,
        failure: UpstreamError,
        tries: int,
    ) -> UpstreamError | None:
        partial_reply = reply.message
        assert reply.routed
        is_possible = continuation.can_continue(request, partial_reply, reply.routed.dialect)
        if failure.fault is Fault.OVERSIZED or not is_possible:
            raise failure.public()
        route = self._next_route(model, reply.routed.entry_id, tries)
        if tries or failure.retry_after:
            gevent.sleep(min(failure.retry_after or backoff(tries), MAX_WAIT_SECONDS))
        # A provider that has just rejected a prefix is asked in words.
        prefill = route.settings.prefill and not failure.fault.is_client_error
        event_filter = partial(
            continuation.without_repeats,
            partial=partial_reply,
            prefill=prefill,
            dialect=route.target.dialect,
        )
        try:
            calls.make(
                route,
                continuation.continued(request, partial_reply, prefill),
                len(partial_reply.text),
                event_filter,
            )
        except MidStreamError as broken:
            return broken.failure
        except UpstreamError as refusal:
            if not refusal.fault.is_client_error:
                self._cooldowns.begin(route, refusal)
            return refusal
        return None

    def _next_route(self, model: LogicalModel, entry_id: int, tries: int) -> Route:
        """First the entry that began the reply, as it knows its own voice; then another."""
        return min(
            self._cooldowns.best_first(model.routes),
            key=lambda route: (route.entry.id == entry_id) == bool(tries),
        )
