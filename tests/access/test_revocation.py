"""A credential revoked on one worker is refused by every other within a second."""

import pytest

from tests.support.back_ends import both_back_ends, production_only
from tests.support.client import expect
from tests.support.reply import Reply
from tests.support.waiting import eventually

pytestmark = both_back_ends


@pytest.fixture
def account(here):
    return here.add_user()


@pytest.fixture
def owner(here, account):
    return here.login(account)


def accepted_by(server, token):
    client = server.client(token)
    expect(client.get("/v1/me"), 200)
    return client


def assert_soon_refused(client):
    eventually(lambda: client.get("/v1/me").status_code == 401, within=1)


def test_logging_out(there, owner):
    elsewhere = accepted_by(there, owner.token)

    expect(owner.post("/v1/auth/logout"), 204)

    assert_soon_refused(elsewhere)


def test_changing_the_password(there, account, owner):
    elsewhere = accepted_by(there, owner.token)
    passwords = {"currentPassword": account.password, "newPassword": "a new password"}

    expect(owner.post("/v1/auth/password", passwords), 204)

    assert_soon_refused(elsewhere)


def test_deactivating_the_user(here, there, account, owner):
    clients = [accepted_by(there, token) for token in (owner.token, owner.with_new_key().token)]

    expect(here.admin.put(f"/v1/users/{account.id}", {"active": False}), 200)

    for client in clients:
        assert_soon_refused(client)


def test_rotating_the_key(there, owner):
    project = owner.add_project()
    elsewhere = accepted_by(there, project["api_key"])

    expect(owner.post(f"/v1/projects/{project['project_id']}/rotate"), 200)

    assert_soon_refused(elsewhere)


def test_a_request_in_flight_does_not_bring_a_deleted_key_back(there, owner, pause):
    project = owner.add_project()
    elsewhere = accepted_by(there, project["api_key"])
    model = there.catalogue.add().play(Reply("a", pause, "b"))
    running = elsewhere.open_stream(model).read_until("a")

    expect(owner.delete(f"/v1/projects/{project['project_id']}"), 204)
    assert_soon_refused(elsewhere)
    pause.release()

    assert running.finish().text == "ab"
    expect(elsewhere.chat(model), 401)


@production_only
def test_a_revocation_outlives_redis_and_the_server(new_server, storage):
    server = new_server(WEB_CONCURRENCY=1).start()
    token = server.admin.token
    expect(server.admin.post("/v1/auth/logout"), 204)
    server.kill()
    storage.redis.stop()
    storage.redis.start()

    expect(server.start().client(token).get("/v1/me"), 401)
