"""Older turns become a summary, and the session shows the user's goals."""

import os
import signal

import pytest

from tests.support.apis import AGENT, LITE
from tests.support.back_ends import production_only
from tests.support.catalogue import unique
from tests.support.notes import directives, notes, session, talk, wait_for_reflections
from tests.support.reply import Reply
from tests.support.trial import TrialModel
from tests.support.waiting import eventually

TURNS = ["one", "two", "three", "four"]


@pytest.fixture
def caller(learner):
    return learner.admin.with_new_key()


@pytest.fixture
def model(learner):
    return learner.catalogue.add()


@pytest.fixture
def reflector(learner):
    return learner.catalogue.add(name="reflector").play(notes("They counted.", ["Reach ten"]))


@pytest.fixture
def reflected(caller, model, reflector):
    """A conversation whose four turns have been reflected on."""
    talk(caller, model, conversation := unique("talk"), *TURNS)
    wait_for_reflections(caller, conversation, 1)
    return conversation


def questions_sent(model):
    return [m["content"] for m in model.sent["messages"] if m["role"] == "user"]


def test_the_summary_takes_the_place_of_older_turns(caller, model, reflected):
    talk(caller, model, reflected, "five")

    assert "They counted." in model.sent["messages"][0]["content"]
    assert questions_sent(model) == ["three", "four", "five"]
    assert [text for role, text in LITE.history(caller, reflected)][::2] == [*TURNS, "five"]


def test_the_session_shows_the_goals_and_the_reflection(caller, reflected):
    state = session(caller, reflected)

    assert (state["activeGoals"], state["reflectionCount"]) == (["Reach ten"], 1)
    assert state["lastReflectionTime"] >= state["createdAt"]
    assert len(state["lastReflectionDataHash"]) == 64


def test_the_next_reflection_gets_the_notes_and_only_the_new_turns(
    caller, model, reflector, reflected
):
    talk(caller, model, reflected, "five", "six", "seven", "eight")

    wait_for_reflections(caller, reflected, 2)
    given = reflector.sent["messages"][-1]["content"]
    assert ("They counted." in given, "five" in given, "four" in given) == (True, True, False)
    assert len(reflector.requests) == 2


@pytest.mark.parametrize("output", ["Sorry?", '{"summary": 7}', '{"summary": "cut of', "[" * 5000])
def test_unusable_output_leaves_the_last_good_state(caller, model, reflector, reflected, output):
    good = session(caller, reflected)
    reflector.play(Reply(output))

    talk(caller, model, reflected, "five", "six", "seven", "eight")
    wait_for_reflections(caller, reflected, 2)
    talk(caller, model, reflected, "nine")

    fields = ("activeGoals", "reflectionCount", "lastReflectionTime", "lastReflectionDataHash")
    assert [session(caller, reflected)[name] for name in fields] == [good[name] for name in fields]
    assert "They counted." in model.sent["messages"][0]["content"]
    assert len(reflector.requests) == 2


def test_a_retry_sees_no_summary_of_itself_and_unchanged_input_is_not_reflected_on(
    caller, model, reflector, reflected
):
    AGENT.retry(caller, model, reflected, AGENT.rows(caller, reflected)[-2:])

    assert model.sent["messages"][0]["role"] == "user"
    assert questions_sent(model) == TURNS
    talk(caller, model, reflected, "five")
    wait_for_reflections(caller, reflected, 2)
    assert len({request.body for request in reflector.requests}) == len(reflector.requests) == 2


def test_history_that_nears_the_window_is_reflected_on_early(learner, caller, reflector):
    model = learner.catalogue.add(entry={"modelConfig": {"context": 1000}})

    talk(caller, model, "wordy", "x" * 800, "y" * 800)

    wait_for_reflections(caller, "wordy", 1)


@production_only
def test_background_runs_are_counted_and_outlive_their_worker(new_server, storage, pause):
    settings = {"REJOINDER_REFLECT_EVERY": 1, "WEB_CONCURRENCY": 1}
    server = new_server(
        REJOINDER_REFLECTION_MODEL="r", REJOINDER_TITLE_MODEL="t", **settings
    ).start()
    reflector = server.catalogue.add(name="r").play(Reply(pause), notes(goals=["Survive"]))
    titler = server.catalogue.add(name="t").play(Reply(pause), Reply("Survivor"))
    talk(server.admin, server.catalogue.add(), "talk", "Hi")
    eventually(lambda: titler.requests and reflector.requests)

    server.admin.close()
    os.kill(server.worker_pids[0], signal.SIGKILL)

    eventually(lambda: session(server.admin, "talk")["activeGoals"] == ["Survive"])
    eventually(lambda: server.admin.read("/v1/conversations/talk")["title"] == "Survivor")
    assert set(storage.query("SELECT purpose FROM charge")) == {
        ("chat",),
        ("title",),
        ("reflection",),
    }


@pytest.mark.heavy
def test_the_real_models_poor_output_breaks_nothing(learner, caller, model, tmp_path):
    with TrialModel(tmp_path) as trial:
        for name in ("titler", "reflector"):
            learner.catalogue.add(
                name=name, baseURL=trial.url, entry={"modelConfig": {"context": 800}}
            )
        talk(
            caller, model, "real", "I live in Oslo. What should I cook?", *TURNS[1:], user_id="ada"
        )

        eventually(lambda: directives(caller, "real", "reflect") == ["COMPLETED"], within=120)
        title = eventually(lambda: caller.read("/v1/conversations/real")["title"], within=120)
        talk(caller, model, "real", "five", user_id="ada")

    assert 0 < len(title) <= 60
    assert title.isprintable()
    assert '"level":"error"' not in learner.log
