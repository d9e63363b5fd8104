"""Search, versions, forks, exports and Markdown."""

import re

import pytest

from tests.support.apis import AGENT, ASSISTANTS, LITE, exchange
from tests.support.back_ends import both_back_ends
from tests.support.client import expect
from tests.support.reply import Reply, echo
from tests.support.run_stream import follow_run

pytestmark = both_back_ends


@pytest.fixture
def versioned(api, model, conversation):
    """Two turns, the first of which was edited after the second."""
    first = LITE.send(api, model.play(echo), "one", conversation)
    LITE.send(api, model, "two", conversation)
    ASSISTANTS.send(api, model, "uno", conversation, retry_of=first.run_id)
    return f"/v1/conversations/{conversation}"


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("峡湾", ["Trip"]),
        ("ÅNGSTRÖM", ["Trip"]),
        ("trip 峡湾", ["Trip"]),
        ("trip taxes", []),
        ("hello", ["Money", "Trip"]),
        ("angstrom", []),
        ("100%", ["Money"]),
        ("%", ["Money"]),
        ("_", []),
        ("' OR 1=1", []),
    ],
)
def test_search_finds_titles_and_messages_in_any_script(api, model, query, found):
    for title, text in (("Trip", "挪威的峡湾 and ångström"), ("Money", "100% taxes")):
        LITE.send(api, model, text, api.add_conversation(title=title))

    assert api.listed("/v1/conversations", "title", q=query) == found


def test_a_search_shows_the_text_around_the_match(api, model):
    LITE.send(api, model, f"{'long ' * 50}the\nneedle is here")

    [snippet] = api.listed("/v1/conversations", "snippet", q="Needle")

    assert snippet == "… long long long the needle is here"


@pytest.mark.parametrize(
    ("query", "turn"), [("red fox", 3), ("fox red", 2), ("trip fox", 2), ("red", 1), ("trip", None)]
)
def test_a_search_names_the_turn_that_matches_best(api, model, query, turn):
    conversation = api.add_conversation(title="Trip")
    for text in ("red", "a fox that is red", "a red fox"):
        LITE.send(api, model, text, conversation)

    assert api.listed("/v1/conversations", "snippet_turn", q=query) == [turn]


def test_a_conversation_can_be_pinned_and_listed_apart(api):
    first, second = api.add_conversation(), api.add_conversation(pinned=True)
    assert api.listed("/v1/conversations", "id", pinned=True) == [second]

    assert expect(api.put(f"/v1/conversations/{first}", {"pinned": True}), 200)["pinned"] is True
    expect(api.put(f"/v1/conversations/{second}", {"pinned": False}), 200)
    expect(api.put(f"/v1/conversations/{first}", {"title": "Still pinned"}), 200)

    assert api.listed("/v1/conversations", "id", pinned=True) == [first]
    assert api.listed("/v1/conversations", "id", pinned=False) == [second]
    assert len(api.listed("/v1/conversations", "id")) == 2
    expect(api.put(f"/v1/conversations/{first}", {"pinned": "high"}), 400)


def test_messages_can_be_limited_to_some_turns(api, versioned):
    def turns(**query):
        return api.listed(f"{versioned}/messages", "turn", **query)

    assert api.read(versioned)["last_turn"] == 2
    assert turns(from_turn=2) == [2, 2]
    assert turns(from_turn=1, to_turn=1, versions="all") == [1, 1, 1, 1]
    assert turns(from_turn=3) == []
    expect(api.get(f"{versioned}/messages?to_turn=0"), 400)


def test_a_reply_that_was_cut_short_says_why(api, model, conversation):
    for finish in ("length", "stop", "content_filter"):
        LITE.send(api, model.play(Reply('A "length"', finish=finish)), "Hi", conversation)

    reasons = [row.get("incomplete_reason") for row in ASSISTANTS.rows(api, conversation)]

    assert reasons == [None, "length", None, None, None, "content_filter"]


def test_a_version_can_be_chosen(api, conversation, versioned):
    assert LITE.history(api, conversation) == exchange("uno", "Re: uno", "two", "Re: two")

    expect(api.put(f"{versioned}/turns/1", {"version": 1}), 200)

    assert LITE.history(api, conversation) == exchange("one", "Re: one", "two", "Re: two")
    expect(api.put(f"{versioned}/turns/1", {"version": 3}), 404)
    expect(api.put(f"{versioned}/turns/9", {"version": 1}), 404)


def test_a_fork_copies_the_line_up_to_a_message_and_goes_its_own_way(
    api, model, conversation, versioned
):
    unchosen_reply = ASSISTANTS.rows(api, conversation, versions="all")[1]["message_id"]
    whole = expect(api.post(f"{versioned}/fork"), 201)["id"]
    part = expect(api.post(f"{versioned}/fork", {"message_id": unchosen_reply}), 201)["id"]

    expect(api.delete(versioned), 204)
    LITE.send(api, model, "other", part)

    assert AGENT.history(api, whole) == exchange("uno", "Re: uno", "two", "Re: two")
    assert LITE.history(api, part) == exchange("one", "Re: one", "other", "Re: other")
    assert len(model.sent["messages"]) == 3


