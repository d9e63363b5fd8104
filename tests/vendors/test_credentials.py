"""The clouds' own credentials: Entra, SigV4 and service accounts."""

import hashlib
import hmac
import json
import re
from types import SimpleNamespace
from urllib.parse import parse_qs, quote

import jwt
import pytest
from cryptography.hazmat.primitives import serialization

from providers.failures import Fault, UpstreamError
from providers.http.credentials import Entra
from tests.support.dialects.converse import CLAUDE
from tests.support.envelopes import management_error
from tests.support.issuer import new_key
from tests.support.messages import user
from tests.support.reply import Reply
from tests.support.script import json_body

AWS_KEYS = {"accessKeyId": "AKIDTEST", "secretAccessKey": "aws-secret", "sessionToken": "session-1"}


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

    monkeypatch.setattr(
        "providers.http.credentials.time", SimpleNamespace(monotonic=lambda: clock[0])
    )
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
