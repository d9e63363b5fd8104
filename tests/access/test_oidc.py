"""Signing in through OpenID Connect, over HTTP."""

import base64
import socket
import time

import pytest
from cryptography.fernet import Fernet

from access import oidc
from access.external_identity import is_allowed
from access.oidc import ATTEMPT_SECONDS
from settings import Settings
from storage.encryption import Vault
from tests.support.back_ends import embedded_only, production_only
from tests.support.catalogue import unique
from tests.support.client import expect
from tests.support.issuer import new_key
from tests.support.openid import (
    CLIENT_ID,
    CLIENT_SECRET,
    OpenIdProvider,
    Quirks,
    consent,
    query_of,
)
from tests.support.process import HOST
from tests.support.server import ADMIN, Server
from tests.support.shapes import having
from tests.support.storage import EmbeddedStorage
from tests.support.waiting import eventually

START, FINISH = "/v1/auth/oidc/start", "/v1/auth/oidc/finish"
DISCOVERY = "/.well-known/openid-configuration"
SECRET_KEY = "the secret of the server under test"
THIN = {"name": None, "email": None, "email_verified": None}


@pytest.fixture(scope="module")
def running_provider():
    with OpenIdProvider() as provider:
        yield provider


@pytest.fixture
def provider(running_provider):
    running_provider.quirks = Quirks()
    return running_provider


@pytest.fixture(scope="module")
def office(tmp_path_factory, running_provider):
    """A server that is set up for signing in, and for nothing else of the provider's."""
    folder = tmp_path_factory.mktemp("office")
    settings = running_provider.settings() | {
        "REJOINDER_SECRET_KEY": SECRET_KEY,
        "REJOINDER_TRUSTED_PROXIES": HOST,
        "REJOINDER_LOG_LEVEL": "debug",
    }
    with Server(folder, EmbeddedStorage(folder / "data"), **settings) as server:
        yield server


def come_back(server, subject=None):
    """What a browser holds when the provider has sent it back."""
    started = expect(server.anonymous.post(START, {}), 200)
    return {"attempt": started["attempt"]} | consent(started["url"], subject or unique("user"))


def sign_in(server, subject=None):
    return server.anonymous.post(FINISH, come_back(server, subject))


def signed_in(server, subject=None):
    return server.client(expect(sign_in(server, subject), 200)["accessToken"])


def refusal(response):
    return response.status_code, response.json()["detail"]["error"]


def test_a_user_signs_in_refreshes_and_signs_out(office, provider):
    assert office.anonymous.read("/v1/auth/oidc") == {"enabled": True, "label": "Example ID"}

    tokens = expect(sign_in(office, "ada"), 200)

    refresh = {"refreshToken": tokens["refreshToken"]}
    ada = office.client(
        expect(office.anonymous.post("/v1/auth/refresh", refresh), 200)["accessToken"]
    )
    me = ada.read("/v1/me")
    assert me == having(name="Ada", email="ada@example.com", admin=False, has_password=False)
    assert office.admin.read("/v1/me")["has_password"] is True
    expect(ada.post("/v1/auth/password", {"currentPassword": "x", "newPassword": "y" * 8}), 400)
    expect(ada.post("/v1/auth/logout"), 204)
    expect(office.anonymous.post("/v1/auth/refresh", refresh), 401)
    assert signed_in(office, "ada").read("/v1/me") == me


def test_it_is_off_until_it_is_set_up(server):
    assert server.anonymous.read("/v1/auth/oidc") == {"enabled": False, "label": None}
    expect(server.anonymous.post(START, {}), 403)
    expect(server.anonymous.post(FINISH, {"attempt": "a", "state": "b", "code": "c"}), 403)


def test_the_providers_own_tokens_are_no_bearers(office, provider):
    for audience in (CLIENT_ID, "another-client"):
        expect(office.client(provider.token(sub="ada", aud=audience)).get("/v1/me"), 401)


def bearers_of(provider, audience):
    return {"REJOINDER_JWT_JWKS_URL": f"{provider.url}/keys", "REJOINDER_JWT_AUDIENCE": audience}


@embedded_only
def test_a_bearer_token_is_no_way_around_the_allowed_emails(new_server, provider):
    server = new_server(**provider.settings(), **bearers_of(provider, "*")).start()

    def status(subject, **claims):
        return server.client(provider.token(sub=subject, **claims)).get("/v1/me").status_code

    stranger = {"email": "eve@elsewhere.example", "email_verified": True}
    for client in (
        {"aud": CLIENT_ID},
        {"aud": ["api", CLIENT_ID]},
        {"aud": "api", "azp": CLIENT_ID},
        {"aud": None, "client_id": CLIENT_ID},
    ):
        assert status("eve", **stranger, **client) == status("eve", **client) == 401
    assert status("ada", email="ada@example.com", email_verified=True) == status("ada") == 200
    assert status("customer", aud="the-shop") == 200


