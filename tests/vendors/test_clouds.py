"""Azure, Bedrock and Vertex: their addresses, their credentials, and Bedrock's dialect."""

import hashlib
import hmac
import json
import re
from types import SimpleNamespace
from urllib.parse import parse_qs, quote

import jwt
import pytest
from botocore.eventstream import EventStreamBuffer
from cryptography.hazmat.primitives import serialization

from core.request import CONVERSE
from providers.addresses import listing_url
from providers.credentials import Entra
from providers.failures import Fault, UpstreamError
from providers.target import Target
from providers.vendors import VENDORS
from tests.gateway.test_tasks import VECTORS
from tests.support.client import expect
from tests.support.dialects import converse
from tests.support.envelopes import management_error
from tests.support.issuer import new_key
from tests.support.messages import WEATHER, assistant, call, result, system, user
from tests.support.reply import Failure, Reply, goes_on
from tests.support.script import Cut, json_body

CLAUDE = "us.anthropic.claude-haiku-4-5-20251001-v1:0"
AWS_KEYS = {"accessKeyId": "AKIDTEST", "secretAccessKey": "aws-secret", "sessionToken": "session-1"}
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


def test_entra_tokens_are_shared_and_renewed(server, admin, api, catalogue, upstream):
    grants = [
        {"access_token": "short", "expires_in": 0},
        {"access_token": "long", "expires_in": 3600},
    ]
    upstream.play(*map(json_body, grants))
    given = {
        "tenantId": "t",
        "clientId": "c",
        "clientSecret": "entra-secret",
        "authority": upstream.origin,
    }
    model = catalogue.add("azure", apiKey=None, credentials=given, headers={"X-Team": "a"})

    for _ in range(3):
        api.ask(model)

    assert [r.headers["Authorization"] for r in model.requests] == [
        "Bearer short",
        *["Bearer long"] * 2,
    ]
    asked = upstream.requests[-1]
    assert (asked.path, "X-Team" in asked.headers) == ("/t/oauth2/v2.0/token", False)
    assert parse_qs(asked.body.decode())["client_secret"] == ["entra-secret"]
    stored = server.storage.query("SELECT * FROM provider")
    assert "entra-secret" not in f"{admin.get(model.provider_path).text} {stored} {server.log}"


def test_a_token_is_used_until_it_expires_while_renewals_fail(monkeypatch):
    outcomes, clock = [("first", 3600), None, None], [0.0]

    class Flaky(Entra):
        def _fetch(self, target):
            if outcome := outcomes.pop(0):
                return outcome
            raise UpstreamError(Fault.BROKEN, "It is down.")

    def token_at(seconds):
        clock[0] = seconds
        return credential.headers(None, "", {}, None)["Authorization"]

    monkeypatch.setattr("providers.credentials.time", SimpleNamespace(monotonic=lambda: clock[0]))
    credential = Flaky(None, {})

    assert [token_at(seconds) for seconds in (0, 3400, 3401)] == ["Bearer first"] * 3
    for _ in range(2):  # calls that began together share one failure
        with pytest.raises(UpstreamError, match="It is down"):
            token_at(3600)


def test_refused_credentials_are_named_and_the_next_entry_answers(admin, api, catalogue, upstream):
    refusal = {"error": "invalid_client", "error_description": "entra-secret has expired"}
    upstream.play(json_body(refusal, 400))
    given = {
        "tenantId": "t",
        "clientId": "c",
        "clientSecret": "entra-secret",
        "authority": upstream.origin,
    }
    model = catalogue.add("azure", apiKey=None, credentials=given)
    catalogue.add_fallback(model).play(Reply("The next"))

    found = admin.post(f"{model.provider_path}/test").json()

    assert (found["code"], api.ask(model).text) == ("provider_auth_failed", "The next")
    assert found["message"].endswith("[redacted] has expired")


