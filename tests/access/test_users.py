"""Admins manage users."""

from dataclasses import replace

import pytest

from tests.support.back_ends import both_back_ends
from tests.support.catalogue import unique
from tests.support.client import expect
from tests.support.envelopes import resource_error

pytestmark = both_back_ends


@pytest.fixture
def path(account):
    return f"/v1/users/{account.id}"


def all_users(admin, cursor=None):
    page = expect(admin.get("/v1/users", params={"limit": 2, "cursor": cursor}), 200)
    assert len(page["items"]) <= 2
    return page["items"] + (all_users(admin, page["next_cursor"]) if page["next_cursor"] else [])


def test_a_user_comes_back_as_created_without_the_password(server, admin):
    account = server.add_user(name="🦊𠮷 Ångström", tier="pro")

    response = admin.get(f"/v1/users/{account.id}")

    wanted = {"email": account.email, "name": "🦊𠮷 Ångström", "tier": "pro", "admin": False}
    assert expect(response, 200).items() >= wanted.items()
    assert account.password not in response.text
    assert "argon2" not in response.text


def test_paging_lists_every_user_once(server, admin):
    added = {server.add_user().id for _ in range(3)}

    listed = [user["id"] for user in all_users(admin)]

    assert added <= set(listed)
    assert len(listed) == len(set(listed))


def test_an_email_is_taken_in_every_letter_case(admin, account):
    body = {"email": account.email.upper(), "password": "another password"}

    resource_error(admin.post("/v1/users", body), 409)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("email", "not an address"),
        ("email", None),
        pytest.param("email", f"{'a' * 1000}@example.com", id="long-email"),
        ("password", "1234567"),
        pytest.param("password", "p" * 1025, id="long-password"),
        pytest.param("name", "n" * 100_000, id="long-name"),
        ("tier", "platinum"),
        ("admin", "perhaps"),
    ],
)
def test_a_bad_field_is_named(admin, field, value):
    body = {"email": f"{unique('user')}@example.com", "password": "a password", field: value}

    assert field in resource_error(admin.post("/v1/users", body), 400, "VALIDATION_ERROR")


def test_null_stands_for_an_optional_field_left_out(server, admin):
    account = server.add_user(name=None, tier=None, admin=None)

    assert admin.get(f"/v1/users/{account.id}").json()["admin"] is False


@pytest.mark.parametrize("length", [8, 1024])
def test_every_character_of_a_password_counts(server, length):
    account = server.add_user(password="é" * length)

    expect(server.anonymous.login(account), 200)
    expect(server.anonymous.login(replace(account, password="é" * (length - 1) + "e")), 401)


def test_an_update_changes_only_what_it_names(admin, account, path):
    expect(admin.put(path, {"tier": "pro"}), 200)
    expect(admin.put(path, {"name": "Renamed"}), 200)

    wanted = {"email": account.email, "name": "Renamed", "tier": "pro"}
    assert admin.get(path).json().items() >= wanted.items()


def test_a_deactivated_user_is_locked_out_until_reactivated(server, admin, account, path):
    login = server.login(account)
    key = login.with_new_key()

    expect(admin.put(path, {"active": False}), 200)

    expect(login.get("/v1/me"), 401)
    expect(key.get("/v1/me"), 401)
    expect(server.anonymous.login(account), 401)
    expect(admin.put(path, {"active": True}), 200)
    expect(server.anonymous.login(account), 200)


def test_a_deleted_user_is_gone_with_its_keys(server, admin, account, path):
    key = server.login(account).with_new_key()

    expect(admin.delete(path), 204)

    resource_error(admin.get(path), 404, "NOT_FOUND")
    expect(key.get("/v1/me"), 401)
    expect(server.anonymous.login(account), 401)


@pytest.mark.parametrize("user_id", ["0", "nobody", "00000000-0000-4000-8000-000000000000", "🦊"])
def test_an_unknown_user_is_not_found(admin, user_id):
    resource_error(admin.get(f"/v1/users/{user_id}"), 404, "NOT_FOUND")


def test_only_admins_manage_users(member, path):
    myself = f"/v1/users/{member.get('/v1/me').json()['id']}"
    newcomer = {"email": "newcomer@example.com", "password": "a password"}

    resource_error(member.get("/v1/users"), 403)
    resource_error(member.post("/v1/users", newcomer), 403)
    resource_error(member.get(path), 403)
    resource_error(member.put(myself, {"admin": True}), 403)
    resource_error(member.delete(path), 403)
