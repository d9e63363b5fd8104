"""A request that is sent again does its work once."""

import json
import socket
from dataclasses import dataclass, field

import pytest

from tests.support.back_ends import both_back_ends
from tests.support.catalogue import unique
from tests.support.client import expect
from tests.support.messages import user
from tests.support.reply import Failure, Reply
from tests.support.tools import Registered, results_sent
from tests.support.use_chat import Page
from tests.support.waiting import eventually

FIRST_TRY, RETRY = {"X-Stainless-Retry-Count": "0"}, {"X-Stainless-Retry-Count": "1"}
REFUSAL = Failure(400, "Not now")  # which the server does not try again by itself


@dataclass
class Ask:
    """One request with tools, in one of the ways that OpenAI's SDK can make it."""

    way: str
    caller: object
    model: object
    tools: object
    text: str = field(default_factory=lambda: unique("Order"))

    def __post_init__(self):
        self.conversation = self.caller.add_conversation() if "conversation" in self.way else None
        self.is_chat = self.way.startswith("completion")
        self.path = "/v1/chat/completions" if self.is_chat else "/v1/responses"

    @property
    def body(self):
        if self.is_chat:
            fields = {"messages": [user(self.text)], "tool_servers": [self.tools.name]}
            fields["conversation_id"] = self.conversation
        else:
            fields = {"input": self.text, "store": "unstored" not in self.way}
            fields["tools"] = [{"type": "mcp", "server_label": self.tools.name}]
            fields["conversation"] = self.conversation
        return {"model": str(self.model)} | {k: v for k, v in fields.items() if v is not None}

    def post(self, headers, via=None):
        return (via or self.caller).post(self.path, self.body, headers)

    def run_id(self, headers, via=None):
        response = self.post(headers, via)
        assert "Done." in json.dumps(expect(response, 200))
        return response.headers["X-Run-Id"]

    def by_sdk(self, **options):
        with self.caller.openai() as sdk:
            return sdk.with_options(max_retries=2, **options).post(
                self.path.removeprefix("/v1"), body=self.body, cast_to=str
            )

    @property
    def questions(self):
        """How often its conversation shows it."""
        if not self.conversation:
            return 1
        path = f"/v1/conversations/{self.conversation}/messages"
        return self.caller.listed(path, "role").count("user")


WAYS = [
    "completion",
    "completion in a conversation",
    "response",
    "unstored response",
    "response in a conversation",
]
UNSTORED = ["completion", "unstored response"]


def ordering(tools, *then, **arguments):
    """A model that calls the tool unless it has a result, and then plays `then`."""
    later = iter(then)

    def script(request):
        if request.json["messages"][-1]["role"] != "tool":
            return tools.calling("send_mail", to="shop", **arguments)
        return next(later, Reply("Done."))

    return script


@pytest.fixture
def tools(register):
    return register(require_approval="never")


@pytest.fixture(params=WAYS)
def ask(request, api, model, tools):
    return Ask(request.param, api, model.play(ordering(tools)), tools)


def test_the_retry_of_a_client_that_timed_out_orders_once(ask, tool_server, background):
    hold = tool_server.hold()
    ask.model.play(ordering(ask.tools, hold=hold.name))
    with ask.caller.begin_post(ask.path, json.dumps(ask.body), FIRST_TRY):
        hold.wait_until_reached()

    retried = background(ask.run_id, RETRY)
    hold.release()

    assert retried.result()
    assert [call.outcome for call in tool_server.calls()] == ["finished"]
    assert (len(ask.model.requests), ask.questions) == (2, 1)


@both_back_ends
def test_a_retry_gets_the_latest_of_two_deliberate_requests(ask, tool_server):
    first, second, retried = map(ask.run_id, [FIRST_TRY, FIRST_TRY, RETRY])

    assert first != second == retried
    assert len(tool_server.calls()) == 2


@both_back_ends
def test_many_identical_requests_at_once_each_get_a_run(api, model, background):
    body = {"model": str(model), "input": "Hi"}

    sends = [background(api.post, "/v1/responses", body, FIRST_TRY) for _ in range(40)]

    assert len({expect(send.result(), 200)["id"] for send in sends}) == 40


def test_identical_requests_that_fail_are_each_tried_again(api, model):
    model.play(REFUSAL, REFUSAL, REFUSAL, Reply("Done."))
    body = {"model": str(model), "input": "Hi"}
    for _ in range(3):
        expect(api.post("/v1/responses", body, FIRST_TRY), 400)

    ids = {expect(api.post("/v1/responses", body, RETRY), 200)["id"] for _ in range(3)}

    assert len(ids) == 3


