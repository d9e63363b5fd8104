"""Nobody reaches another's data by knowing its id, and no route is open by oversight.

The routes come from the OpenAPI document. A new one that takes an id needs a line in `PROBES`, and
one that needs no credential a line in `PUBLIC`.
"""

import json
import re
from uuid import uuid4

import pytest

from tests.support.apis import AGENT, LITE, retrying
from tests.support.client import expect
from tests.support.files import add_store, upload, when_complete
from tests.support.messages import user
from tests.support.notes import notes, talk
from tests.support.openapi import Document, route_of
from tests.support.reply import Reply, ToolCall
from tests.support.run_stream import RunStream, follow_run
from tests.support.script import json_body
from tests.support.tools import Registered, Turn
from tests.support.waiting import eventually

PUBLIC = {
    "GET /health",
    "GET /lite/health",
    "GET /lite/v1/health",
    "GET /ready",
    "GET /v1/responses",  # it only refuses a WebSocket
    "POST /v1/auth/login",
    "POST /v1/auth/refresh",
    "POST /v1/auth/signup",
    "POST /v1/auth/anonymous",
    "GET /v1/auth/oidc",
    "POST /v1/auth/oidc/start",
    "POST /v1/auth/oidc/finish",
    "POST /lite/v1/auth/login",
    "POST /lite/v1/auth/refresh",
    "POST /lite/v1/auth/signup",
    "POST /lite/v1/auth/anonymous",
    "GET /lite/v1/auth/oidc",
    "POST /lite/v1/auth/oidc/start",
    "POST /lite/v1/auth/oidc/finish",
}

SECRET = "marker-a"
SEND = {"content": "Hi", "model": "{model}"}
CHAT = {"messages": [user("Hi")], "model": "{model}"}
ASK = {"message": "Hi", "model": "{model}"}
EMBED = {"content": {"parts": [{"text": "Hi"}]}}
RESPOND = {"input": "Hi", "model": "{model}"}
PAGE_SEND = {
    "model": "{model}",
    "messages": [{"id": "m", "role": "user", "parts": [{"type": "text", "text": "Hi"}]}],
}
RETRY = ASK | {"extra": retrying("{question}", "{answer}")}
NEW_ASSISTANT = {"name": "New", "default_logical_model": "{model}"}
ATTACHED = {"type": "file", "file": {"file_id": "{file}"}}
IN_STORE = {"vector_store_ids": ["{store}"]}
NEW_ENTRY = {"modelKey": "new", "modelName": "New", "modelType": "nlp"}

