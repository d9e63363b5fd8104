"""Logging in and out, refreshing, and changing a password."""

import base64
import json
from dataclasses import replace
from datetime import datetime, timedelta

import pytest

from tests.support.client import Account, expect
from tests.support.envelopes import gateway_error, lite_error


@pytest.fixture
def tokens(server, account):
    return expect(server.anonymous.login(account), 200)


@pytest.fixture
def me(server, tokens):
    return server.client(tokens["accessToken"])


def refresh(server, token):
    return server.anonymous.post("/v1/auth/refresh", {"refreshToken": token})


def change_password(client, current, new):
    return client.post("/v1/auth/password", {"currentPassword": current, "newPassword": new})


def test_a_login_identifies_its_user(account, tokens, me):
    profile = expect(me.get("/v1/me"), 200)

    assert tokens["expiresIn"] == 3600
    assert (profile["id"], profile["email"]) == (account.id, account.email)
    assert {"name", "avatar"} <= set(profile)
    assert datetime.fromisoformat(profile["createdAt"]).utcoffset() == timedelta(0)


def test_an_email_may_be_typed_in_any_letter_case(server, account):
    me = server.login(replace(account, email=account.email.upper()))

    assert me.get("/v1/me").json()["id"] == account.id


def test_a_wrong_password_and_an_unknown_email_look_the_same(server, account):
    wrong_password = server.anonymous.login(replace(account, password="not the password"))
    unknown_email = server.anonymous.login(Account(f"no-{account.email}", account.password))

    lite_error(wrong_password, 401, "INVALID_CREDENTIALS")
    assert expect(unknown_email, 401) == wrong_password.json()


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({"password": "a password"}, "email"),
        ({"email": "someone@example.com"}, "password"),
        ({"email": ["someone@example.com"], "password": "a password"}, "email"),
        ({"email": "someone@example.com", "password": 12345678}, "password"),
    ],
)
def test_a_malformed_login_names_the_field(server, body, field):
    response = server.anonymous.post("/v1/auth/login", body)

    assert field in lite_error(response, 400, "VALIDATION_ERROR")


def test_a_refresh_token_buys_an_access_token(server, account, tokens):
    renewed = expect(refresh(server, tokens["refreshToken"]), 200)

    assert renewed["expiresIn"] == 3600
    assert server.client(renewed["accessToken"]).get("/v1/me").json()["id"] == account.id


def test_neither_token_does_the_others_job(server, tokens):
    lite_error(refresh(server, tokens["accessToken"]), 401)
    lite_error(server.client(tokens["refreshToken"]).get("/v1/me"), 401, "UNAUTHORIZED")


@pytest.mark.parametrize("header", [None, "Bearer", "Bearer wrong", "Bearer a.b.c", "Bearer é"])
def test_a_missing_or_bad_credential_is_refused_in_each_envelope(server, header):
    headers = {"Authorization": header}

    lite_error(server.anonymous.get("/v1/me", headers=headers), 401, "UNAUTHORIZED")
    gateway_error(server.anonymous.chat("any", headers=headers), 401, "authentication_error")


def test_a_token_is_worthless_without_its_own_signature(server, admin, member):
    header, claims, _ = admin.token.split(".")
    unsigned = base64.urlsafe_b64encode(json.dumps({"alg": "none"}).encode()).decode().rstrip("=")
    borrowed = member.token.split(".")[2]

    for token in (f"{unsigned}.{claims}.", f"{header}.{claims}.{borrowed}"):
        lite_error(server.client(token).get("/v1/me"), 401, "UNAUTHORIZED")


@pytest.mark.parametrize("scheme", ["bearer", "BEARER"])
def test_bearer_may_be_in_any_letter_case(server, member, api, scheme):
    for token in (member.token, api.token):
        expect(server.anonymous.get("/v1/me", headers={"Authorization": f"{scheme} {token}"}), 200)


def test_logging_out_revokes_both_tokens(server, tokens, me):
    expect(me.post("/v1/auth/logout"), 204)

    lite_error(me.get("/v1/me"), 401)
    lite_error(refresh(server, tokens["refreshToken"]), 401)


def test_logging_out_leaves_other_devices_logged_in(server, account, me):
    expect(server.login(account).post("/v1/auth/logout"), 204)

    expect(me.get("/v1/me"), 200)


def test_a_new_password_ends_every_login_and_replaces_the_old_one(server, account, tokens, me):
    expect(change_password(server.login(account), account.password, "пароль 🦊 mới"), 204)

    lite_error(me.get("/v1/me"), 401)
    lite_error(refresh(server, tokens["refreshToken"]), 401)
    lite_error(server.anonymous.login(account), 401)
    expect(server.login(replace(account, password="пароль 🦊 mới")).get("/v1/me"), 200)


def test_changing_a_password_takes_the_current_one(server, account, me):
    response = change_password(me, "not the password", "a new password")

    lite_error(response, 401, "INVALID_CREDENTIALS")
    expect(server.anonymous.login(account), 200)


def test_a_new_password_must_be_long_enough(account, me):
    assert "newPassword" in lite_error(change_password(me, account.password, "1234567"), 400)
