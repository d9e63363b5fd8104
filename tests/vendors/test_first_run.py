"""A first start with only one vendor's key, and what is kept from the vendor's model list."""

import json
from datetime import date, timedelta

import pytest

from tests.support.back_ends import both_back_ends, embedded_only
from tests.support.client import expect
from tests.support.reply import Failure, Reply
from tests.support.script import json_body
from tests.support.waiting import eventually
from tests.translation.recording import FOLDER

# For each recorded list: the variables' prefix, and the model to choose from it.
RECORDED = {
    "openai": ("OPENAI", "gpt-5.6-luna"),
    "anthropic": ("ANTHROPIC", "claude-haiku-4-5-20251001"),
    "gemini": ("GEMINI", "gemini-3.7-flash"),
    "openrouter": ("OPENROUTER", "openai/gpt-5.6-luna"),
    "groq": ("GROQ", "openai/gpt-oss-20b"),
    "mistral": ("MISTRAL", "mistral-small-latest"),
    "deepseek": ("DEEPSEEK", "deepseek-v4-flash"),
    "together": ("TOGETHER", "openai/gpt-oss-120b"),
    "xai": ("XAI", "grok-4-1-fast-non-reasoning"),
    "cerebras": ("CEREBRAS", "gpt-oss-120b"),
    "cohere": ("COHERE", "command-a-03-2025"),
    "perplexity": ("PERPLEXITY", "perplexity/sonar"),
    "alibaba": ("DASHSCOPE", "qwen3.7-flash"),
    "llamacpp": ("LLAMACPP", "unsloth/Qwen3.5-2B-GGUF"),
    "ollama": ("OLLAMA", "qwen3:4b"),
    "azure": ("AZURE", "AI21-Jamba-1.5-Large"),
    "bedrock": ("BEDROCK", "us.amazon.nova-2-lite-v1:0"),
    "bedrock-mantle": ("BEDROCK_MANTLE", "openai.gpt-oss-20b"),
    "vertex": ("VERTEX", "gemini-2.5-flash"),
}
SOON, ENDED = (str(date.today() + timedelta(days)) for days in (30, -1))
YES = {"supported": True}
CLAUDE = {
    "id": "claude-haiku-9-20990101",
    "max_input_tokens": 300_000,
    "max_tokens": 70_000,
    "capabilities": {
        "thinking": YES | {"types": {"adaptive": YES, "disabled": {"supported": False}}},
        "effort": YES | {"low": YES, "high": YES},
        "image_input": YES,
    },
}


def serving(listing):
    return lambda request: json_body(listing) if request.method == "GET" else Reply("Ready")


def ids(*names):
    return {"data": [name if isinstance(name, dict) else {"id": name} for name in names]}


def default_of(server):
    return server.admin.read("/api/llm/models/default", type="nlp")["model"]["modelKey"]


def discovered(admin, model, listing):
    answer = admin.post(f"{model.play(serving(listing)).provider_path}/discover")
    return {found["modelKey"]: found for found in expect(answer, 200)["models"]}


@embedded_only
@pytest.mark.parametrize("name", RECORDED)
def test_a_recorded_list_gives_a_living_chat_model(new_server, upstream, name):
    if not (path := FOLDER / "listings" / f"{name}.json").exists():
        pytest.skip("no recordings beside the repository")
    prefix, wanted = RECORDED[name]
    upstream.play(serving(json.loads(path.read_bytes())))
    server = new_server(**{f"{prefix}_API_KEY": "a-key", f"{prefix}_BASE_URL": upstream.url})

    assert server.start().admin.ask(None).text == "Ready"

    assert default_of(server) == wanted
    assert [request.method for request in upstream.requests].count("POST") == 1
    chat = [name for name, model in server.admin.listed_models().items() if model["type"] == "nlp"]
    words = ("sora", "veo", "tts", "moderation", "realtime", "guard", "whisper", "embed", "lyria")
    assert not [name for name in chat for word in words if word in name.lower()]


