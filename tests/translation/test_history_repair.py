"""Whatever history a client sends is made valid for the vendor, and loses nothing said."""

import pytest

from tests.support.client import expect
from tests.support.dialects import ANTHROPIC, GEMINI, RESPONSES
from tests.support.messages import WEATHER, assistant, call, result, system, user

VENDORS = {
    "openai": {"vendor": "openai"},
    "deepseek": {"vendor": "deepseek"},
    "mistral": {"vendor": "mistral"},
    "responses": {"dialect": RESPONSES},
    "anthropic": {"dialect": ANTHROPIC},
    "gemini": {"dialect": GEMINI, "name": "gemini-3-pro"},
}
ASK = user("KEEP-question")
CALLING = assistant(None, call("call_1"), call("call_2"))
FIRST, SECOND = result("call_1", "KEEP-first"), result("call_2", "KEEP-second")
HISTORIES = {
    "sound": [ASK, CALLING, FIRST, SECOND],
    "results-out-of-order": [ASK, CALLING, SECOND, FIRST],
    "a-result-missing": [ASK, CALLING, FIRST],
    "calls-abandoned": [ASK, CALLING, user("KEEP-never-mind")],
    "a-result-repeated": [ASK, CALLING, FIRST, FIRST, SECOND],
    "a-result-without-a-call": [result("call_0", "stale"), ASK],
    "user-before-results": [ASK, CALLING, user("KEEP-hurry"), FIRST, SECOND],
    "user-after-results": [ASK, CALLING, FIRST, SECOND, user("KEEP-thanks")],
    "an-empty-result": [ASK, CALLING, FIRST, result("call_2", "")],
    "an-id-used-twice": [ASK, *[assistant(None, call("call_1")), FIRST] * 2],
    "a-foreign-id": [ASK, assistant(None, call("fn.weather:0")), result("fn.weather:0", "KEEP-a")],
    "broken-arguments": [ASK, assistant(None, call("call_1", '{"city": "Os')), FIRST],
    "arguments-not-an-object": [ASK, assistant(None, call("call_1", "[1]")), FIRST],
    "empty-turns": [ASK, assistant(""), user(""), assistant(None), user("KEEP-again")],
    "an-empty-part": [user([{"type": "text", "text": text} for text in ("", "KEEP-part")])],
    "one-role-twice": [ASK, user("KEEP-more"), assistant("KEEP-a"), assistant("KEEP-b"), ASK],
    "system-in-the-middle": [ASK, assistant("KEEP-a"), system("KEEP-rule"), user("KEEP-next")],
    "developer-role": [{"role": "developer", "content": "KEEP-rule"}, ASK],
    "unsigned-reasoning": [ASK, CALLING | {"reasoning_content": "Let me see"}, FIRST, SECOND],
}


def words_to_keep(history):
    return {word for word in str(history).split("'") if word.startswith("KEEP-")}


@pytest.mark.parametrize("vendor", VENDORS.values(), ids=VENDORS)
def test_a_strict_vendor_accepts_any_history(api, catalogue, vendor):
    model = catalogue.add(**vendor)

    def trouble_with(history):
        answer = api.ask(model, history, tools=[WEATHER])
        return answer.error or [w for w in words_to_keep(history) if w not in str(model.sent)]

    problems = {name: trouble_with(history) for name, history in HISTORIES.items()}

    assert {name: trouble for name, trouble in problems.items() if trouble} == {}


def test_a_sound_history_is_left_alone(api, model):
    history = [system("Be brief"), ASK, CALLING | {"content": "Looking"}, FIRST, SECOND]

    expect(api.chat(model, history, tools=[WEATHER]), 200)

    assert model.sent["messages"] == history


def test_gemini_gets_results_in_the_order_of_its_calls(api, catalogue):
    model = catalogue.add(dialect=GEMINI)

    expect(api.chat(model, HISTORIES["results-out-of-order"], tools=[WEATHER]), 200)

    first, second = model.sent["contents"][-1]["parts"]
    assert "KEEP-first" in str(first)
    assert "KEEP-second" in str(second)
