"""How `auto` learns: candidates, evals and ratings."""

from functools import partial

from access.policy import CHANGE, USE, login, member
from blueprints.chat.runs import find_run
from blueprints.http import Blueprint, calls_model, find, requires, services
from blueprints.http.starting import request_context
from core.errors import Invalid, Malformed
from core.ids import parse_id
from core.json import Json
from engine.learning.bandit import AUTO, chances_of
from engine.learning.evals import EvalResult
from models.accounts import Assistant, Project
from models.conversations import Conversation
from models.learning import Arm, Eval, Routing
from models.runs import Run
from schemas.chat import evals as schemas

blueprint = Blueprint("evals", "/v1", "Candidates, evals and thumbs, from which `auto` learns.")


@blueprint.get("/projects/<project_id>/eval-config")
@requires(member)
@blueprint.response(200, schemas.EvalConfig)
def read_config(project_id: str) -> Routing:
    """Read a project's candidates and eval settings."""
    return Routing.of(services().db, find(USE, Project, project_id).id)


@blueprint.put("/projects/<project_id>/eval-config")
@requires(login)
@blueprint.arguments(schemas.EvalConfigChange)
@blueprint.response(200, schemas.EvalConfig)
def update_config(body: Json, project_id: str) -> Routing:
    """Change some of a project's candidates and eval settings."""
    project = find(CHANGE, Project, project_id)
    if "candidates" in body:
        body["candidates"] = list(dict.fromkeys(body["candidates"]))
        if AUTO in body["candidates"]:
            raise Invalid("'auto' cannot be its own candidate.", field="candidate_logical_models")
    return services().bandit.configure(project.id, **body)


@blueprint.get("/projects/<project_id>/bandit")
@requires(member)
@blueprint.response(200, schemas.Bandit)
def read_bandit(project_id: str) -> Json:
    """Read each candidate's evidence, and its chance of being the best."""
    routing = Routing.of(services().db, find(USE, Project, project_id).id)
    chances = chances_of(routing.arms, routing.candidates)
    arms = [_arm(name, routing.arms.get(name, Arm()), chance) for name, chance in chances.items()]
    return {"project_id": routing.project_id, "arms": arms}


@blueprint.post("/evals")
@calls_model("eval")
@requires(member)
@blueprint.arguments(schemas.NewEval)
@blueprint.alt_response(200, schema=schemas.Eval, description="The baseline already has this eval.")
@blueprint.response(201, schemas.Eval)
def create_eval(body: Json) -> tuple[EvalResult, int]:
    """Have other models answer a run's request, in the background."""
    baseline = find_run(CHANGE, body["baseline_run_id"])  # its turn gets more versions
    evals, context = services().evals, request_context()
    named = find(USE, Project, body["project_id"]).id if "project_id" in body else None
    _check_belongs(baseline, body, named)
    if context.marks:
        context.marks.keyed_run(services().db)  # refuses a key that was used for something else
    if earlier := evals.of_baseline(baseline):
        return evals.result(earlier), 200
    project_id = baseline.project_id or named
    start = partial(evals.start, baseline=baseline, project_id=project_id, names=body["models"])
    return evals.result(services().admission.enter(context, start)), 201


@blueprint.get("/evals/<eval_id>")
@requires(member)
@blueprint.response(200, schemas.Eval)
def read_eval(eval_id: str) -> EvalResult:
    """Read an eval and its challengers."""
    return services().evals.result(find(USE, Eval, eval_id))


@blueprint.post("/evals/<eval_id>/rating")
@requires(member)
@blueprint.arguments(schemas.Rating)
@blueprint.response(200, schemas.Eval)
def rate_eval(body: Json, eval_id: str) -> EvalResult:
    """Name the winner, which becomes its turn's chosen version."""
    evals, evaluation = services().evals, find(CHANGE, Eval, eval_id)
    return evals.result(evals.rate(evaluation, body["winner_run_id"], body["reason_tags"]))


@blueprint.put("/runs/<run_id>/feedback")
@requires(member)
@blueprint.arguments(schemas.Feedback)
@blueprint.response(200, schemas.Feedback)
def give_feedback(body: Json, run_id: str) -> Json:
    """Rate a run up or down, or remove its rating with null."""
    run = find_run(CHANGE, run_id)
    services().bandit.rate(run, body["rating"])
    return {"run_id": run.id, **body}


def _check_belongs(baseline: Run, body: Json, project_id: str | None) -> None:
    """The other ids choose nothing, so each must be the baseline's own."""
    db, agrees = services().db, {}
    if project_id:
        agrees["project_id"] = baseline.project_id in (None, project_id)
    if "assistant_id" in body:
        assistant = find(USE, Assistant, body["assistant_id"])
        conversation = Conversation.by_id(db, baseline.conversation_id)
        agrees["assistant_id"] = conversation.assistant_id == assistant.id
    if "conversation_id" in body:
        conversation = find(USE, Conversation, body["conversation_id"])
        agrees["conversation_id"] = conversation.id == baseline.conversation_id
    if "message_id" in body:
        own_ids = {baseline.id, baseline.message_id} - {None}
        agrees["message_id"] = parse_id(body["message_id"]) in own_ids
    if wrong := [name for name, is_right in agrees.items() if not is_right]:
        raise Malformed([((name,), "Is not the baseline run's.") for name in wrong])


def _arm(name: str, arm: Arm, chance: float) -> Json:
    model = services().catalogue.find(name)
    return {
        "logical_model": name,
        "wins": round(arm.wins, 3),
        "losses": round(arm.losses, 3),
        "mean": round((1 + arm.wins) / (2 + arm.wins + arm.losses), 3),
        "chance_of_being_best": chance,
        "available": services().cooldowns.is_available(model),
    }
