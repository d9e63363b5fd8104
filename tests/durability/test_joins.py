"""A continued reply reads on, or else it is not a success."""

import pytest

from tests.durability.story import Story
from tests.support.apis import ASSISTANTS, LITE, MESSAGES, exchange
from tests.support.back_ends import both_back_ends
from tests.support.dialects import chat
from tests.support.reply import Failure, Reply, goes_on
from tests.support.run_stream import follow_run
from tests.support.script import Cut, frame
from tests.support.waiting import eventually

HALF = "Regular exercise helps to boost the immune"
SORRY = Reply("I'm sorry for the confusion.")
PREFIX, NO_PREFIX = ({"modelConfig": {"prefill": choice}} for choice in (True, False))
CONTINUE = {"continue_final_message": True, "add_generation_prompt": False}
# What marks each server's first chunk, and the fields that it needs with a prefix.
SERVERS = {
    "llama.cpp": ({"system_fingerprint": "b10452-b94041a98"}, {}),
    "Ollama": ({"system_fingerprint": "fp_ollama"}, {}),
    "vLLM": ({"prompt_token_ids": None}, CONTINUE),
    "SGLang": ({"choices": [{"index": 0, "delta": {}, "matched_stop": None}]}, CONTINUE),
}


def roles(request):
    return [message["role"] for message in request.json["messages"]]


def broken_reply_of(server):
    return [frame({"choices": []} | SERVERS[server][0]), chat.text(HALF), Cut.END]


@pytest.mark.parametrize(
    ("said", "rest", "whole", "entry"),
    [
        ("The total is", ["The to", "tal is", " 42"], "The total is 42", PREFIX),
        ("The tot", ["total is 42"], "The tottotal is 42", PREFIX),
        ("ha ha ha", [" ha ha"], "ha ha ha ha ha", PREFIX),
        ("if x:\n  ", ["  y"], "if x:\n    y", PREFIX),
        ("```js\nuser.get", ["Name()"], "```js\nuser.getName()", PREFIX),
        ("JavaScript is not Java", ["Script"], "JavaScript is not JavaScript", PREFIX),
        ("It is complete.", [], "It is complete.", PREFIX),
        (HALF, [" system."], f"{HALF} system.", {}),
        (HALF, [", they say."], f"{HALF}, they say.", {}),
        ("The total is", [" ", "4", "2"], "The total is 42", {}),
        (HALF, ["boost the", " immune", " system."], f"{HALF} system.", {}),
        (HALF, ["...helps to boost the immune system."], f"{HALF} system.", {}),
        (HALF, [*HALF, " system."], f"{HALF} system.", {}),
        ("The total is", ["total", " is", " 42"], "The total is 42", {}),
        ("总共是四十", ["共是四十", "二"], "总共是四十二", {}),
        ("A bee", ["A beee", "n"], "A beeen", {}),
        ("One.\n", ["One.", "\n\nTwo."], "One.\n\nTwo.", {}),
        ("One, ", ["One, two"], "One, two", {}),
        ("It is complete.", ["It is complete."], "It is complete.", {}),
        ("总" * 50 + "共是四十", ["总" * 12, "共是四十二"], "总" * 50 + "共是四十二", {}),
    ],
)
def test_only_what_the_model_repeats_is_dropped(api, catalogue, said, rest, whole, entry):
    model = catalogue.add(entry=entry).play(Reply(said, Cut.END), Reply(*rest))

    story = Story.begin(api, model)

    assert (story.live.finish().text, story.live.names[-1]) == (whole, "message.done")
    assert len(model.requests) == 2


