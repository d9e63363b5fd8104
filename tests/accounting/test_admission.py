"""Every way in is admitted before anything is stored, searched or paid for."""

from dataclasses import dataclass

import pytest

from tests.support.apis import ASSISTANTS
from tests.support.catalogue import Model, unique
from tests.support.client import Client, expect
from tests.support.dialects import ANTHROPIC
from tests.support.erasing import is_kept, wait_until_idle
from tests.support.files import add_embedder, add_store, data_url, embedding, upload
from tests.support.messages import user
from tests.support.reply import Reply
from tests.support.script import json_body
from tests.support.use_chat import Page

PRICED = {"modelConfig": {"price": {"call": 0.01}}}


@dataclass
class Asker:
    """A key with an assistant that searches a store, and a conversation with that assistant."""

    login: Client
    project_id: str
    key: Client
    model: Model
    embedder: Model
    store: str
    assistant: str
    conversation: str
    text: str

    def limit(self, **limits):
        expect(self.login.put(f"/v1/projects/{self.project_id}", limits), 200)

    def completion(self, headers=None):
        return self.key.chat(self.model, [user(self.text)], headers, agent_id=self.assistant)

    def keyed_completion(self):
        return self.completion({"Idempotency-Key": unique("key")})

    def turn(self):
        return ASSISTANTS.post(self.key, self.model, self.text, self.conversation)

    def use_chat(self, *parts):
        page = Page(self.key, self.model, assistant_id=self.assistant)
        page.add(self.text, *parts)
        return page.post()

    def use_chat_with_a_document(self):
        url = data_url(self.text.encode(), "text/plain")
        return self.use_chat({"type": "file", "mediaType": "text/plain", "url": url})

    def response(self, headers=None, **fields):
        tool = {"type": "file_search", "vector_store_ids": [self.store]}
        body = {"model": self.model.name, "input": self.text, "tools": [tool]}
        return self.key.post("/v1/responses", body | fields, headers)

    def unstored_response(self, headers=None):
        return self.response(headers, store=False, conversation=self.conversation)

    def keyed_unstored_response(self):
        return self.unstored_response({"Idempotency-Key": unique("key")})

    def task(self):
        return self.key.post("/v1/embeddings", {"model": self.embedder.name, "input": [self.text]})

    def count(self):
        body = {"model": self.model.name, "messages": [user(self.text)]}
        return self.key.post("/v1/messages/count_tokens", body)

    def search(self):
        return self.key.post(f"/v1/vector_stores/{self.store}/search", {"query": self.text})

    @property
    def calls(self):
        return len(self.model.requests) + len(self.embedder.requests)


@pytest.fixture
def login(member):
    return member


@pytest.fixture
def asker(server, catalogue, login):
    model, embedder = (
        catalogue.add(dialect=ANTHROPIC, entry=PRICED),
        add_embedder(catalogue, **PRICED),
    )
    project = login.add_project()
    key = login.using(project["api_key"])
    store = add_store(key, upload(key, "Dogs are welcome."))
    assistant = key.add_assistant(model, vector_store_ids=[store])
    conversation = key.add_conversation(assistant_id=assistant)
    wait_until_idle(server)
    embedder.requests.clear()
    owner = (login, project["id"], key)
    return Asker(*owner, model, embedder, store, assistant, conversation, unique("secret"))


SEARCHING = [
    *(Asker.completion, Asker.keyed_completion, Asker.turn, Asker.use_chat_with_a_document),
    *(Asker.response, Asker.unstored_response, Asker.keyed_unstored_response),
]


def assert_nothing_happened(server, asker):
    assert asker.calls == 0
    assert not is_kept(server, asker.text)
    assert len(asker.key.read("/v1/files")["data"]) == 1


@pytest.mark.parametrize(
    ("limits", "status"),
    [
        ({"requests_per_minute": 1}, 429),
        ({"monthly_budget_usd": 0.001}, 429),  # which the store's file has used up
        ({"allowed_models": ["another"]}, 403),
    ],
    ids=["rate", "budget", "model"],
)
def test_a_refused_request_calls_nobody_and_stores_nothing(server, asker, limits, status):
    asker.limit(**limits)
    asker.search()  # the minute's one request
    asker.embedder.requests.clear()

    for way_in in (*SEARCHING, Asker.task):
        assert way_in(asker).status_code == status, way_in
        assert_nothing_happened(server, asker)


def test_a_model_with_no_price_is_refused_before_the_search(server, catalogue, asker):
    asker.limit(monthly_budget_usd=100)
    asker.model = catalogue.add()

    assert [way_in(asker).status_code for way_in in SEARCHING] == [403] * len(SEARCHING)
    assert_nothing_happened(server, asker)


def test_a_budget_that_is_fully_reserved_refuses_before_the_search(server, asker, pause):
    asker.limit(monthly_budget_usd=0.015)
    asker.key.open_stream(asker.model.play(Reply("Half", pause))).read_until("Half")
    asker.model.requests.clear()

    assert [way_in(asker).status_code for way_in in SEARCHING] == [429] * len(SEARCHING)
    assert_nothing_happened(server, asker)


