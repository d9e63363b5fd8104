"""Starts a run for any chat API."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import gevent

from core.errors import Conflict
from core.json import Json
from core.owner import Owner
from engine.catalogue.routes import LogicalModel
from engine.chat.planner import Ask, Plan, Planner
from engine.conversations.stored_requests import Recipes
from engine.conversations.turns import Turns
from engine.learning.bandit import Bandit
from engine.responses.service import PURPOSE
from engine.runs.durable import DurableRuns
from engine.runs.launcher import Launcher
from engine.runs.light import LightRuns
from engine.runs.log import Follower
from engine.runs.registry import Runs
from engine.runs.run import Ticket
from models.conversations import Conversation
from models.runs import Run
from storage.database import Database


@dataclass(frozen=True)
class Origin:
    """Who asks, and how their request is known."""

    owner: Owner
    request_id: str
    admit: Callable[[LogicalModel], None]  # raises if the caller is over a limit
    permits: Callable[[LogicalModel], bool] = lambda _: True  # whether the caller may use it at all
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
class Started:
    ticket: Ticket
    follow: Callable[[], Follower]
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
        recipes: Recipes,
        bandit: Bandit,
    ) -> None:
        self._db = db
        self._planner = planner
        self._runs = runs
        self._light = light
        self._durable = durable
        self._launcher = launcher
        self._turns = turns
        self._recipes = recipes
        self._bandit = bandit

    def start(self, origin: Origin, ask: Ask) -> Started:
        """A turn in a conversation is committed before this returns."""
        if earlier := self._earlier(origin):
            return earlier
        with self._runs.admitting():
            plan = self._planner.plan(origin.owner, ask, origin.permits)
            origin.admit(plan.model)
            if ask.conversation is None:
                ticket = Ticket(origin.owner, plan.model.name, origin.request_id)
                follower = self._light.start(ticket, plan.model, plan.request, ask.stream)
                return Started(ticket, lambda: follower)
            return self._start_racing(origin, plan, ask.conversation)

    def _start_racing(self, origin: Origin, plan: Plan, conversation: Conversation) -> Started:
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

    def _start_durable(self, origin: Origin, plan: Plan, conversation: Conversation) -> Started:
        ask = plan.ask
        purpose = "chat" if ask.echo is None else PURPOSE
        ticket = Ticket(
            conversation.owner, plan.model.name, origin.request_id, purpose, conversation.id
        )
        with self._launcher.batch() as batch:
            if conversation.is_draft:
                locked = self._db.insert(conversation)
            else:
                locked = Conversation.lock(self._db, conversation.id)
            place = self._add_turn(locked, plan) if ask.echo is None else {}
            recipe = self._recipes.write(locked, plan.request, plan.context, ask.provider, ask.echo)
            batch.add(
                ticket,
                plan.model,
                plan.request,
                stored_request=recipe,
                **place,
                **origin.idempotency,
            )
        if ask.retry and ask.retry.rejected_model:
            gevent.spawn(self._bandit.doubt, locked.project_id, ask.retry.rejected_model)
        follow = partial(Follower, batch.launched[0].log)
        return Started(ticket, follow, locked if locked.listed else None, place.get("message_id"))

    def _add_turn(self, locked: Conversation, plan: Plan) -> Json:
        """Returns the columns that tie a run to the turn."""
        ask, inputs = plan.ask, plan.context.inputs
        return vars(self._turns.add(locked, inputs, ask.retry, ask.metadata, [ask.namespace]))

    def _earlier(self, origin: Origin) -> Started | None:
        row = origin.earlier_run(self._db)
        if row is None:
            return None
        conversation = Conversation.by_id(self._db, row.conversation_id)
        shown = conversation if conversation.listed else None
        return Started(Ticket.of(row), partial(self._durable.follow, row), shown, row.message_id)
