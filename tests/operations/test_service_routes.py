"""Health, readiness, documentation, and what every response carries."""

import re
import time
from urllib.parse import urljoin

import pytest

from tests.support.back_ends import both_back_ends
from tests.support.client import expect

pytestmark = both_back_ends

ROUTES = {
    "/health",
    "/ready",
    "/v1/auth/login",
    "/v1/me",
    "/v1/users",
    "/v1/projects",
    "/v1/models",
    "/v1/chat/completions",
    "/v1/interrupt",
    "/api/llm/providers",
    "/api/llm/models/default",
}


def test_health_needs_no_credential(server):
    body = expect(server.anonymous.get("/health"), 200)

    assert body == {"status": "ok", "timestamp": pytest.approx(time.time() * 1000, abs=600_000)}


def test_readiness_names_the_dependencies(here):
    body = str(expect(here.anonymous.get("/ready"), 200))

    assert "database" in body
    assert "redis" in body


def test_the_openapi_document_covers_the_routes(server):
    document = expect(server.anonymous.get("/openapi.json"), 200)

    assert set(document["paths"]) >= ROUTES
    assert "requestBody" in document["paths"]["/v1/chat/completions"]["post"]
    assert "Multiple schemas" not in server.log


def test_the_docs_page_loads_everything_from_this_server(server):
    page = server.anonymous.get("/docs")

    assets = [urljoin(page.url, link) for link in re.findall(r'(?:src|href)="(.+?)"', page.text)]
    assert any(".js" in asset for asset in assets)
    for asset in assets:
        assert asset.startswith(f"{server.url}/")
        assert server.anonymous.get(asset.removeprefix(server.url)).status_code == 200


@pytest.mark.parametrize("path", ["/health", "/v1/me", "/no/such/route"])
def test_every_response_has_a_request_id(server, path):
    first, second = (server.anonymous.get(path).headers["X-Request-Id"] for _ in range(2))

    assert first != second


@pytest.mark.parametrize(
    ("sent", "is_echoed"),
    [("trace-1.a_B", True), ("x" * 2000, False), ('<"é">', False)],
    ids=["sane", "long", "odd"],
)
def test_a_sane_request_id_is_echoed(server, sent, is_echoed):
    response = server.anonymous.get("/health", headers={"X-Request-Id": sent})

    assert (response.headers["X-Request-Id"] == sent) is is_echoed


def test_an_unknown_route_is_a_json_error(api):
    assert expect(api.get("/v1/no-such-route"), 404)["error"]
