"""Managing providers."""

import time

import pytest

from tests.support.back_ends import both_back_ends
from tests.support.catalogue import VENDOR_KINDS, unique
from tests.support.client import expect
from tests.support.envelopes import gateway_error, management_error

pytestmark = both_back_ends


@pytest.fixture
def config(upstream):
    return {"baseURL": upstream.url, "apiKey": "sk-a-vendor-key"}


def shown(admin, model):
    return expect(admin.get(model.provider_path), 200)["provider"]


def test_a_provider_comes_back_as_created_with_defaults(admin, catalogue, config):
    fields = {"provider": "openai", "name": unique("🦊𠮷"), "description": "Ångström 🦊"}

    created = expect(catalogue.post_provider(**fields, baseConfig=config), 201)

    provider = created["provider"]
    assert (created["success"], created["message"]) == (True, "Provider created successfully")
    assert provider.items() >= (fields | {"enabled": True, "modelCount": 0}).items()
    wanted = {"baseURL": config["baseURL"], "timeout": 30_000, "maxRetries": 3}
    assert provider["baseConfig"].items() >= wanted.items()
    assert provider["createdAt"] == pytest.approx(time.time() * 1000, abs=600_000)
    fetched = admin.get(f"/api/llm/providers/{provider['id']}")
    assert expect(fetched, 200) == {"success": True, "provider": provider}
    assert provider in admin.get("/api/llm/providers").json()["providers"]


def test_every_vendor_kind_can_be_registered_more_than_once(catalogue, config):
    for kind in VENDOR_KINDS * 2:
        expect(catalogue.post_provider(provider=kind, baseConfig=config), 201)


def test_only_local_kinds_go_without_a_key(catalogue, upstream):
    keyless = {"baseURL": upstream.url}

    expect(catalogue.post_provider(provider="ollama", baseConfig=keyless), 201)
    expect(catalogue.post_provider(provider="custom", baseConfig=keyless), 201)
    refused = catalogue.post_provider(provider="openai", baseConfig=keyless)
    assert "apiKey" in management_error(refused, 400)


def test_a_name_is_unique(admin, catalogue, model, config):
    name = shown(admin, model)["name"]

    management_error(catalogue.post_provider(name=name, baseConfig=config), 409)
    management_error(admin.put(catalogue.add().provider_path, {"name": name}), 409)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("provider", "no-such-vendor"),
        ("name", ""),
        pytest.param("name", "n" * 100_000, id="long-name"),
        ("enabled", "perhaps"),
        ("baseConfig", None),
        ("baseConfig", []),
    ],
)
def test_a_bad_field_is_named_and_nothing_is_written(admin, catalogue, config, field, value):
    before = admin.get("/api/llm/providers").json()

    response = catalogue.post_provider(**{"baseConfig": config} | {field: value})

    assert field in management_error(response, 400)
    assert admin.get("/api/llm/providers").json() == before


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("baseURL", "not an address"),
        ("baseURL", "ftp://127.0.0.1/v1"),
        ("baseURL", "http://127.0.0.1:99999/v1"),
        ("apiKey", "two\nlines"),
        ("apiKey", "clé-🔑"),
        ("timeout", 0),
        ("timeout", "soon"),
        ("maxRetries", -1),
        ("dialect", "morse"),
    ],
)
def test_a_bad_base_config_is_named_on_create_and_update(admin, catalogue, config, field, value):
    model = catalogue.add()
    before = shown(admin, model)
    change = {"name": unique("Renamed"), "baseConfig": config | {field: value}}

    assert field in management_error(catalogue.post_provider(**change), 400)
    assert field in management_error(admin.put(model.provider_path, change), 400)
    assert shown(admin, model) == before


def test_null_stands_for_an_optional_field_left_out(catalogue, config):
    config |= {"timeout": None, "maxRetries": None, "dialect": None}

    response = catalogue.post_provider(description=None, enabled=None, baseConfig=config)

    provider = expect(response, 201)["provider"]
    assert (provider["enabled"], provider["baseConfig"]["timeout"]) == (True, 30_000)


