"""Keys, passwords and prompts go only where they must."""

import json
import socket

import pytest

from tests.support.catalogue import unique
from tests.support.client import expect
from tests.support.messages import user
from tests.support.process import HOST
from tests.support.reply import Failure, Reply


def test_a_vendor_key_is_never_returned(admin, catalogue):
    model = catalogue.add(entry={"isDefault": True})
    paths = ["/api/llm/providers", model.provider_path, f"{model.provider_path}/models", model.path]
    paths += ["/api/llm/models", "/api/llm/models/default?type=nlp", "/v1/models"]

    responses = [admin.get(path) for path in paths]
    responses.append(admin.put(model.provider_path, {"baseConfig": {"apiKey": model.api_key}}))

    for response in responses:
        assert model.api_key not in str(expect(response, 200))


@pytest.mark.parametrize("status", [400, 401, 429, 500])
def test_a_key_that_the_vendor_echoes_is_redacted(server, api, catalogue, status):
    model = catalogue.add(apiKey=unique("no known prefix").replace(" ", "_"))
    organisation = "org-Zq81LmPw04XbT7cYh2Kd9RsE"
    model.play(Failure(status, f"Trouble with {model.api_key} of {organisation}"))

    error = api.ask(model).error

    for secret in (model.api_key, organisation):
        assert secret not in error["message"] + server.log


def test_a_key_echoed_in_the_middle_of_a_stream_is_redacted(server, api, any_model):
    any_model.play(Reply("a", Failure(message=f"Trouble with {any_model.api_key}")))

    error = api.ask(any_model, stream=True).error

    assert any_model.api_key not in error["message"] + server.log


def test_the_callers_credential_does_not_reach_the_vendor(api, any_model):
    expect(api.chat(any_model), 200)

    [request] = any_model.requests
    assert api.token not in f"{request.path} {request.headers} {request.body}"


def test_nothing_secret_is_logged_or_kept_in_the_clear(server, model):
    account = server.add_user()
    login = server.login(account)
    key = login.with_new_key()
    prompt, reply = unique("prompt"), unique("reply")

    assert key.ask(model.play(Reply(reply)), [user(prompt)]).text == reply

    kept = server.storage.dump()
    assert account.email.encode() in kept
    for secret in (account.password, login.token, key.token, model.api_key, prompt, reply):
        assert secret.encode() not in kept
        assert secret not in server.log


@pytest.mark.parametrize(
    "request_text",
    [
        "GET /v1/models HTTP/1.1\r\nAuthorization Bearer {secret}\r\n\r\n",
        "GET /v1/models HTTP/1.1\r\nAuthorization Bearer {secret}: x\r\n\r\n",
        "GET /v1/models?key={secret} HTTP/1.1 x\r\n\r\n",
        '{{"content": "{secret}"}}\r\n\r\n',
        "POST /v1/auth/login HTTP/1.1\r\nHost: x\r\nTransfer-Encoding: chunked\r\n\r\n{secret}\r\n",
    ],
    ids=["no colon", "bad name", "bad line", "a stray body", "bad chunk"],
)
def test_a_request_that_is_not_http_is_quoted_nowhere(server, request_text):
    secret = unique("rj")

    with socket.create_connection((HOST, server.port)) as link:
        link.sendall(request_text.format(secret=secret).encode())
        answer = link.recv(65536).decode()

    assert answer.startswith("HTTP/1.1 400")
    assert secret not in answer + server.log
    assert all("event" in json.loads(line) for line in server.log.splitlines())
