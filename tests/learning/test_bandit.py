"""`auto` finds the model that pleases, and notices when that changes."""

import random

from benchmarks.bandit import SEEDS, Thompson, simulate
from tests.support.apis import AGENT, ASSISTANTS
from tests.support.client import expect
from tests.support.reply import Failure
from tests.support.waiting import eventually


def test_in_simulation_the_best_wins_and_a_new_best_takes_the_lead():
    figures = simulate(Thompson)

    assert figures.best_share >= 0.85
    assert len(figures.leads_after) == SEEDS
    assert max(figures.leads_after) <= 500


def test_thumbs_through_the_api_teach_it_the_best_model(contest):
    dice, picks = random.Random(1), []
    liking = dict(zip(map(str, contest.models), (0.1, 0.95, 0.1), strict=True))

    for _ in range(80):
        run = contest.send()
        picks.append(name := run["requested_logical_model"])
        assert run["output_preview"] == name
        contest.thumb(run, "up" if dice.random() < liking[name] else "down")

    assert picks[-40:].count(contest.models[1].name) >= 32
    assert contest.arms()[1]["chance_of_being_best"] > 0.9
    assert sum(len(model.requests) for model in contest.models) == 80


def test_a_thumb_counts_once_and_can_be_changed_or_taken_back(contest, background):
    run = contest.send(contest.models[0])

    for thumb in [background(contest.thumb, run, "up") for _ in range(6)]:
        thumb.result()
    assert contest.evidence()[0] == (1, 0)
    contest.thumb(run, "down")
    assert contest.evidence()[0] == (0, 1)
    contest.thumb(run, None)
    assert contest.evidence()[0] == (0, 0)


def test_no_thumb_is_lost_when_many_come_at_once(contest, background):
    runs = [contest.send(contest.models[0]) for _ in range(10)]

    for thumb in [background(contest.thumb, run, "up") for run in runs]:
        thumb.result()

    assert contest.arms()[0]["wins"] == round(sum(0.995**age for age in range(10)), 3)


def test_a_failure_and_a_retry_count_weakly_and_an_edit_not_at_all(contest):
    failing, retried, edited = contest.models
    assert contest.send(failing.play(Failure(500)))["status"] == "failed"
    for model, text in ((edited, "Something else"), (retried, None)):
        conversation = contest.send(model)["conversation"]
        AGENT.retry(contest.key, model, conversation, AGENT.rows(contest.key, conversation), text)

    eventually(lambda: contest.evidence() == [(0, 0.25), (0, 0.25), (0, 0)])


def test_unavailable_candidates_are_skipped(contest, admin):
    for model in contest.models[:2]:
        expect(admin.put(model.path, {"enabled": False}), 200)

    picks = {contest.send()["requested_logical_model"] for _ in range(8)}

    assert picks == {contest.models[2].name}
    assert [arm["available"] for arm in contest.arms()] == [False, False, True]


def test_without_candidates_auto_is_refused_and_nothing_is_saved(contest):
    contest.configure(candidate_logical_models=[])
    conversation = contest.key.add_conversation(assistant_id=contest.assistant)

    refusal = expect(ASSISTANTS.post(contest.key, None, "Who?", conversation), 400)

    assert "candidate_logical_models" in refusal["error"]
    assert ASSISTANTS.history(contest.key, conversation) == []


def test_a_plain_call_may_use_auto(contest):
    assert contest.key.ask("auto").text in map(str, contest.models)


def test_the_config_changes_in_part_and_only_for_a_login(contest):
    config = contest.configure(max_challengers=1)

    assert (len(config["candidate_logical_models"]), config["enabled"]) == (3, True)
    expect(contest.key.put(f"/v1/projects/{contest.project}/eval-config", {"enabled": False}), 403)
