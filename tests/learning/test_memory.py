"""Facts go from one conversation to the next, in one namespace and no other."""

import itertools

import pytest

from tests.support.apis import LITE, MESSAGES
from tests.support.catalogue import unique
from tests.support.client import expect
from tests.support.messages import system, user
from tests.support.notes import notes, talk, wait_for_reflections
from tests.support.waiting import eventually


class Mind:
    def __init__(self, server):
        self.model = server.catalogue.add()
        self.reflector = server.catalogue.add(name="reflector")
        self.fact = unique("Lives in")

    def teach(self, caller, *facts, **fields):
        self.reflector.play(notes(facts=facts or [self.fact]))
        talk(caller, self.model, conversation := unique("talk"), *"abcd", **fields)
        wait_for_reflections(caller, conversation, 1)
        return conversation

    def recalls(self, caller, **fields):
        talk(caller, self.model, unique("talk"), "Hi", **fields)
        return self.fact.encode() in self.model.requests[-1].body


@pytest.fixture
def mind(learner):
    return Mind(learner)


@pytest.fixture
def login(learner):
    return learner.login(learner.add_user())


def test_a_fact_reaches_its_own_namespace_and_no_other(learner, mind, login):
    key = login.with_new_key()
    mind.teach(key, user_id="ada")

    assert mind.recalls(key, user_id="ada")
    assert "data" in mind.model.sent["messages"][0]["content"]
    strangers = [login, login.with_new_key(), learner.admin]
    assert not any(mind.recalls(caller, user_id="ada") for caller in strangers)
    assert not any(mind.recalls(key, user_id=name) for name in ("Ada", "ada ", "bob", None))


def test_the_spellings_of_user_id_have_their_priority(mind, login):
    mind.teach(login, user_id="ada")

    def spelled(*names):
        return {
            "user_id": names[0],
            "userId": names[1],
            "apexMeta": {"userId": names[2]},
            "user": names[3],
        }

    for place in range(4):
        assert mind.recalls(login, **spelled(*[None] * place, "ada", *["bob"] * 3))


def test_a_login_is_its_own_namespace_on_every_api(mind, login, any_api):
    mind.teach(login)

    any_api.send(login, mind.model, "Hi")

    assert mind.fact.encode() in mind.model.requests[-1].body


def test_a_key_without_user_id_and_an_anonymous_caller_keep_nothing(learner, mind, login):
    mind.teach(key := login.with_new_key())
    guest, conversation = learner.guest(), "8df59142-0000-4000-8000-000000000001"
    for _ in range(4):
        MESSAGES.complete(guest, mind.model, "Hi", conversation)
    eventually(lambda: len(mind.reflector.requests) == 2)

    MESSAGES.complete(guest, mind.model, "Hi")

    assert mind.fact.encode() not in mind.model.requests[-1].body
    assert not mind.recalls(key)
    assert login.listed("/v1/memories", "text", all="true") == []


@pytest.mark.parametrize("speakers", [("ada", "bob", "ada", "bob"), (None, None, None, "ada")])
def test_nothing_is_kept_from_a_conversation_that_two_people_spoke_in(mind, login, speakers):
    key = login.with_new_key()
    mind.reflector.play(notes(facts=[mind.fact]))

    for name in speakers:
        talk(key, mind.model, "shared", "Hi", user_id=name)

    wait_for_reflections(login, "shared", 1)
    assert login.listed("/v1/memories", "text", all="true") == []


def test_a_key_cannot_read_a_logins_memory_out_of_a_run(mind, login):
    mind.teach(login)
    project = login.add_project()
    turn = LITE.send(
        login, mind.model, "Hi", login.add_conversation(project_id=project["project_id"])
    )

    assert mind.fact in login.get(f"/v1/runs/{turn.run_id}").text
    assert mind.fact not in str(login.using(project["api_key"]).read(f"/v1/runs/{turn.run_id}"))
    body = {"baseline_run_id": turn.run_id, "models": [mind.model.name]}
    mind.model.requests.clear()
    expect(login.using(project["api_key"]).post("/v1/evals", body), 201)
    assert mind.fact.encode() not in eventually(lambda: mind.model.requests)[0].body


