"""Chatting in the browser."""

import json

from playwright.sync_api import expect

from tests.support.apis import LITE, exchange
from tests.support.reply import Failure, Reply
from tests.support.run_stream import follow_run

MARKUP = '<img src=x onerror="document.title=1"><script>document.title=2</script><b>bold</b>'


def test_a_wrong_password_says_so_and_signing_out_ends_the_login(open_console, server):
    console, account = open_console(), server.add_user()
    console.allowed.append("401")
    console.fill(Email=account.email, Password="not the password")
    console.button("Sign in").click()
    expect(console.page.get_by_role("alert")).to_contain_text("do not match")

    console.sign_in(account).sign_out()

    expect(console.button("Sign in")).to_be_visible()
    assert console.page.evaluate("localStorage.getItem('rejoinder.tokens')") is None


def test_markdown_streams_with_tables_code_and_folded_reasoning(console, model, pause):
    table, code = "| a | b |\n| - | -: |\n| 1 | 2 |\n\nThen:\n\n", "```python\nreturn 42\n```"
    model.play(Reply(table, code, pause, "\n\nDone.", reasoning="Let me see"))
    console.page.context.grant_permissions(["clipboard-read", "clipboard-write"])

    console.send("Show me")

    expect(console.page.locator(".live td")).to_have_text(["1", "2"])
    expect(console.page.locator(".live .code .k")).to_have_text("return")
    pause.release()
    console.button("Retry").wait_for()
    expect(console.page.get_by_text("Let me see")).to_be_hidden()
    console.page.get_by_text("Thought for").click()
    expect(console.page.get_by_text("Let me see")).to_be_visible()
    console.button("Copy the code").click()
    assert console.page.evaluate("navigator.clipboard.readText()") == "return 42\n"


def test_a_reload_in_the_middle_of_a_reply_picks_it_up(console, model, pause):
    model.play(Reply("One", pause, " two"))
    console.send("Count")
    expect(console.replies).to_have_text("One")

    console.page.reload()
    expect(console.replies).to_have_text("One")
    pause.release()

    console.wait_for("One two")
    assert len(model.requests) == 1


def test_a_lost_connection_resumes_after_the_last_event(console, model, pause):
    model.play(Reply("One", pause, " two"))
    asked = []

    def cut_the_first(route):
        asked.append(route.request.url)
        if len(asked) > 1:
            return route.continue_()
        run_id = route.request.url.split("/")[-2]
        seen = follow_run(console.api, run_id).read_until("One").events
        frames = (f"id: {e.id}\nevent: {e.name}\ndata: {e.data}\n\n" for e in seen)
        pause.release()
        return route.fulfill(body="".join(frames) + "id: torn", content_type="text/event-stream")

    console.page.route("**/events*", cut_the_first)
    console.chat("Count", "One two")

    assert "after=" in asked[1]


def test_stop_keeps_what_was_said(console, model, pause):
    model.play(Reply("One", pause, " two"))
    console.send("Count")
    expect(console.replies).to_have_text("One")

    console.button("Stop").click()

    expect(console.page.get_by_text("Stopped")).to_be_visible()
    expect(console.replies).to_have_text("One")
    model.requests[0].wait_until_closed()


def test_retry_and_edit_make_versions_to_page_through(console, model):
    model.play(Reply("First"), Reply("Second"), Reply("Third"), Reply("Onward"))
    console.chat("Question", "First")

    console.button("Retry").click()
    console.wait_for("Second")
    console.button("Edit").click()
    console.fill(Edit_the_message="Better question")
    console.button("Send again").click()
    console.wait_for("Third")
    console.button("Previous version").click()

    expect(console.page.locator(".pager")).to_have_text("2 / 3")
    console.chat("Go on", "Onward")
    assert [m["content"] for m in model.sent["messages"]] == ["Question", "Second", "Go on"]