@pytest.mark.parametrize("before", [REFUSAL, Reply("Deleted.")], ids=["failed", "answered"])
def test_a_retry_is_not_taken_for_the_same_words_in_an_earlier_turn(
    api, model, conversation, before
):
    def say(text, headers):
        body = {"model": str(model), "conversation_id": conversation, "messages": [user(text)]}
        api.post("/v1/chat/completions", body, headers)

    model.play(before, Reply("Keep B?"), Reply("Kept."))
    say("yes", FIRST_TRY)
    say("Next", FIRST_TRY)

    say("yes", RETRY)  # its first try did not arrive

    assert model.context[-2:] == [("assistant", "Keep B?"), ("user", "yes")]


def test_a_retry_finds_the_last_run_though_it_has_a_lower_id(server, api, model, tools):
    ask = Ask("response", api, model.play(REFUSAL, REFUSAL, Reply("Done.")), tools)
    first, second = (ask.post(FIRST_TRY).headers["X-Run-Id"] for _ in range(2))
    server.storage.query(f"UPDATE run SET id = '{first[:-12]}{'0' * 12}' WHERE id = '{second}'")

    assert ask.run_id(RETRY) not in (first, second)


def test_a_retry_belongs_to_its_caller(ask, member, tool_server):
    ask.run_id(FIRST_TRY)

    ask.post(RETRY, via=member.with_new_key())

    assert len(tool_server.calls()) == (1 if ask.way == "response in a conversation" else 2)


@pytest.mark.parametrize("way", WAYS)
def test_two_tries_at_two_workers_at_once_order_once(way, here, there, tool_server):
    tools = Registered.by(here.admin, tool_server.url, require_approval="never")
    hold, callers = tool_server.hold(), [here.admin, there.client(here.admin.token)]
    model = here.catalogue.add().play(ordering(tools, hold=hold.name))
    eventually(lambda: str(model) in callers[1].listed_models())
    ask = Ask(way, callers[0], model, tools)
    bodies = json.dumps(ask.body | {"stream": True})

    with (
        callers[0].begin_post(ask.path, bodies, RETRY) as retry,
        callers[1].begin_post(ask.path, bodies, FIRST_TRY) as first,
    ):
        responses = [first.getresponse(), retry.getresponse()]
        hold.release()
        assert all(b"Done." in response.read() for response in responses)

    assert (len(tool_server.calls()), ask.questions) == (1, 1)


def test_a_first_try_that_was_overtaken_gets_its_retrys_run(ask, tool_server):
    body = json.dumps(ask.body).encode()
    with ask.caller.begin_post(
        ask.path, body[:9], FIRST_TRY | {"Content-Length": len(body)}
    ) as late:
        retried = ask.run_id(RETRY)
        late.send(body[9:])
        assert late.getresponse().getheader("X-Run-Id") == retried

    assert (len(tool_server.calls()), ask.questions) == (1, 1)
    assert ask.run_id(FIRST_TRY) != retried


def test_a_first_try_whose_client_has_left_gets_its_retrys_run(api, model, tools, tool_server):
    """As at a worker that was frozen, and reads the request only after the retry has ended."""
    ask = Ask("completion", api, model.play(ordering(tools)), tools)
    retried, body = ask.run_id(RETRY), json.dumps(ask.body).encode()

    with api.begin_post(ask.path, body[:-1], FIRST_TRY | {"Content-Length": len(body)}) as late:
        late.sock.send(body[-1:], socket.MSG_MORE)  # so that it arrives with the end
        late.sock.shutdown(socket.SHUT_WR)
        assert late.getresponse().getheader("X-Run-Id") == retried

    assert len(tool_server.calls()) == 1


def test_a_retry_after_a_failure_tries_again(ask, tool_server):
    ask.model.play(REFUSAL, ordering(ask.tools))
    assert not ask.post(FIRST_TRY).ok

    ask.run_id(RETRY)

    assert (len(tool_server.calls()), ask.questions) == (1, 1)


def test_the_retry_of_a_refused_request_is_not_given_an_older_answer(member, model, tools):
    project = member.add_project(requests_per_minute=1)
    ask = Ask("completion", member.using(project["api_key"]), model.play(ordering(tools)), tools)
    first = ask.run_id(FIRST_TRY)
    expect(ask.post(FIRST_TRY), 429)
    expect(member.put(f"/v1/projects/{project['id']}", {"requests_per_minute": None}), 200)

    assert ask.run_id(RETRY) != first


@pytest.mark.parametrize("again", [FIRST_TRY, RETRY], ids=["anew", "retry"])
def test_a_request_that_failed_after_its_write_goes_on_from_the_result(ask, tool_server, again):
    ask.model.play(ordering(ask.tools, REFUSAL))
    assert not ask.post(FIRST_TRY).ok

    ask.run_id(again)

    assert (len(tool_server.calls()), ask.questions) == (1, 1)
    assert results_sent(ask.model) == ["Sent to shop."]
    assert ask.caller.usage(requests=2)["completion_tokens"] == 2 * 7