def test_a_pasted_key_and_a_trailing_slash_are_tidied(api, catalogue, upstream):
    model = catalogue.add(baseURL=f"{upstream.url}/", apiKey=" sk-pasted\n")

    expect(api.chat(model), 200)

    [request] = upstream.requests
    assert request.path == "/v1/chat/completions"
    assert request.headers["Authorization"] == "Bearer sk-pasted"


def test_an_update_merges_the_base_config(admin, api, model):
    change = {"description": "Updated", "baseConfig": {"timeout": 60_000}}

    provider = expect(admin.put(model.provider_path, change), 200)["provider"]

    wanted = {"baseURL": model.upstream.url, "timeout": 60_000, "maxRetries": 0}
    assert provider["baseConfig"].items() >= wanted.items()
    assert (provider["description"], provider["modelCount"]) == ("Updated", 1)
    expect(api.chat(model), 200)
    assert model.requests[0].headers["Authorization"] == f"Bearer {model.api_key}"


def test_a_key_does_not_follow_its_provider_to_another_host(admin, catalogue):
    model = catalogue.add("openai")
    moved = {"baseURL": model.upstream.url.replace("127.0.0.1", "localhost")}

    refused = admin.put(model.provider_path, {"baseConfig": moved})

    assert "apiKey" in management_error(refused, 400)
    expect(admin.put(model.provider_path, {"baseConfig": moved | {"apiKey": "sk-again"}}), 200)


def test_a_key_follows_its_provider_to_another_path(admin, api, model):
    moved = {"baseURL": f"{model.upstream.origin}/api/paas/v4"}

    expect(admin.put(model.provider_path, {"baseConfig": moved}), 200)

    expect(api.chat(model), 200)
    assert model.requests[0].path == "/api/paas/v4/chat/completions"
    assert model.requests[0].headers["Authorization"] == f"Bearer {model.api_key}"


def test_deleting_a_provider_deletes_its_models(admin, model):
    assert expect(admin.delete(model.provider_path), 200)["success"] is True

    management_error(admin.get(model.provider_path), 404)
    assert model.name not in admin.get("/api/llm/models").text


@pytest.mark.parametrize("method", ["GET", "PUT", "DELETE"])
@pytest.mark.parametrize("provider_id", ["999999", "9" * 30, "abc"])
def test_an_unknown_provider_is_not_found(admin, method, provider_id):
    management_error(admin.request(method, f"/api/llm/providers/{provider_id}", {}), 404)


def test_every_management_route_needs_an_admin(server, member, model):
    routes = [
        ("/api/llm/providers", "GET POST"),
        (model.provider_path, "GET PUT DELETE"),
        (f"{model.provider_path}/models", "GET POST"),
        (model.path, "GET PUT DELETE"),
        ("/api/llm/models", "GET"),
        ("/api/llm/models/default?type=nlp", "GET"),
    ]
    for path, methods in routes:
        for method in methods.split():
            gateway_error(server.anonymous.request(method, path, {}), 401, "authentication_error")
            gateway_error(member.request(method, path, {}), 403)


def test_the_vendors_are_listed_with_their_defaults(admin):
    listed = admin.read("/api/llm/vendors")
    vendors = {vendor["provider"]: vendor for vendor in listed["vendors"]}

    assert sorted(vendors) == sorted(VENDOR_KINDS)
    assert vendors["bedrock"]["cloud"] == "aws"
    assert vendors["claude"] == {
        "provider": "claude",
        "name": "Anthropic",
        "baseURL": "https://api.anthropic.com/v1",
        "dialect": "anthropic.messages",
        "needsKey": True,
    }
    assert {vendor["dialect"] for vendor in vendors.values()} < set(listed["dialects"])
