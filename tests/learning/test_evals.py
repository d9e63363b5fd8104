"""Challengers answer the baseline's request, and a rating picks the turn's version."""

from tests.support.apis import ASSISTANTS, exchange
from tests.support.back_ends import both_back_ends
from tests.support.client import expect
from tests.support.reply import Failure, Reply
from tests.support.waiting import eventually

pytestmark = both_back_ends


def begin(caller, baseline, status=201, **fields):
    return expect(
        caller.post("/v1/evals", {"baseline_run_id": baseline["run_id"]} | fields), status
    )


def ready(caller, evaluation):
    path = f"/v1/evals/{evaluation['eval_id']}"
    eventually(lambda: caller.read(path)["status"] == "ready")
    return caller.read(path)


def rate(caller, evaluation, winner, status=200):
    body = {"winner_run_id": winner["run_id"], "reason_tags": ["clear"]}
    return expect(caller.post(f"/v1/evals/{evaluation['eval_id']}/rating", body), status)


def test_challengers_get_the_baselines_request_and_stay_out_of_the_history(contest, pause):
    first, *others = contest.models
    conversation = contest.send(first)["conversation"]
    baseline = contest.send(first, conversation)
    request = first.sent["messages"]
    contest.send(first, conversation)
    others[0].play(Reply(pause, "Slow"))

    evaluation = begin(contest.key, baseline)
    assert evaluation["status"] == "running"
    pause.release()

    challengers = ready(contest.key, evaluation)["challengers"]
    assert {run["requested_logical_model"] for run in challengers} == set(map(str, others))
    assert [model.sent["messages"] for model in others] == [request, request]
    assert ASSISTANTS.history(contest.key, conversation) == exchange(*["Who?", first.name] * 3)


def test_the_winner_is_rewarded_once_and_becomes_the_chosen_version(contest):
    baseline = contest.send(contest.models[0])
    evaluation = ready(contest.key, begin(contest.key, baseline))
    winner = evaluation["challengers"][0]
    name = winner["requested_logical_model"]

    assert [rate(contest.key, evaluation, winner)["status"] for _ in range(2)] == ["rated"] * 2

    rate(contest.key, evaluation, baseline, 409)
    assert [round(arm["wins"]) for arm in contest.arms()] == [
        m.name == name for m in contest.models
    ]
    assert round(sum(arm["losses"] for arm in contest.arms())) == 2
    assert ASSISTANTS.history(contest.key, baseline["conversation"]) == exchange("Who?", name)
    contest.send(contest.models[0], baseline["conversation"])
    assert contest.models[0].sent["messages"][1]["content"] == name


def test_the_baseline_can_win_and_a_failed_challenger_cannot(contest):
    baseline = contest.send(contest.models[0])
    for model in contest.models[1:]:
        model.play(Failure(500))
    evaluation = ready(contest.key, begin(contest.key, baseline))

    rate(contest.key, evaluation, evaluation["challengers"][0], 400)
    rate(contest.key, evaluation, contest.send(contest.models[0]), 400)
    rate(contest.key, evaluation, baseline)

    versions = ASSISTANTS.history(contest.key, baseline["conversation"], versions="all")
    assert versions == exchange("Who?", contest.models[0].name)


def test_a_baseline_has_one_eval(contest, background):
    body = {"baseline_run_id": contest.send(contest.models[0])["run_id"]}

    posts = [background(contest.key.post, "/v1/evals", body) for _ in range(5)]

    [eval_id] = {post.result().json()["eval_id"] for post in posts}
    assert len(ready(contest.key, {"eval_id": eval_id})["challengers"]) == 2


def test_the_config_limits_evals(contest):
    baselines = [contest.send(contest.models[0]) for _ in range(2)]
    contest.configure(cooldown_seconds=120, max_challengers=1)
    assert len(begin(contest.key, baselines[0])["challengers"]) == 1

    cooling = contest.key.post("/v1/evals", {"baseline_run_id": baselines[1]["run_id"]})
    assert (cooling.status_code, 0 < int(cooling.headers["Retry-After"]) <= 120) == (429, True)
    contest.configure(enabled=False)
    begin(contest.key, baselines[1], 403)


def test_named_challengers_need_no_project(member, model, catalogue):
    rival = catalogue.add().play(Reply("Rival"))
    baseline = {"run_id": ASSISTANTS.send(member, model, "Hi").run_id}

    begin(member, baseline, 400)
    evaluation = ready(member, begin(member, baseline, models=[rival.name]))

    assert [run["output_preview"] for run in evaluation["challengers"]] == ["Rival"]


def test_an_eval_goes_with_its_conversation(contest):
    baseline = contest.send(contest.models[0])
    evaluation = begin(contest.key, baseline)

    expect(contest.key.delete(f"/v1/conversations/{baseline['conversation']}"), 204)

    expect(contest.key.get(f"/v1/evals/{evaluation['eval_id']}"), 404)
    expect(contest.key.get(f"/v1/runs/{evaluation['challengers'][0]['run_id']}"), 404)


def test_the_cooldown_holds_in_a_project_that_has_set_nothing(api, model):
    baselines = [{"run_id": ASSISTANTS.send(api, model, "Hi").run_id} for _ in range(2)]

    begin(api, baselines[0], models=[model.name])

    begin(api, baselines[1], 429, models=[model.name])
