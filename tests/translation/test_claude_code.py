"""The shapes of Claude Code's requests. Its prompt's prefix must not change between turns."""

import json

import pytest

from tests.support.client import expect
from tests.support.dialects import ANTHROPIC, CHAT, CONVERSE, DIALECTS, GEMINI, RESPONSES
from tests.support.messages import assistant, call, result, system, user
from tests.support.reply import Reply, refusing

OTHERS = [CHAT, RESPONSES, GEMINI, CONVERSE]
MARK = {"cache_control": {"type": "ephemeral"}}
LOW = {"output_config": {"effort": "low"}}
BRIEF = {"clear_at": "next_user_message"}
USE = {"type": "tool_use", "id": "toolu_1", "name": "Read", "input": {}}
RESULT = {"type": "tool_result", "tool_use_id": "toolu_1", "content": "<read>"}
TOOLS = [{"name": "Read", "input_schema": {"type": "object"}}]


def text(words, **fields):
    return [{"type": "text", "text": words} | fields]


def billing(serial):
    return f"x-anthropic-billing-header: cc_version=2.1; cch={serial};"


def send(api, model, messages, **fields):
    body = {"model": model.name, "max_tokens": 2000, "messages": messages} | fields
    expect(api.post("/v1/messages", body), 200)
    return model.sent


def turns(sent):
    """Each as JSON text, without a system prompt that has a field of its own."""
    return [
        json.dumps(turn) for turn in sent.get("messages") or sent.get("input") or sent["contents"]
    ]


def in_order(sent, *marks):
    said = "".join(turns(sent))
    return sorted(marks, key=said.index) == list(marks)


@pytest.mark.parametrize(
    "late",
    [
        [system(text("It is noon.", **MARK)) | LOW],
        [system(text("Once.")) | BRIEF, system(text("Always.")) | LOW],
        [system([]) | LOW],
    ],
    ids=["one", "two", "only an effort"],
)
def test_system_messages_reach_anthropic_as_they_came(api, catalogue, late):
    model = catalogue.add(dialect=ANTHROPIC)
    messages = [user(text("Hi")), *late, assistant(text("Hello")), user(text("More")), *late]
    prompt = text(billing(1)) + text("You code.", **MARK)

    sent = send(api, model, messages, system=prompt)

    assert (sent["system"], sent["messages"]) == (prompt, messages)


@pytest.mark.parametrize("dialect", OTHERS)
def test_each_request_begins_with_the_one_before(api, catalogue, dialect):
    model = catalogue.add(dialect=dialect)
    first = [user("<ask>"), system(text("<noon>", **MARK)) | LOW]
    second = [*first, assistant([USE]), user([RESULT]), system("<dusk>")]

    before, after = (
        send(api, model, messages, system=text(billing(n)) + text("You code."), tools=TOOLS)
        for n, messages in enumerate((first, second))
    )

    assert turns(after)[: len(turns(before))] == turns(before)
    assert all(before.get(name) == after.get(name) for name in ("system", "systemInstruction"))
    assert in_order(after, "<ask>", "<noon>", "<read>", "<dusk>")
    assert "You code." in str(after)
    assert "billing" not in str(after)


@pytest.mark.parametrize("dialect", [CHAT, RESPONSES])
def test_it_keeps_its_role_where_the_provider_allows_that(api, catalogue, dialect):
    sent = send(api, catalogue.add("openai", dialect), [user("Hi"), system("It is noon.")])

    assert [json.loads(turn)["role"] for turn in turns(sent)] == ["user", "system"]


@pytest.mark.parametrize(
    "prompt", [f"{billing(1)}\nYou code.", text("You code.") + text(billing(1))]
)
def test_only_the_billing_line_is_dropped(api, model, prompt):
    send(api, model, [user(billing(2))], system=prompt)

    assert model.context == [("system", "You code."), ("user", billing(2))]


@pytest.mark.parametrize("dialect", OTHERS)
def test_a_message_for_one_turn_is_hidden_after_it(api, catalogue, dialect):
    messages = [user("Hi"), system("<old>") | BRIEF, assistant("Hello")]
    messages += [user("More"), system("<new>") | BRIEF]

    sent = str(send(api, catalogue.add(dialect=dialect), messages))

    assert ("<old>" in sent, "<new>" in sent, "clear_at" in sent) == (False, True, False)


def test_the_latest_effort_applies_at_another_dialect(api, catalogue):
    model, high = catalogue.add(dialect=RESPONSES), {"effort": "high"}
    messages = [user("Hi"), system([]) | LOW]

    sent = send(api, model, messages, thinking={"type": "adaptive"}, output_config=high)

    assert (sent["reasoning"]["effort"], len(sent["input"])) == ("low", 1)


def test_a_claude_that_refuses_the_role_gets_the_text_in_place(api, catalogue):
    model = catalogue.add(dialect=ANTHROPIC)
    model.play(refusing('"role":"system"', 'messages: Unexpected role "system".'))
    messages = [user("Hi"), system("It is noon."), assistant("Hello"), system([]) | LOW, user("So")]

    sent = send(api, model, messages, system="You code.")

    assert sent["system"] == "You code."
    assert sent["messages"] == [
        user(text("Hi") + text("It is noon.")),
        assistant(text("Hello")),
        user(text("So")),
    ]


@pytest.mark.parametrize("dialect", [*DIALECTS.values(), CONVERSE])
def test_a_chat_clients_late_system_message_stays_in_place_too(api, catalogue, dialect):
    model = catalogue.add(dialect=dialect).play(Reply("Fine"))
    messages = [
        system("Rules"),
        user("<ask>"),
        assistant("<reply>"),
        system("<noon>"),
        user("<so>"),
    ]

    assert api.ask(model, messages).text == "Fine"
    assert in_order(model.sent, "<ask>", "<reply>", "<noon>", "<so>")


@pytest.mark.parametrize(("vendor", "is_kept"), [("claude", True), ("custom", False)])
def test_the_usual_caller_goes_back_only_to_anthropic_itself(api, catalogue, vendor, is_kept):
    messages = [user("Hi"), assistant([USE | {"caller": {"type": "direct"}}]), user([RESULT])]

    sent = send(api, catalogue.add(vendor, ANTHROPIC), messages, tools=TOOLS)

    assert ("caller" in sent["messages"][1]["content"][0]) == is_kept


def test_a_late_system_message_does_not_end_a_tool_loop(api, catalogue):
    """Claude refuses to think in a loop that began without thinking."""
    model = catalogue.add(dialect=ANTHROPIC)
    loop = [user("Hi"), assistant(None, call("c1")), result("c1", "Sleet")]

    answer = api.ask(model, [*loop, system("It is noon."), user("So?")], reasoning_effort="low")

    assert (answer.text, "thinking" in model.sent) == ("Hello there", False)
