"""A provider's headers, query, keys and CA, and the weights of a model's entries."""

import ssl
import subprocess
from collections import Counter

import pytest

from tests.support.back_ends import both_back_ends
from tests.support.client import expect
from tests.support.envelopes import management_error
from tests.support.messages import assistant, user
from tests.support.reply import Failure, Reply
from tests.support.upstream import Upstream

SECRETS = {
    "apiKeys": ["first-secret-key", "second-secret-key"],
    "headers": {"X-Team": "header-secret", "user-agent": "ours"},
    "query": {"token": "query secret&"},
}


def keys_used(model):
    return [request.headers["Authorization"].removeprefix("Bearer ") for request in model.requests]


@both_back_ends
def test_headers_and_query_are_sent_and_never_shown(server, admin, api, catalogue):
    model = catalogue.add(apiKey=None, **SECRETS)
    model.play(
        lambda r: Failure(500, f"{r.headers['X-Team']} {r.headers['Authorization']} {r.path}")
    )

    answer = api.ask(model)

    [request] = model.requests
    assert request.path == "/v1/chat/completions?token=query%20secret%26"
    assert (request.headers["X-Team"], request.headers.get_all("User-Agent")) == (
        "header-secret",
        ["ours"],
    )
    shown = admin.read(model.provider_path)["provider"]["baseConfig"]
    assert (shown["apiKeyCount"], shown["headerNames"]) == (2, ["X-Team", "user-agent"])
    stored = server.storage.query(f"SELECT * FROM provider WHERE id = {model.provider_id}")
    assert "secret" not in f"{answer.error} {shown} {stored}"
    assert "-secret" not in server.log


def test_secrets_are_kept_by_an_update_and_follow_to_no_other_host(admin, api, catalogue):
    model = catalogue.add(headers=SECRETS["headers"])
    shown = admin.read(model.provider_path)["provider"]["baseConfig"]
    assert "warnings" not in expect(admin.put(model.provider_path, {"baseConfig": shown}), 200)
    expect(admin.put(model.provider_path, {"baseConfig": {"query": {"v": "1"}}}), 200)
    api.ask(model)
    assert (model.requests[0].headers["X-Team"], keys_used(model)) == (
        "header-secret",
        [model.api_key],
    )

    moved = {"baseURL": model.upstream.url.replace("127.0.0.1", "localhost"), "apiKey": "new"}
    assert "headers" in management_error(admin.put(model.provider_path, {"baseConfig": moved}), 400)
    cleared = moved | {"headers": None, "query": {}}
    assert "headerNames" not in admin.put(model.provider_path, {"baseConfig": cleared}).text


def test_a_config_that_is_read_changed_and_sent_back_takes_the_change(admin, catalogue):
    config = {"apiKey": "k", "timeout": 1000}
    made = catalogue.post_provider(provider="bedrock", enabled=False, baseConfig=config).json()
    changed = made["provider"]["baseConfig"] | config | {"timeout": 5000, "region": "eu-west-1"}

    answer = admin.put(f"/api/llm/providers/{made['provider']['id']}", {"baseConfig": changed})

    stored = expect(answer, 200)["provider"]["baseConfig"]
    assert (stored["readTimeout"], "eu-west-1" in stored["baseURL"]) == (5000, True)


def test_an_unknown_key_is_reported(catalogue, upstream):
    created = catalogue.post_provider(baseConfig={"baseURL": upstream.url, "header": {}})

    assert "baseConfig.header " in expect(created, 201)["warnings"][0]


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("headers", {"Host": "elsewhere"}),
        ("headers", {"X-A": "one\r\nX-B: two"}),
        ("headers", {"X A": "one"}),
        ("headers", ["X-A"]),
        ("query", {"a": None}),
        ("apiKeys", ["two words"]),
        ("caCertificate", "/etc/ssl/ca.pem"),
        ("region", "evil.example/"),
        ("credentials", {"accessKeyId": "a", "secretAccessKey": "b"}),
    ],
    ids=str,
)
def test_a_bad_setting_is_named(catalogue, upstream, field, value):
    created = catalogue.post_provider(baseConfig={"baseURL": upstream.url, field: value})

    assert field in management_error(created, 400)


@pytest.mark.parametrize("status", [401, 429])
def test_keys_take_turns_and_a_refused_one_rests(api, catalogue, status):
    model = catalogue.add(apiKey=None, apiKeys=["a", "b", "c"])
    for _ in range(3):
        api.ask(model)
    assert sorted(keys_used(model)) == ["a", "b", "c"]

    model.requests.clear()
    model.play(
        lambda r: Failure(status) if r.headers["Authorization"] == "Bearer b" else Reply("Hi")
    )
    assert [api.ask(model).text for _ in range(6)] == ["Hi"] * 6
    assert (Counter(keys_used(model))["b"], len(model.requests)) == (1, 7)


def test_the_next_entry_answers_once_every_key_is_refused(admin, api, catalogue):
    model = catalogue.add(apiKey=None, apiKeys=["a", "b"]).play(Failure(401))
    catalogue.add_fallback(model).play(Reply("The next"))

    assert (api.ask(model).text, sorted(keys_used(model))) == ("The next", ["a", "b"])
    assert admin.post(f"{model.provider_path}/test").json()["message"].startswith("Key 1 of 2")


def test_a_private_ca_is_trusted_by_its_provider_alone(api, catalogue, tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    options = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run(["openssl", *request.split(), *options], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)

    with Upstream(tls=tls) as upstream:
        trusting = catalogue.add(baseURL=upstream.url, caCertificate=certificate.read_text())
        assert api.ask(trusting).text == "Hello there"

        refused = api.ask(catalogue.add(baseURL=upstream.url)).error["message"]

    assert "TLS certificate was refused: self" in refused


@pytest.fixture
def weighted(catalogue):
    configs = [(0, 3), (0, 1), (0, 0), (1, 100)]
    return [
        catalogue.add(
            name="spread", entry={"displayOrder": order, "modelConfig": {"weight": weight}}
        )
        for order, weight in configs
    ]


def test_load_is_spread_by_weight_among_entries_of_equal_order(api, weighted):
    for _ in range(160):
        api.ask("spread")

    heavy, light, *idle = (len(entry.requests) for entry in weighted)
    assert (heavy + light, idle) == (160, [0, 0])
    assert 10 < light < 76  # 40 is expected, and this is more than five deviations


def test_a_conversation_stays_on_one_entry(api, weighted):
    for number in range(12):
        for _ in range(3):
            api.ask("spread", [user(f"stored {number}.")], conversation_id=f"c{number}")
            api.ask("spread", [user(f"own {number}."), assistant("Yes"), user("Go on")])

    openings = [{r.json["messages"][0]["content"] for r in entry.requests} for entry in weighted]
    assert sum(map(len, openings)) == 24
