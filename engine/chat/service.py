"""A chat request from any API becomes a turn in a conversation, or a run that is not stored."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import gevent
from msgspec import structs

from core.errors import NotFound
from core.json import Json
from core.pacing import paced
from core.reply import Reply
from engine.admission import Admission, RequestContext, Ticket
from engine.billing.budgets import FullyReserved
from engine.chat.planner import Planner, RunRequest
from engine.chat.prompts import split_new
from engine.conversations.reasoning import ReasoningScope, ReasoningStore, needs_keeping
from engine.conversations.runs import ConversationKind, ConversationRuns, Plan, StartedRun
from engine.conversations.stored_requests import UnreadableRequest
from engine.conversations.turns import TurnVersion
from engine.learning.bandit import Bandit
from engine.learning.reflection import ReflectionKind
from engine.learning.titles import TitleKind
from engine.runs.run import ActiveRun, RunKind
from engine.runs.steps import ModelStep, Step
from engine.tools.loop import ToolLoop
from models.conversations import Conversation
from models.runs import Run
from storage.failures import DatabaseFailure

END_USER = "end_user"  # in the metadata of a temporary run's conversation


@dataclass
class TurnKind(ConversationKind):
    """A temporary run has the same purpose, and so this kind, but no turn to store."""

    purpose = "chat"
    _bandit: Bandit
    _titles: TitleKind
    _reflections: ReflectionKind | None
    _reasoning: ReasoningStore

    def apply(self, locked: Conversation, run: ActiveRun, reply: Reply) -> Json | None:
        """Store the reply as the assistant's message, unless it failed before any output."""
        if (row := run.stored).is_temporary:
            return None
        assert reply.ended and row.turn and row.version
        if reply.ended.failure and not reply.message.parts:
            return None
        turn = TurnVersion(row.turn, row.version)
        return {"reply_id": self._runs.turns.add_reply(locked, turn, row.id, row.model, reply).id}

    def on_end(self, run: ActiveRun, reply: Reply) -> None:
        if reply.ended and reply.ended.failure:
            self._bandit.note_failure(run.info, reply)
        step = run.first_step
        if run.stored.is_temporary and isinstance(step, ModelStep) and needs_keeping(reply.message):
            with suppress(DatabaseFailure, NotFound):
                noted = Conversation.by_id(self._db, run.stored.conversation_id).metadata or {}
                scope = ReasoningScope(run.info.owner, noted.get(END_USER))
                self._reasoning.remember(scope, step.request.messages, reply.message)

    def follow_up(self, run: ActiveRun, result: Conversation) -> None:
        if run.stored.is_temporary:
            return
        with suppress(DatabaseFailure, NotFound, UnreadableRequest):  # the next turn tries again
            self._titles.start_if_due(result, run.stored)
            if self._reflections:
                self._reflections.start_if_due(result, run.info.model)


@dataclass
class CompletionKind(RunKind[None]):
    purpose = "chat"
    _reasoning: ReasoningStore
    _bandit: Bandit
    _tool_loop: ToolLoop
    _asker: ReasoningScope

    def next_step(self, run: ActiveRun) -> Step | None:
        assert isinstance(run.first_step, ModelStep)
        return self._tool_loop.next_step(run, run.first_step)

    def on_end(self, run: ActiveRun, reply: Reply) -> None:
        assert isinstance(run.first_step, ModelStep)
        self._reasoning.remember(self._asker, run.first_step.request.messages, reply.message)
        self._bandit.note_failure(run.info, reply)