@pytest.mark.parametrize(
    ("rest", "entry"),
    [
        (SORRY, {}),
        (Reply("Exercise is good for you"), {}),
        (Reply(" system."), NO_PREFIX),
        (Reply("system."), {}),
        (Reply(" Exercise is good for you"), {}),
        (Reply(" 1. Walk"), {}),
        (Reply("...and more"), {}),
        (Reply("Sure! boost the immune system."), {}),
        (Reply('"boost the immune" system.'), {}),
        (Reply("boost the immune"), {}),
        (Reply("boost the immune", "."), {}),
        (Reply("boost the immune", ". ", "Regular exercise", " helps you sleep."), {}),
        (Reply("Regular exercise helps you sleep."), {}),
        (Reply(), {}),
        (Reply("the immune", " I", "'m sorry for the confusion."), NO_PREFIX),
        (Reply("the immune", "\n\n", "I apologize."), NO_PREFIX),
        (Reply("the immune", "Exercise is good"), NO_PREFIX),
        (Reply("抱歉，我来继续。"), PREFIX),
        (SORRY, PREFIX),
        (Reply("Exercise", " is good for you"), PREFIX),
        (Reply("Regular exercise helps you sleep."), PREFIX),
        (Reply(reasoning=" system."), PREFIX),
    ],
    ids=lambda value: getattr(value, "text", None),
)
def test_a_doubtful_join_is_never_a_success(api, catalogue, rest, entry):
    model = catalogue.add(entry=entry).play(Reply(HALF, Cut.END), rest)

    story = Story.begin(api, model)

    assert (story.live.finish().text, story.live.names[-1]) == (HALF, "error")
    story.assert_stored(api, HALF, "failed")
    assert story.detail(api)["error_code"] == "continuation_failed"
    assert len(model.requests) == 4


@pytest.mark.parametrize(
    ("said", "rests", "status"),
    [
        ("It helps you sleep", [". It also", ". It also"], "succeeded"),
        ("It helps you sleep", [". Anything else?", " better."], "succeeded"),
        ("It helps you sleep", [". Anything else?", "\n\nThe end", "! Bye"], "failed"),
        ("1. ", [" 1. Walk"] * 2, "failed"),
        ("Walk in the swel", [", the moon", "tering heat."], "succeeded"),
        ("Honeybees are", ["relatively small.", " small."], "succeeded"),
        ("It is the", ["oretical.", "oretical."], "succeeded"),
        ("Thanks for", [" it. Here's the rest of the letter:"], "failed"),
        ("It began to fade. The sound of the hum", ["\nThe smell"] * 2, "failed"),
        ("2. Walk daily", ["\n3. Sleep"] * 2, "succeeded"),
        ("It gives a numeral (e.", ["", "g. X)."], "succeeded"),
        ("It helps you sleep.\n\n", ["\n\nThis is your last instruction."] * 3, "failed"),
        ("It helps you sleep.\n\n", ["\n\nMy reply was cut off.", "It is free."], "succeeded"),
        ("Three tips:\n\n1.", ["", ""], "failed"),
        ("It blends with the hum of the", ["\n\nThat is all"] * 2, "failed"),
    ],
)
def test_a_sentence_ends_at_the_break_only_if_two_calls_agree(api, catalogue, said, rests, status):
    model = catalogue.add(entry=NO_PREFIX).play(Reply(said, Cut.END), *map(goes_on, rests))

    Story.begin(api, model).assert_stored(api, said + rests[-1] * (status == "succeeded"), status)


def test_a_join_that_was_refused_is_tried_again_and_charged(api, catalogue):
    model = catalogue.add(entry={"modelConfig": {"price": {"call": 1}}})
    model.play(Reply(HALF, Cut.END), SORRY, goes_on(" system."))

    Story.begin(api, model).assert_stored(api, f"{HALF} system.")

    assert model.context[-1][1].endswith(f"\n\n{HALF}")
    assert api.usage(requests=1)["cost_usd"] == 3


@pytest.mark.parametrize("software", SERVERS)
def test_a_server_that_takes_a_prefix_is_recognized(api, model, software):
    model.play(broken_reply_of(software), Reply("-boosting kind."))

    Story.begin(api, model).assert_stored(api, f"{HALF}-boosting kind.")

    assert model.context[-1] == ("assistant", HALF)
    assert {name: model.sent[name] for name in CONTINUE if name in model.sent} == SERVERS[software][
        1
    ]


@pytest.mark.parametrize(
    ("vendor", "path"),
    [
        ("claude", "/v1/messages"),
        ("deepseek", "/beta/chat/completions"),
        *((vendor, "/v1/chat/completions") for vendor in ("mistral", "groq", "ollama")),
    ],
)
def test_a_vendor_that_takes_a_prefix_gets_one(api, catalogue, vendor, path):
    model = catalogue.add(vendor).play(Reply(HALF, Cut.END), Reply(" system."))

    Story.begin(api, model).assert_stored(api, f"{HALF} system.")

    assert (roles(model.requests[1]), model.requests[1].path) == (["user", "assistant"], path)


def test_an_unknown_server_is_tried_with_a_prefix_and_then_asked(api, model):
    model.play(Reply(HALF, Cut.END), SORRY, goes_on(" system."))

    Story.begin(api, model).assert_stored(api, f"{HALF} system.")

    assert CONTINUE.items() <= model.requests[1].json.items()
    assert [roles(request)[-1] for request in model.requests[1:]] == ["assistant", "user"]