def test_compare_pick_the_winner_and_give_a_thumb(open_console, server, catalogue):
    catalogue.add(entry={"isDefault": True})
    rival = catalogue.add().play(Reply("A better one"))
    console = open_console().sign_in(server.add_user())
    console.chat("Hi")

    console.button("Compare with other models").click()
    console.button("Compare").click()
    console.page.get_by_role("region", name=rival.name).get_by_text("Pick this one").click()

    console.wait_for("A better one")
    console.button("Good reply").click()
    expect(console.button("Good reply")).to_have_attribute("aria-pressed", "true")
    console.page.reload()
    expect(console.button("Good reply")).to_have_attribute("aria-pressed", "true")


def test_search_rename_archive_and_delete(console, model):
    for text in ("挪威的峡湾很美", "Quarterly taxes"):
        LITE.send(console.api, model, text)
    console.page.reload()

    console.page.get_by_label("Search conversations").press_sequentially("峡湾")
    expect(console.listed).to_have_text(["挪威的峡湾很美"])
    console.fill(Search_conversations="")
    console.pick("Options for Quarterly taxes", "Rename")
    console.fill(Title="Money")
    console.button("Save").click()
    expect(console.listed).to_have_text(["Money", "挪威的峡湾很美"])
    console.pick("Options for Money", "Archive")
    expect(console.listed).to_have_count(1)
    console.button("Show archived conversations").click()
    console.pick("Options for Money", "Delete")
    console.button("Delete").click()
    expect(console.page.get_by_text("Nothing is archived.")).to_be_visible()


def test_new_chat_leaves_the_open_conversation(console):
    console.chat("One")

    console.page.get_by_role("link", name="New chat").click()
    console.page.get_by_text("What is on your mind?").wait_for()
    console.chat("Two")

    expect(console.listed).to_have_text(["Two", "One"])


def test_fork_and_export(console):
    console.chat("One")
    console.chat("Two")

    console.page.get_by_label("Fork from here").first.click()
    expect(console.listed).to_have_count(2)
    expect(console.page.locator(".turn")).to_have_count(1)
    with console.page.expect_download() as download:
        console.pick("Conversation options", "Export as JSON")

    messages = json.loads(download.value.path().read_text())["messages"]
    assert [(m["role"], m["content"]["text"]) for m in messages] == exchange("One", "Hello there")


def test_markup_in_a_message_a_title_and_a_reply_stays_text(console, model):
    links = "[go](javascript:alert(1)) ![x](http://127.0.0.1:9/x.png)"
    model.play(Reply(f"{MARKUP}\n\n{links}", reasoning=MARKUP))
    conversation = LITE.send(console.api, model, MARKUP, console.api.add_conversation(title=MARKUP))

    console.visit(f"c/{conversation.conversation}")

    for place in (".bubble", ".top-bar h1", ".conversations", ".prose", ".reasoning"):
        expect(console.page.locator(place)).to_contain_text(MARKUP)
    expect(console.page.locator("main :is(img, script, b), .conversations img")).to_have_count(0)
    expect(console.replies.get_by_role("link")).to_have_text(["Image: x"])
    assert (
        "default-src 'none'" in console.server.anonymous.get("/").headers["Content-Security-Policy"]
    )


def test_a_failed_send_keeps_the_draft_and_a_failed_reply_offers_a_retry(console, model, admin):
    console.chat("One")
    console.allowed.append("429")
    user = f"/v1/users/{console.api.read('/v1/me')['id']}"
    admin.put(user, {"requests_per_minute": 0})

    console.send("Precious words")
    expect(console.page.get_by_role("alert")).to_contain_text("Try again in")
    console.page.reload()
    expect(console.message).to_have_value("Precious words")

    admin.put(user, {"requests_per_minute": None})
    model.play(Failure(500, "Out of order"), Reply("Mended"))
    console.message.press("Enter")
    expect(console.page.locator(".reply > .notice")).to_contain_text("No reply came. Out of order")
    console.button("Try again").click()
    console.wait_for("Mended")


def test_an_expired_token_is_refreshed(console):
    console.allowed.append("401")
    console.page.evaluate(
        """() => {
            const tokens = JSON.parse(localStorage.getItem("rejoinder.tokens"));
            tokens.accessToken = "no longer valid";
            localStorage.setItem("rejoinder.tokens", JSON.stringify(tokens));
        }"""
    )

    console.page.reload()

    console.chat("Still here")
