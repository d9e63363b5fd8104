"""Signing in through a provider, and the console and the API reference under a proxy's prefix."""

import re
from types import SimpleNamespace

import oidc_provider_mock
import pytest
from playwright.sync_api import expect

from tests.console.driver import Console
from tests.support.back_ends import embedded_only
from tests.support.catalogue import unique
from tests.support.nginx import Nginx
from tests.support.openid import OpenIdProvider, Quirks, consent, query_of
from tests.support.process import HOST
from tests.support.server import ADMIN, REPOSITORY, Server
from tests.support.storage import EmbeddedStorage

SIGN_IN = "Sign in with Example ID"


@pytest.fixture(scope="module")
def proxied(tmp_path_factory):
    """A server at /chat/, by the lines that the docs give, and its provider."""
    folder = tmp_path_factory.mktemp("proxied")
    server = Server(folder, EmbeddedStorage(folder / "data"))
    nginx = Nginx(folder / "nginx", server)
    [documented] = re.findall(
        r"```nginx\n(.*?)```", (REPOSITORY / "docs/deployment.md").read_text(), re.S
    )
    site = nginx.folder / "nginx.conf"
    site.write_text(
        re.sub(r"location / .*(?=location @)", documented, site.read_text(), flags=re.S)
    )
    nginx.is_ready = lambda: Nginx.is_ready(nginx) is not None  # /ready is outside the prefix
    url = f"https://{HOST}:{nginx.port}/chat"
    with OpenIdProvider() as provider:
        provider.redirect_uri = f"{url}/"
        server.settings = provider.settings()
        with server, nginx:
            yield SimpleNamespace(url=url, provider=provider, server=server, login=server.login)


@pytest.fixture
def visitor(browser, proxied):
    proxied.provider.quirks = Quirks()
    with browser.new_context(ignore_https_errors=True, reduced_motion="reduce") as context:
        console = Console(context.new_page(), proxied)
        yield console
        console.hosts.discard(proxied.provider.url.split("/")[2])
        console.assert_no_errors()


def go_to_provider(console):
    """Returns what the provider is asked."""
    console.button(SIGN_IN).click()
    expect(console.page).to_have_title("Provider")
    return query_of(console.page.url)


def allow(console, subject):
    console.fill(Account=subject)
    console.button("Allow").click()


def test_a_member_signs_in_lands_where_they_were_going_chats_and_signs_out(visitor, proxied):
    page, requests = visitor.page, visitor.watch("")
    proxied.server.catalogue.add()
    visitor.visit("keys")
    expect(visitor.button(SIGN_IN)).to_be_visible()
    expect(page.locator("main")).not_to_contain_text(re.compile("admin|server|REJOINDER"))

    assert "prompt" not in go_to_provider(visitor)
    allow(visitor, "ada")

    expect(page.get_by_label("Account:")).to_contain_text("Ada")
    expect(page).to_have_url(f"{proxied.url}/#/keys")
    visitor.visit("")
    visitor.chat("Hi")
    secrets = [
        *proxied.provider.issued,
        *page.evaluate(
            "(({accessToken, refreshToken}) => [accessToken, refreshToken])"
            "(JSON.parse(localStorage['rejoinder.tokens']))"
        ),
    ]
    assert not [request for request in requests for secret in secrets if secret in request.url]
    assert not [request for request in requests if "code=" in request.headers.get("referer", "")]
    assert page.context.cookies() == []
    page.get_by_label("Account:").click()
    expect(page.get_by_role("menuitem", name="Sign out")).to_be_visible()
    expect(page.get_by_role("menuitem", name="Change password")).to_have_count(0)
    page.keyboard.press("Escape")
    visitor.sign_out()
    assert go_to_provider(visitor)["prompt"] == "login"