@embedded_only
@pytest.mark.parametrize(
    ("variables", "listing", "path"),
    [
        (
            ("ANTHROPIC_API_KEY", "ANTHROPIC_BASE_URL"),
            ids("claude-opus-9", CLAUDE, "claude-haiku-4-5-20251001"),
            "/v1/messages",
        ),
        (
            ("GOOGLE_API_KEY", "GOOGLE_GEMINI_BASE_URL"),
            {"models": [{"name": f"models/gemini-{v}-flash"} for v in ("2.5", "3.10", "3.9")]},
            "/v1beta/models/gemini-3.10-flash:generateContent",
        ),
    ],
    ids=["anthropic", "google"],
)
def test_the_sdks_own_variables_are_read(new_server, upstream, variables, listing, path):
    upstream.play(serving(listing))
    server = new_server(**dict(zip(variables, ("a-key", upstream.origin), strict=True))).start()

    assert server.admin.ask(None).text == "Ready"
    assert upstream.requests[-1].path == path
    assert upstream.requests[-1].json.get("model") in (None, CLAUDE["id"])


@both_back_ends
def test_a_list_that_fails_is_fetched_again_and_then_kept_fresh(new_server, upstream):
    upstream.play(Failure(503))
    settings = {"OPENAI_API_KEY": "a-key", "OPENAI_BASE_URL": upstream.url}
    server = new_server(**settings, REJOINDER_MODEL_LIST_SECONDS=1).start()
    guess = default_of(server)
    ending = {"id": "gpt-9-mini", "shutdown_date": SOON}

    upstream.play(serving(ids("gpt-4.1-mini", ending, "gpt-8-mini", "gpt-7-mini")))
    eventually(lambda: default_of(server) == "gpt-8-mini")
    assert guess not in server.admin.listed_models()

    upstream.play(serving(ids({"id": "gpt-8-mini", "shutdown_date": ENDED}, "gpt-7-mini")))
    eventually(lambda: default_of(server) == "gpt-7-mini")
    assert server.admin.listed_models()["gpt-8-mini"]["retiresOn"] == ENDED


@embedded_only
def test_a_local_server_that_starts_with_no_model_is_asked_again(new_server, upstream):
    upstream.play(json_body({"object": "list", "data": None}))
    server = new_server(OLLAMA_BASE_URL=upstream.url).start()

    upstream.play(serving(ids("qwen3:4b")))

    eventually(lambda: server.admin.ask(None).status == 200)


def test_bedrock_names_a_model_by_the_profile_that_the_region_has(admin, catalogue):
    model = catalogue.add("bedrock", region="ap-southeast-2")
    shared = {"inferenceTypesSupported": ["INFERENCE_PROFILE"]}
    models = [{"modelId": f"maker.{name}"} | shared for name in "abc"]
    pages = [["global.maker.a", "global.maker.b"], ["au.maker.a"]]
    profiles = [
        {"inferenceProfileSummaries": [{"inferenceProfileId": n} for n in p]} for p in pages
    ]
    answers = {"modelSummaries": models}, profiles[0] | {"nextToken": "more"}, profiles[1]

    found = admin.post(f"{model.play(*map(json_body, answers)).provider_path}/discover")

    assert [one["modelKey"] for one in found.json()["models"]] == ["au.maker.a", "global.maker.b"]
    assert model.requests[-1].path.endswith("&nextToken=more")


def test_a_models_facts_are_kept_shown_and_used(admin, api, catalogue):
    model = catalogue.add("claude", name=CLAUDE["id"])
    facts = {"context": 300_000, "maxTokens": 70_000, "reasoningEfforts": ["low", "high"]}

    assert discovered(admin, model, ids(CLAUDE))[model.name]["facts"].items() >= facts.items()

    assert api.listed_models()[model.name].items() >= facts.items()
    assert admin.read(model.path)["model"]["facts"].items() >= facts.items()
    assert api.ask("claude-haiku-9", reasoning_effort="none").text == "Ready"
    assert (model.sent["max_tokens"], model.sent["output_config"]) == (70_000, {"effort": "low"})


