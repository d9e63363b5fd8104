"""Requests that schemathesis makes up from the OpenAPI document, valid and not."""

import itertools
from collections.abc import Mapping

import hypothesis
import pytest
import requests
import schemathesis
from hypothesis import strategies
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from tests.support.apis import LITE
from tests.support.back_ends import production_only
from tests.support.client import GREETING, expect
from tests.support.files import add_store, upload
from tests.support.reply import Reply
from tests.support.script import json_body
from tests.support.server import Server
from tests.support.storage import EmbeddedStorage
from tests.support.waiting import PATIENCE

SEED = 1
EXAMPLES = 6
NEED_MESSAGES = {"/v1/chat/completions", "/api/v1/messages"}
CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]


def generate(operation):
    cases = []
    modes = [operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode]

    @hypothesis.seed(SEED)
    @hypothesis.settings(
        max_examples=EXAMPLES,
        database=None,
        deadline=None,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(strategies.one_of(modes))
    def collect(case):
        cases.append(case)

    collect()
    return cases


class Fuzzer:
    def __init__(self, server, session, upstream):
        self.server = server
        self.session = session
        self.upstream = upstream
        self.bystander = server.add_user()
        self.real = self._real_values()
        self.succeeded = set()

    def exercise(self, operation, cases):
        """Every other case gets real ids, so that it reaches what lies behind the look-ups."""
        token = self._token_for(operation)
        for case, is_real in zip(cases, itertools.cycle([True, False])):
            parts = {name: getattr(case, name) for name in ("path_parameters", "query", "body")}
            if is_real:
                parts = {name: with_values(part, self.real) for name, part in parts.items()}
                if case.path in NEED_MESSAGES and isinstance(case.body, dict):
                    parts["body"] |= {"model": self.real["model"], "messages": GREETING}
            if case.path.startswith("/api/llm/") and case.media_type:
                parts["body"] = self._pinned(parts["body"])
            self._send(operation.Case(media_type=case.media_type, **parts), token)
        if operation.method.upper() in ("PUT", "DELETE"):
            self.real = self._real_values()

    def _token_for(self, operation):
        """The routes that can end a login get one that nothing else needs."""
        if operation.path.endswith(("/auth/logout", "/auth/password")):
            return self.server.login(self.server.add_user()).token
        return self.server.admin.token

    def _real_values(self):
        admin, catalogue = self.server.admin, self.server.catalogue
        provider = expect(catalogue.post_provider(**self._pinned({})), 201)["provider"]
        entry = expect(catalogue.post_model(provider["id"], isDefault=True), 201)["model"]
        model = entry["modelKey"]
        assistant = admin.add_assistant(model)
        turn = LITE.send(admin, model, "Hi", admin.add_conversation(assistant_id=assistant))
        file, store = upload(admin, "Text"), add_store(admin)
        batch = admin.post(f"/v1/vector_stores/{store}/file_batches", {"file_ids": [file]})
        response = admin.post("/v1/responses", {"model": model, "input": "Hi"})
        return {
            "file_id": file,
            "store_id": store,
            "batch_id": expect(batch, 200)["id"],
            "response_id": expect(response, 200)["id"],
            "assistant_id": assistant,
            "conversation_id": turn.conversation,
            "run_id": turn.run_id,
            "message_id": turn.run_id,
            "project_id": admin.add_project()["project_id"],
            "user_id": self.bystander.id,
            "provider_id": provider["id"],
            "entry_id": entry["id"],
            "model": model,
        }

    def _pinned(self, body):
        """No made-up provider may have any address but the scripted upstream's."""
        body = body if isinstance(body, dict) else {}
        config = body["baseConfig"] if isinstance(body.get("baseConfig"), dict) else {}
        pinned = config | {"baseURL": self.upstream.url}
        return body | {"provider": "custom", "baseConfig": pinned}

    def _send(self, case, token):
        headers = {"Authorization": f"Bearer {token}"}
        response = case.call(
            self.server.url, self.session, headers, timeout=PATIENCE, allow_redirects=False
        )
        case.validate_response(response, checks=CHECKS)
        if response.status_code < 300:
            self.succeeded.add(case.operation.label)


def anything(request):
    """A reply to a chat, and an empty list to any other call."""
    is_chat = (request.json or {}).keys() & {"messages", "contents", "store"}
    return Reply("Hi") if is_chat else json_body({"data": [], "models": []})


def with_values(part, values):
    if not isinstance(part, Mapping):
        return part
    return {name: values.get(name, value) for name, value in part.items()}


@pytest.fixture
def fuzzers(new_server, tmp_path, upstream):
    """One for each back end. They share their cases, since making those takes most of the time."""
    settings = {"REJOINDER_ALLOW_SIGNUP": "true", "REJOINDER_ALLOW_ANONYMOUS": "true"}
    upstream.strict = False
    upstream.play(anything)
    with (
        Server(tmp_path / "embedded", EmbeddedStorage(tmp_path / "data"), **settings) as embedded,
        requests.Session() as session,
    ):
        session.trust_env = False
        production = new_server(WEB_CONCURRENCY=1, **settings).start()
        yield [Fuzzer(server, session, upstream) for server in (embedded, production)]


@production_only
def test_no_request_draws_a_server_error_or_an_undocumented_answer(fuzzers, upstream):
    schema = schemathesis.openapi.from_dict(fuzzers[0].server.anonymous.read("/openapi.json"))
    schema.config.generation.update(with_security_parameters=False)
    operations = [result.ok() for result in schema.get_all_operations()]

    for operation in operations:
        cases = generate(operation)
        for fuzzer in fuzzers:
            fuzzer.exercise(operation, cases)

    for fuzzer in fuzzers:
        providers = fuzzer.server.admin.read("/api/llm/providers")["providers"]
        assert {provider["baseConfig"]["baseURL"] for provider in providers} == {upstream.url}
        assert {f"POST {path}" for path in NEED_MESSAGES} <= fuzzer.succeeded
        assert len(fuzzer.succeeded) > 0.7 * len(operations)
