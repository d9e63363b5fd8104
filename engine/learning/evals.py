"""Evals: other models answer a run's request again, and a rating says which did best."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import msgspec
from msgspec.structs import replace

from core.clock import now
from core.errors import Conflict, Forbidden, Invalid, RateLimited
from core.ids import parse_id
from core.reply import Reply
from core.request import ChatRequest
from engine.catalogue.lookup import Catalogue
from engine.catalogue.routes import LogicalModel
from engine.chat.service import RequestContext
from engine.conversations.stored_requests import StoredRequest, StoredRequests
from engine.conversations.turns import Retry, Turns
from engine.learning.bandit import Bandit
from engine.runs import trace
from engine.runs.launcher import Launcher
from engine.runs.registry import Runs
from engine.runs.run import RunInfo
from models.conversations import Conversation
from models.history import Histories
from models.learning import Eval, Routing
from models.runs import Run
from storage.database import Database


@dataclass(frozen=True)
class EvalResult:
    eval: Eval
    challengers: list[Run]

    @property
    def status(self) -> str:
        if self.eval.winner_run_id:
            return "rated"
        return "running" if any(run.worker is not None for run in self.challengers) else "ready"


class Evals:
    def __init__(
        self,
        db: Database,
        catalogue: Catalogue,
        bandit: Bandit,
        runs: Runs,
        launcher: Launcher,
        stored_requests: StoredRequests,
        histories: Histories,
        turns: Turns,
    ) -> None:
        self._db = db
        self._catalogue = catalogue
        self._bandit = bandit
        self._runs = runs
        self._launcher = launcher
        self._stored_requests = stored_requests
        self._histories = histories
        self._turns = turns

    def of_baseline(self, baseline: Run) -> Eval | None:
        return self._db.one(Eval.select().where(Eval.baseline_run_id == baseline.id))

    def result(self, evaluation: Eval) -> EvalResult:
        own = (Run.conversation_id == evaluation.conversation_id) & (Run.eval_id == evaluation.id)
        return EvalResult(evaluation, self._db.all(Run.summaries().where(own)))

    def start(
        self, context: RequestContext, baseline: Run, project_id: str | None, names: Sequence[str]
    ) -> Eval:
        """The challengers are the models named, or else the bandit's picks."""
        if baseline.purpose != "chat" or baseline.status != "succeeded":
            raise Invalid(
                "The baseline must be a turn's run that succeeded.", field="baseline_run_id"
            )
        conversation = Conversation.by_id(self._db, baseline.conversation_id)
        request, stored = self._same_request(context, baseline, conversation)
        models = self._challengers(context, baseline, Routing.of(self._db, project_id), names)
        for model in models:
            context.admit(model)
        with self._runs.admitting(), self._launcher.batch() as batch:
            Conversation.lock(self._db, conversation.id)
            if earlier := self.of_baseline(baseline):
                return earlier
            self._begin_cooldown(project_id)
            evaluation = self._db.insert(_evaluation(baseline, project_id))
            place = {name: getattr(baseline, name) for name in ("turn", "version", "message_id")}
            for position, model in enumerate(models):
                info = RunInfo(
                    conversation.owner, model.name, context.request_id, "eval", conversation.id
                )
                once = {} if position else context.idempotency
                batch.add(
                    info,
                    model,
                    request,
                    stored_request=stored,
                    eval_id=evaluation.id,
                    **place,
                    **once,
                )
        return evaluation

    def rate(self, evaluation: Eval, winner_id: str, reason_tags: list[str]) -> Eval:
        """Rewards the winner, and makes it its turn's chosen version."""
        with self._db.transaction():
            locked = Conversation.lock(self._db, evaluation.conversation_id)
            (evaluation,) = self._db.all(Eval.select().where(Eval.id == evaluation.id))
            entrants = (Run.id == evaluation.baseline_run_id) | (Run.eval_id == evaluation.id)
            runs = self._db.all(Run.select().where(Run.conversation_id == locked.id, entrants))
            answered = {run.id: run for run in runs if run.status == "succeeded"}
            winner = answered.get(parse_id(winner_id) or "")
            if winner is None:
                raise Invalid(
                    "The winner must be a run of this eval that succeeded.", field="winner_run_id"
                )
            if evaluation.winner_run_id not in (None, winner.id):
                raise Conflict("This eval already has another winner.")
            if evaluation.winner_run_id is None:
                self._choose_winner(locked, winner)
                votes = [(run.model, 1.0 if run is winner else -1.0) for run in answered.values()]
                self._bandit.learn(evaluation.routing_id, votes)
            return self._db.change(evaluation, winner_run_id=winner.id, reason_tags=reason_tags)

    def _same_request(
        self, context: RequestContext, baseline: Run, conversation: Conversation
    ) -> tuple[ChatRequest, str]:
        """The baseline's, but without memories that are not the caller's to see."""
        request = self._stored_requests.rebuild(baseline, conversation, context.owner)
        stored = replace(StoredRequest.of(baseline), provider=None)
        if stored.memories and request != self._stored_requests.rebuild(baseline, conversation):
            stored = replace(stored, memories=())
        return request, msgspec.json.encode(stored).decode()

    def _challengers(
        self, context: RequestContext, baseline: Run, routing: Routing, names: Sequence[str]
    ) -> list[LogicalModel]:
        if not routing.enabled:
            raise Forbidden("Evals are turned off for this project.", code="evals_disabled")
        if names:
            return [self._catalogue.resolve(name) for name in dict.fromkeys(names)]
        picks = self._bandit.ranked(
            routing, lambda m: m.name != baseline.model and context.is_allowed(m)
        )
        if not picks:
            message = (
                "The project's candidate_logical_models hold no other model that is available."
            )
            raise Invalid(message, code="no_candidates")
        return picks[: routing.max_challengers]

    def _begin_cooldown(self, project_id: str | None) -> None:
        if project_id is None:
            return
        self._bandit.configure(project_id)
        routing = Routing.of(self._db, project_id, lock=True)
        wait = routing.cooldown_seconds - (now() - routing.last_eval_at) / 1000
        if wait > 0:
            message = f"The project's next eval can start in {math.ceil(wait)} s."
            raise RateLimited(message, code="eval_cooldown", retry_after=wait)
        self._db.change(routing, last_eval_at=now())

    def _choose_winner(self, locked: Conversation, winner: Run) -> None:
        assert winner.turn and winner.version
        if winner.purpose == "eval":
            said = self._histories.uncached(locked).inputs(winner.turn, winner.version)
            place = self._turns.add(locked, [stored.message for stored in said], Retry(winner.turn))
            reply = Reply(trace.replay(self._db, winner))
            assert reply.ended
            self._turns.add_reply(locked, place, winner.id, winner.model, reply, reply.ended)
            self._db.change(winner, version=place.version, message_id=place.message_id)
        self._turns.choose(locked, winner.turn, winner.version)


def _evaluation(baseline: Run, project_id: str | None) -> Eval:
    return Eval(
        user_id=baseline.user_id,
        project_id=baseline.project_id,
        conversation_id=baseline.conversation_id,
        routing_id=project_id,
        baseline_run_id=baseline.id,
    )
