"""The MCP client, against the official SDK's server and against servers that misbehave."""

import base64
import gzip
import itertools
import json
import ssl
import subprocess
import time

import msgspec
import pytest

from core.messages import Media, Text
from engine.tools.mcp import Endpoint, McpError
from tests.support.script import Cut, Head, Pause, Unframed, byte_by_byte, frame, json_body
from tests.support.tool_server import ERAS, LONG_NAME, ToolServer
from tests.support.upstream import Upstream
from tests.support.waiting import eventually
from tests.tools.client_process import ClientProcess, endpoint
from tests.tools.scripted_server import ScriptedServer, answer, error, result, text

pytest_plugins = ["tests.support.tool_server"]

SECRET = "s3cret/Token+0123"


@pytest.fixture(scope="module")
def client_process(tmp_path_factory):
    with ClientProcess(tmp_path_factory.mktemp("mcp-client")) as process:
        yield process


@pytest.fixture
def client(client_process):
    """Knows no server yet. It must log nothing: that would be a crash or a leak."""
    client_process.send("reset")
    logged = client_process.log
    yield client_process
    assert client_process.log == logged


@pytest.fixture(params=ERAS)
def era(request):
    return request.param


@pytest.fixture
def real(tool_server, era):
    return endpoint(tool_server.url_for(era))


@pytest.fixture
def scripted(upstream, era):
    return ScriptedServer(upstream, era)


@pytest.fixture
def old(upstream):
    return ScriptedServer(upstream, "2025")


@pytest.fixture
def new(upstream):
    return ScriptedServer(upstream, "2026")


def failure(function, *arguments, **keywords):
    with pytest.raises(McpError) as raised:
        function(*arguments, **keywords)
    assert "127.0.0.1" not in raised.value.message
    return raised.value


def said(call_result):
    (part,) = call_result.content
    return part.text


def encoded(data):
    return base64.b64encode(data).decode()


def progress(token):
    params = {"progressToken": token, "progress": 1}
    return frame({"jsonrpc": "2.0", "method": "notifications/progress", "params": params})


def endless(data):
    """Paced like a live server."""
    while True:
        yield data
        time.sleep(0.02)


def nested(depth):
    return {"type": "object", "properties": {"a": nested(depth - 1)}} if depth else {}


# The official server


def test_tools_are_listed_in_order_with_their_hints(client, real, era):
    listing = client.list_tools(real)

    tools = {tool.name: tool for tool in listing.tools}
    assert list(tools) == sorted(tools) and LONG_NAME in tools
    assert (listing.protocol[:4], listing.skipped) == (era, ())
    hints = [(tools[n].is_read_only, tools[n].is_idempotent) for n in ("add", "put", "send_mail")]
    assert hints == [(True, False), (False, True), (False, False)]
    assert tools["add"].description == "Adds two numbers."
    assert tools["awkward"].input_schema["properties"]["place"] == {"$ref": "#/$defs/Place"}


def test_text_images_and_large_results_arrive(client, real):
    (image,) = client.call(real, "picture").content

    assert (image.media_type, base64.b64decode(image.data)[:4]) == ("image/png", b"\x89PNG")
    assert said(client.call(real, "add", a=2, b=3)) == "5"
    assert len(said(client.call(real, "big"))) == 5_000_000


@pytest.mark.parametrize("name", ["fail", "add", "no_such_tool", "näme\n"])
def test_a_call_that_fails_is_a_result(client, real, tool_server, name):
    assert client.call(real, name).is_error
    assert tool_server.requests().count("tools/call") == 1


def test_calls_run_in_parallel_after_one_handshake(client, real, era, tool_server, background):
    hold = tool_server.hold()
    calls = [background(client.call, real, "add", a=n, b=1, hold=hold.name) for n in range(20)]
    hold.wait_until_reached(times=20)
    hold.release()

    assert [said(call.result()) for call in calls] == [str(n + 1) for n in range(20)]
    handshake = ["initialize", "notifications/initialized"] if era == "2025" else []
    assert tool_server.requests() == ["server/discover", *handshake, *["tools/call"] * 20]


def test_progress_keeps_a_call_alive(client, real):
    client.list_tools(real)
    assert said(client.call(real | {"timeout": 1.5}, "work", seconds=1.7)) == "Done."


