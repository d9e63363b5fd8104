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
from engine.runs.log import Follower, RunLog
from engine.runs.registry import Runs
from engine.runs.run import LiveRun, Ticket


class LightRuns:
    def __init__(
        self, runs: Runs, generator: Generator, ledger: Ledger, tool_turns: ToolTurns
    ) -> None:
        self._runs = runs
        self._generator = generator
        self._ledger = ledger
        self._tool_turns = tool_turns

    def start(
        self, ticket: Ticket, model: LogicalModel, request: ChatRequest, stream: bool
    ) -> Follower:
        request = replace(
            request, messages=self._tool_turns.restore(ticket.owner, request.messages)
        )

        def remember(reply: Reply) -> None:
            self._tool_turns.remember(ticket.owner, request.messages, reply.message)

        return self.execute(
            ticket, lambda log: self._generator.once(model, request, log, stream), remember
        )

    def execute(
        self,
        ticket: Ticket,
        generate: Callable[[RunLog], None],
        afterwards: Callable[[Reply], None] = lambda _: None,
    ) -> Follower:
        run = LiveRun(ticket, RunLog())

        def finish(ended: Ended) -> None:
            reply = Reply([*run.log.events, ended])
            try:
                self._ledger.write_soon(charges(ticket, reply.attempts, ended.status))
                afterwards(reply)
            finally:
                self._runs.conclude(run, reply)

        self._runs.execute(run, lambda: generate(run.log), finish)
        return Follower(run.log, on_close=run.stop)