def test_each_refusal_is_explained_and_can_be_tried_again(visitor, proxied):
    page, provider, problem = visitor.page, proxied.provider, visitor.page.get_by_role("alert")
    visitor.allowed += ["401", "403", "503"]

    provider.quirks.answers["/.well-known/openid-configuration"] = ("Down", 503)
    visitor.button(SIGN_IN).click()
    expect(problem).to_contain_text("not answering")

    provider.quirks = Quirks(id_token={"email_verified": False}, userinfo={"email": None})
    go_to_provider(visitor)
    visitor.button("Deny").click()
    expect(problem).to_have_text("The sign-in was cancelled or refused.")
    go_to_provider(visitor)
    allow(visitor, "eve")
    expect(problem).to_contain_text("This account may not sign in here")

    # Another's code: in a link, and then with this tab's own state, which leaves only PKCE.
    provider.quirks = Quirks()
    theirs = consent(proxied.server.anonymous.post("/v1/auth/oidc/start", {}).json()["url"], "eve")
    link = f"{proxied.url}/?code={theirs['code']}&state="
    page.goto(link + theirs["state"])
    expect(problem).to_contain_text("began elsewhere")
    page.goto(link + go_to_provider(visitor)["state"])
    expect(problem).to_contain_text("has expired")
    assert "Code challenge failed" in proxied.server.log

    expect(page).to_have_url(f"{proxied.url}/")
    visitor.sign_in(ADMIN)


def test_an_admin_edits_such_a_user_but_not_their_login(visitor, proxied):
    go_to_provider(visitor)
    allow(visitor, "grace")
    visitor.sign_out()
    visitor.sign_in(ADMIN).visit("users")
    row = visitor.page.get_by_role("row", name="grace@example.com")

    row.get_by_label("Options").click()
    visitor.page.get_by_role("menuitem", name="Edit").click()
    visitor.dialog.get_by_label("Admin").check()
    expect(visitor.dialog.get_by_label("Email")).to_be_hidden()
    expect(visitor.dialog.get_by_label("Password")).to_be_hidden()
    visitor.button("Save").click()

    expect(row).to_contain_text("Admin")


@embedded_only
def test_another_librarys_provider_signs_in_and_refuses(browser, new_server):
    server, email = new_server(), f"{unique('user')}@example.com"
    with oidc_provider_mock.run_server_in_thread() as mock, browser.new_context() as context:
        server.settings = {
            "REJOINDER_JWT_ISSUER": f"http://localhost:{mock.server_port}",
            "REJOINDER_OIDC_CLIENT_ID": "rejoinder",
            "REJOINDER_OIDC_CLIENT_SECRET": "any",
            "REJOINDER_OIDC_REDIRECT_URI": f"{server.url}/",
            "REJOINDER_OIDC_ALLOWED_EMAILS": "*",
        }
        context.route(re.compile("^https:"), lambda route: route.abort())  # its styles' CDN
        console = Console(context.new_page(), server.start())
        page, problem = console.page, console.page.get_by_role("alert")

        def sign_in():
            console.button("Sign in with SSO").click()
            page.locator("input[name=sub][type=text]").fill(email)
            page.keyboard.press("Enter")

        console.button("Sign in with SSO").click()
        page.get_by_role("button", name="Deny").click()
        expect(problem).to_have_text("The sign-in was cancelled or refused.")
        sign_in()
        expect(page.get_by_label("Account:")).to_contain_text(email)

        started = server.anonymous.post("/v1/auth/oidc/start", {}).json()
        answer = started | consent(started["url"], email)
        forged, first, replayed = (
            server.anonymous.post("/v1/auth/oidc/finish", answer | changed)
            for changed in ({"state": "another"}, {}, {})
        )
        assert (forged.status_code, replayed.status_code) == (401, 401)
        me = server.client(first.json()["accessToken"]).read("/v1/me")
        assert server.admin.listed("/v1/users", "email").count(me["email"]) == 1

        console.sign_out()
        server.admin.put(f"/v1/users/{me['id']}", {"active": False})
        sign_in()
        expect(problem).to_contain_text("deactivated")


@pytest.mark.parametrize("path", ["docs", "docs/"])
def test_the_api_reference_tries_a_route_out_under_the_prefix(visitor, proxied, path):
    page, token = visitor.page, proxied.server.admin.token

    page.goto(f"{proxied.url}/{path}")
    page.get_by_role("button", name="Authorize").click()
    page.locator(".auth-container input").fill(token)
    page.get_by_role("button", name="Apply credentials").click()
    page.locator(".close-modal").click()
    page.locator("h3[data-tag=auth]").click()
    page.locator("[data-path='/v1/me']").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()

    expect(page.locator(".request-url pre")).to_have_text(f"{proxied.url}/v1/me")
    expect(page.locator(".live-responses-table")).to_contain_text(ADMIN.email)
