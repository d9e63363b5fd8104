"""Uses a server until every table has rows, and lists the routes that show them."""

from core.clock import DAY, now
from engine.billing.totals import FEWEST_ROWS
from tests.operations.dumps import MEMBER, PROVIDER_KEY
from tests.support.apis import AGENT, ASSISTANTS, LITE
from tests.support.charges import Charge, store, wait_until_summed
from tests.support.client import expect
from tests.support.files import HANDBOOK, add_store, embedding, search, upload
from tests.support.messages import WEATHER, assistant, call, result, system, user
from tests.support.notes import notes, talk, wait_for_reflections
from tests.support.reply import Failure, Reply, ToolCall, echo
from tests.support.script import Cut
from tests.support.tools import Registered, Turn
from tests.support.waiting import eventually

SETTINGS = {"REJOINDER_REFLECTION_MODEL": "reflector", "REJOINDER_REFLECT_EVERY": 4}
SETTINGS |= {"REJOINDER_LEDGER_RETENTION_DAYS": 40}
AWKWARD = "Grüße, 世界 👩‍👩‍👧 'single' \"double\" back\\slash 100%s;\nand a second line "
ALWAYS = "since=2000-01-01&until=2999-01-01"
PICTURE = {"type": "image_url", "image_url": {"url": "data:image/png;base64,iVBORw0KGgo="}}


