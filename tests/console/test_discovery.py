"""Adding the models that a provider lists."""

from playwright.sync_api import expect

from tests.support.script import json_body
from tests.support.server import ADMIN

LISTED = [
    *("babbage-002", "chatgpt-4o-latest", "dall-e-2", "gpt-3.5-turbo", "gpt-4o", "gpt-9"),
    *("gpt-9-mini", "gpt-9-pro", "gpt-image-9", "text-embedding-ada-002", "text-embedding-3-small"),
]


def test_the_best_of_those_ticked_becomes_the_default_and_stays_it(open_console, admin, catalogue):
    model = catalogue.add("openai").play(json_body({"data": [{"id": name} for name in LISTED]}))
    admin.delete(model.path)
    console = open_console().sign_in(ADMIN)
    outcome = console.dialog.get_by_role("status")

    def box(name):
        return console.dialog.get_by_label(name, exact=True)

    def add():
        console.button("Add models").click()
        expect(console.dialog).to_have_count(0)
        return {one["modelKey"] for one in admin.read("/api/llm/models?default=true")["models"]}

    console.visit("providers")
    console.button("Discover models").click()
    expect(outcome).to_have_text("gpt-9-mini becomes the default chat model.")
    expect(box("babbage-002")).to_have_count(0)
    for name in LISTED[2:]:
        box(name).set_checked(name != "gpt-9-mini")
    expect(outcome).to_have_text("gpt-9 becomes the default chat model.")
    assert add() == {"gpt-9", "gpt-image-9", "text-embedding-3-small"}

    console.button("Discover models").click()
    expect(box("gpt-9-mini")).to_be_checked()
    expect(console.dialog).not_to_contain_text("becomes the default")
    assert add() == {"gpt-9", "gpt-image-9", "text-embedding-3-small"}
