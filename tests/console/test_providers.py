"""The Providers page: a provider's settings, and what is known of its models."""

import pytest
from playwright.sync_api import expect

from tests.support.reply import Failure, Reply
from tests.support.script import json_body
from tests.support.server import ADMIN


@pytest.fixture
def operator(open_console, admin):
    yield open_console().sign_in(ADMIN)
    for provider in admin.get("/api/llm/providers").json()["providers"]:
        admin.delete(f"/api/llm/providers/{provider['id']}")


def test_keys_headers_and_query_are_sent_and_outlast_an_edit(operator, admin, model):
    operator.visit("providers")
    operator.pick("Provider options", "Edit")
    operator.page.get_by_text("More settings").click()
    operator.fill(API_key="sk-one, sk-two", Headers="X-Team research", Query="v=a=b")
    operator.button("Save").click()
    expect(operator.dialog.get_by_role("alert")).to_contain_text("Each line needs a name")
    operator.fill(Headers="X-Team: research")
    operator.button("Save").click()
    expect(operator.dialog).to_have_count(0)
    operator.pick("Provider options", "Edit")
    operator.fill(Name="Renamed")
    operator.button("Save").click()
    expect(operator.page.get_by_role("heading", name="Renamed")).to_be_visible()

    admin.ask(model), admin.ask(model)

    sent = {(r.headers["Authorization"], r.headers["X-Team"], r.path) for r in model.requests}
    path = "/v1/chat/completions?v=a%3Db"
    assert sent == {("Bearer sk-one", "research", path), ("Bearer sk-two", "research", path)}


def test_a_cloud_is_added_with_its_credentials_and_a_modest_default(operator, admin, upstream):
    names = ["amazon.nova-premier-v1:0", "amazon.nova-lite-v1:0", "meta.a", "meta.b"]
    upstream.play(json_body({"modelSummaries": [{"modelId": name} for name in names]}))

    operator.button("Add a provider").click()
    expect(operator.page.get_by_label("Region")).to_be_hidden()
    operator.page.get_by_label("Vendor").first.select_option("bedrock")
    operator.page.get_by_label("Sign in with").select_option("credentials")
    operator.fill(Access_key_ID="AKIDTEST", Secret_access_key="aws-secret")
    operator.fill(Base_URL=upstream.origin, Region="eu-west-1")
    operator.button("Add").click()
    expect(operator.page.get_by_label(names[1])).to_be_checked()
    operator.page.get_by_label(names[0]).check()
    operator.button("Add models").click()
    expect(operator.dialog).to_have_count(0)

    assert "/eu-west-1/bedrock/aws4_request" in upstream.requests[0].headers["Authorization"]
    assert admin.get("/api/llm/models/default?type=nlp").json()["model"]["modelKey"] == names[1]


def test_a_model_shows_its_facts_its_price_and_what_it_refused(operator, admin, catalogue):
    price = {"input": 1, "output": 5, "cacheWrite1h": 2}
    model = catalogue.add(
        "claude", name="claude-haiku-4-5", entry={"modelConfig": {"price": price}}
    )
    model.play(Failure(400, "`temperature` is deprecated for this model."), Reply("Fine"))
    admin.ask(model, temperature=0.2)
    row = operator.page.get_by_role("row", name=model.name)

    operator.visit("providers")
    for fact in ("200K / 64K", "$1.00 / $5.00", "Adapted"):
        expect(row).to_contain_text(fact)
    operator.pick("Options", "Adaptations")
    expect(operator.dialog).to_contain_text("refuses: temperature")
    operator.button("Forget").click()
    expect(row).not_to_contain_text("Adapted")
    operator.pick("Options", "Edit")
    operator.fill(USD_per_million_in=3)
    operator.button("Save").click()

    expect(row).to_contain_text("$3.00 / $5.00")
    assert admin.get(model.path).json()["model"]["modelConfig"]["price"] == price | {"input": 3}


def test_a_provider_with_a_wrong_key_says_so(operator, upstream):
    operator.allowed.append("502")
    upstream.play(Failure(401, "Incorrect API key provided."))

    operator.button("Add a provider").click()
    operator.fill(Base_URL=upstream.url, API_key="sk-wrong")
    operator.button("Add").click()

    card = operator.page.locator(".provider")
    expect(card.get_by_role("heading")).to_contain_text("Failing")
    expect(card).to_contain_text("Incorrect API key provided.")


def test_a_providers_health_shows_and_leads_to_its_calls(operator, admin, model):
    operator.visit("providers")
    card = operator.page.locator(".provider")
    expect(card.get_by_role("heading")).to_contain_text("Not tried yet")
    model.play(Reply("Hi"), Failure(429, headers={"Retry-After": "60"}))
    admin.ask(model, stream=True), admin.ask(model)

    operator.page.reload()

    for text in ("Degraded", "50%", "First token", f"{model}, until", "rate limit was reached"):
        expect(card).to_contain_text(text)
    operator.open("2")
    expect(operator.page.locator("tbody tr")).to_have_count(2)