@both_back_ends
def test_the_same_key_orders_once(ask, tool_server):
    key = {"Idempotency-Key": unique("key")}

    first, second = ask.post(key), ask.post(key)

    assert expect(first, 200) == expect(second, 200)
    assert len(tool_server.calls()) == 1


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/v1/chat/completions", {"messages": [user("Hi")]}),
        ("/v1/responses", {"input": "Hi", "store": False}),
        ("/v1/responses/compact", {"input": "Hi"}),
        ("/v1/messages", {"messages": [user("Hi")], "max_tokens": 9}),
        ("/v1beta/models/{}:generateContent", {"contents": [{"parts": [{"text": "Hi"}]}]}),
    ],
)
def test_a_key_holds_for_a_plain_call_too(api, model, path, body):
    key, named = {"Idempotency-Key": unique("key")}, {} if "{}" in path else {"model": str(model)}
    path = path.format(model)

    first, second = (api.post(path, body | named, key) for _ in range(2))
    other = api.post(
        path,
        body | named | {"temperature": 0} if named else {"contents": body["contents"] * 2},
        key,
    )

    assert expect(first, 200) == expect(second, 200)
    assert (other.status_code, other.headers["X-Should-Retry"]) == (409, "false")
    assert len(model.requests) == 1


def test_a_plain_call_of_an_sdk_stores_nothing(server, sdk, model):
    question = unique("question")

    sdk.chat.completions.create(model=str(model), messages=[user(question)])

    assert question.encode() not in server.storage.dump()


@pytest.mark.parametrize("way", UNSTORED)
def test_closing_an_sdks_stream_stops_a_run_that_is_not_stored(way, api, model, tools, pause):
    ask = Ask(way, api, model.play(Reply("One", pause)), tools)

    with api.post(ask.path, ask.body | {"stream": True}, FIRST_TRY, stream=True):
        pause.wait_until_reached()

    model.requests[0].wait_until_closed()


@both_back_ends
@pytest.mark.parametrize("way", UNSTORED)
def test_what_is_kept_for_a_repeat_is_hidden_and_soon_erased(
    way, server, api, model, tools, tool_server
):
    ask, key = Ask(way, api, model, tools), {"Idempotency-Key": unique("key")}
    model.play(ordering(tools, Reply("Done. ", ask.text), body=ask.text))
    run_id = ask.run_id(key)
    assert api.listed("/v1/runs", "run_id") == api.listed("/v1/conversations", "id") == []
    for path in ("/v1/runs/{}", "/v1/responses/{}", "/v1/runs/{}/events"):
        expect(api.get(path.format(run_id)), 404)

    def let_pass(ms):
        earlier = ", ".join(f"{name} = {name} - {ms}" for name in ("kept_until", "updated_at"))
        server.storage.query(f"UPDATE run SET {earlier} WHERE id = '{run_id}'")

    let_pass(15 * 60_000)
    eventually(lambda: ask.text.encode() not in server.storage.dump())
    late = ask.post(key)
    assert (late.status_code, late.headers["X-Should-Retry"]) == (409, "false")
    assert len(tool_server.calls()) == 1

    let_pass(24 * 3_600_000)
    eventually(lambda: not server.storage.query(f"SELECT 1 FROM run WHERE id = '{run_id}'"))


@pytest.mark.parametrize("earlier", [0, 1])
def test_a_pages_message_at_two_workers_at_once_is_one_turn(here, there, background, earlier):
    callers, model = [here.admin, there.client(here.admin.token)], here.catalogue.add()
    eventually(lambda: str(model) in callers[1].listed_models())
    for _ in range(8):
        page = Page(callers[0], model)
        for _ in range(earlier):
            page.send("Before")
        page.add("Hi")
        twin = Page(callers[1], model, page.id)
        twin.messages = list(page.messages)

        sends = [background(lambda one=one: one.read(one.post())) for one in (page, twin)]

        assert sends[0].result().messages == sends[1].result().messages == page.stored()
    assert len(model.requests) == 8 * (earlier + 1)


def test_a_pages_message_that_comes_again_gets_the_same_reply(api, model, pause):
    page = Page(api, model.play(Reply("One", pause, " two"))).send("Hi", until="One")
    during, after = Page(api, model, page.id), Page(api, model, page.id)
    during.messages, after.messages = page.messages[:1], page.messages[:1]

    during.read(during.post(), until="One")
    pause.release()
    page.read_on()
    after.read(after.post())

    assert during.read_on().messages == after.messages == page.messages == page.stored()
    assert len(model.requests) == 1
