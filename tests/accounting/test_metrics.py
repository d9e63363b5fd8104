"""Prometheus metrics add up across workers, and logs hold no content."""

import json
import os
import signal

from prometheus_client.parser import text_string_to_metric_families

from tests.support.apis import LITE
from tests.support.back_ends import production_only
from tests.support.client import Client, expect
from tests.support.reply import Failure, Reply
from tests.support.waiting import eventually

TOKEN = "a-token-for-the-scraper"


def metric(caller, name, **labels):
    families = text_string_to_metric_families(caller.get("/metrics").text)
    samples = (s for family in families for s in family.samples if s.name == f"rejoinder_{name}")
    return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())


def test_runs_tokens_cost_and_failures_are_counted(server, admin, api, catalogue, background):
    model = catalogue.add(entry={"modelConfig": {"price": {"call": 0.5}}})
    answered = {"route": "/v1/chat/completions", "status": "200"}
    before = metric(admin, "requests_total", **answered), metric(admin, "provider_failures_total")

    for call in [background(Client(server.url, api.token).ask, model) for _ in range(20)]:
        call.result()
    api.ask(catalogue.add().play(Failure(500)))

    assert metric(admin, "requests_total", **answered) == before[0] + 20
    assert metric(admin, "provider_failures_total") == before[1] + 1
    assert metric(admin, "runs_total", model=model.name, status="succeeded") == 20
    assert metric(admin, "tokens_total", model=model.name, kind="output") == 20 * 7
    assert metric(admin, "cost_usd_total", model=model.name) == 10
    assert metric(admin, "time_to_first_token_seconds_count", model=model.name) == 20


def test_history_reads_are_counted(admin, api, model):
    conversation = LITE.send(api, model, "Hi").conversation

    def counts():
        return [metric(admin, "history_cache_reads_total", result=r) for r in ("miss", "hit")]

    misses, hits = counts()
    for _ in range(3):
        LITE.history(api, conversation)

    assert counts() == [misses, hits + 3]


@production_only
def test_a_killed_workers_streams_are_forgotten_and_its_takeovers_counted(new_server, pause):
    server = new_server(REJOINDER_METRICS_TOKEN=TOKEN).start()
    scraper, model = (
        server.client(TOKEN),
        server.catalogue.add().play(Reply("a", pause), Reply("b")),
    )
    stream = server.admin.open_stream(model, conversation_id="c").read_until("a")
    assert metric(scraper, "open_streams") == 1

    for pid in server.worker_pids:
        os.kill(pid, signal.SIGKILL)
    stream.close()
    scraper.close()

    eventually(lambda: metric(scraper, "takeovers_total") == 1)
    assert metric(scraper, "open_streams") == 0
    expect(scraper.get("/v1/me"), 401)


def test_metrics_need_an_operator(api):
    expect(api.get("/metrics"), 403)


def test_logs_are_json_with_the_request_id_and_no_content(server, api, model):
    model.play(Failure(500, "I choked on marker-prompt"), Reply("marker-reply"))
    messages = [{"role": "user", "content": "marker-prompt"}]

    for _ in range(2):
        api.chat(model, messages, {"X-Request-Id": "traced"}, conversation_id="marker-alias")
    api.read("/v1/conversations/marker-alias")

    lines = [json.loads(line) for line in server.log.splitlines() if "traced" in line]
    assert [line["event"] for line in lines[-3:]] == ["provider failed", "request", "request"]
    assert not any(f"marker-{what}" in server.log for what in ("prompt", "reply", "alias"))