def test_a_new_memory_never_takes_the_place_of_an_erased_one(mind, login):
    mind.teach(login, "Has a cat", user_id="ada")
    run_id = login.ask(mind.model, conversation_id="c", user_id="ada").headers["X-Run-Id"]
    expect(login.delete("/v1/memories?user_id=ada"), 204)

    mind.teach(login, user_id="bob")

    assert mind.fact not in str(login.read(f"/v1/runs/{run_id}"))


def test_any_user_can_be_a_namespace_and_an_empty_one_erases_nothing(mind, login):
    mind.teach(login, user="u" * 70_000)

    expect(login.delete("/v1/memories?user_id="), 400)

    assert mind.recalls(login, user="u" * 70_000)


def test_memories_can_be_seen_and_erased_by_their_owner_alone(mind, login):
    key, other = login.with_new_key(), login.with_new_key()
    mind.teach(key, "Has a cat", mind.fact, user_id="ada")
    mind.teach(key, user_id="ada")
    [memory_id, *_] = key.listed("/v1/memories", "id", user_id="ada")

    expect(other.delete(f"/v1/memories/{memory_id}"), 404)
    expect(other.delete("/v1/memories?user_id=ada"), 204)
    expect(key.delete(f"/v1/memories/{memory_id}"), 204)

    assert key.listed("/v1/memories", "text", user_id="ada") == ["Has a cat"]
    assert not mind.recalls(key, user_id="ada")
    expect(key.delete("/v1/memories?user_id=ada"), 204)
    assert login.listed("/v1/memories", "text", all="true") == []


def test_deleting_a_conversation_erases_what_it_taught_everywhere(learner, mind, login):
    conversation = mind.teach(login)
    assert mind.recalls(login)

    expect(login.delete(f"/v1/conversations/{conversation}"), 204)

    assert not mind.recalls(login)
    if learner.storage.workers > 1:  # SQLite's journal keeps old pages for a while
        assert mind.fact.encode() not in learner.storage.dump()


def test_a_namespace_keeps_its_newest_hundred(mind, login):
    numbers = itertools.count()
    for _ in range(11):
        mind.teach(login, *(f"Fact {next(numbers)}" for _ in range(10)))

    page = login.read("/v1/memories", limit=100)

    assert [item["text"] for item in page["items"]] == [f"Fact {n}" for n in range(109, 9, -1)]
    assert page["next_cursor"] is None


def test_a_user_id_gets_its_memories_without_a_conversation(learner, mind, login):
    key = login.with_new_key()
    mind.teach(key, user_id="ada")
    mind.teach(login, "The login's own")

    def recalls(caller, fact=mind.fact, **fields):
        assert caller.ask(mind.model, [system("Be kind"), user("Hi")], **fields).error is None
        return fact in mind.model.context[0][1]

    assert recalls(key, user_id="ada", stream=True)
    assert mind.model.context[0][1].startswith("Be kind")
    assert mind.model.context[1:] == [("user", "Hi")]
    assert key.listed("/v1/conversations", "messageCount") == [8]
    strangers = [login, login.with_new_key(), learner.admin]
    assert not any(recalls(caller, user_id="ada") for caller in strangers)
    assert not any(recalls(key, user_id=name) for name in ("bob", None))
    assert not recalls(login, "The login's own")


def test_memories_come_after_a_clients_cache_mark(learner, mind, login):
    mind.teach(login, user_id="ada")
    claude = learner.catalogue.add("claude")
    marked = {"type": "text", "text": "Be kind", "cache_control": {"type": "ephemeral"}}

    login.ask(claude, [system([marked]), user("Hi")], user_id="ada")

    assert claude.sent["system"][0] == marked
    assert mind.fact in claude.sent["system"][1]["text"]
