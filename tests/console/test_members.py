"""A member is shown nothing that only an operator can act on."""

import pytest
from playwright.sync_api import expect


def test_a_member_has_no_operators_pages_or_settings(console):
    expect(console.page.locator(".sidebar footer a")).to_have_text(["Manage"])

    for name in ("providers", "tools", "users", "routing"):
        console.visit("memories")
        expect(console.page.locator(".empty")).to_contain_text("if an admin has turned memory on")
        console.visit(name)
        expect(console.message).to_be_visible()

    console.page.get_by_label("Account:").click()
    console.page.get_by_role("menuitem", name="Your usage").click()
    expect(console.page.get_by_role("heading", name="Usage", exact=True)).to_be_visible()


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"requests_per_minute": 0}, "0 requests a minute"),
        ({"allowed_models": []}, "not among those that you may use"),
        ({"monthly_budget_usd": 5}, "cannot be used under a budget. Ask an admin."),
    ],
)
def test_a_refusal_names_no_setting(console, admin, limits, words):
    console.allowed += ["403", "429"]
    console.chat("One")
    admin.put(f"/v1/users/{console.api.read('/v1/me')['id']}", limits)

    console.send("Two")

    expect(console.page.get_by_role("alert")).to_contain_text(words)
