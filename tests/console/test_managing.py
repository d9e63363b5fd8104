"""The Manage and Observe pages."""

from playwright.sync_api import expect

from tests.support.client import Account
from tests.support.reply import Reply
from tests.support.script import Cut, json_body
from tests.support.server import ADMIN


def test_the_first_screen_leads_from_no_provider_to_a_chat(open_console, admin, upstream):
    listing = json_body({"data": [{"id": "first-model"}]})
    upstream.play(lambda request: Reply("It works") if request.json else listing)
    console = open_console().sign_in(ADMIN)

    console.button("Add a provider").click()
    console.page.get_by_label("Vendor").first.select_option("custom")
    console.fill(Name="Mine", Base_URL=upstream.url, API_key="sk-typed-in")
    console.button("Add").click()
    expect(console.page.get_by_label("first-model")).to_be_checked()
    console.button("Add models").click()
    console.chat("Hi", "It works")

    assert upstream.requests[-1].headers["Authorization"] == "Bearer sk-typed-in"
    console.visit("providers")
    console.button("Test").click()
    expect(console.page.locator(".finding")).to_contain_text("Works")
    console.pick("Provider options", "Delete")
    console.button("Delete").click()
    expect(console.page.get_by_text("No providers yet")).to_be_visible()


def test_a_key_with_limits_is_shown_once_and_works(console, server, model):
    console.visit("keys")

    console.button("New key").click()
    console.fill(Name="Website", Requests_a_minute=1)
    console.button("Create").click()

    key = server.client(console.page.locator(".secret code").first.text_content())
    assert [key.ask(model).status for _ in range(2)] == [200, 429]
    console.button("Done").click()
    expect(console.page.locator("tbody")).to_contain_text("1 a minute")
    expect(console.page.locator("body")).not_to_contain_text(key.token)


def test_editing_a_key_keeps_its_ban_and_the_day_that_was_typed(open_console, server, model):
    console = open_console(timezone_id="America/Los_Angeles", locale="en-US")
    console.sign_in(server.add_user()).api.add_project(allowed_models=[])
    console.visit("keys")

    console.pick("Options", "Edit")
    console.fill(Expires="2099-01-02")
    console.button("Save").click()

    expect(console.page.locator("tbody")).to_contain_text("Jan 2, 2099")
    expect(console.page.locator("tbody")).to_contain_text("no models")


def test_changing_the_password_keeps_the_user_signed_in(open_console, server, model):
    account = server.add_user(name="Ada")
    console = open_console().sign_in(account)
    console.allowed.append("401")
    console.pick("Account: Ada", "Change password")

    console.fill(Current_password="a wrong guess", New_password="a new password")
    console.button("Save").click()
    expect(console.dialog).to_contain_text("not your current password")
    console.fill(Current_password=account.password)
    console.button("Save").click()

    console.page.get_by_text("Password changed").wait_for()
    console.chat("Still here")


def test_an_assistant_is_made_and_picked(console, model):
    console.visit("assistants")
    console.button("New assistant").click()
    console.fill(Name="Poet", System_prompt="Rhyme.", Temperature=1.5)
    console.button("Save").click()
    expect(console.page.locator("tbody")).to_contain_text("Poet")

    console.visit("")
    console.page.get_by_label("Assistant").select_option(label="Poet")
    console.chat("Hi")

    assert (model.sent["messages"][0]["content"], model.sent["temperature"]) == ("Rhyme.", 1.5)


def test_an_admin_adds_a_user_and_edits_a_model(open_console, server, model, admin):
    console = open_console().sign_in(ADMIN)

    console.visit("users")
    console.button("New user").click()
    console.fill(Email="new@example.com", Password="a long password")
    console.button("Save").click()
    expect(console.page.locator("tbody")).to_contain_text("new@example.com")
    console.visit("providers")
    console.page.get_by_role("heading", name="Providers").wait_for()
    console.pick("Options", "Edit")
    console.fill(Aliases="fast, worker", USD_per_million_in=2)
    console.button("Save").click()
    expect(console.page.locator("tbody")).to_contain_text("Also: fast, worker")

    assert server.login(Account("new@example.com", "a long password")).ask("worker").status == 200
    assert admin.read(model.path)["model"]["modelConfig"]["price"] == {"input": 2}


def test_the_inspector_shows_a_seam_and_usage_and_routing_show_their_figures(console, model, admin):
    model.play(Reply("The total is", Cut.END), Reply(" 42"))
    console.chat("Sum?", "The total is 42")

    console.button("Inspect the run").click()
    expect(console.page.locator(".padded p")).to_have_text("The total isseam 42")
    expect(console.page.locator("tbody tr")).to_have_count(2)
    expect(console.page.locator(".payload").first).to_contain_text("Sum?")
    console.visit("usage")
    expect(console.page.locator(".stats dd").first).to_have_text("1")
    expect(console.page.locator(".chart")).to_have_count(4)
    console.api.add_project()
    admin.put(f"/v1/users/{console.api.read('/v1/me')['id']}", {"admin": True})
    console.page.reload()
    console.visit("routing")
    console.button("Choose candidates").click()
    console.page.get_by_label(model.name).check()
    console.button("Save").click()
    expect(console.page.locator(".share")).to_have_text("100%")