def test_an_export_holds_every_version_as_json_and_the_chosen_ones_as_markdown(api, versioned):
    messages = api.read(f"{versioned}/export")["messages"]
    markdown = api.get(f"{versioned}/export?format=markdown")

    assert [m["content"]["text"] for m in messages if not m["chosen"]] == ["one", "Re: one"]
    assert "## User\n\nuno\n\n## Assistant" in markdown.text
    assert "Re: one" not in markdown.text
    assert markdown.headers["Content-Disposition"].startswith("attachment")


def test_a_markdown_export_closes_a_code_block_that_was_left_open(api, model, conversation):
    model.play(Reply("```sh\nls\n```\n\n````python\nreturn"), Reply("```x``` is inline"))
    for text in ("Write code", "Thanks"):
        LITE.send(api, model, text, conversation)

    markdown = api.get(f"/v1/conversations/{conversation}/export?format=markdown").text

    assert markdown.startswith("# Write code\n")
    assert "return\n````\n\n## User" in markdown
    assert markdown.endswith("is inline\n")


def test_a_send_need_not_wait(api, model, conversation, pause):
    model.play(Reply(pause, "Later"))

    run = expect(ASSISTANTS.post(api, model, "Hi", conversation, wait=False), 202)["baseline_run"]
    pause.release()

    assert (run["status"], follow_run(api, run["run_id"]).finish().text) == ("running", "Later")
    assert api.listed("/v1/runs", "run_id") == [run["run_id"]]


def test_a_new_turn_does_not_shift_the_next_page(api, model, conversation, versioned):
    cursor = api.read(f"{versioned}/messages", limit=2)["next_cursor"]

    LITE.send(api, model, "three", conversation)

    page = api.listed(f"{versioned}/messages", "content", limit=2, cursor=cursor)
    assert [content["text"] for content in page] == ["Re: uno", "uno"]


@pytest.mark.parametrize(
    ("text", "html"),
    [
        ("<b>x</b>", "<p>&lt;b&gt;x&lt;/b&gt;</p>\n"),
        ("[x](JavaScript:alert(1))", "<p>[x](JavaScript:alert(1))</p>\n"),
        ("![x](data:image/png;base64,AA)", "<p>![x](data:image/png;base64,AA)</p>\n"),
        (
            '```"><b>\n<i>\n```',
            '<pre><code class="language-&quot;&gt;&lt;b&gt;">&lt;i&gt;\n</code></pre>\n',
        ),
    ],
)
def test_markdown_lets_no_markup_through(api, text, html):
    assert expect(api.post("/v1/markdown", {"texts": [text]}), 200)["html"] == [html]


@pytest.mark.parametrize(
    ("text", "html"),
    [
        ("这是**“重点”**内容", "这是<strong>“重点”</strong>内容"),
        ("**挪威。**很美**瑞典。**也美", "<strong>挪威。</strong>很美<strong>瑞典。</strong>也美"),
        ("甲 ** 乙 ** 丙", "甲 ** 乙 ** 丙"),
        ('a**"b"**c', "a**&quot;b&quot;**c"),
    ],
)
def test_markdown_emphasis_needs_no_spaces_in_chinese(api, text, html):
    assert expect(api.post("/v1/markdown", {"texts": [text]}), 200)["html"] == [f"<p>{html}</p>\n"]


@pytest.mark.parametrize(
    ("text", "links"),
    [
        ("See https://a.test/x?y=1&z=2.", ["https://a.test/x?y=1&amp;z=2"]),
        (
            "(https://a.test/Fjord_(sea)), 见https://b.test。",
            ["https://a.test/Fjord_(sea)", "https://b.test"],
        ),
        ('https://a.test/"onclick=x', ["https://a.test/"]),
        ("[https://a.test](https://b.test) `https://c.test`", ["https://b.test"]),
        ("[![badge](https://a.test/x.png)](https://b.test)", ["https://b.test"]),
        ("![![x](https://a.test/x.png)](https://b.test/y.png)", ["https://b.test/y.png"]),
    ],
)
def test_markdown_links_addresses_and_images_that_are_not_in_a_link(api, text, links):
    [html] = expect(api.post("/v1/markdown", {"texts": [text]}), 200)["html"]

    assert re.findall('href="(.*?)"', html) == links


def test_a_run_is_never_listed_as_succeeded_without_its_reply(api, model, conversation, background):
    def send_many():
        for _ in range(25):
            LITE.send(api, model, "Hi", conversation)

    sending = background(send_many)
    while not sending.done():
        items = api.read(f"/v1/conversations/{conversation}/messages", limit=2)["items"]
        if items and items[0]["role"] == "user":
            assert [run["status"] for run in items[0]["runs"]] != ["succeeded"]
    sending.result()