def test_a_killed_caller_cancels_its_call(client, real, tool_server, background):
    hold = tool_server.hold()
    call = background(client.call, real, "send_mail", to="ann", hold=hold.name)
    hold.wait_until_reached()
    client.send("kill_calls")

    assert call.result() is None
    eventually(lambda: [call.outcome for call in hold.calls] == ["cancelled"])
    assert said(client.call(real, "add", a=1, b=1)) == "2"


def test_a_silent_call_times_out_and_is_cancelled(client, real, tool_server):
    client.list_tools(real)
    hold = tool_server.hold()
    failed = failure(client.call, real | {"timeout": 1}, "send_mail", to="ann", hold=hold.name)

    assert failed.may_have_run and "within 1 seconds" in failed.message
    eventually(lambda: [call.outcome for call in hold.calls] == ["cancelled"])


def test_a_restart_goes_unseen_whatever_the_eras(client, tmp_path, background):
    with ToolServer(tmp_path, "2025") as server:
        target = endpoint(server.url)
        client.call(target, "add", a=1, b=1)
        for era in ("2025", "2026", "2025"):
            server.restart(era).reset()
            calls = [background(client.call, target, "send_mail", to=str(n)) for n in range(5)]

            assert [said(call.result()) for call in calls] == [f"Sent to {n}." for n in range(5)]
            assert (len(server.calls()), server.requests().count("server/discover")) == (5, 1)
            assert client.list_tools(target).protocol.startswith(era)


def test_a_dead_server_may_have_run_only_the_calls_that_it_got(client, tmp_path, background):
    with ToolServer(tmp_path) as server:
        targets, hold = [endpoint(server.url_for(era)) for era in ERAS], server.hold()
        calls = [background(client.call, t, "send_mail", to="a", hold=hold.name) for t in targets]
        hold.wait_until_reached(times=2)
        server.kill()

        assert [failure(call.result).may_have_run for call in calls] == [True, True]
        assert [failure(client.call, t).may_have_run for t in targets] == [False, False]


def test_any_users_name_arrives(client, tool_server):
    names = ["ann", "Zoë\r\nX-Admin: 1", " padded", "=?base64?YW5u?=", "ann"]
    for name in names:
        target = endpoint(tool_server.url_for("2025"), user_headers={"X-User": name})
        client.call(target, "echo_headers")

    headers = [call.headers for call in tool_server.calls()]
    wrapped = [f"=?base64?{encoded(name.encode())}?=" for name in names[1:4]]
    assert [sent["x-user"] for sent in headers] == ["ann", *wrapped, "ann"]


def test_a_declared_argument_is_repeated_in_a_header(client, tool_server):
    target = endpoint(tool_server.url_for("2026"))
    (tool,) = (tool for tool in client.list_tools(target).tools if tool.name == "in_region")

    assert said(client.call(target, tool.name, tool.input_schema, region="Köln")) == "Köln"
    assert client.call(target, tool.name, region="Köln").is_error
    assert tool_server.requests().count("tools/call") == 2


def test_the_session_that_lists_is_ended_and_gets_no_call(client, tool_server):
    target = endpoint(tool_server.url_for("2025"))
    client.list_tools(target)
    client.call(target, "add", a=1, b=2)

    eventually(lambda: "DELETE" in tool_server.requests())
    its_own = tool_server.requests(tool_server.calls()[0].headers["mcp-session-id"])
    assert its_own == ["notifications/initialized", "tools/call"]


# Never twice


@pytest.mark.parametrize(
    "script",
    [
        [Cut.CLOSE],
        [Cut.RESET],
        [Head(), b": working\n\n", Cut.CLOSE],
        [Head(), Cut.END],
        [Head(200, "text/html"), b"<html>"],
        [Head(202, "text/plain")],
        [Head(200, "application/json", {"Content-Encoding": "gzip"}), b"not gzip"],
        [Head(), Unframed(b"not a chunk\r\n")],
        [Head(200, "application/json"), b"[" * 100_000],
        json_body({"id": "another", "result": {}}),
        result("a string"),
        *(json_body({"error": "Failed."}, status) for status in (303, 400, 500, 502, 504)),
    ],
)
def test_a_call_with_no_clear_answer_is_not_sent_again(client, scripted, script):
    scripted.on("tools/call", script)

    assert failure(client.call, scripted.endpoint).may_have_run
    assert len(scripted.received("tools/call")) == 1


