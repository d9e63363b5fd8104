"""Runs that store no content, and stop when their one follower leaves."""

from collections.abc import Callable

from msgspec.structs import replace

from core.events import Ended
from core.reply import Reply
from core.request import ChatRequest
from engine.catalogue.routes import LogicalModel
from engine.conversations.reasoning import ToolTurns
from engine.generation.generator import Generator
from engine.runs.ledger import Ledger, charges
from engine.runs.log import RunLog, Subscription
from engine.runs.registry import Runs
from engine.runs.run import LiveRun, RunInfo


class LightRuns:
    def __init__(
        self, runs: Runs, generator: Generator, ledger: Ledger, tool_turns: ToolTurns
    ) -> None:
        self._runs = runs
        self._generator = generator
        self._ledger = ledger
        self._tool_turns = tool_turns

    def start(
        self, info: RunInfo, model: LogicalModel, request: ChatRequest, stream: bool
    ) -> Subscription:
        request = replace(request, messages=self._tool_turns.restore(info.owner, request.messages))

        def remember(reply: Reply) -> None:
            self._tool_turns.remember(info.owner, request.messages, reply.message)

        return self.execute(
            info, lambda log: self._generator.once(model, request, log, stream), remember
        )

    def execute(
        self,
        info: RunInfo,
        generate: Callable[[RunLog], None],
        afterwards: Callable[[Reply], None] = lambda _: None,
    ) -> Subscription:
        run = LiveRun(info, RunLog())

        def finish(ended: Ended) -> None:
            reply = Reply([*run.log.events, ended])
            try:
                self._ledger.write_soon(charges(info, reply.attempts, ended.status))
                afterwards(reply)
            finally:
                self._runs.conclude(run, reply)

        self._runs.execute(run, lambda: generate(run.log), finish)
        return Subscription(run.log, on_close=run.stop)