def aws_signature(request, region):
    """Worked out from AWS's description, and from the request as it arrived."""
    names = re.search(r"SignedHeaders=([^,]+)", request.headers["Authorization"])[1]
    headers = "".join(f"{name}:{request.headers[name]}\n" for name in names.split(";"))
    parts = (
        "POST",
        quote(request.path),
        "",
        headers,
        names,
        hashlib.sha256(request.body).hexdigest(),
    )
    moment = request.headers["X-Amz-Date"]
    scope = (moment[:8], region, "bedrock", "aws4_request")
    digest = hashlib.sha256("\n".join(parts).encode()).hexdigest()
    key = f"AWS4{AWS_KEYS['secretAccessKey']}".encode()
    for step in (*scope, "\n".join(("AWS4-HMAC-SHA256", moment, "/".join(scope), digest))):
        key = hmac.digest(key, step.encode(), "sha256")
    return key.hex()


@pytest.mark.parametrize(
    "name", [CLAUDE, "arn:aws:bedrock:eu-west-1:1:application-inference-profile/a"]
)
def test_bedrock_requests_are_signed(api, catalogue, name):
    model = catalogue.add(
        "bedrock", name=name, apiKey=None, credentials=AWS_KEYS, region="eu-west-1"
    )

    assert api.ask(model, [user("Ångström 🦊")]).text == "Hello there"

    [request] = model.requests
    assert request.path == f"/v1/model/{quote(name, safe='')}/converse"
    assert request.headers["Authorization"].endswith(aws_signature(request, "eu-west-1"))
    assert request.headers["X-Amz-Security-Token"] == "session-1"


def test_a_service_account_is_traded_for_a_token(api, catalogue, upstream):
    key = new_key("RS256")
    pem = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    key_file = {"type": "service_account", "project_id": "ours", "client_email": "a@ours.example"}
    key_file |= {"private_key": pem.decode(), "token_uri": f"{upstream.origin}/token"}
    upstream.play(*(json_body({"access_token": f"t{s}", "expires_in": s}) for s in (0, 3600)))
    model = catalogue.add("vertex", apiKey=None, credentials=json.dumps(key_file))

    for _ in range(3):
        assert api.ask(model).text == "Hello there"

    assert [r.headers["Authorization"] for r in model.requests] == [
        "Bearer t0",
        *["Bearer t3600"] * 2,
    ]
    assert model.requests[0].path.startswith("/v1/projects/ours/locations/global/")
    [assertion] = parse_qs(upstream.requests[0].body.decode())["assertion"]
    claims = jwt.decode(assertion, key.public_key(), ["RS256"], options={"verify_aud": False})
    assert (claims["iss"], claims["scope"][-14:]) == ("a@ours.example", "cloud-platform")


@pytest.mark.parametrize(
    ("vendor", "config", "words"),
    [
        ("bedrock", {}, "apiKey"),
        ("bedrock", {"credentials": {"ambient": True}}, "REJOINDER_ALLOW_AMBIENT_CREDENTIALS"),
        ("vertex", {"credentials": {"ambient": True}}, "REJOINDER_ALLOW_AMBIENT_CREDENTIALS"),
        ("bedrock", {"credentials": {"accessKeyId": "a"}}, "secretAccessKey"),
        ("vertex", {"credentials": {"token_uri": "file:///etc/passwd"}}, "token_uri"),
        ("bedrock", {"credentials": AWS_KEYS, "apiKey": "k"}, "not both"),
    ],
)
def test_credentials_are_never_guessed(catalogue, upstream, vendor, config, words):
    created = catalogue.post_provider(
        provider=vendor, baseConfig={"baseURL": upstream.url} | config
    )

    assert words in management_error(created, 400)


PDF = {"type": "file", "file": {"file_data": "JVBERi0=", "filename": "a.b?.pdf"}}
LOOP = [user("Hi"), assistant(None, call("a:1/", "{}")), result("a:1/", ""), user("Go on")]
SCHEMA = {
    "type": "json_schema",
    "json_schema": {"name": "place", "schema": WEATHER["function"]["parameters"]},
}


