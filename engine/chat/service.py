"""Starts a run for any chat API."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import gevent

from core.errors import Conflict
from core.json import Json
from core.owner import Owner
from engine.catalogue.routes import LogicalModel
from engine.chat.planner import Plan, Planner, RunRequest
from engine.conversations.stored_requests import StoredRequests
from engine.conversations.turns import Turns
from engine.learning.bandit import Bandit
from engine.responses.service import PURPOSE
from engine.runs.durable import DurableRuns
from engine.runs.launcher import Launcher
from engine.runs.light import LightRuns
from engine.runs.log import Subscription
from engine.runs.registry import Runs
from engine.runs.run import RunInfo
from models.conversations import Conversation
from models.runs import Run
from storage.database import Database


@dataclass(frozen=True)
class RequestContext:
    """Who asks, and how their request is known."""

    owner: Owner
    request_id: str
    admit: Callable[[LogicalModel], None]  # raises if the caller is over a limit
    is_allowed: Callable[[LogicalModel], bool] = lambda _: (
        True
    )  # whether the caller may use it at all
    # Digests of the client's Idempotency-Key, if it sent one, and of what it asked under it.
    idempotency_key: str | None = None
    body_digest: str | None = None

    @property
    def idempotency(self) -> Json:
        """The columns by which `earlier_run` finds a run again."""
        return {"idempotency_key": self.idempotency_key, "body_digest": self.body_digest}

    def earlier_run(self, db: Database) -> Run | None:
        """The run that this same request has already started."""
        if self.idempotency_key is None:
            return None
        row = db.one(Run.select().where(Run.idempotency_key == self.idempotency_key))
        if row and row.body_digest != self.body_digest:
            message = "This Idempotency-Key was used for a different request."
            raise Conflict(message, code="idempotency_conflict")
        return row


@dataclass(frozen=True)
class StartedRun:
    info: RunInfo
    follow: Callable[[], Subscription]
    conversation: Conversation | None = None
    message_id: str | None = None  # the user's


class Chat:
    def __init__(
        self,
        db: Database,
        planner: Planner,
        runs: Runs,
        light: LightRuns,
        durable: DurableRuns,
        launcher: Launcher,
        turns: Turns,
        stored_requests: StoredRequests,
        bandit: Bandit,
    ) -> None:
        self._db = db
        self._planner = planner
        self._runs = runs
        self._light = light
        self._durable = durable
        self._launcher = launcher
        self._turns = turns
        self._stored_requests = stored_requests
        self._bandit = bandit

    def start(self, origin: RequestContext, run_request: RunRequest) -> StartedRun:
        """A turn in a conversation is committed before this returns."""
        if earlier := self._earlier(origin):
            return earlier
        with self._runs.admitting():
            plan = self._planner.plan(origin.owner, run_request, origin.is_allowed)
            origin.admit(plan.model)
            if run_request.conversation is None:
                info = RunInfo(origin.owner, plan.model.name, origin.request_id)
                subscription = self._light.start(info, plan.model, plan.request, run_request.stream)
                return StartedRun(info, lambda: subscription)
            return self._start_racing(origin, plan, run_request.conversation)

    def _start_racing(
        self, origin: RequestContext, plan: Plan, conversation: Conversation
    ) -> StartedRun:
        """Another request may be storing the same key, or the same new conversation."""
        try:
            return self._start_durable(origin, plan, conversation)
        except Conflict:
            if earlier := self._earlier(origin):
                return earlier
            if not conversation.is_draft:
                raise
        made = Conversation.find(self._db, origin.owner, conversation.public_id)
        return self._start_racing(origin, plan, made)

    def _start_durable(
        self, origin: RequestContext, plan: Plan, conversation: Conversation
    ) -> StartedRun:
        run_request = plan.run_request
        purpose = "chat" if run_request.echo is None else PURPOSE
        info = RunInfo(
            conversation.owner, plan.model.name, origin.request_id, purpose, conversation.id
        )
        with self._launcher.batch() as batch:
            if conversation.is_draft:
                locked = self._db.insert(conversation)
            else:
                locked = Conversation.lock(self._db, conversation.id)
            place = self._add_turn(locked, plan) if run_request.echo is None else {}
            stored = self._stored_requests.write(
                locked, plan.request, plan.context, run_request.provider, run_request.echo
            )
            batch.add(
                info,
                plan.model,
                plan.request,
                stored_request=stored,
                **place,
                **origin.idempotency,
            )
        if run_request.retry and run_request.retry.rejected_model:
            gevent.spawn(self._bandit.penalize, locked.project_id, run_request.retry.rejected_model)
        follow = partial(Subscription, batch.launched[0].log)
        return StartedRun(info, follow, locked if locked.listed else None, place.get("message_id"))

    def _add_turn(self, locked: Conversation, plan: Plan) -> Json:
        """Returns the columns that tie a run to the turn."""
        run_request, inputs = plan.run_request, plan.context.inputs
        return vars(
            self._turns.add(
                locked, inputs, run_request.retry, run_request.metadata, [run_request.namespace]
            )
        )

    def _earlier(self, origin: RequestContext) -> StartedRun | None:
        row = origin.earlier_run(self._db)
        if row is None:
            return None
        conversation = Conversation.by_id(self._db, row.conversation_id)
        shown = conversation if conversation.listed else None
        return StartedRun(
            RunInfo.of(row), partial(self._durable.follow, row), shown, row.message_id
        )
