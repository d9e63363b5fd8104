"""A project is an API key, and a key is confined to its project."""

import pytest

from tests.support.back_ends import both_back_ends
from tests.support.client import expect
from tests.support.envelopes import gateway_error, resource_error

pytestmark = both_back_ends


@pytest.fixture
def project(member):
    return member.add_project(name="Fox 🦊𠮷")


@pytest.fixture
def path(project):
    return f"/v1/projects/{project['project_id']}"


@pytest.fixture
def key(member, project):
    return member.using(project["api_key"])


def test_a_key_is_shown_only_once(member, project, path):
    shown = member.get(path)

    assert expect(shown, 200)["name"] == "Fox 🦊𠮷"
    assert project["api_key"] not in shown.text + member.get("/v1/projects").text


def test_a_key_and_a_login_can_both_chat(member, key, model):
    assert key.ask(model).text == member.ask(model).text == "Hello there"


def test_a_user_lists_their_own_projects_thirty_at_a_time(server, account):
    owner = server.login(account)
    added = [owner.add_project()["project_id"] for _ in range(31)]

    first = expect(owner.get("/v1/projects"), 200)
    last = expect(owner.get("/v1/projects", params={"cursor": first["next_cursor"]}), 200)

    assert (len(first["items"]), last["next_cursor"]) == (30, None)
    assert sorted(item["project_id"] for item in first["items"] + last["items"]) == sorted(added)


@pytest.mark.parametrize("query", [{"cursor": "nonsense"}, {"limit": "0"}, {"limit": "many"}])
def test_bad_paging_is_named(member, query):
    [field] = query

    assert field in resource_error(member.get("/v1/projects", params=query), 400)


@pytest.mark.parametrize("name", [None, "", 7, pytest.param("n" * 100_000, id="long")])
def test_a_project_needs_a_name(member, name):
    response = member.post("/v1/projects", {"name": name})

    assert "name" in resource_error(response, 400, "VALIDATION_ERROR")


def test_renaming_keeps_the_key(member, path, key):
    expect(member.put(path, {"name": "Renamed"}), 200)

    assert member.get(path).json()["name"] == "Renamed"
    expect(key.get("/v1/me"), 200)


def test_rotating_replaces_the_key_and_keeps_the_project(member, project, path, key):
    expect(key.get("/v1/me"), 200)

    rotated = expect(member.post(f"{path}/rotate"), 200)

    assert rotated["project_id"] == project["project_id"]
    expect(member.using(rotated["api_key"]).get("/v1/me"), 200)
    expect(key.get("/v1/me"), 401)


def test_deleting_revokes_the_key_for_good(member, path, key):
    expect(key.get("/v1/me"), 200)

    expect(member.delete(path), 204)

    expect(key.get("/v1/me"), 401)
    resource_error(member.post(f"{path}/rotate"), 404)


def test_someone_elses_project_does_not_exist(server, account, path, key):
    stranger = server.login(account)

    resource_error(stranger.get(path), 404, "NOT_FOUND")
    resource_error(stranger.put(path, {"name": "Mine now"}), 404, "NOT_FOUND")
    resource_error(stranger.post(f"{path}/rotate"), 404, "NOT_FOUND")
    resource_error(stranger.delete(path), 404, "NOT_FOUND")
    expect(key.get("/v1/me"), 200)


def test_a_key_sees_no_other_project_of_its_owner(api, project, path):
    assert api.get(path).status_code in (403, 404)
    assert project["project_id"] not in api.get("/v1/projects").text


def test_even_an_admin_key_changes_no_project_or_account(admin, account):
    project = admin.add_project(admin=True)
    key, path = admin.using(project["api_key"]), f"/v1/projects/{project['project_id']}"
    passwords = {"currentPassword": "the old password", "newPassword": "a new password"}

    expect(key.post("/v1/projects", {"name": "Another"}), 403)
    expect(key.put(path, {"name": "Renamed"}), 403)
    expect(key.post(f"{path}/rotate"), 403)
    expect(key.delete(path), 403)
    expect(key.post("/v1/users", {"email": "new@example.com", "password": "a password"}), 403)
    expect(key.put(f"/v1/users/{account.id}", {"admin": True}), 403)
    expect(key.delete(f"/v1/users/{account.id}"), 403)
    expect(key.post("/v1/auth/password", passwords), 403)


def test_an_admins_key_manages_the_catalogue_only_if_made_for_it(admin):
    expect(admin.with_new_key(admin=True).get("/api/llm/providers"), 200)
    gateway_error(admin.with_new_key().get("/api/llm/providers"), 403)


def test_only_an_admin_makes_an_admin_key(member):
    resource_error(member.post("/v1/projects", {"name": "Mine", "admin": True}), 403)


def test_an_admin_key_loses_its_rights_with_its_owner(server, admin):
    deputy = server.add_user(admin=True)
    key = server.login(deputy).with_new_key(admin=True)
    expect(key.get("/api/llm/providers"), 200)

    expect(admin.put(f"/v1/users/{deputy.id}", {"admin": False}), 200)

    gateway_error(key.get("/api/llm/providers"), 403)