@production_only
def test_any_worker_finishes_it_without_redis_as_the_user_of_a_bearer_token(new_server, provider):
    settings = provider.settings() | {"REDIS_URL": None, "WEB_CONCURRENCY": 1}
    here = new_server(**settings).start()
    there = new_server(**settings, **bearers_of(provider, CLIENT_ID)).start()

    tokens = expect(there.anonymous.post(FINISH, come_back(here, "ada")), 200)

    by_bearer = there.client(provider.token(sub="ada")).read("/v1/me")
    assert here.client(tokens["accessToken"]).read("/v1/me") == by_bearer


def test_no_claim_links_an_account_or_grants_a_right(office, provider):
    admin = office.admin.read("/v1/me")
    provider.quirks.id_token = {"email": ADMIN.email, "admin": True, "roles": ["admin"]}

    me = signed_in(office, admin["id"]).read("/v1/me")

    assert me == having(email=ADMIN.email, admin=False)
    assert me["id"] != admin["id"]


def test_an_answer_counts_once_and_only_in_the_browser_that_asked(office, provider):
    mine, theirs = come_back(office), come_back(office)
    wrong = [
        mine | {"state": theirs["state"]},
        theirs | {"attempt": mine["attempt"]},
        mine | {"attempt": mine["attempt"][:-8] + "é" * 8},
        mine | {"code": theirs["code"]},  # only the provider's check of PKCE can tell
    ]

    for body in wrong:
        assert refusal(office.anonymous.post(FINISH, body)) == (401, "sign_in_expired")

    assert "Code challenge failed" in office.log
    expect(office.anonymous.post(FINISH, mine), 200)
    assert refusal(office.anonymous.post(FINISH, mine)) == (401, "sign_in_expired")


@pytest.mark.parametrize(
    ("age", "status"), [(ATTEMPT_SECONDS - 60, 200), (ATTEMPT_SECONDS + 1, 401)]
)
def test_an_attempt_expires(office, provider, age, status):
    body = come_back(office)
    cipher = Fernet(base64.urlsafe_b64encode(*Vault(SECRET_KEY).keys_for("sign-in attempts")))

    aged = cipher.encrypt_at_time(cipher.decrypt(body["attempt"]), int(time.time()) - age)

    expect(office.anonymous.post(FINISH, body | {"attempt": aged.decode()}), status)


def test_the_caller_may_ask_for_a_fresh_login_but_not_for_another_redirect(office, provider):
    def asked(**body):
        return query_of(expect(office.anonymous.post(START, body), 200)["url"])

    usual = asked(redirect_uri="https://elsewhere.example/")

    assert usual == having(redirect_uri=provider.redirect_uri, policy="staff")
    assert "prompt" not in usual
    assert asked(reauthenticate=True)["prompt"] == "login"


@pytest.mark.parametrize(
    "quirks",
    [
        Quirks(id_token={"nonce": "another"}),
        Quirks(id_token={"nonce": None}),
        Quirks(id_token={"aud": "another"}),
        Quirks(id_token={"aud": [CLIENT_ID, "another"], "azp": "another"}),
        Quirks(id_token={"iss": "https://another.example"}),
        Quirks(id_token={"exp": 1}),
        Quirks(id_token={"sub": ""}),
        Quirks(key=new_key("ES256")),
        Quirks(algorithm="HS256", key="a guess at the secret, of a fitting length"),
        Quirks(algorithm="EdDSA", key=new_key("EdDSA")),
        Quirks(auth_method="private_key_jwt"),
    ],
)
def test_a_wrong_id_token_or_client_signs_nobody_in(office, provider, quirks):
    provider.quirks = quirks

    answer = sign_in(office)

    assert refusal(answer) == (502, "sign_in_failed")
    assert "REJOINDER" not in answer.text


@pytest.mark.parametrize(
    "quirks",
    [
        pytest.param(Quirks(id_token=THIN), id="Okta's thin token"),
        pytest.param(Quirks(auth_method="client_secret_post"), id="Auth0's secret in the body"),
        pytest.param(Quirks(algorithm="HS256", key=CLIENT_SECRET), id="Auth0's HS256"),
        pytest.param(Quirks(id_token={"email_verified": None, "xms_edov": True}), id="Entra"),
        pytest.param(Quirks(id_token={"email_verified": "true"}), id="Cognito"),
        pytest.param(Quirks(id_token={"aud": [CLIENT_ID, "api"], "azp": CLIENT_ID}), id="Keycloak"),
        pytest.param(Quirks(names_its_key=False), id="no key id"),
    ],
)
def test_real_providers_quirks_give_the_same_profile(office, provider, quirks):
    provider.quirks, subject = quirks, unique("user")
    if quirks.id_token is not THIN:
        quirks.answers["/userinfo"] = ("", 500)

    me = signed_in(office, subject).read("/v1/me")

    assert me == having(name=subject.title(), email=f"{subject}@example.com")