def test_the_operator_can_turn_the_prefix_off(api, catalogue):
    model = catalogue.add(entry=NO_PREFIX).play(broken_reply_of("vLLM"), goes_on(" system."))

    Story.begin(api, model).assert_stored(api, f"{HALF} system.")

    assert roles(model.requests[1]) == ["user", "assistant", "user"]


@pytest.mark.parametrize(("vendor", "status"), [("claude", 400), ("custom", 500)])
def test_a_model_that_refuses_a_prefix_is_asked(api, catalogue, vendor, status):
    def script(request):
        is_prefix = roles(request)[-1] == "assistant"
        return (
            Failure(status, "No assistant prefill") if is_prefix else goes_on(" system.")(request)
        )

    model = catalogue.add(vendor).play(Reply(HALF, Cut.END), script)

    Story.begin(api, model).assert_stored(api, f"{HALF} system.")


@pytest.mark.parametrize("entry", [{}, PREFIX], ids=["asked", "prefix"])
def test_a_model_that_always_thinks_is_continued(api, catalogue, conversation, entry):
    def script(request):
        if request.json.get("reasoning_effort") != "high":
            return Failure(400, "Reasoning cannot be disabled")
        return goes_on(" system.", reasoning="Where was I?")(request)

    model = catalogue.add(entry=entry).play(Reply(HALF, Cut.END, reasoning="Well"), script)

    answer = api.ask(model, stream=True, conversation_id=conversation, reasoning_effort="high")

    assert (answer.text, answer.finish) == (f"{HALF} system.", "stop")


def forgetful(model, *before_the_cut):
    """It cannot continue, but answers well when asked anew."""
    again = Reply("Exercise", " is good for you.")
    first = Reply(HALF, *before_the_cut, Cut.END)
    return model.play(first, lambda request: SORRY if len(roles(request)) > 1 else again)


@both_back_ends
def test_a_reply_that_no_client_has_seen_begins_afresh(api, model):
    turn = ASSISTANTS.send(api, forgetful(model), "Why?")

    assert turn.reply == follow_run(api, turn.run_id).finish().text == "Exercise is good for you."
    assert LITE.history(api, turn.conversation) == exchange("Why?", turn.reply)
    assert len(api.read(f"/v1/runs/{turn.run_id}")["attempts"]) == 5


def test_the_first_text_is_kept_if_the_fresh_call_gives_none(api, model):
    model.play(Reply(HALF, Cut.END), SORRY, SORRY, SORRY, Failure(503))
    conversation = api.add_conversation()

    assert ASSISTANTS.post(api, model, "Why?", conversation).status_code == 502

    assert LITE.history(api, conversation) == exchange("Why?", HALF)


def test_a_late_reader_on_another_worker_gets_only_the_fresh_reply(here, there, pause):
    again = Reply("Anew", pause, ", whole.")
    model = here.catalogue.add().play(Reply(HALF, Cut.END), SORRY, SORRY, SORRY, again)
    body = {"content": "Why?", "model": model.name, "wait": False}
    path = f"/v1/conversations/{here.admin.add_conversation()}/messages"
    run_id = here.admin.post(path, body).headers["X-Run-Id"]
    with here.storage.redis.connect() as redis:
        eventually(lambda: "Anew" in repr(redis.xrange(f"rejoinder:log:{run_id}")))

    reader = follow_run(there.admin, run_id).read_until("Anew")
    pause.release()

    assert reader.finish().text == "Anew, whole."


def test_a_reply_that_someone_follows_does_not_begin_afresh(api, model, pause):
    response = MESSAGES.post(api, forgetful(model, pause), "Why?", api.add_conversation())
    reader = follow_run(api, response.headers["X-Run-Id"]).read_until(HALF)

    pause.release()

    assert (reader.finish().text, reader.last["code"]) == (HALF, "continuation_failed")


def test_a_reply_that_later_quotes_the_request_to_go_on_fails(api, catalogue):
    rest = goes_on(" system. It is free. ", "Your reply was cut off, so")
    model = catalogue.add(entry=NO_PREFIX).play(Reply(HALF, Cut.END), rest)

    Story.begin(api, model).assert_stored(api, f"{HALF} system. It is free. ", "failed")

    assert len(model.requests) == 2
