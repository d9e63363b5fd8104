"""A response that is open ends when its credential is revoked."""

import pytest

from tests.durability.story import Story
from tests.support.client import expect
from tests.support.reply import Reply
from tests.support.run_stream import follow_run
from tests.support.waiting import eventually

WAYS = {
    "disabled": lambda admin, login, user, key: admin.put(user, {"active": False}),
    "revoked": lambda admin, login, user, key: login.delete(key),
    "rotated": lambda admin, login, user, key: login.post(f"{key}/rotate"),
    "expired": lambda admin, login, user, key: login.put(key, {"expires_at": "2020-01-01T00:00Z"}),
}


@pytest.fixture
def parties(here, there):
    """A key that calls `here`, and a function that revokes it `there`."""
    account = here.add_user()
    login = there.login(account)
    project = login.add_project()
    paths = (f"/v1/users/{account.id}", f"/v1/projects/{project['project_id']}")
    return here.client(project["api_key"]), lambda way: WAYS[way](there.admin, login, *paths)


@pytest.mark.parametrize("way", WAYS)
def test_a_plain_stream_stops(here, parties, pause, way):
    (key, revoke), model = parties, here.catalogue.add().play(Reply("One", pause, " two"))
    stream = key.open_stream(model).read_until("One")

    assert revoke(way).ok

    answer = stream.finish()
    assert (answer.text, answer.error["code"]) == ("One", "invalid_token")
    model.requests[0].wait_until_closed()


@pytest.mark.parametrize("way", ["disabled", "revoked"])
def test_a_stored_run_stops_even_with_no_client(here, parties, pause, way):
    (key, revoke), model = parties, here.catalogue.add().play(Reply("One", pause, " two"))
    story = Story.begin(key, model).until("One")
    story.live.close()

    assert revoke(way).ok

    model.requests[0].wait_until_closed()
    row = f"SELECT state, preview FROM run WHERE id = '{story.run_id}'"
    eventually(lambda: here.storage.query(row) == (("cancelled", "One"),))


def test_signing_out_ends_only_that_logins_stream(server, model, pause):
    account = server.add_user()
    leaving, staying = server.login(account), server.login(account)
    story = Story.begin(leaving, model.play(Reply("One", pause, " two"))).until("One")
    watcher = follow_run(staying, story.run_id)

    expect(leaving.post("/v1/auth/logout"), 204)

    assert story.live.finish().names[-1] == "error"
    pause.release()
    assert watcher.finish().text == "One two"
    assert story.live.cursor in (None, story.live.events[-2].id)  # the error is no event of the run
