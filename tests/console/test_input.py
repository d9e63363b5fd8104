"""By keyboard, with an input method, on a phone, and in the dark."""

import pytest
from playwright.sync_api import expect

from tests.support.reply import Reply
from tests.support.server import ADMIN

PAGES = ("assistants", "keys", "memories", "providers", "users", "usage", "routing", "runs")


def test_enter_while_composing_does_not_send(console, model):
    devtools = console.page.context.new_cdp_session(console.page)
    console.message.focus()

    devtools.send(
        "Input.imeSetComposition", {"text": "nihao", "selectionStart": 5, "selectionEnd": 5}
    )
    devtools.send(
        "Input.dispatchKeyEvent",
        {"type": "rawKeyDown", "key": "Enter", "windowsVirtualKeyCode": 13},
    )
    devtools.send("Input.insertText", {"text": "你好"})
    console.page.keyboard.press("Shift+Enter")
    console.page.keyboard.type("!")
    console.page.keyboard.press("Enter")

    console.wait_for("Hello there")
    assert [request.json["messages"][0]["content"] for request in model.requests] == ["你好\n!"]


def test_a_chat_by_keyboard_alone(console, model, pause):
    keyboard = console.page.keyboard
    model.play(Reply("One", pause), Reply("Again"))

    def tab_back_to(name):
        for _ in range(30):
            keyboard.press("Shift+Tab")
            if console.page.evaluate("document.activeElement.ariaLabel") == name:
                return keyboard.press("Enter")
        raise AssertionError(f"{name} cannot be reached")

    keyboard.type("Count\n")
    expect(console.replies).to_have_text("One")
    keyboard.press("Escape")
    console.wait_for("One")
    tab_back_to("Retry")
    console.wait_for("Again")
    tab_back_to("Conversation options")
    keyboard.press("Enter")
    keyboard.type("Renamed\n")

    expect(console.listed).to_have_text(["Renamed"])


@pytest.mark.parametrize(("scheme", "is_dark"), [("light", False), ("dark", True)])
def test_every_page_fits_a_phone_in_either_theme(open_console, model, scheme, is_dark):
    model.play(Reply("```\n" + "wide " * 80 + "\n```\n" + "x" * 300))
    console = open_console(viewport={"width": 390, "height": 800}, color_scheme=scheme).sign_in(
        ADMIN
    )
    overflow = """[...document.querySelectorAll("html, .page, .scroller")]
        .some((element) => element.scrollWidth > element.clientWidth)"""
    console.send("y" * 200)
    console.button("Retry").wait_for()
    assert not console.page.evaluate(overflow)

    console.button("Open the sidebar").click()
    console.page.get_by_role("link", name="Manage").click()
    for name in PAGES:
        console.visit(name)
        expect(console.page.locator(".tabs [aria-current]")).to_have_attribute("href", f"#/{name}")
        assert not console.page.evaluate(overflow), name

    red = console.page.evaluate(
        "parseInt(getComputedStyle(document.body).backgroundColor.slice(4))"
    )
    assert (red < 64) == is_dark


def test_on_a_touch_screen_enter_is_a_new_line_and_any_link_closes_the_sidebar(
    open_console, server, model
):
    console = open_console(viewport={"width": 390, "height": 800}, has_touch=True, is_mobile=True)
    console.sign_in(server.add_user()).send("Hi")
    expect(console.message).to_have_value("Hi\n")
    console.button("Send").tap()
    console.wait_for("Hello there")

    console.button("Edit").tap()
    console.fill(Edit_the_message="Ho")
    console.page.keyboard.press("Enter")
    expect(console.page.get_by_label("Edit the message")).to_have_value("Ho\n")

    console.button("Open the sidebar").tap()
    console.open("Hi")
    expect(console.page.locator(".sidebar")).to_be_hidden()
