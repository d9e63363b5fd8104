"""What an agent resends is loaded once, and the model gets what it would have got anyway."""

import gc
import json
import tracemalloc

import pytest
from marshmallow import ValidationError, fields

from benchmarks.speed.agent import DIALECTS, AgentWork
from core.events import Stop
from core.json import to_json
from core.messages import Message, Native, Reasoning, Signature, Text, ToolCall, ToolResult
from core.request import ANTHROPIC, CHAT_COMPLETIONS, RESPONSES, ChatRequest
from providers.catalogue.vendors import VENDORS
from providers.dialects.responses import compaction
from providers.target import Target
from providers.translate import translate
from schemas.gateway.anthropic import AnthropicRequest
from schemas.http import resent
from schemas.http.fields import Schema
from schemas.http.resent import ItemCache, ResentList
from tests.support.client import expect
from tests.support.messages import WEATHER, assistant, call, result, user

TEXTS = ["a", "b", "c", "d"]
PADDING = "A small body is never kept. " * 100


class Counted(fields.Field):
    def __init__(self):
        super().__init__()
        self.loads = []

    def _deserialize(self, value, *args, **kwargs):
        self.loads.append(value)
        if value == "bad":
            raise ValidationError("It is bad.")
        return Message.of("user", repr(value))


@pytest.fixture
def cache():
    return ItemCache()


def new_schema():
    return Schema.from_dict({"items": ResentList(Counted())})()


@pytest.fixture
def checked(cache):
    """Loads a list, and returns the items that went through the field's own checks."""
    shared = new_schema()

    def load(items, caller="ada", schema=shared):
        loads = schema.fields["items"].inner.loads
        loads.clear()
        with cache.used_for(caller):
            body = resent.decode(json.dumps({"items": items, "other": PADDING}).encode(), schema)
            assert schema.load(body)["items"] == [Message.of("user", repr(one)) for one in items]
        return list(loads)

    return load


def test_only_what_is_new_is_checked_again(checked):
    assert checked(TEXTS) == TEXTS
    assert checked([*TEXTS, "e"]) == ["e"]


def test_another_caller_or_field_shares_nothing(checked):
    checked(TEXTS)

    assert checked(TEXTS, caller="grace") == TEXTS
    assert checked(TEXTS, schema=new_schema()) == TEXTS


def test_values_that_python_calls_equal_stay_apart(checked):
    assert len(checked([1, 1.0, True, "1", {"a": 1, "b": 2}, {"b": 2, "a": 1}])) == 6


@pytest.mark.parametrize(
    "value", [10**30, -0.0, 1e300, 1.0, None, "é😀", [], [[1, {"a": [None]}], "\\"], {"a": [1]}]
)
def test_a_body_is_decoded_as_it_is_without_the_cache(cache, value):
    body = {"before": value, "items": [value] * 4, "after": [value], "other": PADDING}

    with cache.used_for("ada"):
        decoded = resent.decode(json.dumps(body, indent=1).encode(), new_schema())

    assert repr(decoded) == repr(body)


def test_a_bad_item_is_refused_each_time_at_its_position(checked):
    for _ in range(2):
        with pytest.raises(ValidationError) as refusal:
            checked([*TEXTS, "bad"])
        assert refusal.value.messages == {"items": {4: ["It is bad."]}}


def test_a_full_cache_drops_the_least_recently_used(checked):
    large = [f"{n:03}" * 80_000 for n in range(160)]  # 38 MB, which may be held twice
    for start in range(0, len(large), 4):
        checked(large[start : start + 4])
        checked(TEXTS)

    assert checked(TEXTS) == checked(large[-4:]) == []
    assert len(checked(large[:4])) == 4