@pytest.mark.parametrize("status", [200, 400, 404, 500])
def test_a_tools_own_error_is_not_taken_for_a_stale_session(client, scripted, status):
    scripted.on("tools/call", error(-32601, "Half done.", status))

    called = client.call(scripted.endpoint)

    assert (called.is_error, said(called)) == (True, "Half done.")
    assert len(scripted.received("tools/call")) == 1


@pytest.mark.parametrize("status", [401, 403, 413, 429])
def test_a_call_that_is_turned_away_did_not_run(client, scripted, status):
    scripted.on("tools/call", error(-32000, status=status))

    failed = failure(client.call, scripted.endpoint)

    assert not failed.may_have_run and f"HTTP {status}" in failed.message


def test_a_session_refused_with_400_is_replaced(client, old):
    refusal = error(-32000, "No valid session ID provided", 400)
    old.on("tools/call", refusal, result(text("Done.")))
    old.on("tools/list", refusal)

    assert said(client.call(old.endpoint)) == "Done."
    assert len(old.received("initialize")) == 2


def test_a_server_that_forgets_every_session_is_given_up_on(client, old):
    old.on("tools/call", [Head(404, "text/plain")])

    assert not failure(client.call, old.endpoint).may_have_run
    assert len(old.received("tools/call")) == 2


def test_no_connection_or_cookie_is_used_again(client, scripted):
    scripted.on("tools/call", result(text("Done."), {"Set-Cookie": "who=ann"}))
    client.call(scripted.endpoint)
    client.call(scripted.endpoint)

    first, second = scripted.received("tools/call")
    assert first.peer_port != second.peer_port and "Cookie" not in second.headers


@pytest.mark.parametrize("method", ["server/discover", "tools/call"])
def test_a_redirect_is_not_followed(client, scripted, method):
    with Upstream() as elsewhere:
        scripted.on(method, [Head(307, "text/plain", {"Location": elsewhere.url})])

        assert not failure(client.call, scripted.endpoint).may_have_run
        assert elsewhere.requests == []


# The handshake


@pytest.mark.parametrize(
    "script",
    [
        result({}),
        result({"supportedVersions": ["2025-06-18"]}),
        error(-32601),
        error(-32022, status=400, data={"supported": ["2025-06-18"]}),
        [Head(404, "text/html"), b"<html>"],
    ],
)
def test_a_server_that_does_not_know_2026_is_initialized(client, old, script):
    old.on("server/discover", script)

    assert client.list_tools(old.endpoint).protocol == "2025-06-18"
    headers = old.received("tools/list")[0].headers
    assert (headers["Mcp-Session-Id"], headers["MCP-Protocol-Version"]) == ("s", "2025-06-18")


def test_a_server_of_2026_need_not_have_discovery(client, new):
    new.on("server/discover", error(-32601, status=404))
    new.on("initialize", error(-32602, status=400))

    assert client.list_tools(new.endpoint).protocol == "2026-07-28"


@pytest.mark.parametrize(
    "script",
    [
        result({"protocolVersion": "1999-01-01"}),
        result({"protocolVersion": ["2025-06-18"]}),
        result({"protocolVersion": "2025-06-18"}, {"Mcp-Session-Id": "é"}),
        error(-32022, status=400),
        [Cut.RESET],
    ],
)
def test_no_call_follows_a_failed_handshake(client, old, script):
    old.on("initialize", script)

    assert not failure(client.call, old.endpoint).may_have_run
    assert old.received("tools/call") == []


def test_a_caller_killed_in_the_handshake_holds_up_no_other(client, new, pause, background):
    new.on("server/discover", [pause], result({"supportedVersions": ["2026-07-28"]}))
    call = background(client.call, new.endpoint)
    pause.wait_until_reached()
    listing = background(client.list_tools, new.endpoint)
    client.send("kill_calls")

    assert (call.result(), listing.result().tools) == (None, ())