def test_a_search_and_a_count_are_held_to_the_rate_and_the_allowed_models(asker):
    asker.limit(allowed_models=["another"])
    assert asker.count().status_code == 403
    asker.limit(allowed_models=None, requests_per_minute=1)

    statuses = [way_in().status_code for way_in in (asker.search, asker.search, asker.count)]

    assert (statuses, asker.calls) == ([200, 429, 429], 1)


def test_with_the_budget_spent_a_search_does_without_the_vendor_and_a_count_is_still_free(asker):
    asker.model.play(json_body({"input_tokens": 321}))
    asker.limit(monthly_budget_usd=0.001)

    expect(asker.search(), 200)

    assert asker.calls == 0
    assert expect(asker.count(), 200)["input_tokens"] == 321


def test_a_request_counts_once_however_many_calls_it_makes(asker):
    asker.limit(requests_per_minute=len(SEARCHING))

    for way_in in SEARCHING:
        assert (response := way_in(asker)).ok, response.text

    assert asker.task().status_code == 429


def test_a_request_that_is_invalid_or_over_budget_does_not_count(asker):
    asker.limit(requests_per_minute=1, monthly_budget_usd=0.001)
    assert asker.turn().status_code == 429
    asker.limit(monthly_budget_usd=None)
    assert asker.response(previous_response_id="resp_none").status_code == 400

    assert asker.turn().ok


def test_an_eval_is_one_request_and_is_refused_whole(server, member, catalogue, model):
    first, second = catalogue.add(entry=PRICED), catalogue.add(entry=PRICED)
    project = member.add_project(requests_per_minute=2)
    key, path = member.using(project["api_key"]), f"/v1/projects/{project['id']}"
    baseline = ASSISTANTS.send(key, model, "Hi").run_id
    body = {"baseline_run_id": baseline, "models": [first.name, second.name]}

    for limits, status in (
        ({"allowed_models": [first.name]}, 403),
        ({"allowed_models": None, "monthly_budget_usd": 0}, 429),
        ({"monthly_budget_usd": None, "requests_per_minute": 1}, 429),
    ):
        expect(member.put(path, limits), 200)
        expect(key.post("/v1/evals", body), status)
        assert (len(key.read("/v1/runs")["items"]), first.requests) == (1, [])

    expect(member.put(path, {"requests_per_minute": 2}), 200)
    expect(key.post("/v1/evals", body), 201)


def test_a_refused_message_does_not_stop_the_reply_before_it(member, model, pause):
    page = Page(member.with_new_key(requests_per_minute=1), model.play(Reply("Half", pause)))
    page.send("One", until="Half")

    page.add("Two")

    assert page.post().status_code == 429
    assert page.stop()


@pytest.fixture
def searching(asker, pause, background):
    """Sends a request, and deletes something while its question is being embedded."""

    def send(way_in, meanwhile):
        asker.embedder.play(lambda request: [pause, *embedding()(request)])
        asking = background(way_in, asker)
        pause.wait_until_reached()
        assert meanwhile().ok
        pause.release()
        return asking.result()

    return send


def delete_project(asker):
    return asker.login.delete(f"/v1/projects/{asker.project_id}")


def delete_assistant(asker):
    return asker.login.delete(f"/v1/assistants/{asker.assistant}")


def delete_conversation(asker):
    return asker.login.delete(f"/v1/conversations/{asker.conversation}")


IN_THE_CONVERSATION = [Asker.turn, Asker.unstored_response, Asker.keyed_unstored_response]
WITH_THE_ASSISTANT = [Asker.completion, Asker.keyed_completion, Asker.use_chat]


@pytest.mark.parametrize(
    ("delete", "way_in", "status"),
    [
        *((delete_project, way, 401) for way in (Asker.completion, Asker.turn, Asker.response)),
        *((delete_assistant, way_in, 404) for way_in in (*WITH_THE_ASSISTANT, Asker.turn)),
        *((delete_conversation, way_in, 404) for way_in in IN_THE_CONVERSATION),
    ],
)
def test_a_deletion_during_the_search_ends_the_request(
    server, asker, searching, delete, way_in, status
):
    assert searching(way_in, meanwhile=lambda: delete(asker)).status_code == status
    assert not asker.model.requests
    assert not is_kept(server, asker.text)


class TestADeletedUser:
    @pytest.fixture
    def account(self, server):
        return server.add_user()

    @pytest.fixture
    def login(self, server, account):
        return server.login(account)

    @pytest.mark.parametrize("way_in", [Asker.completion, Asker.turn, Asker.response])
    def test_gets_no_run_after_the_search(self, server, account, asker, searching, way_in):
        path = f"/v1/users/{account.id}"

        assert searching(way_in, meanwhile=lambda: server.admin.delete(path)).status_code == 401
        assert not asker.model.requests
        assert not is_kept(server, asker.text)
