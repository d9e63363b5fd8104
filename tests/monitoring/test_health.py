"""What an admin is told of each provider."""

from tests.support.client import expect
from tests.support.reply import Failure, Reply
from tests.support.script import json_body
from tests.support.waiting import eventually


def health(admin, model, attempts=None):
    """Once it has this many attempts: another worker may not yet have reported its own."""

    def read():
        providers = admin.read("/api/llm/providers/health")["providers"]
        found = next(one for one in providers if one["id"] == model.provider_id)
        return found if attempts in (None, found["attempts"]) else None

    return eventually(read)


def test_the_state_follows_the_calls(admin, api, model):
    assert health(admin, model)["state"] == "unknown"

    for _ in range(3):
        api.ask(model, stream=True)
    well = health(admin, model, attempts=3)
    api.ask(model.play(Failure(500)))
    down = health(admin, model, attempts=4)
    api.ask(model.play(Reply("Back")))
    back = health(admin, model, attempts=5)

    assert (well["state"], well["errorRate"], well["lastError"]) == ("healthy", 0, None)
    assert 0 <= well["medianFirstTokenMs"] <= well["p95FirstTokenMs"]
    assert (down["state"], down["errorRate"]) == ("failing", 0.25)
    assert (down["lastError"]["modelKey"], down["lastError"]["code"]) == (
        model.name,
        "provider_error",
    )
    assert (back["state"], back["errorRate"]) == ("degraded", 0.2)


def test_a_callers_mistake_is_not_the_providers(admin, api, model):
    api.ask(model)
    api.ask(model.play(Failure(400)))

    seen = health(admin, model, attempts=2)

    assert (seen["state"], seen["failures"], seen["lastError"]) == ("healthy", 0, None)


def test_a_wrong_key_shows_before_any_call_and_until_it_is_replaced(admin, model):
    model.play(Failure(401, f"Incorrect API key provided: {model.api_key}"))

    for action in ("test", "discover"):
        admin.post(f"{model.provider_path}/{action}")
        seen = health(admin, model)
        assert (seen["state"], seen["attempts"]) == ("failing", 0)
        assert "Incorrect API key" in seen["lastError"]["message"]
        assert model.api_key not in str(seen)
        expect(admin.put(model.provider_path, {"baseConfig": {"apiKey": model.api_key}}), 200)
        assert health(admin, model)["state"] == "unknown"

    model.play(lambda request: Reply("OK") if request.json else json_body({"data": []}))
    admin.post(f"{model.provider_path}/test")
    assert health(admin, model)["state"] == "healthy"


def test_cooldowns_and_what_a_model_refused_are_shown(admin, api, catalogue):
    limited = catalogue.add().play(Failure(429, headers={"Retry-After": "30"}))
    picky = catalogue.add().play(Failure(400, "`temperature` is not supported."), Reply("Fine"))
    api.ask(limited), api.ask(picky, temperature=0.2)

    [cooling] = health(admin, limited, attempts=1)["models"]
    [adapted] = health(admin, picky)["models"]

    waits = cooling["coolingUntil"] - health(admin, limited)["lastError"]["at"]
    assert (cooling["modelKey"], round(waits, -4)) == (limited.name, 30_000)
    assert adapted["adaptations"] == admin.read(picky.path)["model"]["adaptations"] != []


def test_the_figures_are_those_of_all_workers(here, there):
    model = here.catalogue.add().play(Reply("Hi"), Failure(500))

    here.admin.ask(model), there.admin.ask(model)

    assert health(here.admin, model, attempts=2) == health(there.admin, model, attempts=2)
    assert health(here.admin, model)["errorRate"] == 0.5


def test_only_an_admin_may_read_it(member):
    assert member.get("/api/llm/providers/health").status_code == 403