# Requests that succeed for the owner, in this order.
PROBES = [
    ("GET /v1/assistants?project_id={project}", None),
    ("POST /v1/assistants", NEW_ASSISTANT | {"project_id": "{project}"}),
    ("GET /v1/assistants/{assistant}", None),
    ("PUT /v1/assistants/{assistant}", {"title_logical_model": "auto"}),
    ("GET /v1/conversations?assistant_id={assistant}", None),
    ("GET /v1/conversations?project_id={project}", None),
    ("POST /v1/conversations", {"assistant_id": "{assistant}"}),
    ("POST /v1/conversations", {"project_id": "{project}"}),
    ("GET /v1/conversations/{conversation}", None),
    ("GET /v1/conversations/{alias}", None),
    ("PUT /v1/conversations/{conversation}", {"title": "Taken"}),
    ("GET /v1/conversations/{conversation}/messages", None),
    ("POST /v1/conversations/{conversation}/messages", SEND),
    ("POST /v1/conversations/{conversation}/messages", SEND | {"retry_of": "{run}"}),
    ("POST /v1/conversations/{own_conversation}/messages", SEND | {"retry_of": "{run}"}),
    ("PUT /v1/conversations/{conversation}/turns/{turn}", {"version": 1}),
    ("POST /v1/conversations/{conversation}/fork", {}),
    ("POST /v1/conversations/{own_conversation}/fork", {"message_id": "{run}"}),
    ("GET /v1/conversations/{conversation}/export", None),
    ("GET /v1/conversations?q=marker", None),
    ("POST /lite/v1/conversations", {"assistant_id": "{assistant}"}),
    ("GET /lite/v1/conversations/{conversation}", None),
    ("PUT /lite/v1/conversations/{conversation}", {"title": "Taken"}),
    ("GET /lite/v1/conversations/{conversation}/messages", None),
    ("POST /lite/v1/conversations/{conversation}/messages", SEND),
    ("GET /v1/runs/{run}", None),
    ("GET /v1/runs/{run}/events", None),
    ("POST /v1/runs/{waiting_run}/approvals", {"call_id": "mail", "approve": False}),
    ("PUT /v1/runs/{run}/feedback", {"rating": "down"}),
    ("POST /v1/evals", {"baseline_run_id": "{run}", "models": ["{model}"]}),
    ("GET /v1/evals/{eval}", None),
    ("POST /v1/evals/{eval}/rating", {"winner_run_id": "{run}"}),
    ("GET /v1/projects/{project}/eval-config", None),
    ("PUT /v1/projects/{project}/eval-config", {"enabled": False}),
    ("GET /v1/projects/{project}/bandit", None),
    ("GET /v1/usage?project_id={project}", None),
    ("GET /v1/calls?run_id={run}", None),
    ("GET /v1/calls?run_id={run}&project_id={project}", None),
    ("GET /v1/memories?user_id=ada", None),
    ("DELETE /v1/memories/{memory}", None),
    ("DELETE /v1/memories?user_id=ada", None),
    ("POST /v1/interrupt", {"requestId": "{live_run}"}),
    ("POST /v1/chat/completions", CHAT | {"conversation_id": "{conversation}"}),
    ("POST /v1/chat/completions", CHAT | {"apexMeta": {"conversationId": "{alias}"}}),
    ("POST /v1/chat/completions", CHAT | {"agent_id": "{assistant}"}),
    ("POST /v1/chat/completions", CHAT | {"agent_id": "{assistant_name}"}),
    ("POST /v1/chat/simple-stream", CHAT | {"conversation_id": "{conversation}"}),
    ("GET /v1/responses/{response}", None),
    ("GET /v1/responses/{response}?stream=true", None),
    ("GET /v1/responses/{response}/input_items", None),
    ("POST /v1/responses", RESPOND | {"previous_response_id": "{response}"}),
    ("POST /v1/responses", RESPOND | {"input": [{"id": "msg_{response_run}_0"}]}),
    ("POST /v1/responses/{response}/cancel", None),
    ("DELETE /v1/responses/{response}", None),
    *(
        (f"POST /{version}/models/{{model}}:{method}", {"contents": [{"parts": [{"text": "Hi"}]}]})
        for version in ("v1", "v1beta")
        for method in ("generateContent", "streamGenerateContent", "countTokens")
    ),
    *(
        (f"POST /{version}/models/{{embedder}}:{method}", body)
        for version in ("v1", "v1beta")
        for method, body in (("embedContent", EMBED), ("batchEmbedContents", {"requests": [EMBED]}))
    ),
    ("GET /v1/models/{model}", None),
    ("GET /v1/chat/sessions/{conversation}", None),
    ("GET /v1/chat/sessions/{conversation}/history", None),
    ("GET /v1/chat/sessions/{conversation}/messages", None),
    ("GET /v1/chat/sessions/{alias}/messages", None),
    ("POST /api/v1/messages", {"text": "Hi", "model": "{model}", "conversation_id": "{alias}"}),
    ("POST /api/v1/messages", CHAT | {"conversation_id": "{conversation}"}),
    ("GET /api/v1/messages/{message}/events", None),
    ("POST /api/v1/agent/chat", ASK | {"conversation_id": "{conversation}"}),
    ("POST /api/v1/agent/chat", RETRY | {"conversation_id": "{conversation}"}),
    ("POST /api/v1/agent/chat", RETRY | {"conversation_id": "{own_conversation}"}),
    ("GET /api/v1/agent/conversation-history?conversation_id={conversation}", None),
    ("GET /api/v1/agent/conversation-meta?conversation_id={conversation}", None),
    ("POST /v1/responses/compact", RESPOND | {"previous_response_id": "{other_response}"}),
    ("POST /v1/responses", RESPOND | {"conversation": "{conversation}"}),
    ("POST /v1/conversations", {"items": [{"id": "msg_{other_response_run}_0"}]}),
    ("POST /v1/conversations/{conversation}", {"metadata": {"a": "b"}}),
    ("POST /v1/conversations/{conversation}/items", {"items": [user("Hi")]}),
    ("GET /v1/conversations/{conversation}/items", None),
    ("GET /v1/conversations/{conversation}/items/{item}", None),
    ("DELETE /v1/conversations/{conversation}/items/{item}", None),
    ("GET /api/chat/{conversation}/messages", None),
    ("GET /api/chat/{conversation}/stream", None),
    ("POST /api/chat/{conversation}/stop", None),
    ("POST /api/chat", PAGE_SEND | {"id": "{conversation}"}),
    ("POST /api/chat", PAGE_SEND | {"id": "{alias}", "assistant_id": "{assistant}"}),
    ("GET /v1/files/{file}", None),
    ("GET /v1/files/{file}/content", None),
    ("GET /v1/files/{file}/passages/{passage}", None),
    ("POST /v1/conversations/{own_conversation}/messages", SEND | {"attachments": ["{file}"]}),
    ("POST /v1/chat/completions", CHAT | {"messages": [user([ATTACHED])]}),
    (
        "POST /v1/responses",
        RESPOND | {"input": [user([{"type": "input_file", "file_id": "{file}"}])]},
    ),
    ("POST /v1/responses", RESPOND | {"tools": [{"type": "file_search", **IN_STORE}]}),
    ("POST /v1/assistants", NEW_ASSISTANT | {"project_id": "{project}", **IN_STORE}),
    ("POST /v1/vector_stores", {"file_ids": ["{file}"]}),
    ("GET /v1/vector_stores/{store}", None),
    ("POST /v1/vector_stores/{store}", {"name": "Taken"}),
    ("POST /v1/vector_stores/{store}/search", {"query": "marker"}),
    ("GET /v1/vector_stores/{store}/files", None),
    ("GET /v1/vector_stores/{store}/files/{file}", None),
    ("GET /v1/vector_stores/{store}/files/{file}/content", None),
    ("POST /v1/vector_stores/{store}/files/{file}", {"attributes": {"a": "Taken"}}),
    ("GET /v1/vector_stores/{store}/file_batches/{batch}", None),
    ("GET /v1/vector_stores/{store}/file_batches/{batch}/files", None),
    ("POST /v1/vector_stores/{store}/file_batches/{batch}/cancel", None),
    ("POST /v1/vector_stores/{store}/file_batches", {"file_ids": ["{file}"]}),
    ("POST /v1/vector_stores/{store}/files", {"file_id": "{file}"}),
    ("DELETE /v1/vector_stores/{store}/files/{file}", None),
    ("DELETE /v1/vector_stores/{store}", None),
    ("DELETE /v1/files/{file}", None),
    ("DELETE /v1/chat/sessions/{alias}", None),
    ("DELETE /lite/v1/conversations/{spare}", None),
    ("DELETE /v1/conversations/{conversation}", None),
    ("DELETE /v1/assistants/{assistant}", None),
    ("GET /v1/projects?user_id={user}", None),
    ("GET /v1/projects/{project}", None),
    ("PUT /v1/projects/{project}", {"name": "Taken"}),
    ("PUT /v1/projects/{project}/cap", {"requests_per_minute": 1000}),
    ("DELETE /v1/projects/{project}/cap", None),
    ("POST /v1/projects/{project}/rotate", None),
    ("DELETE /v1/projects/{project}", None),
    ("GET /v1/users/{user}", None),
    ("PUT /v1/users/{user}", {"name": "Taken"}),
    ("DELETE /v1/users/{user}", None),
    ("GET /v1/tool-servers/{tool_server}", None),
    ("PUT /v1/tool-servers/{tool_server}", {"timeout": 9}),
    ("POST /v1/tool-servers/{tool_server}/test", None),
    ("DELETE /v1/tool-servers/{tool_server}", None),
    ("GET /api/llm/providers/{provider}", None),
    ("PUT /api/llm/providers/{provider}", {"description": "Taken"}),
    ("POST /api/llm/providers/{provider}/test", None),
    ("POST /api/llm/providers/{provider}/discover", None),
    ("GET /api/llm/providers/{provider}/models", None),
    ("POST /api/llm/providers/{provider}/models", NEW_ENTRY),
    ("GET /api/llm/providers/{provider}/models/{entry}", None),
    ("PUT /api/llm/providers/{provider}/models/{entry}", {"modelName": "Taken"}),
    ("DELETE /api/llm/providers/{provider}/models/{entry}/adaptations", None),
    ("DELETE /api/llm/providers/{provider}/models/{entry}", None),
    ("DELETE /api/llm/providers/{provider}", None),
]


