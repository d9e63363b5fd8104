"""Managing catalogue entries: one model at one provider."""

import pytest

from tests.support.back_ends import both_back_ends
from tests.support.catalogue import unique
from tests.support.client import expect
from tests.support.envelopes import management_error

pytestmark = both_back_ends


def found(admin, **filters):
    body = expect(admin.get("/api/llm/models", params=filters), 200)
    assert body["count"] == len(body["models"])
    return {entry["id"] for entry in body["models"]}


def default_of(admin, model_type):
    return admin.get("/api/llm/models/default", params={"type": model_type})


def test_an_entry_comes_back_as_created_on_every_route(admin, catalogue, model):
    fields = {
        "modelKey": unique("org/model:7b"),
        "modelName": "🦊𠮷",
        "modelType": "embedding",
        "apiEndpointSuffix": "/embeddings",
        "displayOrder": 3,
    }
    config = {"context": 8192, "a key of my own": ["🦊"]}

    created = expect(catalogue.post_model(model.provider_id, modelConfig=config, **fields), 201)

    entry_id = created["model"]["id"]
    wanted = fields | {"id": entry_id, "enabled": True, "isDefault": False}
    detail = expect(admin.get(f"{model.provider_path}/models/{entry_id}"), 200)["model"]
    of_provider = expect(admin.get(f"{model.provider_path}/models"), 200)
    [overall] = admin.get("/api/llm/models?type=embedding").json()["models"]
    for entry in (created["model"], detail, of_provider["models"][1], overall):
        assert entry.items() >= wanted.items()
    assert detail["modelConfig"] == config
    assert {"createdAt", "updatedAt"} <= set(detail)
    assert (overall["providerId"], overall["provider"]) == (model.provider_id, "custom")
    assert overall["providerName"] == of_provider["provider"]["name"]


def test_a_model_key_is_unique_within_its_provider(admin, catalogue, model):
    sibling = expect(catalogue.post_model(model.provider_id), 201)["model"]
    sibling_path = f"{model.provider_path}/models/{sibling['id']}"

    management_error(catalogue.post_model(model.provider_id, modelKey=model.name), 409)
    management_error(admin.put(sibling_path, {"modelKey": model.name}), 409)
    expect(catalogue.post_model(catalogue.add().provider_id, modelKey=model.name), 201)


def test_model_keys_that_differ_in_letter_case_are_different(catalogue, model):
    expect(catalogue.post_model(model.provider_id, modelKey=model.name.upper()), 201)


@pytest.mark.parametrize(
    ("fields", "name"),
    [
        ({"modelKey": ""}, "modelKey"),
        ({"modelKey": "k" * 100_000}, "modelKey"),
        ({"modelName": None}, "modelName"),
        ({"modelType": "video"}, "modelType"),
        ({"displayOrder": 10**30}, "displayOrder"),
        ({"modelConfig": []}, "modelConfig"),
        ({"modelConfig": {"aliases": "one"}}, "aliases"),
        ({"modelConfig": {"maxTokens": "many"}}, "maxTokens"),
        ({"modelConfig": {"price": {"input": "cheap"}}}, "price"),
    ],
)
def test_a_bad_field_is_named_and_nothing_is_written(admin, catalogue, model, fields, name):
    assert name in management_error(catalogue.post_model(model.provider_id, **fields), 400)
    assert found(admin) == {model.id}


def test_an_update_merges_the_model_config(admin, catalogue):
    model = catalogue.add(entry={"displayOrder": 4, "modelConfig": {"context": 8192}})

    expect(admin.put(model.path, {"modelName": "Renamed", "modelConfig": {"maxTokens": 64}}), 200)

    entry = admin.get(model.path).json()["model"]
    assert entry["modelConfig"] == {"context": 8192, "maxTokens": 64}
    assert (entry["modelName"], entry["displayOrder"]) == ("Renamed", 4)


def test_entries_can_be_filtered(admin, catalogue):
    default = catalogue.add(entry={"isDefault": True}).id
    disabled = catalogue.add(entry={"enabled": False}).id
    image = catalogue.add(entry={"modelType": "image"}).id

    assert found(admin) == {default, disabled, image}
    assert found(admin, type="image") == {image}
    assert found(admin, enabled="0") == {disabled}
    assert found(admin, enabled="true", type="nlp") == {default}
    assert found(admin, default="1") == {default}
    assert found(admin, default="false") == {disabled, image}


def test_an_unknown_type_is_refused_with_the_known_ones(admin):
    known = "nlp, embedding, rerank, image, audio"

    assert known in management_error(admin.get("/api/llm/models?type=video"), 400)
    assert "type" in management_error(default_of(admin, None), 400)


def test_each_type_has_one_default(admin, catalogue):
    first = catalogue.add(entry={"isDefault": True})
    audio = catalogue.add(entry={"isDefault": True, "modelType": "audio"})
    second = catalogue.add(entry={"isDefault": True})
    assert found(admin, default="true") == {audio.id, second.id}

    expect(admin.put(first.path, {"isDefault": True}), 200)

    assert found(admin, default="true") == {audio.id, first.id}
    default = expect(default_of(admin, "nlp"), 200)["model"]
    assert (default["id"], default["baseConfig"]["baseURL"]) == (first.id, first.upstream.url)


def test_a_refused_entry_does_not_unseat_the_default(admin, catalogue):
    model = catalogue.add(entry={"isDefault": True})

    expect(catalogue.post_model(model.provider_id, modelKey=model.name, isDefault=True), 409)

    assert found(admin, default="true") == {model.id}


def test_a_type_without_a_default_says_so(admin):
    assert "rerank" in management_error(default_of(admin, "rerank"), 404)


def test_a_deleted_entry_is_gone_and_its_provider_stays(admin, model):
    assert expect(admin.delete(model.path), 200)["success"] is True

    management_error(admin.get(model.path), 404)
    assert admin.get(model.provider_path).json()["provider"]["modelCount"] == 0


@pytest.mark.parametrize("method", ["GET", "PUT", "DELETE"])
def test_an_entry_is_found_only_under_its_own_provider(admin, catalogue, model, method):
    path = f"{catalogue.add().provider_path}/models/{model.id}"

    management_error(admin.request(method, path, {}), 404)


def test_an_unknown_provider_takes_no_entries(catalogue):
    management_error(catalogue.post_model(999_999), 404)
