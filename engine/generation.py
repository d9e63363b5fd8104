"""Gets one reply from a logical model into a run's log."""

from engine.calls import BrokeOff, Calls
from engine.cooldowns import Cooldowns
from engine.failover import first_answer
from engine.log import RunLog
from engine.routes import LogicalModel
from providers.client import Client
from providers.failures import UpstreamError
from providers.request import ChatRequest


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
        try:
            self._begin(Calls(self._client, run_log, stream), model, request)
        except BrokeOff as broken:
            raise broken.failure.public() from None

    def to_the_end(self, model: LogicalModel, request: ChatRequest, run_log: RunLog) -> None:
        self.once(model, request, run_log, stream=True)

    def _begin(self, calls: Calls, model: LogicalModel, request: ChatRequest) -> None:
        try:
            first_answer(model.routes, self._cooldowns, lambda route: calls.make(route, request))
        except UpstreamError as failure:
            raise failure.public() from None