def hello_or_a_listing(request):
    return json_body({"data": []}) if request.method == "GET" else Reply("Hello")


class Belongings:
    """One of each thing that has an id, all in one project of the admin's."""

    def __init__(self, server, pause, tool_server):
        self.owner = server.admin
        self.model = server.catalogue.add()
        self.embedder = server.catalogue.add(entry={"modelType": "embedding"})
        self.embedder.play(json_body({"data": [{"embedding": [0.5]}]}))
        project = self.owner.add_project(name=SECRET)
        key = server.client(project["api_key"])
        self.ids = {
            "project": project["project_id"],
            "user": server.add_user(name=SECRET).id,
            "provider": self.model.provider_id,
            "entry": self.model.id,
            "alias": str(uuid4()),
            "assistant_name": str(uuid4()),
            "spare": key.add_conversation(title=SECRET),
        }
        self._remember(server, key)
        self._respond(key)
        self._upload(key)
        self._wait_for_approval(key, tool_server)
        self._converse(key, pause)
        # Another worker may have run it, and writes its call log only twice a second.
        eventually(lambda: self.owner.read("/v1/calls", run_id=self.ids["run"])["items"])

    def _remember(self, server, key):
        reflector = server.catalogue.add(name="reflector").play(notes(facts=[SECRET]))
        talk(key, self.model, "remembered", *"abcd", user_id="ada")
        [self.ids["memory"]] = eventually(lambda: key.listed("/v1/memories", "id", user_id="ada"))
        expect(self.owner.delete(reflector.path), 200)

    def _respond(self, key):
        body = {"model": self.model.play(Reply(SECRET)).name, "input": SECRET}
        for name in ("response", "other_response"):
            response = expect(key.post("/v1/responses", body), 200)["id"]
            self.ids |= {name: response, f"{name}_run": response.removeprefix("resp_")}

    def _upload(self, key):
        file, store = upload(key, json.dumps({SECRET: 1})), add_store(key)
        batch = expect(
            key.post(f"/v1/vector_stores/{store}/file_batches", {"file_ids": [file]}), 200
        )
        self.ids |= {"file": file, "store": when_complete(key, store), "batch": batch["id"]}

    def _wait_for_approval(self, key, tool_server):
        tools = Registered.by(self.owner, tool_server.url)
        self.model.play(Reply(calls=[ToolCall(f"{tools.name}__send_mail", {"to": SECRET}, "mail")]))
        turn = Turn.send(key, self.model, tools)
        turn.pending()
        expect(self.owner.put(tools.path, {"allowed_users": []}), 200)
        self.ids |= {"tool_server": tools.id, "waiting_run": turn.run_id}

    def _converse(self, key, pause):
        name = self.ids["assistant_name"]
        assistant = key.add_assistant(self.model, name=name, system_prompt=SECRET)
        conversation = key.add_conversation(assistant_id=assistant, title=SECRET)
        self.model.play(Reply(SECRET), Reply(SECRET), Reply("a", pause), hello_or_a_listing)
        turn = AGENT.send(key, self.model, SECRET, conversation)
        AGENT.send(key, self.model, SECRET, self.ids["alias"])
        self.live = RunStream(LITE.post(key, self.model, SECRET, conversation)).read_until("a")
        question, answer, _ = AGENT.rows(key, conversation)
        self.ids |= {
            "assistant": assistant,
            "conversation": conversation,
            "question": question["id"],
            "answer": answer["id"],
            "item": key.read(f"/v1/conversations/{conversation}/items")["data"][0]["id"],
            "run": turn.run_id,
            "message": turn.run_id.replace("-", ""),
            "live_run": self.live.headers["X-Run-Id"],
        }
        self._evaluate(key, turn.run_id)
        self.model.requests.clear()

    def _evaluate(self, key, run_id):
        body = {"baseline_run_id": run_id, "models": [self.model.name]}
        self.ids["eval"] = expect(key.post("/v1/evals", body), 201)["eval_id"]
        eventually(lambda: key.read(f"/v1/evals/{self.ids['eval']}")["status"] == "ready")

    def probe(self, caller, probe, ids):
        request, body = probe
        values = ids | {
            "model": self.model.name,
            "embedder": self.embedder.name,
            "turn": 1,
            "passage": 0,
        }
        filled = re.sub(r"{(\w+)}", lambda name: str(values[name[1]]), json.dumps([request, body]))
        request, body = json.loads(filled)
        return caller.request(*request.split(), body, {"X-Request-Id": "probe"})

    def as_the_owner_sees_them(self):
        reads = [probe for probe in PROBES if re.match("GET (?!.*(/events|stream))", probe[0])]
        return [expect(self.probe(self.owner, read, self.ids), 200) for read in reads]


