"""A conversation is named after its first question."""

import pytest

from engine.learning.titles import one_line
from tests.support.apis import AGENT, ASSISTANTS
from tests.support.catalogue import unique
from tests.support.client import expect
from tests.support.notes import directives
from tests.support.reply import Failure, Reply
from tests.support.waiting import eventually


def title_of(caller, conversation):
    return caller.read(f"/v1/conversations/{conversation}")["title"]


@pytest.fixture
def titler(catalogue):
    return catalogue.add().play(Reply('"Trip to Oslo"'))


@pytest.fixture
def titled(api, model, titler):
    """A conversation whose assistant has a title model."""
    return api.add_conversation(
        assistant_id=api.add_assistant(model, title_logical_model=titler.name)
    )


def test_the_first_question_gives_the_title_once(api, titled, titler):
    ASSISTANTS.send(api, None, "How do I get to Oslo?", titled)
    assert eventually(lambda: title_of(api, titled)) == "Trip to Oslo"

    ASSISTANTS.send(api, None, "And back?", titled)

    assert [r.json["messages"][-1]["content"] for r in titler.requests] == ["How do I get to Oslo?"]
    assert directives(api, titled, "title") == ["COMPLETED"]
    assert len(ASSISTANTS.history(api, titled)) == 4


def test_a_slow_title_delays_no_reply_and_replaces_no_title_of_the_users(
    api, titled, titler, pause
):
    titler.play(Reply(pause, "Generated"))
    assert ASSISTANTS.send(api, None, "Hi", titled).reply == "Hello there"
    pause.wait_until_reached()

    expect(api.put(f"/v1/conversations/{titled}", {"title": "Mine"}), 200)
    pause.release()

    eventually(lambda: directives(api, titled, "title") == ["COMPLETED"])
    assert title_of(api, titled) == "Mine"


def test_a_failed_title_is_tried_again_at_the_next_turn(api, titled, titler):
    titler.play(Failure(500), Reply("Second try"))
    ASSISTANTS.send(api, None, "Hi", titled)
    eventually(lambda: directives(api, titled, "title") == ["FAILED"])

    ASSISTANTS.send(api, None, "Again", titled)

    assert eventually(lambda: title_of(api, titled)) == "Second try"


def test_when_the_model_says_nothing_the_question_is_the_title(api, titled, titler):
    titler.play(Reply("\n```\n```"))

    ASSISTANTS.send(api, None, "What is a fjord?", titled)

    assert eventually(lambda: title_of(api, titled)) == "What is a fjord?"


def test_the_setting_serves_only_conversations_without_an_assistant(learner):
    caller, model = learner.admin, learner.catalogue.add()
    titler = learner.catalogue.add(name="titler").play(Reply("By default"))
    assisted = caller.add_conversation(assistant_id=caller.add_assistant(model))
    ASSISTANTS.send(caller, None, "With an assistant", assisted)

    plain = ASSISTANTS.send(caller, model, "Without").conversation

    assert eventually(lambda: title_of(caller, plain)) == "By default"
    assert (title_of(caller, assisted), len(titler.requests)) == (None, 1)


@pytest.mark.parametrize(
    ("said", "title"),
    [
        ('**Title:** "Fjords of Norway."', "Fjords of Norway"),
        ("Sure! Here is a title:\n\n# Fjords\nI hope it helps", "Fjords"),
        ("<think>Hm\nwell</think>\nFjords", "Fjords"),
        ("标题：「挪威的峡湾」。", "挪威的峡湾"),
        ("<b>Fj\x00or\u202eds</b>\tof   Norway", "Fjords of Norway"),
        ("Sorting in C#", "Sorting in C#"),
        ("word " * 100, "word " * 10 + "word…"),
        ("字" * 100, "字" * 59 + "…"),
    ],
)
def test_a_title_is_one_short_clean_line(said, title):
    assert one_line(said) == title


