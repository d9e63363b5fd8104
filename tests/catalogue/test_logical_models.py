"""The models that callers see, and which entry a name leads to."""

import pytest

from tests.dialects.sdks import anthropic_client, gemini_client
from tests.support.catalogue import unique
from tests.support.client import expect
from tests.support.envelopes import gateway_error
from tests.support.reply import Reply
from tests.support.waiting import eventually


def test_the_list_has_the_fields_of_both_contracts(api, catalogue):
    config = {"context": 128_000, "maxTokens": 4096, "description": "A good one"}
    model = catalogue.add("deepseek", entry={"modelName": "Deep", "modelConfig": config})

    body = expect(api.get("/v1/models"), 200)

    [item] = body["data"]
    assert body["object"] == "list"
    wanted = {"id": model.name, "object": "model", "owned_by": "deepseek", "name": "Deep"}
    assert item.items() >= (wanted | config | {"available": True}).items()
    assert 10**9 < item["created"] < 10**10


def test_the_sdk_sees_each_logical_model_once(sdk, catalogue):
    alias = unique("alias")
    model = catalogue.add(entry={"modelConfig": {"aliases": [alias]}})
    catalogue.add_fallback(model)

    assert sorted(item.id for item in sdk.models.list()) == [alias, model.name]


def test_an_empty_catalogue_is_unavailable(api):
    response = api.get("/v1/models")

    gateway_error(response, 503, "service_unavailable")
    assert response.json()["code"]


def test_the_list_needs_a_credential(server):
    response = server.anonymous.get("/v1/models")

    gateway_error(response, 401, "authentication_error")
    assert response.json()["code"] == "UNAUTHORIZED"


def test_an_unknown_model_is_named(api, model):
    assert "no-such-model" in gateway_error(api.chat("no-such-model"), 404)
    assert not model.requests


@pytest.mark.parametrize("path", ["path", "provider_path"])
def test_a_disabled_entry_or_provider_serves_nobody(admin, api, catalogue, model, path):
    other = catalogue.add()

    expect(admin.put(getattr(model, path), {"enabled": False}), 200)

    gateway_error(api.chat(model), 404)
    assert list(api.listed_models()) == [other.name]


def test_an_alias_reaches_the_vendor_under_the_model_key(api, catalogue):
    alias = unique("alias")
    model = catalogue.add(entry={"modelConfig": {"aliases": [alias]}})

    expect(api.chat(alias), 200)

    assert model.sent["model"] == model.name


def test_no_model_means_the_default(api, catalogue):
    catalogue.add()
    catalogue.add(entry={"isDefault": True}).play(Reply("the default"))

    assert api.ask(None).text == "the default"


def test_entries_are_tried_in_display_order(api, catalogue):
    model = catalogue.add(entry={"displayOrder": 5})
    catalogue.add(name=model.name, entry={"displayOrder": 2}).play(Reply("the earlier one"))

    assert api.ask(model).text == "the earlier one"


def test_provider_narrows_the_choice(api, catalogue, model):
    catalogue.add_fallback(model, vendor="claude").play(Reply("from claude"))

    assert api.ask(model, provider="claude").text == "from claude"
    gateway_error(api.chat(model, provider="zhipu"), 404)


def test_an_embedding_model_does_not_chat(api, catalogue):
    model = catalogue.add(entry={"modelType": "embedding"})

    assert api.chat(model).status_code in (400, 404)
    assert not model.requests


def test_an_entry_may_name_its_own_endpoint(api, catalogue):
    model = catalogue.add(entry={"apiEndpointSuffix": "/deployments/mine/chat"})

    expect(api.chat(model), 200)

    assert model.requests[0].path == "/v1/deployments/mine/chat"


def test_a_blank_endpoint_means_the_usual_one(api, catalogue):
    model = catalogue.add(entry={"apiEndpointSuffix": ""})

    expect(api.chat(model), 200)

    assert model.requests[0].path == "/v1/chat/completions"


def test_a_change_reaches_another_worker_within_a_second(here, there):
    model = here.catalogue.add()
    eventually(lambda: there.admin.chat(model).ok, within=1)

    expect(here.admin.put(model.provider_path, {"enabled": False}), 200)

    eventually(lambda: not there.admin.chat(model).ok, within=1)


def test_the_sdks_read_one_model(api, sdk, catalogue):
    model = catalogue.add(name=unique("org/model"))

    assert sdk.models.retrieve(model.name).id == model.name
    assert anthropic_client(api).models.retrieve(model.name).id == model.name


def test_a_model_that_is_not_allowed_cannot_be_read(member, catalogue, model):
    key = member.with_new_key(allowed_models=[model.name])

    assert key.read(f"/v1/models/{model.name}")["id"] == model.name
    for name in (catalogue.add().name, "nothing"):
        assert expect(key.get(f"/v1/models/{name}"), 404)["error"]["code"] == "model_not_found"


@pytest.mark.parametrize("version", ["v1", "v1beta"])
def test_googles_sdk_lists_the_chat_models(api, catalogue, version):
    model = catalogue.add(entry={"modelConfig": {"context": 8000}})
    other = catalogue.add(entry={"modelType": "embedding"})

    client = gemini_client(api, api_version=version)
    listed = {found.name: found for found in client.models.list()}

    assert listed[f"models/{model.name}"].input_token_limit == 8000
    assert f"models/{other.name}" not in listed
