"""Sign-up and anonymous tokens, and the limits on both."""

import pytest

from tests.support.apis import AGENT, LITE, MESSAGES, exchange
from tests.support.catalogue import unique
from tests.support.client import Account, expect
from tests.support.envelopes import agent_error, lite_error, messages_error
from tests.support.openapi import Document
from tests.support.reply import Reply
from tests.support.run_stream import follow_message
from tests.support.server import ADMIN
from tests.support.shapes import TEXT, having

PASSWORD = "a password of the visitor's"
TOKENS = having(accessToken=TEXT, refreshToken=TEXT, expiresIn=3600)
OPEN_TO_ANONYMOUS = {
    "POST /api/v1/messages",
    "GET /api/v1/messages/{}/events",
    "GET /api/v1/llm/models",
    "POST /v1/interrupt",
}
LIMIT = 3


def sign_up(server, **fields):
    body = {"email": f"{unique('visitor')}@example.com", "password": PASSWORD} | fields
    return server.anonymous.post("/v1/auth/signup", body)


def first_refusal(attempt):
    """The limit's window may turn over once on the way."""
    responses = (attempt() for _ in range(2 * LIMIT + 1))
    refusal = next(response for response in responses if not response.ok)
    assert 0 < int(refusal.headers["Retry-After"]) <= 60
    return refusal


def test_both_are_off_unless_allowed(server):
    lite_error(sign_up(server), 403)
    lite_error(server.anonymous.post("/v1/auth/anonymous"), 403)


def test_a_visitor_signs_up_and_can_sign_in_again(site):
    account = Account(f"{unique('visitor')}@example.com", PASSWORD)

    tokens = expect(sign_up(site, email=account.email, name="Kim"), 201)

    assert tokens == TOKENS
    me = site.client(tokens["accessToken"]).read("/v1/me")
    assert me == having(email=account.email, name="Kim", admin=False, tier="free")
    assert site.login(account).read("/v1/me") == me


def test_sign_up_grants_no_rights(site):
    tokens = expect(sign_up(site, admin=True, tier="pro"), 201)

    assert site.client(tokens["accessToken"]).read("/v1/me") == having(admin=False, tier="free")


def test_sign_up_needs_a_free_email_and_a_long_password(site):
    lite_error(sign_up(site, email=ADMIN.email.upper()), 409)
    lite_error(sign_up(site, password="short"), 400, "VALIDATION_ERROR")


def test_an_anonymous_caller_keeps_a_conversation_across_a_refresh(site, site_model):
    tokens = expect(site.anonymous.post("/v1/auth/anonymous"), 200)
    first = MESSAGES.send(site.client(tokens["accessToken"]), site_model, "One", "new")
    refresh = {"refreshToken": tokens["refreshToken"]}

    renewed = site.client(
        expect(site.anonymous.post("/v1/auth/refresh", refresh), 200)["accessToken"]
    )
    MESSAGES.send(renewed, site_model, "Two", first.conversation)

    assert tokens == TOKENS
    assert site_model.context[1:] == exchange("One", "Hello there", "Two")
    expect(renewed.get("/v1/me"), 403)


@pytest.mark.parametrize("is_ours", [True, False], ids=["our token", "outside token"])
def test_anonymous_callers_are_kept_to_four_routes(site, issuer, is_ours):
    guest = site.guest() if is_ours else site.client(issuer.token(is_anonymous=True))

    def status(caller, route):
        return caller.request(*route.replace("{}", "1").split(), {}).status_code

    guarded = [route for route in Document(site).routes if status(site.anonymous, route) == 401]

    assert {route for route in guarded if status(guest, route) != 403} == OPEN_TO_ANONYMOUS
    messages_error(guest.get("/api/v1/base/userinfo"), 403, "ANONYMOUS_ACCESS_DENIED")


def test_anonymous_callers_have_no_payload_mode(site, site_model):
    payload = {"dialect": "openai.responses", "payload": {"input": "Hi"}}

    messages_error(MESSAGES.post(site.guest(), site_model, **payload), 403)


def test_an_anonymous_caller_follows_and_stops_only_their_own_runs(site, site_model, pause):
    guest, other = site.guest(), site.guest()
    message_id = MESSAGES.start(guest, site_model.play(Reply("a", pause)))
    stream = follow_message(guest, message_id).read_until("a")

    expect(other.get(f"/api/v1/messages/{message_id}/events"), 404)
    expect(other.interrupt(message_id), 404)
    expect(guest.interrupt(message_id), 200)

    assert stream.finish().last == having(interrupted=True)


@pytest.mark.parametrize(
    ("storage", "setting"),
    [
        ("production", "REJOINDER_GUEST_REQUESTS_PER_MINUTE"),
        ("embedded", "REJOINDER_GUEST_TOTAL_PER_MINUTE"),
    ],
    indirect=["storage"],
)
def test_guests_share_a_limit_that_new_tokens_do_not_lift(new_server, setting):
    allowed = {"REJOINDER_ALLOW_SIGNUP": "true", "REJOINDER_ALLOW_ANONYMOUS": "true"}
    server = new_server(**allowed, **{setting: LIMIT}).start()
    model = server.catalogue.add()
    guest, other = server.guest(), server.guest()
    visitor = server.client(expect(sign_up(server), 201)["accessToken"])
    for _ in range(LIMIT):
        MESSAGES.complete(guest, model)

    refusal = first_refusal(lambda: MESSAGES.post(other, model, "Hi"))

    messages_error(refusal, 429, "RATE_LIMIT_EXCEEDED")
    agent_error(first_refusal(lambda: AGENT.post(visitor, model, "Hi")), 429, "40033")
    lite_error(first_refusal(lambda: server.anonymous.post("/v1/auth/anonymous")), 429)
    lite_error(first_refusal(lambda: sign_up(server)), 429, "RATE_LIMITED")
    assert LITE.send(server.admin, model, "Hi").reply == "Hello there"