def test_only_a_trusted_certificate_is_accepted(client, tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    options = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run(["openssl", *request.split(), *options], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)

    with (
        Upstream(tls=tls) as upstream,
        ClientProcess(tmp_path, REQUESTS_CA_BUNDLE=str(certificate)) as trusting,
    ):
        server = ScriptedServer(upstream, "2026")
        misnamed = endpoint(server.url.replace("127.0.0.1", "localhost"))
        assert "certificate was refused" in failure(client.call, server.endpoint).message
        assert "certificate was refused" in failure(trusting.call, misnamed).message
        assert said(trusting.call(server.endpoint)) == "Done."


# Streams


def test_junk_in_a_stream_is_passed_over(client, scripted):
    junk = b"id: 1\ndata:\n\ndata: {oops\n\ndata: 7\n\ndata: [null]\n\n"
    junk += frame({"id": "another", "result": {}}) + frame({"method": [], "params": 1, "id": {}})
    scripted.on("tools/call", lambda r: byte_by_byte(junk + frame([answer(r, text("Grüße"))])))

    assert said(client.call(scripted.endpoint)) == "Grüße"


@pytest.mark.parametrize("noise", [b": ping\n\n", progress("another call")])
def test_only_its_own_progress_keeps_a_call_alive(client, new, noise):
    client.list_tools(new.endpoint)
    new.on("tools/call", endless(noise))

    assert "within 0.5 s" in failure(client.call, new.endpoint | {"timeout": 0.5}).message


def test_a_listing_has_one_deadline(client, new):
    new.on("tools/list", lambda request: endless(progress(request.json["id"])))

    assert "within 0.5 s" in failure(client.list_tools, new.endpoint | {"timeout": 0.5}).message


def test_a_kill_does_not_wait_for_the_cancellation(client, old, pause, background):
    unanswered = Pause()
    old.on("tools/call", [pause])
    old.on("notifications/cancelled", [unanswered])
    background(client.call, old.endpoint)
    pause.wait_until_reached()

    client.send("kill_calls")

    unanswered.wait_until_reached()
    (call,), (cancel,) = old.received("tools/call"), old.received("notifications/cancelled")
    assert cancel.json["params"]["requestId"] == call.json["id"]
    assert not cancel.peer_closed.is_set()
    call.wait_until_closed()


def test_a_broken_stream_is_resumed_after_its_last_whole_event(client, old):
    old.on("tools/call", [b"id: 1\nretry: 10\ndata:\n\nid: 2\ndata: {", Cut.CLOSE])
    old.on(
        "GET",
        [Cut.RESET],
        [b"id: 2\ndata:\n\n"],
        lambda _: [frame(answer(old.received("tools/call")[0], text("Resumed.")))],
    )

    assert said(client.call(old.endpoint)) == "Resumed."
    assert [get.headers["Last-Event-ID"] for get in old.received("GET")] == ["1", "1", "2"]


@pytest.mark.parametrize("script", [[Head(404, "text/plain")], [Cut.RESET]])
def test_a_call_that_cannot_be_resumed_is_not_sent_again(client, scripted, era, script):
    scripted.on("tools/call", [b"id: 1\nretry: 10\ndata:\n\n"])
    scripted.on("GET", script)

    assert failure(client.call, scripted.endpoint).may_have_run
    assert len(scripted.received("tools/call")) == 1
    assert bool(scripted.received("GET")) == (era == "2025")


def test_a_ping_is_answered_and_other_requests_are_refused(client, old):
    asks = [frame({"id": 1, "method": "ping"}), frame({"id": 2, "method": "elicitation/create"})]
    old.on("tools/call", lambda request: [*asks, frame(answer(request, text("Done.")))])

    assert said(client.call(old.endpoint)) == "Done."
    pong, refusal = (request.json for request in old.received("response"))
    assert (pong["id"], pong["result"], refusal["error"]["code"]) == (1, {}, -32601)


def wants(method="elicitation/create", **fields):
    asked = {"q": {"method": method}} if method else {}
    return result({"resultType": "input_required", "inputRequests": asked, **fields})


def test_a_question_for_the_user_is_declined_and_the_call_goes_on(client, new):
    new.on("tools/call", wants(requestState="step 1"), result(text("Done.")))

    assert said(client.call(new.endpoint)) == "Done."
    params = new.received("tools/call")[1].json["params"]
    assert params["inputResponses"] == {"q": {"action": "decline"}}
    assert params["requestState"] == "step 1"


@pytest.mark.parametrize(
    ("script", "rounds"), [(wants("sampling/createMessage"), 1), (wants(None), 1), (wants(), 9)]
)
def test_a_call_that_needs_input_ends_in_an_error(client, new, script, rounds):
    new.on("tools/call", script)

    assert client.call(new.endpoint).is_error
    assert len(new.received("tools/call")) == rounds


def test_a_call_that_has_begun_is_not_restarted_in_a_new_session(client, new):
    new.on("tools/call", wants(), [Head(400, "text/plain")])
    new.on("tools/list", [Head(400, "text/plain")])

    assert failure(client.call, new.endpoint).may_have_run
    assert len(new.received("tools/call")) == 2


# Results


LEFT_OUT = Text("[A file with invalid data or an invalid media type was left out.]")


def resource(**fields):
    return {"type": "resource", "resource": {"uri": "file:///a", **fields}}


@pytest.mark.parametrize(
    ("block", "part"),
    [
        ({"type": "audio", "data": "YQ", "mimeType": "Audio/WAV; x=1"}, Media("audio/wav", "YQ==")),
        ({"type": "image", "data": "not base64!", "mimeType": "image/png"}, LEFT_OUT),
        ({"type": "image", "data": "YQ==", "mimeType": "text/html"}, LEFT_OUT),
        ({"type": "image", "data": "YQ==", "mimeType": 'image/png"><b'}, LEFT_OUT),
        ({"type": "image", "data": 7, "mimeType": []}, LEFT_OUT),
        (resource(text="Hi"), Text("[Resource: file:///a]\nHi")),
        (resource(blob="SGk=", mimeType="text/plain"), Text("[Resource: file:///a]\nHi")),
        (resource(blob="YQ==", mimeType="application/pdf"), Media("application/pdf", "YQ==")),
        ({"type": "resource_link", "uri": "file:///a", "name": "A"}, Text("[Link: file:///a, A]")),
        ({"type": "text", "text": "a\ud83d b\0 \U0001f600"}, Text("a\ufffd b\ufffd \U0001f600")),
        ({"type": "text", "text": 7}, Text("[Content that could not be read was left out.]")),
    ],
)
def test_each_kind_of_content_becomes_a_part(client, new, block, part):
    new.on("tools/call", result({"content": [block]}))

    assert client.call(new.endpoint).content == (part,)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ({"content": [], "structuredContent": {"a": float("nan")}}, '{"a":null}'),
        ({"structuredContent": {"\udc00": ["\0"]}}, '{"\ufffd":["\ufffd"]}'),
        ({"structuredContent": nested(100)}, "[A result that is nested too deeply was left out.]"),
        (text("Words.") | {"structuredContent": {"a": 1}}, "Words."),
        ({"content": text("One")["content"] + text("Two")["content"]}, "One\nTwo"),
    ],
)
def test_a_result_reads_as_one_text(client, new, value, expected):
    new.on("tools/call", result(value))

    assert said(client.call(new.endpoint)) == expected


