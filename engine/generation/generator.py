"""Gets one reply from a logical model."""

from collections.abc import Generator, Iterator, Sequence
from functools import partial

import gevent

from core.events import Event
from core.reply import Reply
from core.request import ChatRequest
from engine.catalogue.cooldowns import Cooldowns
from engine.catalogue.lookup import UnknownModel
from engine.catalogue.routes import LogicalModel, Route
from engine.generation import continuation
from engine.generation.calls import Calls, MidStreamError
from engine.generation.failover import MAX_WAIT_SECONDS, backoff, with_failover
from providers.client import Client
from providers.failures import Fault, UpstreamError

_CONTINUATION_TRIES = 2


class ReplyGenerator:
    """It blocks only on providers and timers, so it may be interrupted at any point."""

    def __init__(self, client: Client, cooldowns: Cooldowns) -> None:
        self._client = client
        self._cooldowns = cooldowns

    def generate(
        self,
        model: LogicalModel,
        request: ChatRequest,
        earlier: Sequence[Event],
        *,
        stream: bool,
        continues: bool,
    ) -> Iterator[Event]:
        """The events that complete the reply, of which `earlier` may hold a part.

        With `continues`, a reply that breaks off is continued by another call. Otherwise it fails.
        Raises a `RejoinderError` if there is no complete reply.
        """
        calls, inherited = Calls(self._client, earlier, stream), Reply(earlier)
        if inherited.is_complete:
            return
        if not model.routes:
            raise UnknownModel(model.name)
        failure = UpstreamError(Fault.BROKEN, "The reply was cut off.")
        if inherited.routed is None:
            try:
                call = partial(calls.make, request=request)
                yield from with_failover(model.routes, self._cooldowns, call)
                return
            except MidStreamError as error:
                failure = error.failure
            except UpstreamError as error:
                raise error.public() from None
        for tries in range(_CONTINUATION_TRIES if continues and failure.fault.is_transient else 0):
            next_failure = yield from self._continue(calls, model, request, failure, tries)
            if next_failure is None:
                return
            failure = next_failure
        raise failure.public()

    def _continue(
        self,
        calls: Calls,
        model: LogicalModel,
        request: ChatRequest,
        failure: UpstreamError,
        tries: int,
    ) -> Generator[Event, None, UpstreamError | None]:
        """Returns the failure, if this call did not complete the reply either."""
        reply = Reply(calls.events)
        so_far = reply.message
        assert reply.routed
        is_possible = continuation.can_continue(request, so_far, reply.routed.dialect)
        if failure.fault is Fault.OVERSIZED or not is_possible:
            raise failure.public()
        route = self._next_route(model, reply.routed.entry_id, tries)
        if tries or failure.retry_after:
            gevent.sleep(min(failure.retry_after or backoff(tries), MAX_WAIT_SECONDS))
        # A provider that has just rejected a prefix gets an instruction to continue instead.
        prefill = route.settings.prefill and not failure.fault.is_client_error
        rest = continuation.continued(request, so_far, prefill)
        event_filter = partial(
            continuation.without_repeats,
            partial=so_far,
            prefill=prefill,
            dialect=route.target.dialect,
        )
        try:
            yield from calls.make(route, rest, len(so_far.text), event_filter)
        except MidStreamError as error:
            return error.failure
        except UpstreamError as refusal:
            if not refusal.fault.is_client_error:
                self._cooldowns.begin(route, refusal)
            return refusal
        return None

    def _next_route(self, model: LogicalModel, entry_id: int, tries: int) -> Route:
        """First the entry that began the reply, so that the style stays the same; then another."""
        return min(
            self._cooldowns.best_first(model.routes),
            key=lambda route: (route.entry.id == entry_id) == bool(tries),
        )
