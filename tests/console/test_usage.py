"""The Usage page, and what an admin can do with anyone's key."""

import csv
import secrets

import pytest
from playwright.sync_api import expect

from core.clock import now, start_of
from schemas.http.fields import iso
from tests.support.charges import Charge, store
from tests.support.server import ADMIN


@pytest.fixture
def model(catalogue):
    return catalogue.add(entry={"modelConfig": {"price": {"call": 1}}})


@pytest.fixture
def ada(server):
    return server.add_user(name="Ada <b>L</b>", monthly_budget_usd=5000)


@pytest.fixture
def project(server, ada):
    """It has spent more than other tests' keys, and so is among the first rows."""
    name = f"<i>Site</i> {secrets.token_hex(3)}"
    project = server.login(ada).add_project(name=name, monthly_budget_usd=2000)
    store(server.storage, [Charge(ada.id, project["id"], cost_usd=1000)])
    return project


@pytest.fixture
def operator(open_console, model):
    return open_console().sign_in(ADMIN)


def row_of(console, text, section=None):
    scope = console.page.get_by_role("region", name=section) if section else console.page
    return scope.get_by_role("row").filter(has_text=text)


def choose(console, row, item):
    row.get_by_label("Options").click()
    console.page.get_by_role("menuitem", name=item, exact=True).click()


def test_a_members_key_is_named_capped_and_revoked_in_the_admins_usage(
    operator, server, ada, project, model
):
    key = server.client(project["api_key"])
    operator.visit("usage")
    row = row_of(operator, project["name"], "By key")
    expect(row).to_contain_text(f"Ada <b>L</b> · {ada.email}")
    expect(row).to_contain_text("$1000.00 of $2000.00")
    expect(row_of(operator, ada.email, "By user")).to_contain_text("$1000.00 of $5000.00")

    choose(operator, row, "Cap")
    operator.dialog.get_by_label("Budget a month").fill("900")
    operator.button("Save").click()
    expect(row).to_contain_text("$1000.00 of $900.00 Used up")
    assert key.ask(model).status == 429

    choose(operator, row, "Revoke")
    operator.button("Revoke").click()
    expect(row).to_contain_text("Revoked")
    expect(row.get_by_label("Options")).to_have_count(0)
    assert key.ask(model).status == 401


def test_a_deleted_users_spending_stays_without_their_name(operator, admin, ada, project):
    assert admin.delete(f"/v1/users/{ada.id}").ok

    operator.visit("usage")

    expect(row_of(operator, project["id"][-6:], "By key")).to_contain_text("A deleted user's key")
    expect(row_of(operator, ada.id[-6:], "By user")).to_contain_text("$1000.00")


def test_an_admin_finds_a_users_keys_caps_one_and_lifts_the_cap(
    operator, server, ada, project, model
):
    key = server.client(project["api_key"])
    operator.visit("keys")
    row = row_of(operator, project["name"])
    expect(row).to_contain_text(ada.email)
    operator.page.get_by_label("Whose keys").select_option(label="My keys")
    expect(row).to_have_count(0)
    operator.visit("users")
    choose(operator, row_of(operator, ada.email), "Show their keys")
    expect(operator.page.locator(".keys tbody tr")).to_have_count(1)

    row.get_by_label("Options").click()
    expect(operator.page.get_by_role("menuitem")).to_have_text(["Cap", "Revoke"])
    operator.page.get_by_role("menuitem", name="Cap").click()
    operator.fill(Requests_a_minute=0)
    operator.button("Save").click()
    expect(row).to_contain_text("Cap 0 a minute")
    assert key.ask(model).status == 429

    choose(operator, row, "Lift the cap")
    operator.button("Lift").click()
    expect(row).not_to_contain_text("a minute")
    assert key.ask(model).status == 200


def test_an_owner_sees_the_cap_and_cannot_lift_it(open_console, server, admin, ada, project, model):
    assert admin.put(f"/v1/projects/{project['id']}/cap", {"monthly_budget_usd": 900}).ok
    console = open_console().sign_in(ada)
    console.visit("keys")

    console.button("Options").click()
    expect(console.page.get_by_role("menuitem")).to_have_text(["Edit", "Replace the key", "Revoke"])
    console.page.get_by_role("menuitem", name="Edit").click()
    expect(console.dialog).to_contain_text("An admin has capped this key: $900.00 a month")
    console.dialog.get_by_label("Budget a month").fill("")
    console.button("Save").click()

    expect(console.page.locator("td[data-label=Limits]")).to_have_text("Cap $900.00 a month")
    assert server.client(project["api_key"]).ask(model).status == 429


def test_a_member_sees_their_own_months_and_budget(open_console, server, ada, project, model):
    last_month = start_of("month", now(), ahead=-1)
    last_moment = start_of("month", now()) - 1
    times = (last_month - 1, last_month, last_moment)
    store(server.storage, [Charge(ada.id, cost_usd=7, created_at=time) for time in times])
    store(server.storage, [Charge(server.add_user().id, cost_usd=3)])
    console = open_console(timezone_id="America/Los_Angeles", locale="en-US").sign_in(ada)
    cost = console.page.locator(".stats dd").nth(2)

    console.visit("usage")
    expect(cost).to_have_text("$1000.00")
    expect(console.page.locator(".padded .budget")).to_have_text("$1000.00 of $5000.00")
    expect(console.page.get_by_role("region", name="By user")).to_have_count(0)

    console.page.get_by_label("Period").select_option(iso(last_month)[:7])
    expect(cost).to_have_text("$14.00")
    expect(console.page.locator(".bars").first.locator("div")).to_have_count(
        int(iso(last_moment)[8:10])
    )
    expect(console.page.locator(".budget")).to_have_count(0)

    console.visit("usage/2020-02")
    expect(console.page.get_by_text("Nothing in this period")).to_be_visible()
    expect(console.page.get_by_label("Period").locator(":checked")).to_have_text("February 2020")


def test_every_row_can_be_shown_and_downloaded(console, server):
    names = ["=1+1", "007", 'Grüße, "世界"', *(f"Key {number}" for number in range(20))]
    projects = [console.api.add_project(name=name) for name in names]
    store(server.storage, [Charge(project["user_id"], project["id"]) for project in projects])
    console.visit("usage")

    console.button("Show all 23").click()
    expect(console.page.get_by_role("region", name="By key").locator("tbody tr")).to_have_count(23)
    with console.page.expect_download() as download:
        console.pick("Download CSV", "By key")

    assert download.value.suggested_filename == f"usage-{iso(now())[:7]}-by-key.csv"
    assert download.value.path().read_bytes().startswith(b"\xef\xbb\xbf")
    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        saved = {row["project_name"] for row in csv.DictReader(file)}
    assert saved == {"'=1+1", "'007", *names[2:]}