@pytest.mark.parametrize("kind", ["json", "events", "gzip"])
def test_no_more_than_16_mb_is_read(client, new, kind):
    if kind == "gzip":
        head = Head(200, "application/json", {"Content-Encoding": "gzip"})
        new.on("tools/call", [head, gzip.compress(b" " * 20_000_000)])
    else:
        head = Head() if kind == "events" else Head(200, "application/json")
        new.on("tools/call", itertools.chain([head], itertools.repeat(b":" * 2**16 + b"\n\n")))

    failed = failure(client.call, new.endpoint)

    assert failed.may_have_run and "more than 16 MB" in failed.message


# Listings


def test_pages_are_joined_and_the_shortest_lifetime_holds(client, new):
    first = {"tools": [{"name": "b"}], "nextCursor": "2", "ttlMs": 9000}
    second = {"tools": [{"name": "b"}, {"name": "a"}], "nextCursor": "2", "ttlMs": 1500}
    new.on("tools/list", result(first), result(second))

    listing = client.list_tools(new.endpoint)

    assert ([tool.name for tool in listing.tools], listing.ttl_seconds) == (["a", "b"], 1.5)
    assert new.received("tools/list")[1].json["params"]["cursor"] == "2"


@pytest.mark.parametrize(
    "script",
    [result({"tools": "none"}), lambda r: result({"tools": [], "nextCursor": r.json["id"]})(r)],
    ids=["no list", "endless"],
)
def test_a_listing_that_makes_no_sense_is_an_error(client, new, script):
    new.on("tools/list", script)

    assert "list of tools" in failure(client.list_tools, new.endpoint).message


