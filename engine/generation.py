"""Gets one reply from a logical model into a run's log."""

from contextlib import closing

from msgspec.structs import replace

from engine.cooldowns import Cooldowns
from engine.failover import first_answer
from engine.log import RunLog
from engine.meter import Meter
from engine.reply import Reply
from engine.routes import LogicalModel, Route
from logs import log
from providers import tokens
from providers.client import Client
from providers.events import (
    Accepted,
    Output,
    ReasoningDelta,
    Stop,
    TextDelta,
    ToolDelta,
    Usage,
)
from providers.failures import Fault, UpstreamError
from providers.request import ChatRequest
from providers.translate import translate

MAX_OUTPUT_CHARACTERS = 4_000_000
MAX_EVENTS = 1_000_000


class Interrupted(BaseException):
    """Thrown into a generation to stop it. No `except Exception` on the way may swallow it."""


class BrokeOff(Exception):
    """A call failed after some of its output was shown, so it cannot simply be made again."""

    def __init__(self, failure: UpstreamError) -> None:
        self.failure = failure


class Generation:
    """Waits only on providers and timers, so it may be interrupted at any point."""

    def __init__(
        self,
        client: Client,
        cooldowns: Cooldowns,
        model: LogicalModel,
        request: ChatRequest,
        run_log: RunLog,
        stream: bool,
    ) -> None:
        self._client = client
        self._cooldowns = cooldowns
        self._model = model
        self._request = request
        self._log = run_log
        self._stream = stream
        self._characters = 0

    def run(self) -> None:
        """Raises a `RejoinderError` if there is no whole reply to be had."""
        try:
            first_answer(self._model.routes, self._cooldowns, self._call)
        except BrokeOff as broken:
            raise broken.failure.public() from None
        except UpstreamError as failure:
            raise failure.public() from None

    def _call(self, route: Route) -> None:
        request, stream = self._request, route.config.get("stream", self._stream)
        body = translate(request, route.target, stream)
        meter, start = Meter(route), len(self._log.events)
        try:
            with closing(self._client.generate(route.target, body, stream)) as events:
                for event in events:
                    if isinstance(event, Usage):
                        meter.usage = event
                    elif isinstance(event, Accepted):
                        meter.accepted(event.request_id)
                    else:
                        self._emit(event, meter)
        except Interrupted:
            self._estimate(meter, request, start)
            self._log.append(meter.attempt("interrupted"))
            raise
        except UpstreamError as failure:
            log.warning("provider failed", provider=route.provider.name, code=failure.fault.value)
            if meter.first_output_ms is not None:
                self._estimate(meter, request, start)
            self._log.append(meter.attempt(failure.fault.value, failure.message))
            # A long answer in one piece is one long silence, so the next try asks for a stream.
            self._stream |= failure.fault is Fault.TIMEOUT
            if meter.first_output_ms is not None:
                raise BrokeOff(failure) from None
            raise
        if meter.usage is None:
            self._estimate(meter, request, start)
        self._log.append(meter.attempt())

    def _emit(self, event: Output, meter: Meter) -> None:
        if isinstance(event, TextDelta | ReasoningDelta):
            self._characters += len(event.text)
        elif isinstance(event, ToolDelta):
            self._characters += len(event.arguments)
        elif not isinstance(event, Stop):
            self._characters += len(repr(event))
        if self._characters > MAX_OUTPUT_CHARACTERS or len(self._log.events) > MAX_EVENTS:
            raise UpstreamError(Fault.OVERSIZED, "The reply is over 4 million characters long.")
        if meter.first_output_ms is None:
            self._log.append(meter.routed)
        meter.output(isinstance(event, ReasoningDelta))
        self._log.append(event)

    def _estimate(self, meter: Meter, request: ChatRequest, start: int) -> None:
        """The vendor charges for a call that it never finished counting."""
        drafts = Reply(self._log.events[start:]).choices.values()
        said = sum(tokens.in_parts(draft.message().parts) for draft in drafts)
        known = meter.usage or Usage(tokens.in_request(request))
        meter.usage = replace(known, output=max(known.output, said), estimated=True)