def test_the_operators_settings_outrank_the_list(admin, api, catalogue):
    config = {"context": 9000, "maxTokens": 900, "reasoningEfforts": ["none", "max"]}
    model = catalogue.add("claude", name=CLAUDE["id"], entry={"modelConfig": config})
    discovered(admin, model, ids(CLAUDE))

    api.ask(model, reasoning_effort="low")

    assert api.listed_models()[model.name].items() >= config.items()
    assert (model.sent["max_tokens"], model.sent["output_config"]) == (900, {"effort": "max"})


def test_a_known_model_has_facts_and_a_price_without_any_list(api, catalogue):
    catalogue.add("openai", name="gpt-4o")

    shown = api.listed_models()["gpt-4o"]

    assert (shown["context"], shown["maxTokens"], shown["supportsVision"]) == (128_000, 16384, True)
    assert (shown["price"]["input"], shown["price"]["cacheRead"]) == (2.5, 1.25)


def test_discovery_types_models_and_leaves_out_what_cannot_be_served(admin, model):
    listing = [
        {"id": "talker", "type": "chat", "pricing": {"input": 2, "output": 6}},
        {"id": "filmer", "type": "video"},
        {"id": "reader", "output_modalities": ["speech"]},
        {"id": "sorter", "type": "rerank"},
        {"id": "odd", "context_length": "long", "pricing": "ask", "deprecation": "never"},
        {"id": "gone", "shutdown_date": ENDED},
        *({"id": name} for name in ("sora-2", "omni-moderation-latest", "gpt-realtime", "tts-1")),
    ]

    found = discovered(admin, model, listing)

    types = {"talker": "nlp", "reader": "audio", "sorter": "rerank", "odd": "nlp", "tts-1": "audio"}
    assert {name: one["modelType"] for name, one in found.items()} == types
    assert [name for name, one in found.items() if one["suggested"]] == ["talker"]
    assert found["talker"]["facts"]["price"]["output"] == 6


@pytest.mark.parametrize(
    ("kind", "best_first"),
    [
        ("openai", "gpt-9-luna gpt-9-mini gpt-4o-mini gpt-9.1 gpt-9 gpt-9-2099-01-01 gpt-9-pro"),
        ("custom", "gpt-9-mini gpt-4o-mini gpt-4.1 gpt-4o o1 gpt-4-32k gpt-3.5-turbo gpt-audio"),
        ("custom", "text-embedding-3-small text-embedding-3-large text-embedding-ada-002"),
        ("custom", "gpt-image-9 dall-e-3 dall-e-2"),
        ("claude", "claude-haiku-9 claude-sonnet-9-5 claude-sonnet-9-20990101 claude-opus-9"),
        ("ollama", "qwen3.5:2b qwen3:32b qwen3-coder:30b"),
    ],
)
def test_models_rank_as_defaults_in_whatever_order_they_are_listed(
    admin, catalogue, kind, best_first
):
    model, names = catalogue.add(kind), best_first.split()

    for listed in (names, names[::-1]):
        found = discovered(admin, model, ids(*listed))

        assert sorted(found, key=lambda name: found[name]["rank"]) == names


@pytest.mark.parametrize("has_entry", [True, False])
def test_a_public_list_does_not_vouch_for_a_key(admin, model, has_entry):
    model.play(lambda r: json_body(ids("talker")) if r.method == "GET" else Failure(401, "Wrong"))
    if not has_entry:
        admin.delete(model.path)

    found = expect(admin.post(f"{model.provider_path}/test"), 200)

    assert (found["success"], found["code"]) == (False, "provider_auth_failed")


def test_a_private_list_vouches_for_a_key_at_no_cost(admin, model):
    model.play(lambda r: json_body(ids()) if "Authorization" in r.headers else Failure(401))

    assert "accepts the key" in admin.post(f"{model.provider_path}/test").json()["message"]
    assert {request.method for request in model.requests} == {"GET"}
