"""Starts and stops the runs of this worker."""

import time
from collections.abc import Callable

import gevent
from msgspec.structs import replace

from engine.cooldowns import Cooldowns
from engine.events import Ended, Failure
from engine.generation import Generation
from engine.ledger import Ledger, charges
from engine.log import Follower, RunLog
from engine.reply import Reply
from engine.routes import LogicalModel
from engine.run import LiveRun, Ticket
from engine.tool_turns import ToolTurns
from models.base import Owner, parse_id
from models.shared import Shared
from providers.client import Client
from providers.request import ChatRequest

SHUTTING_DOWN = Failure(503, "shutting_down", "The server is shutting down. Try again.", 1)


class Runs:
    def __init__(
        self, client: Client, cooldowns: Cooldowns, shared: Shared, ledger: Ledger
    ) -> None:
        self._client = client
        self._cooldowns = cooldowns
        self._shared = shared
        self._ledger = ledger
        self._tool_turns = ToolTurns(shared)
        self.live: dict[str, LiveRun] = {}
        shared.answer("stop", self._stop_here)

    def start_light(
        self, ticket: Ticket, model: LogicalModel, request: ChatRequest, stream: bool
    ) -> Follower:
        """A run that stores no content, and stops when its one follower leaves."""
        request = replace(
            request, messages=self._tool_turns.restore(ticket.owner, request.messages)
        )
        run = LiveRun(ticket, RunLog())

        def finish(ended: Ended) -> None:
            reply = Reply(run.log.events)
            self._ledger.write_soon(charges(ticket, reply.attempts, ended.status))
            self._tool_turns.remember(ticket.owner, request.messages, reply.message)
            run.log.append(ended)

        generation = Generation(self._client, self._cooldowns, model, request, run.log, stream)
        self._execute(run, generation, finish)
        return Follower(run.log, on_close=run.stop)

    def stop(self, owner: Owner, handle: str) -> bool:
        """Stop the owner's live run with this id or request id, on any worker."""
        return self._shared.ask("stop", owner.user_id, owner.project_id or "", handle)

    def drain(self, seconds: float) -> None:
        """Give the live runs time to finish, then end those that are left."""
        self._wait(seconds)
        for run in self.live.values():
            run.stop(SHUTTING_DOWN)
        self._wait(3)

    def _wait(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while self.live and time.monotonic() < deadline:
            gevent.sleep(0.05)

    def _execute(
        self, run: LiveRun, generation: Generation, finish: Callable[[Ended], None]
    ) -> None:
        def execute() -> None:
            try:
                finish(run.generate(generation.run))
            finally:
                del self.live[run.ticket.id]

        self.live[run.ticket.id] = run
        gevent.spawn(execute)

    def _stop_here(self, words: list[str]) -> bool:
        user_id, project_id, handle = words
        by_id = self.live.get(parse_id(handle) or "")
        named = (
            [by_id] if by_id else [r for r in self.live.values() if r.ticket.request_id == handle]
        )
        runs = [
            run
            for run in named
            if run.ticket.owner.user_id == user_id
            and project_id in ("", run.ticket.owner.project_id)
        ]
        for run in runs:
            run.stop()
        return bool(runs)
