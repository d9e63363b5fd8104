"""What the real OpenTelemetry SDK sends to a collector on loopback."""

import json
import os
import secrets
import signal

import pytest
from opentelemetry.semconv._incubating.attributes import gen_ai_attributes

from tests.support.back_ends import embedded_only, production_only
from tests.support.client import expect
from tests.support.collector import Collector
from tests.support.messages import user
from tests.support.reply import Failure, Reply, Usage
from tests.support.run_stream import follow_run
from tests.support.server import Server
from tests.support.storage import EmbeddedStorage
from tests.support.tools import Registered, Turn

SECRET = "my-private-words"
CONVENTIONS = {name for name in vars(gen_ai_attributes).values() if isinstance(name, str)}


@pytest.fixture(scope="module")
def collector():
    with Collector() as collector:
        yield collector


@pytest.fixture(scope="module")
def server(tmp_path_factory, collector):
    folder = tmp_path_factory.mktemp("traces")
    settings = collector.settings() | {"OTEL_EXPORTER_OTLP_HEADERS": "x-team=ops"}
    with Server(folder, EmbeddedStorage(folder / "data"), **settings) as server:
        yield server


def traceparent(flags="01"):
    trace_id, span_id = secrets.token_hex(16), secrets.token_hex(8)
    return trace_id, span_id, {"traceparent": f"00-{trace_id}-{span_id}-{flags}"}


def test_a_call_joins_its_callers_trace_with_a_span_for_each_attempt(admin, catalogue, collector):
    model = catalogue.add().play(Failure(500, f"Choked on {SECRET}"))
    catalogue.add_fallback(model, vendor="claude").play(
        Reply(SECRET, usage=Usage(30, 4, cached=20))
    )
    trace_id, parent_id, headers = traceparent()

    response = admin.chat(model, [user(SECRET)], headers, max_tokens=50)

    run, failed, answered = spans = collector.trace(response.headers["X-Run-Id"], steps=2)
    assert ({span.trace_id for span in spans}, run.parent_id) == ({trace_id}, parent_id)
    assert (run.kind, run.error, run.resource["service.name"]) == ("SERVER", None, "rejoinder")
    assert run.attributes["rejoinder.request.id"] == response.headers["X-Request-Id"]
    assert (failed.attributes["error.type"], "HTTP 500" in failed.error) == ("provider_error", True)
    assert (answered.name, answered.kind, answered.error) == (f"chat {model}", "CLIENT", None)
    wanted = {
        "gen_ai.operation.name": "chat",
        "gen_ai.provider.name": "anthropic",
        "gen_ai.request.model": model.name,
        "gen_ai.request.max_tokens": 50,
        "gen_ai.response.finish_reasons": ["stop"],
        "gen_ai.usage.input_tokens": 30,
        "gen_ai.usage.cache_read.input_tokens": 20,
        "gen_ai.usage.output_tokens": 4,
    }
    assert wanted.items() <= answered.attributes.items()
    assert {name for name in answered.attributes if name.startswith("gen_ai.")} <= CONVENTIONS
    sent = collector.requests[-1]
    assert (sent.path, sent.headers["x-team"]) == ("/v1/traces", "ops")
    assert not any(SECRET.encode() in request.body for request in collector.requests)


def test_a_run_with_tools_is_one_trace(admin, model, tool_server, collector):
    tools = Registered.by(admin, tool_server.url)
    model.play(tools.calling("send_mail", to=SECRET), Reply("Done."))
    turn = Turn.send(admin, model, tools)

    turn.answer(turn.pending()[0])

    run, *steps = collector.trace(turn.run_id, steps=3)
    assert (run.name, run.parent_id) == ("invoke_agent", "")
    assert run.attributes["gen_ai.conversation.id"] == turn.conversation
    names = [f"chat {model}", "execute_tool send_mail", f"chat {model}"]
    assert [step.name for step in steps] == names
    assert run.start <= steps[0].start
    assert not any(SECRET.encode() in request.body for request in collector.requests)


def test_a_failed_run_says_why(admin, model, collector):
    response = admin.chat(model.play(Failure(401)), headers={"traceparent": "not one"})

    run, _ = collector.trace(response.headers["X-Run-Id"], steps=1)

    assert ("refused its key" in run.error, run.parent_id) == (True, "")


def test_a_trace_that_the_caller_does_not_sample_is_not_sent(admin, model, collector):
    trace_id, _, headers = traceparent(flags="00")

    admin.chat(model, headers=headers)
    collector.trace(admin.chat(model).headers["X-Run-Id"], steps=1)

    assert trace_id not in {span.trace_id for span in collector.spans}


@production_only
def test_a_run_that_is_taken_over_is_one_trace_with_content_if_asked(new_server, pause):
    with Collector() as collector:
        capture = {"OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT": "true"}
        settings = collector.settings() | capture | {"OTEL_SERVICE_NAME": "chat"}
        server = new_server(**settings, WEB_CONCURRENCY=1).start()
        model = server.catalogue.add().play(Reply("One", pause), Reply(" two"))
        trace_id, parent_id, headers = traceparent()
        path = f"/v1/conversations/{server.admin.add_conversation(title='Titled')}/messages"
        body = {"content": "Count", "model": model.name, "wait": False}
        run_id = expect(server.admin.post(path, body, headers), 202)["baseline_run"]["run_id"]
        follow_run(server.admin, run_id).read_until("One")

        os.kill(server.worker_pids[0], signal.SIGKILL)

        run, first, second = spans = collector.trace(run_id, steps=2)
    assert ({span.trace_id for span in spans}, run.parent_id) == ({trace_id}, parent_id)
    assert (run.attributes["rejoinder.run.status"], run.resource["service.name"]) == (
        "succeeded",
        "chat",
    )
    asked = {"role": "user", "parts": [{"type": "text", "content": "Count"}]}
    assert json.loads(first.attributes["gen_ai.input.messages"]) == [asked]
    [said] = json.loads(second.attributes["gen_ai.output.messages"])
    assert (said["parts"], said["finish_reason"]) == ([{"type": "text", "content": " two"}], "stop")


@embedded_only
def test_without_an_endpoint_the_exporter_is_not_even_loaded(new_server):
    server = new_server(PYTHONPROFILEIMPORTTIME=1).start()

    server.admin.ask(server.catalogue.add())

    assert "marshmallow" in server.log
    assert "opentelemetry.exporter" not in server.log


@embedded_only
def test_a_collector_that_hangs_holds_up_nothing(new_server, pause):
    with Collector() as collector:
        collector.play([pause])
        server = new_server(**collector.settings()).start()
        model = server.catalogue.add()
        server.admin.ask(model)
        pause.wait_until_reached()

        assert server.admin.ask(model).text == "Hello there"
        server.stop()

    assert "Traceback" not in server.log
    assert "SIGKILL" not in server.log