@dataclass
class Chat:
    admission: Admission
    planner: Planner
    reasoning: ReasoningStore
    _bandit: Bandit
    runs: ConversationRuns
    _turn_kind: TurnKind

    def start(self, context: RequestContext, wanted: RunRequest) -> StartedRun:
        """Admit the request or raise. A turn in a conversation is committed before this returns."""
        may_call_tools = wanted.tool_servers or (wanted.assistant and wanted.assistant.tool_servers)
        is_stored = wanted.conversation or is_kept(context, bool(may_call_tools))
        join = self.runs.joined if is_stored else None
        return self.admission.enter(context, partial(self._start, wanted), join)

    def admit_ahead(self, ticket: Ticket, wanted: RunRequest) -> None:
        """For a request that stops the replies before it, which a refused one must not do."""
        model = self.planner.draft(ticket, wanted).model
        try:
            ticket.admit(model)
        except FullyReserved:  # perhaps by those replies
            ticket.admit_free(model)

    def launch(self, ticket: Ticket, wanted: RunRequest, plan: Plan) -> StartedRun:
        """Without a conversation the run is light, unless a repeat of its request must find it."""
        if conversation := wanted.is_stored and wanted.conversation:
            return self.runs.start(ticket, self._turn_kind, conversation, plan)
        owner, end_user = ticket.context.owner, wanted.end_user
        if is_kept(ticket.context, plan.request.tool_use is not None):
            holder = Conversation.draft(owner, listed=False, metadata={END_USER: end_user})
            sent = (*plan.prompt.history, *plan.prompt.ending)
            prompt = replace(plan.prompt, window=None, history=(), tail=sent)
            plan = replace(plan, prompt=prompt, turn=None, is_temporary=True)
            return self.runs.start(ticket, self._turn_kind, holder, plan)
        scope = ReasoningScope(owner, end_user)
        kind = CompletionKind(self.reasoning, self._bandit, self.runs.tool_loop, scope)
        step = self.runs.unstored_step(owner, plan.model, plan.request, plan.stream, resumed=False)
        info, subscription = ticket.launch_light(kind, step)
        return StartedRun(info, lambda: subscription, request=plan.request)

    def _start(self, wanted: RunRequest, ticket: Ticket) -> StartedRun:
        if failed := ticket.repeats and ticket.repeats.failed_try():
            wanted = self._as_retry(wanted, failed) or wanted
        conversation, plan = wanted.conversation, self._plan(ticket, wanted)
        # Only now is it known to have tools, and a plain reply is spared the query.
        if plan.request.tool_use and (again := self._as_retry(wanted, None)):
            wanted, plan = again, self._plan(ticket, again)
        started = self.launch(ticket, wanted, plan)
        if conversation and (retry := wanted.retry):
            with suppress(DatabaseFailure):  # the new run has been accepted all the same
                self.runs.stop_replaced(conversation, retry, by=started.info.id)
            if retry.rejected_model:
                gevent.spawn(self._bandit.penalize, conversation.project_id, retry.rejected_model)
        return started

    def _plan(self, ticket: Ticket, wanted: RunRequest) -> Plan:
        """With the reasoning that the client has dropped from replies that called tools."""
        request = wanted.request
        if any(m.role == "assistant" and m.tool_calls for m in paced(request.messages)):
            scope = ReasoningScope(ticket.context.owner, wanted.end_user)
            messages = self.reasoning.restore(scope, request.messages, wanted.conversation)
            wanted = replace(wanted, request=structs.replace(request, messages=messages))
        return self.planner.plan(ticket, wanted)

    def _as_retry(self, wanted: RunRequest, earlier: Run | None) -> RunRequest | None:
        """A message that is sent again after its reply failed is a new version of its turn."""
        conversation = wanted.conversation
        if conversation is None or wanted.retry or wanted.new_turn:
            return None
        if conversation.is_draft and earlier:  # the request names none
            conversation = Conversation.by_id(self.runs.db, earlier.conversation_id)
        inputs = wanted.inputs or split_new(wanted.request.messages, ()).inputs
        retry = self.runs.turns.retry_of_failed(conversation, inputs)
        return replace(wanted, conversation=conversation, retry=retry) if retry else None


def is_kept(context: RequestContext, calls_tools: bool) -> bool:
    """Whether a request that stores nothing needs a temporary run. An SDK's retry of a plain call
    only costs that call again, which is less than storing every one would."""
    return context.marks is not None and (calls_tools or context.marks.key is not None)
