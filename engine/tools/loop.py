"""The steps of a run with remote tools.

    model ─▶ decide ─▶ call the tools ─▶ wait for approval ─▶ decide ─▶ call those ─▶ model …

A step is committed before the next begins. So a call is on record before it is made, and a worker
that takes the run over knows which ones may have happened.
"""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import chain

from gevent.pool import Group
from msgspec.structs import replace

from access import policy
from core import metrics
from core.clock import now
from core.events import Attempt, Event, ToolBegan, ToolEnded, ToolStart
from core.json import other_fields, parse_object
from core.logs import log
from core.messages import Message, ToolResult
from core.remote_calls import OUTCOME_UNKNOWN, RemoteCall, RemoteCalls
from core.reply import Reply
from core.request import ChatRequest, ToolUse
from engine.outbound import Outbound, ToolInput
from engine.runs.run import ActiveRun, NotOurs
from engine.runs.steps import ModelStep, Step
from engine.tools import results
from engine.tools.approvals import Approvals
from engine.tools.mcp import CallResult, Endpoint, Keeper, McpError
from engine.tools.servers import ServerTool, ToolServers, tools_of
from engine.tools.sessions import NO_SESSION, StoredKeeper
from models.accounts import Accounts
from models.tools import Approval, ToolServer
from providers.dialects import SOURCES
from storage.database import Database
from storage.failures import DatabaseFailure

_ToolsByName = dict[tuple[str, str], ServerTool]  # the server's, and the tool's

_MAX_CALLS_AT_ONCE = 32
_LAST_STEP = Message.of("user", "No more tools can be called. Answer now, with what you have.")
_NOT_AVAILABLE = "There is no such tool, or it may no longer be used."
_OVER_THE_LIMIT = "The call was not made, as the limit on tool calls has been reached."


@dataclass
class Decide(Step):
    """Refuses each call, or records that it is about to be made."""

    events: Sequence[Event]

    def perform(self, earlier: Sequence[Event]) -> Iterable[Event]:
        return self.events


@dataclass
class CallTools(Step):
    """Makes the calls in parallel, and logs each result as it comes."""

    calls: Sequence[Callable[[], ToolResult]]

    def perform(self, earlier: Sequence[Event]) -> Iterator[Event]:
        group = Group()
        ending = group.imap_unordered(lambda call: call(), self.calls)
        try:
            for result in ending:
                yield ToolEnded(result, now())
        finally:
            ending.kill(block=False)
            group.kill(block=False)