@pytest.mark.parametrize("name", [CLAUDE, "us.amazon.nova-2-lite-v1:0", "openai.gpt-oss-120b-1:0"])
@pytest.mark.parametrize(
    "fields",
    [
        {"messages": [system("Rules"), assistant("Well?"), user(" "), user([PDF, PDF])]},
        {"messages": LOOP},
        {"messages": LOOP, "tools": [WEATHER], "tool_choice": "none"},
        {"messages": LOOP, "tools": [WEATHER], "reasoning_effort": "high", "max_tokens": 100},
        {"tools": [{"function": {"name": "a.b", "description": ""}}], "tool_choice": "required"},
        {
            "response_format": SCHEMA,
            "temperature": 1.7,
            "top_p": 0.5,
            "stop": ["\n", "a"],
            "seed": 1,
        },
    ],
    ids=["documents", "no-tools", "no-choice", "thinking", "odd-tool", "schema"],
)
def test_bedrock_accepts_what_we_write(sent_to, name, fields):
    assert sent_to("bedrock", name, **fields)["messages"]


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("us.openai.gpt-5.6-luna", {"reasoning": {"effort": "high"}}),
        ("qwen.qwen3-32b-v1:0", {"reasoning_config": "high"}),
        ("deepseek.v3.2", {"reasoning_effort": "high"}),
        ("amazon.nova-lite-v1:0", None),
    ],
)
def test_each_family_at_bedrock_is_told_to_think_in_its_own_way(sent_to, name, fields):
    sent = sent_to("bedrock", name, reasoning_effort="high")

    assert (sent.get("additionalModelRequestFields"), "inferenceConfig" in sent) == (fields, False)


@pytest.mark.parametrize(("name", "turns"), [(CLAUDE, 3), ("meta.llama3-3-70b-instruct-v1:0", 5)])
def test_only_claude_gets_text_beside_a_tools_result(sent_to, name, turns):
    assert len(sent_to("bedrock", name, LOOP, tools=[WEATHER])["messages"]) == turns


def test_no_cache_point_follows_a_spreadsheet(sent_to, conversation):
    sheet = {"type": "file", "file": {"file_data": "data:text/csv;base64,YSxi"}}
    asked = [user([{"type": "text", "text": "Sum it"}, sheet])]

    [sent] = sent_to("bedrock", CLAUDE, asked, conversation_id=conversation)["messages"]

    assert [next(iter(block)) for block in sent["content"]] == ["text", "cachePoint", "document"]


def test_claudes_reasoning_is_left_out_for_a_model_that_refuses_it(api, catalogue, conversation):
    claude = catalogue.add("bedrock").play(Reply("One", reasoning="Hm", signature="c2lnbmVk"))
    refusal = "This model doesn't support the reasoningContent.reasoningText.signature field."
    other = catalogue.add("bedrock")
    other.play(lambda r: Failure(400, refusal) if b"c2lnbmVk" in r.body else Reply("Two"))

    said = [api.ask(model, conversation_id=conversation).text for model in (claude, other)]

    assert said == ["One", "Two"]


def test_a_model_that_the_account_lacks_cools_no_other(api, catalogue):
    closed = catalogue.add("bedrock")
    other = expect(catalogue.post_model(closed.provider_id), 201)["model"]["modelKey"]

    api.ask(closed.play(Failure(403, "You don't have access to the model with the specified ID.")))

    assert [api.listed_models()[n]["available"] for n in (closed.name, other)] == [False, True]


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


def test_the_scripted_stream_is_one_that_botocore_reads():
    buffer = EventStreamBuffer()

    buffer.add_data(converse.delta(0, text="Hi") + converse.error_frame(Failure(429)))

    assert [message.headers[":message-type"] for message in buffer] == ["event", "exception"]


def test_throttling_inside_a_stream_is_retried(api, catalogue):
    model = catalogue.add("bedrock", maxRetries=1).play(Reply(Failure(429)), Reply("Through"))

    assert api.ask(model, stream=True).text == "Through"


@pytest.mark.parametrize("at", [3, 10, -20, -1])
def test_a_damaged_frame_is_never_passed_on(api, catalogue, at):
    damaged = bytearray(converse.delta(1, text="Wrong"))
    damaged[at] ^= 1

    answer = api.ask(catalogue.add("bedrock").play(Reply("Right", bytes(damaged))), stream=True)

    assert (answer.text, answer.error["code"]) == ("Right", "provider_error")


def test_a_broken_reply_from_bedrock_is_continued(api, catalogue, conversation):
    model = catalogue.add("bedrock", name=CLAUDE).play(Reply("One two", Cut.END), goes_on(" three"))

    assert api.ask(model, conversation_id=conversation).text == "One two three"
    assert model.sent["messages"][-1]["role"] == "assistant"
