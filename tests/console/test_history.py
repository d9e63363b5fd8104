"""Long chats, search hits, and the sidebar."""

import pytest
from playwright.sync_api import expect

from tests.support.apis import LITE
from tests.support.reply import Reply
from tests.support.server import Server
from tests.support.storage import EmbeddedStorage

TURNS = 300
# Scrolls to an end, waits for the next page, and says how far the turn at that end has moved.
SCROLL_TO_END = """async (scroller, isUp) => {
    const turns = () => [...scroller.querySelectorAll(".turn")];
    const [count, edge] = [turns().length, turns().at(isUp ? 0 : -1)];
    scroller.scrollTop = isUp ? 0 : scroller.scrollHeight;
    const before = edge.getBoundingClientRect().top;
    while (turns().length === count) await new Promise(requestAnimationFrame);
    await new Promise(requestAnimationFrame);
    return edge.getBoundingClientRect().top - before;
}"""


@pytest.fixture
def long_chat(console):
    conversation = console.api.add_conversation()
    said = [
        {"role": role, "content": text}
        for number in range(1, TURNS + 1)
        for role, text in (("user", f"Question {number}."), ("assistant", f"**Answer** {number}."))
    ]
    said[199]["content"] += "\n\nFiller." * 60 + "\n\nA needle in it."
    for start in range(0, len(said), 20):
        added = console.api.post(
            f"/v1/conversations/{conversation}/items", {"items": said[start : start + 20]}
        )
        assert added.ok
    return conversation


def question(console, number):
    return console.page.locator(".bubble").get_by_text(f"Question {number}.", exact=True)


def scroll_through(console, *, is_up):
    last, moves = question(console, 1 if is_up else TURNS), []
    while not last.count():
        moves.append(console.page.locator(".scroller").evaluate(SCROLL_TO_END, is_up))
    return moves


def open_hit(console):
    console.fill(Search_conversations="needle")
    console.page.locator(".conversations").get_by_text("A needle in it").click()
    expect(console.page.locator("main").get_by_text("A needle in it.")).to_be_in_viewport()


@pytest.mark.parametrize("anchoring", ["auto", "none"])  # Safari has none
def test_a_long_chat_pages_back_without_a_jump(console, long_chat, anchoring):
    console.visit(f"c/{long_chat}")
    expect(question(console, TURNS)).to_be_in_viewport()
    expect(console.page.locator(".turn")).to_have_count(20)
    console.page.locator(".scroller").evaluate("(s, to) => s.style.overflowAnchor = to", anchoring)
    pages = console.watch("/messages")

    moves = scroll_through(console, is_up=True)

    assert max(map(abs, moves)) < 2
    assert len(pages) == 14
    expect(console.page.locator(".bubble")).to_have_text(
        [f"Question {number}." for number in range(1, TURNS + 1)]
    )
    console.button("Jump to the bottom").click()
    expect(question(console, TURNS)).to_be_in_viewport()
    expect(console.page.get_by_label("Jump to the bottom")).to_be_hidden()


def test_a_search_hit_opens_at_its_words_and_pages_both_ways(console, long_chat):
    open_hit(console)
    expect(console.page.locator(".turn")).to_have_count(41)

    moves = scroll_through(console, is_up=False) + scroll_through(console, is_up=True)

    assert max(map(abs, moves)) < 2
    expect(console.page.locator(".turn")).to_have_count(TURNS)


def test_from_a_hit_jumping_and_sending_both_lead_to_the_end(console, long_chat):
    open_hit(console)
    console.button("Jump to the bottom").click()
    expect(question(console, TURNS)).to_be_in_viewport()

    open_hit(console)
    console.chat("And now?")

    expect(console.replies.last).to_be_in_viewport()
    expect(question(console, TURNS)).to_be_in_viewport()


def test_sending_and_retrying_fetch_only_their_own_turn(console, long_chat, model):
    model.play(Reply("First"), Reply("Second"))
    console.visit(f"c/{long_chat}")
    expect(question(console, TURNS)).to_be_in_viewport()
    scroll_through(console, is_up=True)
    requests = console.watch("/v1/")

    console.chat("And now?", "First")
    console.button("Retry").click()
    console.wait_for("Second")

    expect(console.replies.last).to_be_in_viewport()
    answers = [request.response() for request in requests if "/events" not in request.url]
    assert sum(len(answer.body()) for answer in answers) < 15_000


def test_a_page_that_fails_to_load_can_be_asked_for_again(console, long_chat):
    console.allowed.append("ERR_FAILED")
    console.visit(f"c/{long_chat}")
    expect(question(console, TURNS)).to_be_in_viewport()
    console.page.route("**/messages?*", lambda route: route.abort())
    with console.page.expect_event("requestfailed"):
        console.page.locator(".scroller").evaluate("scroller => scroller.scrollTop = 0")
    console.page.unroute_all()

    console.button("Load earlier messages").click()

    expect(console.page.locator(".turn")).to_have_count(40)


def test_pinning_keeps_a_chat_on_top_and_the_reader_in_place(console, long_chat, model):
    LITE.send(console.api, model, "Newer")
    open_hit(console)
    console.fill(Search_conversations="")
    expect(console.listed).to_have_text(["Newer", "Question 1."])
    needle = console.page.locator("main").get_by_text("A needle in it.")
    place = needle.bounding_box()["y"]

    with console.page.expect_response("**/messages?*"):
        console.pick("Conversation options", "Pin")

    expect(console.listed).to_have_text(["Question 1.", "Newer"])
    assert needle.bounding_box()["y"] == pytest.approx(place, abs=2)
    console.page.reload()
    expect(console.page.locator(".conversations h2")).to_have_text(["Pinned", "Today"])
    console.pick("Options for Question 1.", "Unpin")
    expect(console.listed).to_have_text(["Newer", "Question 1."])


def test_a_message_moves_its_chat_to_the_top(console, model):
    for text in ("Older", "Newer"):
        LITE.send(console.api, model, text)
    console.page.reload()
    console.open("Older")
    console.wait_for("Hello there")

    console.chat("Again")

    expect(console.listed).to_have_text(["Older", "Newer"])


def test_the_sidebar_stays_collapsed_until_it_is_opened(console):
    sidebar = console.page.locator(".sidebar")

    console.button("Close the sidebar").click()
    expect(console.button("Open the sidebar")).to_be_focused()
    console.page.reload()
    expect(console.message).to_be_visible()
    expect(sidebar).to_be_hidden()

    console.button("Open the sidebar").click()
    expect(sidebar).to_be_visible()


def test_a_chat_gets_a_title_with_no_setting(open_console, tmp_path):
    with Server(tmp_path, EmbeddedStorage(tmp_path / "data")) as server:
        server.catalogue.add().play(Reply("By train"), Reply("Trip to Oslo"))
        console = open_console(server).sign_in(server.add_user())

        console.chat("How do I get there?", "By train")

        expect(console.listed).to_have_text(["Trip to Oslo"])
        expect(console.page.locator(".top-bar h1")).to_have_text("Trip to Oslo")
        console.page.close()
        server.catalogue.clear()
