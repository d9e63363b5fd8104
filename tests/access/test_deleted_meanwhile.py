"""A request stores nothing for a user, key or assistant that goes while it is under way."""

import json

import pytest

from tests.support.apis import ASSISTANTS
from tests.support.back_ends import both_back_ends
from tests.support.catalogue import unique
from tests.support.client import expect
from tests.support.dialects import ANTHROPIC
from tests.support.files import add_embedder, add_store
from tests.support.messages import user

SECRET = "<secret>"
FORM = (
    '--b\r\nContent-Disposition: form-data; name="purpose"\r\n\r\nassistants\r\n'
    '--b\r\nContent-Disposition: form-data; name="file"; filename="a.txt"\r\n\r\n'
    f"{SECRET}\r\n--b--\r\n"
)
STORING = {
    "/v1/chat/completions": {"messages": [user(SECRET)], "conversation_id": "new"},
    "/v1/responses": {"input": SECRET},
    "/api/v1/messages": {"text": SECRET},
    "/api/v1/agent/chat": {"message": SECRET},
    "/api/chat": {
        "id": "new",
        "messages": [{"id": "m", "role": "user", "parts": [{"type": "text", "text": SECRET}]}],
    },
    "/v1/conversations": {"title": SECRET},
    "/v1/assistants": {"name": SECRET, "default_logical_model": "<model>"},
    "/v1/vector_stores": {"name": SECRET},
    "/v1/projects": {"name": SECRET},
    "/v1/files": FORM,
}


@pytest.fixture
def account(server):
    return server.add_user()


def post_around(caller, path, body, meanwhile):
    """The status of a request whose last byte comes after `meanwhile`."""
    headers = {"Content-Length": len(body)}
    if path == "/v1/files":
        headers["Content-Type"] = "multipart/form-data; boundary=b"
    with caller.begin_post(path, body[:-1], headers) as connection:
        caller.read("/v1/models")  # by now the first has been authenticated
        meanwhile()
        connection.send(body[-1:])
        return connection.getresponse().status


def body_for(path, model, secret):
    body = STORING[path]
    if path.startswith(("/v1/chat", "/v1/responses", "/api")):
        body = body | {"model": "<model>"}
    text = body if isinstance(body, str) else json.dumps(body)
    return text.replace(SECRET, secret).replace("<model>", str(model)).encode()


@pytest.mark.parametrize("path", STORING)
def test_a_user_who_is_deleted_while_the_body_arrives_is_refused(server, account, model, path):
    caller, secret = server.login(account), unique("secret")

    def delete():
        assert server.admin.delete(f"/v1/users/{account.id}").ok

    assert post_around(caller, path, body_for(path, model, secret), delete) == 401
    assert secret.encode() not in server.storage.dump()
    assert not model.requests


@both_back_ends
@pytest.mark.parametrize("path", STORING)
def test_a_deletion_that_the_worker_has_not_heard_of_stores_nothing(server, account, model, path):
    """As when it commits between the last check of the credential and the insert."""
    caller, secret = server.login(account), unique("secret")

    def begin_deletion():
        server.storage.query(f"UPDATE `user` SET active = 0 WHERE id = '{account.id}'")

    assert post_around(caller, path, body_for(path, model, secret), begin_deletion) == 401
    for table in ("conversation", "assistant", "vector_store", "project", "file_blob"):
        assert not server.storage.query(f"SELECT 1 FROM {table} WHERE user_id = '{account.id}'")


@pytest.mark.parametrize("is_stored", [True, False])
def test_a_key_that_is_revoked_while_the_body_arrives_is_refused(server, member, model, is_stored):
    project, secret = member.add_project(), unique("secret")
    body = json.dumps({"model": str(model), "input": secret, "store": is_stored}).encode()

    def revoke():
        assert member.delete(f"/v1/projects/{project['id']}").ok

    assert post_around(member.using(project["api_key"]), "/v1/responses", body, revoke) == 401
    assert secret.encode() not in server.storage.dump()
    assert not model.requests


def test_a_conversation_that_is_deleted_while_the_body_arrives_gets_nothing(
    server, api, model, conversation
):
    path, secret = f"/v1/conversations/{conversation}", unique("secret")
    body = json.dumps({"model": str(model), "content": secret}).encode()

    assert post_around(api, f"{path}/messages", body, lambda: expect(api.delete(path), 204)) == 404
    assert secret.encode() not in server.storage.dump()


@pytest.mark.parametrize(
    "path",
    ["/v1/embeddings", "/v1/messages/count_tokens", "/v1/vector_stores/{}/search", "/v1/evals"],
)
def test_a_key_that_is_revoked_while_the_body_arrives_starts_no_other_call(member, catalogue, path):
    model, embedder = catalogue.add(dialect=ANTHROPIC), add_embedder(catalogue)
    project = member.add_project()
    key = member.using(project["api_key"])
    body = {
        "embeddings": {"model": embedder.name, "input": "Hi"},
        "count_tokens": {"model": model.name, "messages": [user("Hi")]},
        "search": {"query": "Hi"},
        "evals": {
            "baseline_run_id": ASSISTANTS.send(key, model, "Hi").run_id,
            "models": [model.name],
        },
    }[path.rpartition("/")[2]]
    path = path.format(add_store(key))

    def revoke():
        assert member.delete(f"/v1/projects/{project['id']}").ok

    assert post_around(key, path, json.dumps(body).encode(), revoke) == 401
    assert (len(model.requests), embedder.requests) == (1, [])
