"""Evals: other models answer a run's request again, and a rating says which did best."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from access import policy
from access.policy import USE
from core.clock import now
from core.errors import Conflict, Forbidden, Invalid, RateLimited
from core.events import Attempt, Event, ToolEnded
from core.ids import parse_id
from core.json import to_json
from core.owner import Owner
from core.reply import Reply
from core.request import ChatRequest, Tool
from engine.admission import Ticket
from engine.catalogue.routes import LogicalModel
from engine.conversations.runs import ConversationKind
from engine.conversations.stored_requests import StoredRequest
from engine.conversations.turns import NewTurn, Retry
from engine.learning.bandit import Bandit
from engine.runs.events import stored_events
from engine.runs.run import ActiveRun
from engine.runs.steps import ModelStep, Step
from engine.tools.loop import after_steps, without_tools
from models.accounts import Accounts
from models.conversations import Conversation
from models.learning import Eval, Routing
from models.runs import Run

_SAME_AS_BASELINE = ("conversation_id", "turn", "version", "message_id", "has_tools")


@dataclass(frozen=True)
class EvalResult:
    eval: Eval
    challengers: list[Run]

    @property
    def status(self) -> str:
        if self.eval.winner_run_id:
            return "rated"
        return "ready" if all(run.has_ended for run in self.challengers) else "running"


@dataclass
class Evals(ConversationKind):
    """Each challenger is a run of this kind. Its reply joins the conversation only if it wins."""

    reserves_late = True  # or the first challenger's reservation could refuse the second
    purpose = "eval"
    _bandit: Bandit

    def next_step(self, run: ActiveRun) -> Step | None:
        if run.step_number:
            return None
        (evaluation,) = self._db.all(Eval.select().where(Eval.id == run.stored.eval_id))
        baseline = policy.find(self._db, run.info.owner, USE, Run, evaluation.baseline_run_id)
        return self._challenge(self._runs.rebuild_step(run.stored), baseline)

    def on_end(self, run: ActiveRun, reply: Reply) -> None:
        self._bandit.note_failure(run.info, reply)

    def of_baseline(self, baseline: Run) -> Eval | None:
        return self._db.one(Eval.select().where(Eval.baseline_run_id == baseline.id))

    def result(self, evaluation: Eval) -> EvalResult:
        own = (Run.conversation_id == evaluation.conversation_id) & (Run.eval_id == evaluation.id)
        return EvalResult(evaluation, self._db.all(Run.summaries().where(own)))

    def start(
        self, ticket: Ticket, baseline: Run, project_id: str | None, names: Sequence[str]
    ) -> Eval:
        """The challengers are the models named, or else the bandit's picks."""
        if not baseline.is_turn or baseline.status != "succeeded":
            message = "The baseline must be a turn's run that succeeded."
            raise Invalid(message, field="baseline_run_id")
        conversation = Conversation.by_id(self._db, baseline.conversation_id)
        request, stored = self._same_request(ticket.context.owner, baseline, conversation)
        ticket.bill_to(conversation.owner)
        routing = Routing.of(self._db, project_id)
        models = self._challengers(ticket.accounts, baseline, routing, names)
        plain = (self._runs.model_step(model, request, conversation) for model in models)
        steps = [self._challenge(step, baseline) for step in plain]
        infos, marks = ticket.admit_runs(self.purpose, *steps), ticket.context.marks
        whose = vars(baseline.owner) | {"conversation_id": conversation.id}
        with self._runs.executor.storing() as batch:
            conversation.lock_unerased(self._db)
            if evaluation := self.of_baseline(baseline):  # another request was first
                return evaluation
            self._begin_cooldown(project_id)
            evaluation = Eval(routing_id=project_id, baseline_run_id=baseline.id, **whose)
            self._db.insert(evaluation)
            columns = {name: getattr(baseline, name) for name in _SAME_AS_BASELINE}
            columns |= {"stored_request": stored, "eval_id": evaluation.id, "is_followed": 0}
            for info, step in zip(infos, steps, strict=True):
                key = marks.key_columns if marks and not batch.runs else {}
                batch.add(info, self, step, **columns, **key)
        ticket.launch(batch)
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
                message = "The winner must be a run of this eval that succeeded."
                raise Invalid(message, field="winner_run_id")
            if evaluation.winner_run_id not in (None, winner.id):
                raise Conflict("This eval already has another winner.")
            if evaluation.winner_run_id is None:
                self._choose_winner(locked, winner, answered.get(evaluation.baseline_run_id))
                votes = [(run.model, 1.0 if run is winner else -1.0) for run in answered.values()]
                self._bandit.learn(evaluation.routing_id, votes)
            return self._db.change(evaluation, winner_run_id=winner.id, reason_tags=reason_tags)

    def _challenge(self, step: ModelStep, baseline: Run) -> ModelStep:
        """It runs no remote tool, as that could repeat a side effect. It answers from the results
        that the baseline got."""
        if step.request.tool_use is None:
            return step
        request = step.request
        if steps := self._tool_steps(baseline):
            request = without_tools(after_steps(step, Reply(steps).message))
        own = tuple(tool for tool in request.tools if not (isinstance(tool, Tool) and tool.remote))
        forced = request.forced_tool if len(own) == len(request.tools) else None
        request = replace(request, tools=own, tool_use=None, forced_tool=forced)
        return dataclasses.replace(step, request=request)

    def _tool_steps(self, baseline: Run) -> list[Event]:
        """Its output up to its last result."""
        events = stored_events.replay(self._db, baseline) if baseline.steps else []
        end = max((at + 1 for at, e in enumerate(events) if isinstance(e, ToolEnded)), default=0)
        return [event for event in events[:end] if not isinstance(event, Attempt)]

    def _same_request(
        self, caller: Owner, baseline: Run, conversation: Conversation
    ) -> tuple[ChatRequest, str]:
        """The baseline's request, without memories that the caller may not see."""
        rebuild = self._runs.stored_requests.rebuild
        request = rebuild(baseline, conversation, caller)
        stored = replace(StoredRequest.of(baseline), provider=None)
        if stored.memories and request != rebuild(baseline, conversation):
            stored = replace(stored, memories=())
        return request, to_json(stored)

    def _challengers(
        self, accounts: Accounts, baseline: Run, routing: Routing, names: Sequence[str]
    ) -> list[LogicalModel]:
        if not routing.enabled:
            raise Forbidden("Evals are turned off for this project.", code="evals_disabled")
        if names:
            return [self._runs.catalogue.resolve(name) for name in dict.fromkeys(names)]
        picks = self._bandit.ranked(
            routing, lambda m: m.name != baseline.model and accounts.may_use(m.name)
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

    def _choose_winner(self, locked: Conversation, winner: Run, baseline: Run | None) -> None:
        assert winner.turn and winner.version
        if winner.eval_id:
            inputs = self._runs.histories.uncached(locked).inputs(winner.turn, winner.version)
            metadata = inputs[-1].metadata if inputs else None
            again = NewTurn([m.message for m in inputs], Retry(winner.turn), metadata)
            added = self._runs.turns.add(locked, again)
            steps = self._tool_steps(baseline) if baseline else []
            reply = Reply([*steps, *stored_events.replay(self._db, winner)])
            self._runs.turns.add_reply(locked, added, winner.id, winner.model, reply)
            self._db.change(winner, version=added.version, message_id=added.message_id)
        self._runs.turns.choose(locked, winner.turn, winner.version)
