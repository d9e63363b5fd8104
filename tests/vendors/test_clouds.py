"""Azure, Bedrock and Vertex: the address of each call."""

import pytest

from providers.catalogue.vendors import VENDORS
from providers.dialects.converse.writer import listing_url
from providers.target import Target
from tests.gateway.test_tasks import VECTORS
from tests.support.client import expect
from tests.support.dialects import CONVERSE
from tests.support.script import json_body

EMBEDDING = {"modelType": "embedding"}


@pytest.fixture
def at(catalogue, upstream):
    """A model whose provider has the upstream's root as its address, or a path below that."""

    def add(vendor, name, path="", **options):
        upstream.vendor = vendor
        return catalogue.add(vendor, name=name, baseURL=upstream.origin + path, **options)

    return add


@pytest.mark.parametrize(
    ("name", "base", "query", "path"),
    [
        ("mine", "", None, "/openai/v1/chat/completions"),
        ("mine", "/openai/v1", None, "/openai/v1/chat/completions"),
        ("mine", "/models", "2024-05-01", "/models/chat/completions?api-version=2024-05-01"),
        (
            "my one",
            "",
            "2024-10-21",
            "/openai/deployments/my%20one/chat/completions?api-version=2024-10-21",
        ),
        ("gpt-5.3-codex", "/openai/deployments/x", None, "/openai/v1/responses"),
        ("claude-opus-5", "/openai/v1", None, "/anthropic/v1/messages"),
    ],
)
def test_azure_takes_each_kind_of_address(api, at, upstream, name, base, query, path):
    model = at("azure", name, base, query=query and {"api-version": query})

    assert api.ask(model, stream=True).text == "Hello there"

    [request] = upstream.requests
    header = "x-api-key" if "claude" in name else "api-key"
    assert (request.path, request.headers[header]) == (path, model.api_key)


def test_a_deployment_has_the_facts_and_price_of_its_base_model(api, at, upstream):
    model = at("azure", "production", entry={"modelConfig": {"baseModel": "gpt-5-mini"}})

    api.ask(model, max_tokens=9, temperature=0.2)

    assert upstream.requests[0].json.keys() == {"model", "messages", "max_completion_tokens"}
    assert api.usage(requests=1)["cost_usd"] > 0


@pytest.mark.parametrize(
    ("name", "place", "path"),
    [
        ("gemini-3.5-flash", {}, "/v1/publishers/google/models/gemini-3.5-flash:generateContent"),
        (
            "claude-haiku-4-5@20251001",
            {"project": "p", "location": "us-east5"},
            "/v1/projects/p/locations/us-east5/publishers/anthropic/models/claude-haiku-4-5@20251001:rawPredict",
        ),
    ],
    ids=["gemini", "claude"],
)
def test_vertex_serves_gemini_and_claude(api, at, upstream, name, place, path):
    model = at("vertex", name, **place)

    assert [api.ask(model, stream=stream).text for stream in (False, True)] == ["Hello there"] * 2

    whole, streamed = upstream.requests
    assert (whole.path, whole.headers["x-goog-api-key"]) == (path, model.api_key)
    assert ":stream" in streamed.path


@pytest.mark.parametrize(
    ("vendor", "place", "url"),
    [
        ("bedrock", {"region": "eu-west-1"}, "https://bedrock-runtime.eu-west-1.amazonaws.com"),
        ("vertex", {"location": "us-east5"}, "https://us-east5-aiplatform.googleapis.com"),
        ("vertex", {"location": "eu"}, "https://aiplatform.eu.rep.googleapis.com"),
        ("vertex", {"location": "global"}, "https://aiplatform.googleapis.com"),
    ],
)
def test_a_region_gives_the_address(catalogue, vendor, place, url):
    created = catalogue.post_provider(
        provider=vendor, enabled=False, baseConfig={"apiKey": "k"} | place
    )

    assert expect(created, 201)["provider"]["baseConfig"]["baseURL"] == url


@pytest.mark.parametrize(
    ("vendor", "name", "ending", "answer", "calls"),
    [
        ("azure", "vectors", "/openai/v1/embeddings", VECTORS | {"data": VECTORS["data"] * 2}, 1),
        ("bedrock", "amazon.titan-embed-text-v2:0", "v2%3A0/invoke", {"embedding": [0.5, -1]}, 2),
        (
            "bedrock",
            "us.cohere.embed-v4:0",
            "/invoke",
            {"embeddings": {"float": [[0.5, -1]] * 2}},
            1,
        ),
        (
            *("vertex", "text-embedding-005", "005:predict"),
            *({"predictions": [{"embeddings": {"values": [0.5, -1]}}] * 2}, 1),
        ),
        ("vertex", "gemini-embedding-2", ":embedContent", {"embedding": {"values": [0.5, -1]}}, 2),
    ],
)
def test_each_cloud_embeds(sdk, at, upstream, vendor, name, ending, answer, calls):
    upstream.play(json_body(answer))

    made = sdk.embeddings.create(model=at(vendor, name, entry=EMBEDDING).name, input=["a", "b"])

    assert [one.embedding for one in made.data] == [[0.5, -1]] * 2
    assert [request.path.endswith(ending) for request in upstream.requests] == [True] * calls


def test_mantle_has_openais_own_models_under_another_path(api, at, upstream):
    for name in ("openai.gpt-5.6-luna", "openai.gpt-oss-20b"):
        assert api.ask(at("bedrock-mantle", name, "/v1")).text == "Hello there"

    assert [r.path for r in upstream.requests] == ["/openai/v1/responses", "/v1/chat/completions"]


@pytest.mark.parametrize(
    ("host", "listed_at"),
    [
        ("bedrock-runtime.eu-west-1.amazonaws.com", "bedrock.eu-west-1.amazonaws.com"),
        ("bedrock-runtime-gateway.example", "bedrock-runtime-gateway.example"),
    ],
)
def test_only_amazons_own_host_has_its_list_on_another(host, listed_at):
    target = Target(VENDORS["bedrock"], CONVERSE, f"https://{host}")

    assert listing_url(target, "/list") == f"https://{listed_at}/list"
