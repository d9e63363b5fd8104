"""Which frontends a browser will let call the server."""

import pytest

from tests.support.public_site import FRONTENDS

ALLOWED = "Access-Control-Allow-Origin"


def names(header):
    return {name.strip().lower() for name in header.split(",")}


@pytest.mark.parametrize("origin", FRONTENDS)
def test_a_preflight_needs_no_credential(site, origin):
    asked = "authorization, content-type, last-event-id, token"
    headers = {
        "Origin": origin,
        "Access-Control-Request-Method": "DELETE",
        "Access-Control-Request-Headers": asked,
    }

    response = site.anonymous.request("OPTIONS", "/v1/conversations/any", headers=headers)

    assert (response.ok, response.headers[ALLOWED]) == (True, origin)
    assert "delete" in names(response.headers["Access-Control-Allow-Methods"])
    assert names(response.headers["Access-Control-Allow-Headers"]) >= names(asked)


def test_a_frontend_can_read_streams_errors_and_ids(site, site_model):
    origin = {"Origin": FRONTENDS[0]}

    stream = site.admin.open_stream(site_model, headers=origin, conversation_id="cors").finish()
    refusal = site.anonymous.get("/v1/me", headers=origin)

    assert stream.headers[ALLOWED] == refusal.headers[ALLOWED] == FRONTENDS[0]
    exposed = names(stream.headers["Access-Control-Expose-Headers"])
    assert exposed >= {"x-run-id", "x-conversation-id", "x-request-id", "retry-after"}


@pytest.mark.parametrize(
    "origin", ["https://other.example", f"{FRONTENDS[0]}.other.example", "https://appxexample"]
)
def test_other_origins_are_not_allowed(site, origin):
    assert ALLOWED not in site.anonymous.get("/health", headers={"Origin": origin}).headers


def test_no_origin_is_allowed_by_default(server):
    assert ALLOWED not in server.anonymous.get("/health", headers={"Origin": FRONTENDS[0]}).headers