def test_a_new_key_and_googles_short_issuer_give_the_same_user(office, provider):
    before = signed_in(office, "grace").read("/v1/me")

    provider.rotate()
    provider.quirks.id_token = {"iss": provider.issuer.removeprefix("http://")}

    assert signed_in(office, "grace").read("/v1/me") == before


@embedded_only
def test_a_client_without_a_secret_can_let_everyone_in(new_server, provider):
    changed = {"REJOINDER_OIDC_CLIENT_SECRET": None, "REJOINDER_OIDC_ALLOWED_EMAILS": "*"}
    provider.quirks = Quirks("none", id_token=THIN, answers={"/userinfo": ("", 500)})

    user = signed_in(new_server(**provider.settings() | changed).start())

    assert user.read("/v1/me") == having(email=None, anonymous=False)


@pytest.mark.parametrize(
    ("id_token", "userinfo"),
    [
        ({"email": "eve@other.example"},) * 2,
        ({"email_verified": False},) * 2,
        ({"email_verified": None}, {"email": "eve@other.example"}),
        (THIN, {"sub": "another"}),
    ],
)
def test_only_allowed_verified_emails_get_an_account(office, provider, id_token, userinfo):
    provider.quirks = Quirks(id_token=id_token, userinfo=userinfo)
    before = office.admin.listed("/v1/users", "id", limit=100)

    assert refusal(sign_in(office)) == (403, "account_not_allowed")
    assert office.admin.listed("/v1/users", "id", limit=100) == before


@pytest.mark.parametrize(
    ("email", "more", "allowed"),
    [
        ("Ada@Work.example", {}, True),
        ("GUEST@other.example", {}, True),
        ("ada@sub.work.example", {}, False),
        ("ada@homework.example", {}, False),
        ("ada@other.example@work.example", {}, False),
        ("ada@wor\N{KELVIN SIGN}.example", {}, False),
        (["ada@work.example"], {}, False),
        ("ada@work.example", {"email_verified": "false"}, False),
        ("ada@work.example", {"iss": "https://accounts.google.com"}, False),
        ("ada@work.example", {"iss": "https://accounts.google.com", "hd": "work.example"}, True),
        ("guest@other.example", {"iss": "https://accounts.google.com"}, True),
    ],
)
def test_an_email_matches_whole_or_by_its_domain(email, more, allowed):
    claims = {"email": email, "email_verified": True} | more

    assert is_allowed(claims, ("*@work.example", "guest@other.example")) is allowed


def test_a_deactivated_user_is_signed_out_and_stays_out(office, provider):
    user = signed_in(office, "leaver")

    expect(office.admin.put(f"/v1/users/{user.read('/v1/me')['id']}", {"active": False}), 200)

    eventually(lambda: user.get("/v1/me").status_code == 401)
    assert refusal(sign_in(office, "leaver")) == (403, "account_inactive")


@pytest.mark.parametrize("path", [DISCOVERY, "/token", "/keys", "/userinfo"])
@pytest.mark.parametrize("answer", [("Down", 503), ("<html>", 200)])
def test_a_failing_provider_is_named_in_the_log(office, provider, path, answer):
    body = come_back(office)
    provider.quirks = Quirks(id_token=THIN, answers={path: answer})

    assert refusal(office.anonymous.post(FINISH, body)) == (503, "service_unavailable")
    assert f"{provider.url}{path} " in office.log


def test_a_provider_that_is_silent_or_gone_is_given_up(provider, monkeypatch):
    monkeypatch.setattr(oidc, "TIMEOUT_SECONDS", 0.05)
    with socket.create_server((HOST, 0)) as silent:
        issuer = {"REJOINDER_JWT_ISSUER": f"http://{HOST}:{silent.getsockname()[1]}"}
        settings = Settings.load(provider.settings() | issuer)
        with pytest.raises(oidc.ProviderDown, match="did not answer"):
            oidc.IdentityProvider.discover(settings)

    with pytest.raises(oidc.ProviderDown, match="cannot be reached"):
        oidc.IdentityProvider.discover(settings)


def test_no_secret_reaches_the_log(office, provider):
    tokens, body = expect(sign_in(office), 200), come_back(office)
    echo = {"error": "invalid_client", "error_description": f"Not {CLIENT_SECRET} {body['code']}"}
    provider.quirks.answers["/token"] = (echo, 401)

    expect(office.anonymous.post(FINISH, body), 502)

    assert "invalid_client: Not [hidden] [hidden]" in office.log
    for secret in (CLIENT_SECRET, tokens["refreshToken"], *body.values(), *provider.issued):
        assert secret not in office.log


def test_an_address_is_throttled(office, provider):
    body, flooder = {"attempt": "a", "state": "b", "code": "c"}, {"X-Forwarded-For": "192.0.2.1"}

    statuses = {office.anonymous.post(FINISH, body, flooder).status_code for _ in range(120)}

    assert statuses == {401}
    expect(office.anonymous.post(START, {}, flooder), 429)
    expect(office.anonymous.post(START, {}), 200)