def test_the_operators_title_model_need_not_be_among_allowed_models(learner):
    model = learner.catalogue.add()
    learner.catalogue.add(name="titler").play(Reply("A title"))
    key = learner.admin.with_new_key(allowed_models=[model.name])

    ASSISTANTS.send(key, model, "Hi", conversation := key.add_conversation())

    assert eventually(lambda: title_of(key, conversation)) == "A title"


def test_an_agent_conversation_is_titled_by_the_model_that_answered(api, catalogue, model):
    catalogue.add(entry={"isDefault": True})
    model.play(Reply("By train"), Reply("Trip to Oslo"))

    AGENT.send(api, model, "How do I get to Oslo?", "trip")

    assert eventually(lambda: title_of(api, "trip")) == "Trip to Oslo"
    assert api.usage(requests=2)["failed"] == 0


@pytest.mark.parametrize("has_assistant", [False, True])
def test_with_no_setting_only_a_conversation_that_asks_gets_a_title(api, model, has_assistant):
    fields = {"assistant_id": api.add_assistant(model)} if has_assistant else {}
    plain = api.add_conversation(**fields)
    asking = api.add_conversation(generate_title=True, **fields)
    model.play(Reply("By bus"), Reply("By train"), Reply("Trip to Oslo"))

    for conversation in (plain, asking):
        ASSISTANTS.send(api, model, "How do I get to Oslo?", conversation)

    assert eventually(lambda: title_of(api, asking)) == "Trip to Oslo"
    assert (title_of(api, plain), len(model.requests)) == (None, 3)


def test_a_model_that_failed_to_answer_is_not_asked_for_a_title(api, catalogue, model):
    AGENT.post(api, model.play(Failure()), "Hi", "trip").close()
    eventually(lambda: directives(api, "trip", "generate") == ["FAILED"])
    second = catalogue.add().play(Reply("Hello"), Reply("Greetings"))

    AGENT.send(api, second, "Again", "trip")

    assert eventually(lambda: title_of(api, "trip")) == "Greetings"
    assert len(model.requests) == 1


def test_the_setting_wins_for_an_agent_conversation(learner):
    learner.catalogue.add(name="titler").play(Reply("By the setting"))

    turn = AGENT.send(learner.admin, learner.catalogue.add(), "Hi", unique("trip"))

    assert eventually(lambda: title_of(learner.admin, turn.conversation)) == "By the setting"


def test_auto_is_the_model_that_answered_and_needs_no_allowance(member, catalogue, model):
    key = member.with_new_key(allowed_models=[model.name])
    assistant = key.add_assistant(catalogue.add(), title_logical_model="auto")
    model.play(Reply("Hello"), Reply("Greetings"))

    turn = ASSISTANTS.send(key, model, "Hi", key.add_conversation(assistant_id=assistant))

    assert eventually(lambda: title_of(key, turn.conversation)) == "Greetings"


def test_no_title_is_made_once_the_reply_has_used_up_the_budget(member, catalogue):
    model = catalogue.add(entry={"modelConfig": {"price": {"call": 1}}})
    key = member.with_new_key(monthly_budget_usd=1)

    AGENT.send(key, model, "Hi", "trip")

    eventually(lambda: directives(key, "trip", "title") == ["FAILED"])
    assert len(model.requests) == 1


def test_no_title_is_made_by_a_model_that_is_no_longer_allowed(member, model, pause):
    project = member.add_project()
    key = member.using(project["api_key"])
    response = AGENT.post(key, model.play(Reply("Hello", pause)), "Hi", "trip")
    pause.wait_until_reached()

    expect(member.put(f"/v1/projects/{project['id']}", {"allowed_models": ["other"]}), 200)
    pause.release()

    assert AGENT.reply(key, response) == "Hello"
    eventually(lambda: directives(key, "trip", "title") == ["FAILED"])
    assert len(model.requests) == 1
