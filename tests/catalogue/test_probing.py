"""Testing a provider, and discovering its models."""

import pytest

from tests.support.client import expect
from tests.support.reply import Reply
from tests.support.script import Cut, Head, json_body

LISTINGS = {
    "openai": {"data": [{"id": "chatty"}, {"id": "text-embedding-9"}]},
    "claude": {"data": [{"id": "chatty"}, {"id": "text-embedding-9"}]},
    "gemini": {"models": [{"name": "models/chatty"}, {"name": "models/text-embedding-9"}]},
}


def finding(admin, model):
    return expect(admin.post(f"{model.provider_path}/test"), 200)


@pytest.mark.parametrize("vendor", LISTINGS)
def test_discovered_models_can_be_added_as_they_are(admin, catalogue, vendor):
    model = catalogue.add(vendor, name="chatty").play(json_body(LISTINGS[vendor]))

    known, new = expect(admin.post(f"{model.provider_path}/discover"), 200)["models"]

    assert (known["added"], new["added"], new["modelType"]) == (True, False, "embedding")
    expect(admin.post(f"{model.provider_path}/models", new), 201)
    assert finding(admin, model)["success"] is True


def test_a_refused_key_is_named_as_the_cause_and_not_shown(admin, model):
    model.play(json_body({"error": {"message": f"Incorrect API key: {model.api_key}"}}, 401))

    found = finding(admin, model)

    assert (found["success"], found["code"]) == (False, "provider_auth_failed")
    assert model.api_key not in str(found) + admin.post(f"{model.provider_path}/discover").text


def test_a_provider_that_hangs_up_is_reported(admin, model):
    assert finding(admin, model.play([Cut.RESET]))["code"] == "provider_error"


def test_a_server_with_no_model_list_is_asked_for_a_few_tokens(admin, model):
    model.play([Head(404, "text/html"), b"Not here"], Reply("OK"))

    assert finding(admin, model)["success"] is True
    assert model.sent["max_tokens"] == 16
