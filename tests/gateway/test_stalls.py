"""No request or reply holds up a worker. How long others wait is measured by `make bench`."""

import itertools
import json
import time

import gevent
import pytest
from marshmallow import fields

import app
from blueprints.console.markdown import render
from core.events import TextDelta
from core.json import count_values, parse_object
from core.reply import Reply as FoldedReply
from engine.runs.events import stored_events
from engine.runs.log import RunLog, Subscription
from providers.http import sse
from schemas.gateway.chat_completions import CompletionRequest
from schemas.http.fields import BoundedDict, BoundedList
from tests.support.apis import MESSAGES
from tests.support.client import GREETING, expect
from tests.support.dialects import chat
from tests.support.reply import Reply
from tests.support.script import Head, json_body

DELTAS = [TextDelta("a")] * 100_000


def request_fields(schema):
    for field in schema.load_fields.values():
        yield field
        nested = getattr(field, "inner", field)
        if isinstance(nested, fields.Nested):
            yield from request_fields(nested.schema)


def test_every_list_of_a_request_is_refused_by_its_length_first():
    views = (
        view for b in app.BLUEPRINTS for methods in b._docs.values() for view in methods.values()
    )
    arguments = (
        a
        for view in views
        if isinstance(view, dict)
        for a in view.get("arguments", {}).get("parameters", ())
    )
    found = [f for a in arguments if a["in"] == "json" for f in request_fields(a["schema"])]

    loops = [f for f in found if isinstance(f, fields.List) or getattr(f, "value_field", None)]

    assert len(loops) > 20
    assert [f.name for f in loops if not isinstance(f, BoundedList | BoundedDict)] == []


@pytest.mark.parametrize(
    ("body", "named"),
    [
        # Were these items parsed, the error would be about the first.
        ({"tools": [{"function": {}}] * 200_000}, "tools: Longer than maximum length 1024."),
        ({"stop": [1] * 1000}, "stop: Longer than maximum length 64."),
        ({"messages": [{"role": "user", "content": [1] * 10_001}]}, "maximum length 10000"),
        ({"messages": [{"role": "user", "content": [1] * 10_000}] * 11}, "100000 parts"),
        (dict.fromkeys(map(str, range(2000))), "more than 1000 fields"),
        ({"metadata": [[]] * 1_000_001}, "more than 2,000,000 values"),
    ],
    ids=["tools", "stop", "parts", "all parts", "fields", "values"],
)
def test_too_many_of_anything_is_refused_by_count(api, model, body, named):
    refused = api.chat(model, **{"messages": GREETING} | body)

    assert named in expect(refused, 400)["error"]["message"]


@pytest.mark.parametrize("text", ['a,[{"', '\\",', "\\", '\\\\\\",,'])
def test_punctuation_in_a_string_is_not_counted(text):
    assert count_values(json.dumps({"a": text * 300_000, "b": [1, 2]})) == 4


def test_json_inside_a_string_has_the_same_limit():
    assert parse_object(json.dumps({"a": [[]] * 1_000_001})) is None


def test_a_codec_that_is_no_character_set_is_refused(api):
    headers = {"Content-Type": "application/json; charset=punycode"}

    refused = api.post("/v1/auth/login", headers=headers, data=b"\0a-" + b"a" * 2_000_000)

    assert "charset" in expect(refused, 400)["error"]


@pytest.mark.parametrize(
    "tail", [";base64," + " " * 10**6 + "!", ";a" * 10**7], ids=["blank", "long"]
)
def test_a_data_url_that_would_keep_a_pattern_busy_is_refused(api, model, tail):
    part = {"type": "image_url", "image_url": f"data:image/png{tail}"}

    assert api.chat(model, [{"role": "user", "content": [part]}]).status_code == 400


def test_a_small_request_cannot_store_a_huge_conversation(api, model):
    body = {"messages": GREETING * 3000, "metadata": {"note": "a" * 60_000}}

    refused = MESSAGES.post(api, model, None, None, **body)

    assert (expect(refused, 413)["code"], model.requests) == ("conversation_too_large", [])


def test_a_small_request_cannot_refer_to_a_huge_input(api, model):
    body = {"model": model.play(Reply("a" * 200_000)).name, "input": "Hi"}
    [item] = expect(api.post("/v1/responses", body), 200)["output"]
    references = [{"type": "item_reference", "id": item["id"]}] * 10_000

    assert api.post("/v1/responses", body | {"input": references}).status_code == 413


def read_all(events):
    subscription = Subscription(RunLog(events))
    while subscription.position < len(events):
        FoldedReply(subscription.read())


@pytest.mark.parametrize(
    "work",
    [
        lambda: list(sse.frames([chat.text("a") * 100_000])),
        lambda: list(sse.frames([b":\n" * 500_000])),
        lambda: FoldedReply(DELTAS),
        lambda: list(stored_events.Packed.decode(stored_events.encode(DELTAS)).events()),
        lambda: read_all(DELTAS),
        lambda: CompletionRequest().load({"messages": GREETING * 10_000}),
    ],
    ids=["deltas", "comments", "folding", "saving and replaying", "reading", "parsing"],
)
def test_other_greenlets_get_turns_during_long_work(work):
    turns = itertools.count()

    def take_turns():
        while True:
            gevent.sleep(0.001)
            next(turns)

    other = gevent.spawn(take_turns)
    work()
    other.kill()

    assert next(turns) >= 2


@pytest.mark.parametrize(
    ("piece", "limits"),
    [(b": waiting\n\n", {"timeout": 100}), (chat.text("a"), {"totalTimeout": 500})],
    ids=["comments", "text"],
)
def test_a_provider_that_never_ends_is_cut_off(api, catalogue, piece, limits):
    def endless(_):
        yield Head()
        while True:
            yield piece
            time.sleep(0.005)

    model = catalogue.add(**limits).play(endless)

    assert api.ask(model, stream=True).error["code"] == "provider_timeout"
    model.requests[0].wait_until_closed()


def test_a_full_batch_of_embeddings_is_served_and_charged(api, catalogue):
    vector = json.dumps([-0.012345678901234567] * 1536)
    items = ",".join(f'{{"index": {n}, "embedding": {vector}}}' for n in range(2048))
    head, _ = json_body({})
    model = catalogue.add(entry={"modelType": "embedding"})
    model.play([head, f'{{"data": [{items}], "usage": {{"prompt_tokens": 9}}}}'.encode()])

    answer = api.post("/v1/embeddings", {"model": model.name, "input": ["a"] * 2048})

    assert (answer.status_code, answer.content.count(vector.encode())) == (200, 2048)
    assert api.usage(requests=1)["prompt_tokens"] == 9


@pytest.mark.parametrize(
    "text",
    [
        "|a" * 250 + "\n" + "|-" * 250 + "\n" + "x\n" * 260,
        ("|a" * 250 + "\n" + "|-" * 250 + "\n" + "x\n" * 260 + "\n") * 65,
        "[a]: http://example.com/" + "x" * 50_000 + "\n\n" + "[a] " * 12_000,
    ],
    ids=["a padded table", "many of them", "a long link, often"],
)
def test_markdown_comes_out_in_proportion(text):
    assert len(render(text)) < 2 * len(text)


def test_prose_that_would_keep_a_lexer_busy_is_shown_plain():
    prose = "these are plain words of prose\n" * 600

    assert (
        render(f"```java\n{prose}```") == f'<pre><code class="language-java">{prose}</code></pre>\n'
    )
    assert "<span" not in render("```c\na" + "\n" * 15_000 + "!\n```")
    assert "<span" in render("```java\nint count = 1;\n```")