def made_up(ids):
    others = {name: v + 10**9 if isinstance(v, int) else str(uuid4()) for name, v in ids.items()}
    return others | {name: f"{ids[name][:-8]}00000000" for name in ("file", "store", "batch")}


def outcome(things, stranger, probe, ids):
    """What the stranger learns. A conversation that the probe began for them is deleted again."""
    response = things.probe(stranger, probe, ids)
    assert SECRET not in response.text, probe
    if begun := response.ok and response.headers.get("X-Conversation-ID"):
        follow_run(stranger, response.headers["X-Run-Id"]).finish()
        assert len(LITE.rows(stranger, begun)) == 2, probe
        expect(stranger.delete(f"/v1/conversations/{begun}"), 204)
    shown = "" if response.ok and probe[0].startswith("POST") else response.text
    return response.status_code, re.sub(r"[0-9a-f-]{32,36}", "ID", shown)


def walk(server, pause, tool_server, before_each_probe):
    things = Belongings(server, pause, tool_server)
    before = things.as_the_owner_sees_them()

    for stranger in (server.login(server.add_user()), things.owner.with_new_key()):
        own = {"own_conversation": LITE.send(stranger, things.model, "Hi").conversation}
        for probe in PROBES:
            before_each_probe()
            known = outcome(things, stranger, probe, things.ids | own)
            assert known == outcome(things, stranger, probe, made_up(things.ids) | own), probe

    assert things.as_the_owner_sees_them() == before
    assert things.owner.read(f"/v1/runs/{things.ids['live_run']}")["status"] == "running"
    assert not any(SECRET.encode() in request.body for request in things.model.requests)


