"""Candidates, evals and ratings."""

from marshmallow import fields

from schemas.chat.runs import RunSummary
from schemas.http.fields import BoundedInt, BoundedList, Choice, Name, Schema, Time


class EvalConfigChange(Schema):
    candidates = BoundedList(Name(), 50, data_key="candidate_logical_models")
    enabled = fields.Boolean()
    max_challengers = BoundedInt(1, 10)
    cooldown_seconds = BoundedInt(0, 86400 * 30)


class EvalConfig(EvalConfigChange):
    project_id = fields.String()


class Arm(Schema):
    logical_model = fields.String()
    wins = fields.Float()
    losses = fields.Float()
    mean = fields.Float()
    chance_of_being_best = fields.Float()
    available = fields.Boolean()


class Bandit(Schema):
    project_id = fields.String()
    arms = fields.List(fields.Nested(Arm))


class NewEval(Schema):
    baseline_run_id = Name(required=True)
    project_id = Name(metadata={"description": "Whose candidates, if the run has no project."})
    models = BoundedList(
        Name(),
        10,
        load_default=list,
        metadata={"description": "The challengers, in place of the bandit's picks."},
    )
    assistant_id = Name()
    conversation_id = Name()
    message_id = Name()


class Rating(Schema):
    winner_run_id = Name(required=True)
    reason_tags = BoundedList(Name(), 20, load_default=list)


class Eval(Schema):
    eval_id = fields.String(attribute="eval.id")
    status = Choice("running", "ready", "rated")
    baseline_run_id = fields.String(attribute="eval.baseline_run_id")
    challengers = fields.List(fields.Nested(RunSummary))
    winner_run_id = fields.String(attribute="eval.winner_run_id", allow_none=True)
    reason_tags = fields.List(fields.String(), attribute="eval.reason_tags")
    created_at = Time(attribute="eval.created_at")


class Feedback(Schema):
    run_id = fields.String(dump_only=True)
    rating = Choice("up", "down", required=True, allow_none=True)