@pytest.mark.parametrize("escaped", [True, False])
@pytest.mark.parametrize(
    ("length", "ending"), [(1, ""), (20_000, ""), (20_000, "→"), (20_000, "😀")]
)
def test_the_cache_takes_no_more_memory_than_its_bound(monkeypatch, length, ending, escaped):
    bound, schema, text = 2**20, AnthropicRequest(), "a" * length + ending
    monkeypatch.setattr(resent, "_MAX_BYTES", bound)
    cache = ItemCache()
    target = Target(VENDORS["openai"], CHAT_COMPLETIONS, "", model="m")

    def send(step):
        uses = (
            {"type": "tool_use", "id": f"c{step}_{n}", "name": "f", "input": {"text": text}}
            for n in range(20)
        )
        messages = [{"role": "assistant", "content": [use]} for use in uses]
        body = {"model": "m", "max_tokens": 1, "system": PADDING, "messages": messages}
        with cache.used_for("ada"):
            data = json.dumps(body, ensure_ascii=escaped).encode()
            request = ChatRequest.of(schema.load(resent.decode(data, schema)).request)
        to_json(translate(request, target, True).body)

    send(0)  # for what is set up once
    gc.freeze()  # or the collection would go through all that pytest and the SDKs hold
    tracemalloc.start()
    for step in range(1, 20):
        send(step)
    gc.collect()
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    gc.unfreeze()

    assert bound / 5 < held < bound


def test_idle_items_expire(checked, cache, monkeypatch):
    checked(TEXTS)
    cache.remove_expired()
    assert checked(TEXTS) == []

    monkeypatch.setattr(resent, "_IDLE_SECONDS", -1)
    cache.remove_expired()

    assert checked(TEXTS) == TEXTS


@pytest.mark.parametrize("inbound", DIALECTS)
def test_a_resent_history_reaches_the_model_as_a_new_one_does(api, member, any_model, inbound):
    work = AgentWork(inbound, stream=False)

    def sent_for(caller, calls):
        named = {} if inbound == "gemini" else {"model": any_model.name}
        path = work.path.replace("bench", any_model.name)
        expect(caller.post(path, work.body("session", calls) | named), 200)
        return {name: value for name, value in any_model.sent.items() if name != "prompt_cache_key"}

    first = sent_for(api, 4)

    assert sent_for(api, 4) == first
    assert sent_for(api, 5) == sent_for(member.with_new_key(), 5) != first


def test_an_edit_in_the_middle_of_a_history_is_seen(api, model):
    messages = [user(PADDING), assistant("Two"), user("Three"), assistant("Four"), user("Five")]
    api.ask(model, messages)

    api.ask(model, [*messages[:2], user("Edited"), *messages[3:]])
    refusal = api.chat(model, [*messages[:2], {"role": "nobody", "content": "x"}, *messages[3:]])

    assert [text for _, text in model.context] == [PADDING, "Two", "Edited", "Four", "Five"]
    assert "role" in expect(refusal, 400)["error"]["message"]


def test_a_long_history_in_another_charset_is_read(api, model):
    messages = [user(PADDING), assistant("Two"), user("Three"), assistant("Four"), user("Café")]
    body = json.dumps({"model": model.name, "messages": messages}, ensure_ascii=False)
    headers = {"Content-Type": "application/json; charset=iso-8859-1"}

    expect(api.post("/v1/chat/completions", data=body.encode("latin-1"), headers=headers), 200)

    assert model.context[-1] == ("user", "Café")


@pytest.mark.parametrize("inbound", [ANTHROPIC, RESPONSES])
def test_what_was_made_for_one_vendor_is_not_sent_to_another(inbound):
    signed = Reasoning("Hm", Signature(ANTHROPIC, "seal", "claude"))

    def history():
        reply = Message("assistant", (signed, ToolCall("call.1", "weather", "{}")))
        answer = Message("tool", (ToolResult("call.1", (Text("Snow"),)),))
        messages = (Message.of("user", "Oslo?"), reply, answer)
        return ChatRequest(messages=messages, dialect=inbound)

    resent_request = history()
    for vendor in map(VENDORS.get, ("claude", "openai", "mistral", "claude")):
        target = Target(vendor, vendor.dialect, "", model="m")
        assert translate(resent_request, target, True) == translate(history(), target, True)


def test_a_result_that_is_sent_twice_reaches_the_model_twice(api, model):
    twice = [result("call_1", "Snow")] * 2

    api.ask(model, [user(PADDING), assistant(None, call("call_1")), *twice], tools=[WEATHER])

    assert model.context[2:] == [("tool", "Snow"), ("user", "Tool result: Snow")]


def test_equal_questions_do_not_outgrow_the_room_beside_a_summary():
    question = Message.of("user", "word " * 8000)
    summary = Native(RESPONSES, compaction.item_of("All of it", Stop("stop")))
    request = ChatRequest(messages=(*[question] * 20, Message("assistant", (summary,))))

    assert compaction.applied(request).messages.count(question) == 1