class Usage:
    def __init__(self, server, upstream, issuer, tool_server):
        self._upstream = upstream
        self.admin = server.admin
        self._add_catalogue()
        expect(server.client(issuer.token()).post("/v1/auth/logout"), 204)
        server.add_user(email=MEMBER.email, password=MEMBER.password, allowed_models=None)
        self.member = server.login(MEMBER)
        project = self.member.add_project(monthly_budget_usd=12.34, requests_per_minute=1000)
        self.project = f"/v1/projects/{project['project_id']}"
        self.key = self.member.using(project["api_key"])
        narrow = self.member.add_project(name="Narrow", allowed_models=["first"])
        cap = {"requests_per_minute": 5, "monthly_budget_usd": 0.5, "allowed_models": ["first"]}
        expect(self.admin.put(f"/v1/projects/{narrow['id']}/cap", cap), 200)
        self._fill_totals(server, narrow)
        self._paths = [self._evaluate(), *self._respond()]
        self._retry()
        self._use_tools()
        self._fail()
        self._teach()
        self._search_files()
        self._call_remote_tools(tool_server)
        expect(self.key.put("/v1/conversations/retried", {"pinned": True}), 200)
        expect(self.key.chat("unknown"), 404)
        assert server.stop() == 0  # so that each worker has written its last calls
        server.start()

    def paths(self):
        """For each caller."""
        lists = ["/v1/assistants", "/v1/conversations", "/v1/runs?limit=100", "/v1/me"]
        own = [*lists, "/v1/projects", f"{self.project}/eval-config", f"{self.project}/bandit"]
        for conversation in self.member.listed("/v1/conversations", "id"):
            own += [f"/v1/conversations/{conversation}/messages?versions=all"]
            own += [f"/v1/chat/sessions/{conversation}{part}" for part in ("", "/history")]
        for run in self.member.listed("/v1/runs", "run_id", limit=100):
            own += [f"/v1/runs/{run}", f"/v1/runs/{run}/events"]
        catalogue = ["/api/llm/providers", "/api/llm/models", "/v1/tool-servers"]
        return {
            "admin": ["/v1/users", *catalogue, f"/v1/usage?group_by=day,model,user&{ALWAYS}"],
            "member": own,
            "key": [
                *self._paths,
                "/v1/memories?all=true",
                "/v1/calls?limit=100",
                "/api/v1/agent/conversation-history?conversation_id=retried",
                f"/v1/usage?{ALWAYS}",
            ],
        }

    def _add_catalogue(self):
        config = {"baseURL": self._upstream.url, "apiKey": PROVIDER_KEY, "maxRetries": 0}
        body = {"provider": "custom", "name": "Scripted", "baseConfig": config}
        provider = expect(self.admin.post("/api/llm/providers", body), 201)["provider"]
        models = f"/api/llm/providers/{provider['id']}/models"
        for name in ("first", "second", "reflector", "withdrawn"):
            entry = {"modelKey": name, "modelName": name.title(), "modelType": "nlp"}
            entry["modelConfig"] = {"price": {"input": 0.1, "output": 0.7}, "prefill": True}
            last = expect(self.admin.post(models, entry), 201)["model"]
        assert self.admin.delete(f"{models}/{last['id']}").ok
        self._models = models

    def _fill_totals(self, server, project):
        """Enough charges to be summed, and one old enough to be pruned at the next start."""
        whose = (project["user_id"], project["id"], "first", 0.25)
        old = Charge(*whose, created_at=now() - 100 * DAY)
        store(server.storage, [old] + [Charge(*whose)] * FEWEST_ROWS)
        wait_until_summed(server.storage)
        assert server.stop() == 0
        server.start()
        eventually(lambda: server.storage.query("SELECT id FROM charge_total"))

    def _evaluate(self):
        candidates = {"candidate_logical_models": ["first", "second"]}
        expect(self.member.put(f"{self.project}/eval-config", candidates), 200)
        fields = {"system_prompt": "Be brief.", "model_preset": {"temperature": 0.2}}
        tutor = self.key.add_assistant("auto", **fields)
        conversation = self.key.add_conversation(assistant_id=tutor, metadata={"topic": AWKWARD})
        baseline = ASSISTANTS.send(self.key, None, "Who?", conversation).run_id
        expect(self.key.put(f"/v1/runs/{baseline}/feedback", {"rating": "up"}), 200)
        begun = expect(self.key.post("/v1/evals", {"baseline_run_id": baseline}), 201)
        path = f"/v1/evals/{begun['eval_id']}"
        eventually(lambda: self.key.read(path)["status"] == "ready")
        rating = {"winner_run_id": begun["challengers"][0]["run_id"], "reason_tags": ["clear"]}
        expect(self.key.post(f"{path}/rating", rating), 200)
        return path

    def _respond(self):
        self._upstream.play(Reply("Once upon", " a time", reasoning="A story, then."))
        body = {"model": "first", "input": "A story", "instructions": "Rhyme."}
        first = expect(self.key.post("/v1/responses", body | {"metadata": {"a": "b"}}), 200)
        second = expect(
            self.key.post("/v1/responses", body | {"previous_response_id": first["id"]}), 200
        )
        path = f"/v1/responses/{second['id']}"
        return [f"/v1/responses/{first['id']}", path, f"{path}/input_items", f"{path}?stream=true"]

    def _retry(self):
        self._upstream.play(Reply("A poor reply"), Reply("A title"), Reply("A better reply"), echo)
        AGENT.send(self.key, "first", "A question", "retried")
        eventually(lambda: self.key.read("/v1/conversations/retried")["title"])
        AGENT.retry(self.key, "first", "retried", AGENT.rows(self.key, "retried"))
        talk(self.key, "first", "retried", AWKWARD)
        self.history = [
            *(user("A question"), assistant("A better reply")),
            *(user(AWKWARD), assistant(f"Re: {AWKWARD}")),
        ]

    def _use_tools(self):
        weather = ToolCall("weather", {"city": "Oslo"}, "call_1")
        self._upstream.play(Reply(reasoning="Look it up.", calls=[weather]), Reply("It snows."))
        messages = [system("Use tools."), user([{"type": "text", "text": "Here?"}, PICTURE])]
        for more in ([], [assistant(None, call("call_1")), result("call_1", "Snow")]):
            answer = self.key.ask("first", messages + more, conversation_id="t", tools=[WEATHER])
            assert answer.error is None

    def _fail(self):
        self._upstream.play(Reply("Cut in", Cut.CLOSE), Reply(" two"), Failure(400))
        conversation = LITE.send(self.member, "second", "Be continued").conversation
        LITE.post(self.member, "second", "Fail", conversation).content  # noqa: B018

    def _teach(self):
        reflection = notes(goals=["Learn to ski"], facts=["Lives in Tromsø"])
        self._upstream.play(lambda r: reflection if r.json["model"] == "reflector" else echo(r))
        talk(self.key, "first", "reflected", *"abcd", user_id="ada")
        wait_for_reflections(self.key, "reflected", 1)

    def _search_files(self):
        self._upstream.play(lambda r: embedding()(r) if "input" in r.json else echo(r))
        entry = {"modelKey": "embedder", "modelName": "Embedder", "modelType": "embedding"}
        entry["modelConfig"] = {"price": {"input": 0.02, "output": 0}}
        expect(self.admin.post(self._models, entry), 201)
        handbook = upload(self.key, HANDBOOK, "handbook.pdf")
        store = add_store(self.key, handbook, upload(self.key, AWKWARD))
        assert search(self.key, store, "holiday")[0] == "Employees get thirty vacation days."
        attached = [
            {"type": "text", "text": "And dogs?"},
            {"type": "file", "file": {"file_id": handbook}},
        ]
        assert self.key.ask("first", [user(attached)], conversation_id="attached").error is None
        files = f"/v1/vector_stores/{store}/files"
        self._paths += ["/v1/files", "/v1/vector_stores", files, f"{files}/{handbook}/content"]

    def _call_remote_tools(self, tool_server):
        url = tool_server.url_for("2025")  # which has sessions
        tools = Registered.by(self.admin, url, name="office", headers={"X-Key": "k"})
        calls = [tools.call("send_mail", to=to) for to in "ab"] + [tools.call("add", a=1, b=2)]
        self._upstream.play(Reply(calls=calls), Reply("Done"), echo)
        turn = Turn.send(self.key, "first", tools)
        first, second = turn.pending()
        expect(turn.answer(first), 200)
        expect(turn.answer(second, False, reason=AWKWARD), 200)
        turn.finish()
