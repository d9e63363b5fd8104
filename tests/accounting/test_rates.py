"""Each rate comes from the first source that has it, and a missing one is never zero."""

import pytest

from engine.catalogue import price_list
from providers.catalogue.facts import bundled
from providers.catalogue.vendors import VENDORS
from tests.gateway.test_tasks import PICTURE, typed
from tests.support.client import expect
from tests.support.dialects import chat, gemini
from tests.support.reply import Reply, Usage
from tests.support.script import Head, json_body

USED = Reply("Hi", usage=Usage(3000, 1000, cached=1000))


def priced(price):
    return {"modelConfig": {"price": price}}


def cost(api):
    return api.usage(requests=1)["cost_usd"]


# The list has gpt-4o at 2.5 in, 1.25 from the cache, and 10 out.
@pytest.mark.parametrize("vendor", ["openai", "custom"])
@pytest.mark.parametrize(
    ("price", "usd"),
    [
        (None, 0.01625),
        ({"input": 4}, 0.01925),
        ({"output": 20}, 0.02625),
        ({"cacheRead": 0.25}, 0.01525),
        ({"cacheWrite": 9}, 0.01625),
        ({"input": 4, "call": 1}, 1.01925),
        ({"input": 1}, 0.013),  # the cache is never the dearer
        ({"output": 0}, 0.00625),
        ({"input": 0, "output": 0}, 0),
        ({"call": 1}, 1),
    ],
)
def test_what_a_price_leaves_out_comes_from_the_list(api, catalogue, vendor, price, usd):
    api.ask(catalogue.add(vendor, name="gpt-4o", entry=priced(price)).play(USED))

    assert cost(api) == usd


def test_the_rates_that_are_shown_are_those_that_are_charged(api, catalogue):
    known = catalogue.add("openai", name="gpt-4o", entry=priced({"cacheRead": 0.25}))
    unknown = catalogue.add(entry=priced({"input": 4}))

    shown = [api.listed_models()[model.name]["price"] for model in (known, unknown)]

    rates = [(price["input"], price["output"], price["cacheRead"]) for price in shown]
    assert rates == [(2.5, 10, 0.25), (4, None, None)]


@pytest.mark.parametrize("price", [{"input": 4}, {"output": 4}, {"cacheRead": 1}, {"input": 0}])
def test_half_a_price_with_no_other_source_is_no_price(member, catalogue, price):
    model = catalogue.add(entry=priced(price)).play(USED)
    free, limited = member.with_new_key(), member.with_new_key(monthly_budget_usd=1)

    assert (free.ask(model).status, limited.ask(model).error["code"]) == (200, "price_unknown")
    assert free.usage(requests=1)["unpriced_calls"] == 1


def test_what_is_left_out_keeps_its_rate_for_a_long_prompt(api, catalogue):
    model = catalogue.add("claude", name="claude-haiku-5-5", entry=priced({"input": 0}))
    short, long = (model_rates("anthropic", model.name, n).output for n in (0, 150_000))

    api.ask(model.play(Reply("Hi", usage=Usage(150_000, 1_000_000))))

    assert cost(api) == long > short


def model_rates(vendor, name, prompt_tokens):
    return price_list.find(vendor, name).rates(prompt_tokens)


def test_what_is_left_out_keeps_its_rate_for_a_picture(api, catalogue):
    details = [{"modality": "IMAGE", "tokenCount": 2000}]
    usage = {"promptTokenCount": 1000, "candidatesTokenCount": 2000}
    usage["candidatesTokensDetails"] = details
    model = catalogue.add("gemini", name="gemini-3.1-flash-image", entry=priced({"input": 1}))

    api.ask(
        model.play(json_body(gemini.candidate({"text": "Hi"}, finish="STOP", usageMetadata=usage)))
    )

    assert cost(api) == 0.121


@pytest.mark.parametrize("kind", [kind for kind, v in VENDORS.items() if v.default_model])
def test_each_vendors_default_model_has_a_price(kind):
    vendor, name = VENDORS[kind], VENDORS[kind].default_model
    listed = vendor.price_list is not None and price_list.find(vendor.price_list, name)
    price = listed.rates() if listed else bundled(vendor, name).price

    assert min(price.input, price.output) > 0


@pytest.mark.parametrize(
    ("vendor", "name", "prompt", "usd"),
    [
        ("claude", "claude-sonnet-5-6", 1000, 0.012),
        ("bedrock-mantle", "openai.gpt-oss-20b", 1000, 0.00037),
        ("bedrock-mantle", "qwen.qwen3-235b-a22b-2507", 1000, 0.0011),
        ("huggingface", "openai/gpt-oss-120b:groq", 1000, 0.0009),
        ("dashscope", "qwen-flash", 1000, 0.00045),
        ("dashscope", "qwen-flash", 300_000, 0.077),
        ("dashscope", "qwen3.7-flash", 100_000, 0.0104),
    ],
)
def test_a_known_model_can_be_used_under_a_budget(member, catalogue, vendor, name, prompt, usd):
    key = member.with_new_key(monthly_budget_usd=1)

    key.ask(catalogue.add(vendor, name=name).play(Reply("Hi", usage=Usage(prompt, 1000))))

    assert cost(key) == usd


def test_cache_counts_that_exceed_the_prompt_are_cut_to_it(api, catalogue):
    details = {"cached_tokens": 8, "cache_write_tokens": 8}
    usage = {"prompt_tokens": 10, "completion_tokens": 5, "prompt_tokens_details": details}
    model = catalogue.add(name="claude-3-5-sonnet")

    api.ask(model.play(json_body(chat.completion({"content": "Hi"}, usage=usage))))

    assert cost(api) == pytest.approx((8 * 0.3 + 2 * 3.75 + 5 * 15) / 1e6)


def test_a_reply_that_we_cut_at_a_stop_sequence_pays_for_its_prompt(api, catalogue):
    model = catalogue.add("openai", entry=priced({"input": 1000, "output": 0}))
    messages = [{"role": "user", "content": "four" * 996}]

    api.ask(model.play(Reply("One", " E", " two")), messages, stream=True, stop=list("ABCDE"))

    assert cost(api) == 1


def test_a_usage_of_zeros_is_estimated(api, catalogue):
    model = catalogue.add(entry=priced({"input": 0, "output": 1000}))

    api.ask(model.play(Reply("four" * 1000, usage=Usage(0, 0))))

    assert cost(api) == 1


def test_a_picture_that_the_vendor_did_not_count_is_estimated(api, catalogue):
    price = {"price": {"input": 0, "output": 250}}
    model = typed(catalogue, "image", json_body(PICTURE), modelConfig=price)

    expect(api.post("/v1/images/generations", {"model": model.name, "prompt": "Snow"}), 200)

    assert cost(api) == 1


def test_a_small_file_with_a_long_transcript_is_a_long_sound(api, sdk, catalogue):
    heard = [Head(200, "text/plain"), b"word" * 3600]
    model = typed(catalogue, "audio", heard, vendor="openai", name="whisper-1")

    sdk.audio.transcriptions.create(model=model.name, file=("a.ogg", b"x"), response_format="text")

    assert cost(api) == 0.06