def test_strangers_get_nowhere_with_a_warm_cache(learner, pause, tool_server):
    walk(learner, pause, tool_server, lambda: None)


@pytest.mark.parametrize("learning_server", ["production"], indirect=True)
def test_strangers_get_nowhere_with_a_cold_cache(learner, pause, tool_server):
    walk(learner, pause, tool_server, lambda: learner.storage.redis.forget("rejoinder:history:*"))


def test_each_probe_works_for_the_owner(learner, pause, tool_server):
    things = Belongings(learner, pause, tool_server)
    ids = things.ids | {"own_conversation": things.ids["conversation"]}

    for probe in PROBES:
        response = things.probe(things.owner, probe, ids)

        assert response.ok, (probe, response.text)


def test_every_route_that_takes_an_id_is_probed(server):
    document = Document(server)

    probed = {route_of(*request.split()) for request, _ in PROBES}

    assert document.routes_with_ids - probed == set()
    assert probed - document.routes == set()


@pytest.mark.parametrize("token", [None, "nonsense"])
def test_every_route_needs_a_credential_unless_it_is_declared_public(server, token):
    caller = server.client(token)
    optional = set() if token else {"GET /lite/v1/models"}

    answers = {
        route: caller.request(*route.replace("{}", "1").split(), {}).status_code
        for route in Document(server).routes
    }

    assert {route for route, status in answers.items() if status != 401} == PUBLIC | optional


def test_an_admin_cannot_read_a_users_conversation(admin, api, conversation):
    expect(admin.get(f"/v1/conversations/{conversation}"), 404)

    assert conversation not in admin.listed("/v1/conversations", "id")


def test_lists_hold_only_the_callers_own(server, member, model):
    keys = [member.with_new_key() for _ in range(2)]
    assistant = keys[0].add_assistant(model)
    turn = LITE.send(keys[0], model, "Hi", keys[0].add_conversation(assistant_id=assistant))
    file, store = upload(keys[0], "Text"), add_store(keys[0])
    lists = [
        *("/v1/assistants", "/v1/conversations", "/lite/v1/conversations"),
        *("/v1/files", "/v1/vector_stores"),
        *("/v1/chat/sessions/active", "/api/v1/agent/conversation-list"),
    ]

    def lists_showing_it(caller):
        shown = re.compile(f"{assistant}|{turn.conversation}|{file}|{store}")
        return [path for path in lists if shown.search(str(caller.read(path)))]

    assert lists_showing_it(keys[0]) == lists
    assert lists_showing_it(keys[1]) == lists_showing_it(server.admin) == []
