"""Admits a chat request from any API, and starts its run."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import takewhile

import gevent
from msgspec import structs

from core import tokens
from core.ids import digest
from core.request import ChatRequest
from engine.billing.limits import Limits
from engine.chat.kinds import END_USER, CompletionKind, TurnKind
from engine.chat.planner import Planner, RunRequest
from engine.chat.prompts import split_new
from engine.conversations.reasoning import ReasoningScope, ReasoningStore
from engine.conversations.runs import ConversationRuns, Plan, StartedRun
from engine.generation.generator import ReplyGenerator
from engine.learning.bandit import Bandit
from engine.runs.context import RequestContext
from engine.runs.executor import Executor
from engine.runs.registry import Registry
from engine.runs.steps import ModelStep
from models.conversations import Conversation
from models.runs import Run
from storage.failures import DatabaseFailure


class Chat:
    def __init__(
        self,
        planner: Planner,
        reasoning: ReasoningStore,
        bandit: Bandit,
        registry: Registry,
        limits: Limits,
        generator: ReplyGenerator,
        executor: Executor,
        runs: ConversationRuns,
        turn_kind: TurnKind,
    ) -> None:
        self._planner = planner
        self._reasoning = reasoning
        self._bandit = bandit
        self._registry = registry
        self._limits = limits
        self._generator = generator
        self._executor = executor
        self._runs = runs
        self._turn_kind = turn_kind

    def start(self, context: RequestContext, wanted: RunRequest) -> StartedRun:
        """Admit the request or raise. A turn in a conversation is committed before this returns."""
        may_call_tools = wanted.tool_servers or (wanted.assistant and wanted.assistant.tool_servers)
        if wanted.conversation or is_kept(context, bool(may_call_tools)):
            return self._runs.once(context, partial(self._start, context, wanted))
        return self._start(context, wanted, None)

    def start_unstored(
        self,
        context: RequestContext,
        scope: ReasoningScope,
        plan: Plan,
        origin_id: str | None = None,
    ) -> StartedRun:
        """Admit the run or raise. It is light, unless a repeat of its request must find it.

        `origin_id` names the conversation that its history was read from.
        """
        model = plan.model.balanced(_affinity(plan.request) if plan.model.has_weights else None)
        continues = plan.request.tool_use is not None  # a client's retry would run the tools again
        starts_over = not plan.stream  # a stream's client would have nowhere to read the new reply
        step = ModelStep(
            self._generator, context.owner, model, plan.request, plan.stream, continues, starts_over
        )
        if is_kept(context, calls_tools=continues):
            noted = {END_USER: scope.end_user}
            holder = Conversation.draft(
                context.owner, listed=False, origin_id=origin_id, metadata=noted
            )
            return self._start_temporary(context, holder, plan, step)
        kind = CompletionKind(self._reasoning, self._bandit, self._runs.tool_loop, scope)
        with self._limits.admit(context, context.accounts, kind.purpose, step) as info:
            subscription = self._executor.start_light(info, kind, step)
        return StartedRun(info, lambda: subscription, request=plan.request)

    def _start(
        self, context: RequestContext, wanted: RunRequest, earlier: Run | None
    ) -> StartedRun:
        if self._runs.failed_try(context, earlier):
            wanted = self._as_retry(wanted, earlier) or wanted
        conversation = wanted.conversation
        scope = ReasoningScope.of(context.owner, wanted.request, wanted.user_id)
        with self._registry.reserve_slot():
            accounts = self._limits.accounts_for(context, (conversation or context).owner)
            plan = self._planner.plan(context, accounts, self._with_reasoning(scope, wanted))
            # Only now is it known to have tools, and a plain reply is spared the query.
            if plan.request.tool_use and (again := self._as_retry(wanted, None)):
                wanted = again
                plan = self._planner.plan(context, accounts, self._with_reasoning(scope, wanted))
            plan = replace(plan, earlier=earlier) if earlier else plan
            if conversation is None:
                return self.start_unstored(context, scope, plan)
            started = self._runs.start(context, accounts, self._turn_kind, conversation, plan)
        if retry := wanted.retry:
            with suppress(DatabaseFailure):  # the new run has been accepted all the same
                self._runs.stop_replaced(conversation, retry, by=started.info.id)
            if retry.rejected_model:
                gevent.spawn(self._bandit.penalize, conversation.project_id, retry.rejected_model)
        return started

    def _start_temporary(
        self, context: RequestContext, holder: Conversation, plan: Plan, step: ModelStep
    ) -> StartedRun:
        sent = (*plan.prompt.history, *plan.prompt.ending)
        prompt = replace(plan.prompt, window=None, history=(), tail=sent)
        plan = replace(plan, prompt=prompt, turn=None, is_temporary=True)
        return self._runs.start(context, context.accounts, self._turn_kind, holder, plan, step)

    def _as_retry(self, wanted: RunRequest, earlier: Run | None) -> RunRequest | None:
        """A message that is sent again after its reply failed is a new version of its turn."""
        conversation = wanted.conversation
        if conversation is None or wanted.retry or wanted.new_turn:
            return None
        if conversation.is_draft and earlier:  # the request names none
            conversation = Conversation.by_id(self._runs.db, earlier.conversation_id)
        inputs = wanted.inputs or split_new(wanted.request.messages, ()).inputs
        retry = self._runs.retry_of_failed(conversation, inputs)
        return replace(wanted, conversation=conversation, retry=retry) if retry else None

    def _with_reasoning(self, scope: ReasoningScope, wanted: RunRequest) -> RunRequest:
        request = wanted.request
        messages = self._reasoning.restore(scope, request.messages, wanted.conversation)
        if messages is request.messages:
            return wanted
        return replace(wanted, request=structs.replace(request, messages=messages))


def is_kept(context: RequestContext, calls_tools: bool) -> bool:
    """Whether a request that stores nothing needs a temporary run. An SDK's retry of a plain call
    only costs that call again, which is less than storing every one would."""
    return context.marks is not None and (calls_tools or context.marks.key is not None)


def _affinity(request: ChatRequest) -> str | None:
    """What the requests of a conversation that the client keeps have in common: their opening."""
    if key := request.hints.get("prompt_cache_key"):
        return str(key)
    opening = tuple(takewhile(lambda message: message.role != "assistant", request.messages))
    if opening == request.messages and tokens.in_request(request) < tokens.MIN_CACHED:
        return None  # no vendor caches it
    return digest(*(message.text for message in opening))