@dataclass
class ToolLoop:
    _db: Database
    _servers: ToolServers
    _outbound: Outbound
    _approvals: Approvals
    _max_steps: int

    def next_step(self, run: ActiveRun, first: ModelStep) -> Step | None:
        """What follows the finished steps, of which `first` was the first."""
        if (use := first.request.tool_use) is None:
            return None
        steps = run.finished_steps
        calls = RemoteCalls(chain(*steps))
        last_reply = max(at for at, step in enumerate(steps) if Attempt in map(type, step))
        was_last = self._is_at_limit(steps[:last_reply], use)
        if any(call.began_at for call in calls.open):
            return self._call_tools(run, first, use)
        if calls.open:
            return self._decide_or_ask(run, use, calls, was_last)
        reply = Reply(chain(*steps)).message
        if last_reply == len(steps) - 1 or was_last or reply.client_calls:
            # No later request can show that it follows this one: only these APIs return the calls.
            if not (reply.client_calls or SOURCES[first.request.dialect].shows_remote_calls):
                self._servers.sessions.end_those_of(run)
            return None
        request = after_steps(first, reply)
        if self._is_at_limit(steps, use):
            request = without_tools(request)
        return dataclasses.replace(first, request=request, _attempts=None)

    def _is_at_limit(self, steps: Sequence[Sequence[Event]], use: ToolUse) -> bool:
        rounds = sum(ToolStart in map(type, step) for step in steps)
        made = sum(isinstance(event, ToolBegan) for event in chain(*steps))
        return rounds >= self._max_steps or (rounds > 0 and use.calls_left(made) == 0)

    def _decide_or_ask(
        self, run: ActiveRun, use: ToolUse, calls: RemoteCalls, was_last: bool
    ) -> Step:
        if run.step_events:  # an earlier owner decided, and its decision may have been seen
            return Decide(())
        _, tools = self._usable(run, use)
        answers = self._approvals.of(run.info.id) if calls.pauses else {}
        made = sum(call.began_at is not None for call in calls.by_id.values())
        room = 0 if was_last else min(_MAX_CALLS_AT_ONCE, use.calls_left(made))
        decided: list[Event] = []
        for position, call in enumerate(calls.open):
            answer = answers.get(call.id)
            if call.pause and (answer is None or answer.approve is None):
                continue  # the database has lost its answer, so it is asked for again
            tool = tools.get((call.remote.server, call.remote.name))
            if refusal := _refusal(call, tool, use, answer, position < room):
                decided.append(ToolEnded(refusal, now()))
            elif call.pause or not _needs_approval(call, tool):
                decided.append(ToolBegan(call.id, now()))
        return Decide(decided) if decided else self._approvals.ask(run.stored, calls.open)

    def _call_tools(self, run: ActiveRun, first: ModelStep, use: ToolUse) -> Step:
        calls = RemoteCalls(run.log.events)  # with the results that an earlier owner logged
        begun = [call for call in calls.open if call.began_at]
        earlier = [call.ended.result for call in calls.by_id.values() if call.ended]
        room = results.Room.for_step(len(begun) or 1, earlier, first.model, first.request)
        accounts, tools = self._usable(run, use)
        may_have_run = run.is_resumed_step
        sessions = self._servers.sessions

        @cache
        def reach(server: ToolServer, end_user: str | None) -> tuple[Endpoint, Keeper]:
            endpoint = self._servers.endpoint(server, accounts.user, end_user)
            return endpoint, StoredKeeper(sessions, run, first.request, server, endpoint)

        def deliver(tool: ServerTool, sent: ToolInput[CallResult]) -> CallResult:
            reached, schema = reach(tool.server, sent.end_user), tool.listed.input_schema
            return self._servers.client.call_tool(*reached, sent.tool, schema, sent.arguments)

        def result_of(call: RemoteCall) -> ToolResult:
            tool = tools.get((call.remote.server, call.remote.name))
            if may_have_run and not (tool and tool.is_repeatable):
                text = f"The call was interrupted. {OUTCOME_UNKNOWN}"
                return ToolResult.failed(call.id, text, "unknown")
            if tool is None:
                return ToolResult.failed(call.id, _NOT_AVAILABLE, "not_run")
            try:
                end_user = next(iter(first.request.end_users), None)
                to_server = partial(deliver, tool)
                arguments = parse_object(call.arguments) or {}
                asked = ToolInput(tool.listed.name, arguments, end_user, to_server)
                send = partial[CallResult](self._outbound.send, run.info.owner, tool.server, asked)
                answer = run.despite_outages(send, check_in=self._db)
            except (DatabaseFailure, NotOurs):  # the database holds its session
                return ToolResult.failed(call.id, NO_SESSION, "not_run")
            except McpError as error:
                log.warning("tool call failed", server=tool.server.name)
                if error.may_have_run or may_have_run:
                    text = f"{error.message} {OUTCOME_UNKNOWN}"
                    return ToolResult.failed(call.id, text, "unknown")
                return ToolResult.failed(call.id, error.message, "not_run")
            return ToolResult(call.id, room.fit(answer.content), answer.is_error)

        def counted(call: RemoteCall) -> ToolResult:
            result = result_of(call)
            outcome = result.outcome or ("error" if result.is_error else "succeeded")
            metrics.tool_calls.labels(call.remote.server, outcome).inc()
            return replace(result, run_id=run.info.id)

        return CallTools([partial(counted, call) for call in begun])

    def _usable(self, run: ActiveRun, use: ToolUse) -> tuple[Accounts, _ToolsByName]:
        """By today's rules, as a run may have waited for days."""
        accounts = Accounts.load(self._db, run.info.owner)
        if not accounts.user.active or (accounts.project and not accounts.project.key_digest):
            return accounts, {}
        names = {choice.id: choice.name for choice in use.servers}
        servers = self._db.all(ToolServer.select().where(ToolServer.id.in_(list(names))))
        usable = [server for server in servers if policy.may_use_tool_server(accounts.user, server)]
        return accounts, {
            (names[server.id], tool.listed.name): tool
            for server in self._servers.with_tools(usable)  # a new URL has no list yet
            for tool in tools_of(server)
            if tool.is_allowed
        }


def after_steps(first: ModelStep, steps: Message) -> ChatRequest:
    """The request for a later step. A tool that is forced every time would never let it end."""
    request = first.request
    messages = (*request.messages, results.within_window(steps, first.model, request))
    if not request.forces_tool:
        return replace(request, messages=messages)
    hints = other_fields(request.hints, ["tool_choice"])
    unforced = {"tool_choice": None, "forced_tool": None, "allowed_tools": ()}
    return replace(request, messages=messages, hints=hints, **unforced)


def without_tools(request: ChatRequest) -> ChatRequest:
    hints = other_fields(request.hints, ["tool_choice"])
    return replace(request, messages=(*request.messages, _LAST_STEP), tools=(), hints=hints)


def _needs_approval(call: RemoteCall, tool: ServerTool | None) -> bool:
    return call.remote.needs_approval or tool is None or tool.needs_approval


def _refusal(
    call: RemoteCall, tool: ServerTool | None, use: ToolUse, answer: Approval | None, has_room: bool
) -> ToolResult | None:
    if call.pause and not (answer and answer.approve):
        reason = f" Reason: {answer.reason}" if answer and answer.reason else ""
        return ToolResult.failed(call.id, f"The call was denied, and not made.{reason}", "denied")
    if not has_room:
        return ToolResult.failed(call.id, _OVER_THE_LIMIT, "not_run")
    if tool is None or (_needs_approval(call, tool) and not use.can_ask):
        return ToolResult.failed(call.id, _NOT_AVAILABLE, "not_run")
    if parse_object(call.arguments) is None:
        text = "The arguments are not a valid JSON object. Call the tool again with valid ones."
        return ToolResult.failed(call.id, text, "not_run")
    return None
