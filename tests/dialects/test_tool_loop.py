"""A two-step tool call with reasoning, through the official SDK.

Each upstream is strict: it refuses the second step unless its reasoning comes back intact.
"""

import pytest

from tests.support.dialects import ANTHROPIC, CHAT, GEMINI, RESPONSES
from tests.support.messages import WEATHER, assistant, call, result, user
from tests.support.reply import Reply, ToolCall
from tests.support.waiting import eventually

SIGNATURE = "c2lnbmVkIGJ5IHRoZSB2ZW5kb3I="
REASONING = "I need the weather 🌦"
QUESTION = user("Is it colder in Oslo or in Lima?")
VENDORS = {
    "deepseek": ({"vendor": "deepseek", "dialect": CHAT}, ""),
    "openrouter": ({"vendor": "openrouter", "dialect": CHAT}, SIGNATURE),
    "responses": ({"dialect": RESPONSES}, SIGNATURE),
    "anthropic": ({"dialect": ANTHROPIC}, SIGNATURE),
    "gemini": ({"dialect": GEMINI}, SIGNATURE),
}


def add_reasoner(catalogue, vendor):
    options, signature = VENDORS[vendor]
    calls = [ToolCall("weather", {"city": city}) for city in ("Oslo", "Lima")]
    first = Reply(reasoning=REASONING, signature=signature, calls=calls)
    return catalogue.add(**options).play(first, Reply("In Oslo"))


def step(sdk, model, messages, stream=False):
    request = {"model": model.name, "messages": messages, "tools": [WEATHER]}
    if not stream:
        return sdk.chat.completions.create(**request, reasoning_effort="low").choices[0].message
    with sdk.chat.completions.stream(**request, reasoning_effort="low") as events:
        return events.get_final_completion().choices[0].message


def results_for(message):
    return [result(made.id, f"Mild: {made.function.arguments}") for made in message.tool_calls]


def only_the_calls(message):
    return assistant(None, *(call(made.id, made.function.arguments) for made in message.tool_calls))


def assert_reasoning_came_back(model, vendor):
    assert (VENDORS[vendor][1] or REASONING) in str(model.sent)
    assert str(model.sent).count("Mild: ") == 2


@pytest.mark.parametrize("vendor", VENDORS)
def test_the_client_echoes_the_whole_message(sdk, catalogue, vendor, stream):
    model = add_reasoner(catalogue, vendor)

    calling = step(sdk, model, [QUESTION], stream)
    final = step(sdk, model, [QUESTION, calling, *results_for(calling)], stream)

    assert (calling.reasoning_content, final.content) == (REASONING, "In Oslo")
    assert_reasoning_came_back(model, vendor)


@pytest.mark.parametrize("vendor", VENDORS)
def test_an_echoed_message_needs_nothing_that_the_server_remembers(
    sdk, admin, catalogue, vendor, stream
):
    model = add_reasoner(catalogue, vendor)
    calling = step(sdk, model, [QUESTION], stream)

    with admin.openai() as another_user:
        step(another_user, model, [QUESTION, calling, *results_for(calling)])

    assert bool(calling.to_dict().get("reasoning_details")) == bool(VENDORS[vendor][1])
    assert_reasoning_came_back(model, vendor)


@pytest.mark.parametrize("vendor", VENDORS)
def test_the_client_sends_back_only_the_calls(sdk, catalogue, vendor, stream):
    model = add_reasoner(catalogue, vendor)

    calling = step(sdk, model, [QUESTION], stream)
    final = step(sdk, model, [QUESTION, only_the_calls(calling), *results_for(calling)], stream)

    assert final.content == "In Oslo"
    assert_reasoning_came_back(model, vendor)


@pytest.mark.parametrize("vendor", VENDORS)
def test_the_second_step_goes_through_another_worker(here, there, vendor, stream):
    model = add_reasoner(here.catalogue, vendor)
    eventually(lambda: model.name in there.admin.get("/v1/models").text)

    with here.admin.openai() as first, there.admin.openai() as second:
        calling = step(first, model, [QUESTION], stream)
        final = step(second, model, [QUESTION, only_the_calls(calling), *results_for(calling)])

    assert final.content == "In Oslo"
    assert_reasoning_came_back(model, vendor)


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("anthropic", {"dialect": GEMINI, "name": "gemini-3-pro"}),
        ("anthropic", {"vendor": "openai", "dialect": CHAT}),
        ("gemini", {"dialect": RESPONSES}),
        ("responses", {"dialect": ANTHROPIC}),
        ("openrouter", {"dialect": ANTHROPIC}),
    ],
    ids=str,
)
def test_a_signature_goes_to_no_other_vendor(sdk, catalogue, source, target):
    calling = step(sdk, add_reasoner(catalogue, source), [QUESTION])
    other = catalogue.add(**target)

    step(sdk, other, [QUESTION, calling, *results_for(calling)])

    assert SIGNATURE not in str(other.sent)


def test_knowing_a_call_id_does_not_fetch_another_users_reasoning(sdk, admin, catalogue):
    model = add_reasoner(catalogue, "deepseek")
    model.upstream.strict = False
    calling = step(sdk, model, [QUESTION])

    answer = admin.ask(model, [QUESTION, only_the_calls(calling), *results_for(calling)])

    assert answer.text == "In Oslo"
    assert REASONING not in str(model.sent)


@pytest.mark.parametrize("field", ["user_id", "user", "safety_identifier"])
def test_two_end_users_of_one_key_do_not_share_reasoning(api, model, field):
    call = ToolCall("look", id="call_0")
    asked = {"id": call.id, "type": "function", "function": {"name": "look", "arguments": "{}"}}
    result = {"role": "tool", "tool_call_id": call.id, "content": "Sunny"}
    messages = [QUESTION, {"role": "assistant", "tool_calls": [asked]}, result]
    api.ask(model.play(Reply(reasoning="Private", calls=[call])), [QUESTION], **{field: "first"})
    model.play(Reply("Done"))

    for end_user, is_restored in (("second", False), ("first", True)):
        api.ask(model, messages, **{field: end_user})
        assert ("Private" in str(model.sent)) is is_restored
