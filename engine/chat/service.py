"""Admits a chat request from any API, and starts its run."""

from dataclasses import replace

import gevent
from msgspec import structs

from engine.chat.kinds import CompletionKind, TurnKind
from engine.chat.planner import Planner, RunRequest
from engine.conversations.reasoning import ReasoningStore
from engine.conversations.runs import ConversationRuns, Plan, StartedRun
from engine.generation.generator import ReplyGenerator
from engine.learning.bandit import Bandit
from engine.runs.context import RequestContext
from engine.runs.launcher import Launcher
from engine.runs.limits import Limits
from engine.runs.registry import Registry
from engine.runs.run import RunInfo
from engine.runs.steps import ModelStep


class Chat:
    def __init__(
        self,
        planner: Planner,
        reasoning: ReasoningStore,
        bandit: Bandit,
        registry: Registry,
        limits: Limits,
        generator: ReplyGenerator,
        launcher: Launcher,
        runs: ConversationRuns,
        turn_kind: TurnKind,
    ) -> None:
        self._planner = planner
        self._reasoning = reasoning
        self._bandit = bandit
        self._registry = registry
        self._limits = limits
        self._generator = generator
        self._launcher = launcher
        self._runs = runs
        self._turn_kind = turn_kind
        self._completion_kind = CompletionKind(reasoning, bandit)

    def start(self, context: RequestContext, wanted: RunRequest) -> StartedRun:
        """Admit the request or raise. A turn in a conversation is committed before this returns."""
        if repeat := self._runs.find_repeat(context):
            return repeat
        conversation = wanted.conversation
        with self._registry.reserve_slot():
            accounts = self._limits.accounts_for(context, (conversation or context).owner)
            plan = self._planner.plan(accounts, self._with_reasoning(context, wanted))
            self._limits.admit(context, accounts, plan.model)
            if conversation is None:
                return self.start_light(context, plan, wanted.stream)
            started = self._runs.start(context, self._turn_kind, conversation, plan)
        if wanted.retry and wanted.retry.rejected_model and not started.is_repeat:
            gevent.spawn(
                self._bandit.penalize, conversation.project_id, wanted.retry.rejected_model
            )
        return started

    def start_light(self, context: RequestContext, plan: Plan, stream: bool) -> StartedRun:
        """For a plan that has been admitted. Nothing is stored, so a broken reply just fails."""
        info = RunInfo(context.owner, plan.model.name, context.request_id)
        step = ModelStep(self._generator, plan.model, plan.request, stream, continues=False)
        subscription = self._launcher.start_light(info, self._completion_kind, step)
        return StartedRun(info, lambda: subscription)

    def _with_reasoning(self, context: RequestContext, wanted: RunRequest) -> RunRequest:
        request = wanted.request
        messages = self._reasoning.restore(context.owner, request.messages, wanted.conversation)
        if messages is request.messages:
            return wanted
        return replace(wanted, request=structs.replace(request, messages=messages))