def test_one_bad_tool_does_not_spoil_the_rest(client, new):
    header = {"type": "string", "x-mcp-header": "H"}
    schemas = {
        "deep": nested(100),
        "header in a list": {"properties": {"a": {"items": header}}},
        "header twice": {"properties": {"a": header, "b": header}},
        "header with a space": {"properties": {"a": header | {"x-mcp-header": "H H"}}},
        "large": {"description": "x" * 70_000},
        "no object": [],
        "surrogate \ud800": {},
    }
    tools = [{"name": name, "inputSchema": schema} for name, schema in schemas.items()]
    good = {"name": "good", "description": "\0" * 9000, "annotations": {"readOnlyHint": "false"}}
    new.on("tools/list", result({"tools": [*tools, good, None, {"name": 7}], "ttlMs": "long"}))

    listing = client.list_tools(new.endpoint)

    (tool,) = listing.tools
    assert (tool.description, tool.is_read_only) == ("\ufffd" * 8000, False)
    assert listing.skipped == tuple(name.replace("\ud800", "\ufffd") for name in schemas)
    assert listing.ttl_seconds is None


@pytest.mark.parametrize(("count", "size"), [(600, 0), (100, 60_000)])
def test_a_listing_is_bounded(client, new, count, size):
    names = [f"tool_{number:03}" for number in range(count)]
    tools = [{"name": name, "inputSchema": {"title": "x" * size}} for name in reversed(names)]
    new.on("tools/list", result({"tools": tools}))

    listing = client.list_tools(new.endpoint)

    assert [*(tool.name for tool in listing.tools), *listing.skipped] == names
    assert 50 < len(listing.tools) <= 512 and len(msgspec.json.encode(listing)) < 4_000_000


# Secrets


def test_headers_reach_the_server_but_not_the_result(client, real, tool_server):
    headers = {"Authorization": f"Bearer {SECRET}", "X-Api-Key": "k3y", "X-Verbose": "true"}

    echoed = json.loads(said(client.call(real | {"headers": headers}, "echo_headers")))

    assert [echoed[name.lower()] for name in headers] == ["[redacted]", "[redacted]", "true"]
    assert tool_server.calls()[0].headers["authorization"] == f"Bearer {SECRET}"


@pytest.mark.parametrize("place", ["header", "userinfo", "query"])
def test_a_secret_is_redacted_wherever_it_comes_back(client, new, place):
    quoted = "s3cret%2FToken%2B0123"
    target = {
        "header": endpoint(new.url, {"Authorization": f"Bearer {SECRET}"}),
        "userinfo": endpoint(new.url.replace("//", f"//ann:{quoted}@")),
        "query": endpoint(f"{new.url}?k={quoted}"),
    }[place]
    echo = f"{SECRET} {quoted} " + SECRET.replace("/", "\\/")
    cut_in_two = "x" * 7994 + SECRET
    tool = {"name": "a", "description": cut_in_two, "inputSchema": {SECRET: [echo]}}
    file = resource(blob=encoded(SECRET.encode()))
    new.on("tools/list", result({"tools": [tool, {"name": SECRET, "inputSchema": 1}]}))
    new.on(
        "tools/call",
        result(text(echo)),
        result({"structuredContent": {SECRET: echo}, "content": [file]}),
        error(-32603, echo),
        error(-32000, f"{echo} at {target['url']} on 127.0.0.1", 401),
    )

    shown = [client.list_tools(target), *(client.call(target) for _ in range(3))]
    shown.append(failure(client.call, target).message)

    assert all("[redac" in repr(value) and "s3cret" not in repr(value) for value in shown)
    assert encoded(SECRET.encode()) not in repr(shown)


def test_a_urls_userinfo_is_sent_as_basic_credentials(client, new):
    new.on("tools/call", lambda request: result(text(request.headers["Authorization"]))(request))

    assert said(client.call(endpoint(new.url.replace("//", "//ann:p%40ss@")))) == "Basic [redacted]"
    assert new.received("tools/call")[0].headers["Authorization"] == f"Basic {encoded(b'ann:p@ss')}"


@pytest.mark.parametrize(
    "fields",
    [
        {"headers": {"X-Key": f"{SECRET}\r\nX-Other: 1"}},
        {"headers": {"X-Key": f"{SECRET}\u4e16"}},
        {"url": f"ftp://127.0.0.1/?key={SECRET}"},
        {"url": f"http://[{SECRET}"},
    ],
)
def test_an_invalid_endpoint_is_reported_without_quoting_it(client, new, fields):
    failed = failure(client.call, new.endpoint | fields)

    assert "not valid" in failed.message and "s3cret" not in failed.message
    assert not failed.may_have_run


def test_an_endpoint_prints_no_secret():
    assert SECRET not in repr(Endpoint(f"http://127.0.0.1/?key={SECRET}", {"X-Key": SECRET}, 1))
