"""Tool servers, calls and approvals in the browser, against the official MCP server."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.console.driver import Console
from tests.support import use_chat
from tests.support.reply import Reply
from tests.support.server import ADMIN, Server
from tests.support.storage import EmbeddedStorage
from tests.support.tools import Registered, Turn, offered, results_sent
from tests.support.waiting import eventually

MARKUP = '<img src=x onerror="document.title=1"> **bold**'


@pytest.fixture
def register(admin, tool_server):
    yield lambda url=tool_server.url, **fields: Registered.by(admin, url, **fields)
    for server_id in admin.listed("/v1/tool-servers", "id"):
        admin.delete(f"/v1/tool-servers/{server_id}")


@pytest.fixture
def tools(register):
    return register()


@pytest.fixture
def manager(open_console, register):
    """An admin, on the page of tool servers."""
    console = open_console().sign_in(ADMIN)
    console.open("Manage")
    console.open("Tool servers")
    expect(console.page.get_by_text("No tool servers yet")).to_be_visible()
    return console


@pytest.fixture
def waiting(console, model, tools):
    """An open chat whose turn waits for approval to send a mail."""
    model.play(tools.calling("send_mail", to="ann"), Reply("Over"))
    turn = open_turn(console, model, tools)
    expect(console.button("Approve")).to_be_visible()
    return turn


def open_turn(console, model, *servers):
    turn = Turn.send(console.api, model, *servers)
    console.visit(f"c/{turn.conversation}")
    return turn


def picker(console):
    return console.page.get_by_role("button", name="Tools:")


def toggle(console, server):
    picker(console).click()
    console.page.get_by_role("checkbox", name=server.name).click()
    console.page.keyboard.press("Escape")


def servers_offered(model):
    return {name.split("__")[0] for name in offered(model) if name.endswith("__add")}


def states(console):
    return console.page.locator(".call .badge:visible")


def test_an_admin_adds_tests_edits_and_deletes_a_server(manager, admin, tool_server):
    manager.button("Add a server").click()
    manager.fill(Name="office", URL=tool_server.url, Headers="X-Key: top: secret")
    manager.page.get_by_label("Timeout, in seconds").fill("2.5")
    manager.page.get_by_label("Ask for approval").select_option("always")
    manager.page.get_by_label("Trust the server's hints").check()
    manager.page.get_by_label("Tell the server who is calling").check()
    manager.button("Add").click()

    expect(manager.page.locator(".finding")).to_contain_text("Works")
    expect(manager.page.get_by_role("row", name="Adds two numbers")).to_contain_text("Asks first")
    manager.pick("Server options", "Edit")
    expect(manager.page.get_by_placeholder("Unchanged: X-Key")).to_have_value("")
    manager.fill(Name="desk")
    manager.button("Save").click()
    expect(manager.page.get_by_role("region", name="desk")).to_contain_text("Headers: X-Key")
    [stored] = admin.read("/v1/tool-servers")["items"]
    rules = ("timeout", "require_approval", "trust_hints", "forward_user", "allowed_users")
    assert [stored[name] for name in rules] == [2.5, "always", True, True, None]
    assert "secret" not in manager.page.content()

    manager.pick("Server options", "Edit")
    manager.page.get_by_label("Remove the stored headers").check()
    manager.button("Save").click()
    expect(manager.page.get_by_role("region", name="desk")).not_to_contain_text("X-Key")
    manager.pick("Server options", "Delete")
    manager.button("Delete").click()
    expect(manager.page.get_by_text("No tool servers yet")).to_be_visible()


def test_an_admin_picks_tools_from_a_test_and_users_by_name(manager, admin, server, register):
    tools, user = register(), server.add_user(name="Grace Hopper")
    manager.page.reload()

    manager.button("Choose tools").click()
    manager.page.get_by_label("Allow all tools").uncheck()
    manager.page.get_by_label("look_up").check()
    manager.button("Save").click()
    expect(manager.page.get_by_role("row", name="look_up")).to_contain_text("Yes")
    expect(manager.page.get_by_text("1 tool allowed")).to_be_visible()
    manager.pick("Server options", "Edit")
    manager.page.get_by_label("Who may use it").select_option("some")
    manager.fill(Search_users="grace")
    expect(manager.page.locator(".choices label:visible")).to_have_count(1)
    manager.page.get_by_label("Grace Hopper").check()
    manager.button("Save").click()

    expect(manager.page.get_by_text("1 user")).to_be_visible()
    stored = admin.read(tools.path)
    assert (stored["allowed_tools"], stored["allowed_users"]) == (["look_up"], [user.id])


def test_a_failed_listing_shows_also_after_a_reload(manager, admin, register, tool_server):
    broken = register(f"{tool_server.url}/missing")
    manager.page.reload()

    manager.button("Test").click()
    expect(manager.page.locator(".finding")).to_contain_text("Fails")
    manager.page.reload()

    error = admin.read(broken.path)["list_error"]
    expect(manager.page.locator(".finding")).to_have_text(f"Last listing failed{error}")


def test_a_member_has_no_page_of_servers(console, tools):
    console.open("Manage")
    expect(console.page.locator(".tabs a")).to_have_text(["Assistants", "API keys", "Memories"])

    console.visit("tools")

    expect(console.page.get_by_text("What is on your mind?")).to_be_visible()


def test_nothing_is_offered_to_one_who_may_use_no_server(open_console, register, model):
    register(allowed_users=[])
    console = open_console().sign_in(ADMIN)

    expect(console.message).to_be_visible()
    expect(picker(console)).to_be_hidden()
    console.visit("assistants")
    console.button("New assistant").click()
    expect(console.dialog.get_by_text("Tool servers")).to_be_hidden()


def test_a_chat_begins_with_its_assistants_servers_and_can_turn_them_off(console, model, tools):
    console.visit("assistants")
    console.button("New assistant").click()
    console.fill(Name="Clerk")
    console.page.get_by_label(tools.name).check()
    console.button("Save").click()
    expect(console.page.locator("tbody")).to_contain_text(tools.name)
    console.open("New chat")
    console.page.get_by_label("Assistant", exact=True).select_option(label="Clerk")
    expect(picker(console)).to_have_accessible_name(f"Tools: {tools.name}")

    console.chat("One")
    assert servers_offered(model) == {tools.name}
    toggle(console, tools)
    console.chat("Two")
    assert offered(model) == []

    console.button("Fork from here").click()
    expect(console.listed).to_have_count(2)
    expect(picker(console)).to_have_accessible_name("Tools: none")


def test_a_chat_remembers_its_servers_for_retry_and_edit(console, model, register):
    tools, _ = register(), register()
    model.play(Reply("One"), Reply("Two"), Reply("Three"), Reply("Four"))
    console.page.reload()
    toggle(console, tools)
    console.chat("Hi", "One")
    assert servers_offered(model) == {tools.name}

    tab = console.new_tab()
    tab.page.goto(console.page.url)
    tab.button("Retry").click()
    tab.wait_for("Two")
    assert servers_offered(model) == {tools.name}
    tab.button("Edit").click()
    tab.fill(Edit_the_message="Hello")
    tab.button("Send again").click()
    tab.wait_for("Three")
    assert servers_offered(model) == {tools.name}

    tab.open("New chat")
    expect(picker(tab)).to_have_accessible_name("Tools: none")


def test_servers_can_be_picked_with_the_keyboard(console, tools):
    console.page.reload()
    console.message.fill("Not yet")

    for key in ("Shift+Tab", "Enter", "Tab", "Space", "Enter", "Escape"):
        console.page.keyboard.press(key)

    expect(picker(console)).to_have_accessible_name(f"Tools: {tools.name}")
    expect(picker(console)).to_be_focused()
    expect(console.page.get_by_role("checkbox")).to_be_hidden()
    assert console.api.listed("/v1/conversations", "id") == []


def test_a_reply_shows_its_steps_in_order_live_and_stored(
    console, model, tools, tool_server, pause
):
    hold = tool_server.hold()
    calls = [tools.call("look_up", key=MARKUP, hold=hold.name), tools.call("fail")]
    model.play(
        Reply("I will *look*.", reasoning="Hm", calls=calls),
        Reply("Found *it*.", pause, reasoning="So"),
    )
    open_turn(console, model, tools)
    expect(states(console)).to_have_text(["Running", "Failed"])
    result = console.page.locator(".result").first
    console.page.locator(".call summary").first.click()
    hold.release()

    def check(parent):
        order = ["Thought", "I will look.", f"look_up {tools.name}", "fail", "Thought", "Found it."]
        steps = console.page.locator(f"{parent} > :is(.reasoning, .prose, .call)")
        expect(steps).to_contain_text(order)
        expect(steps).to_have_count(len(order))
        expect(states(console)).to_have_text(["Done", "Failed"])
        expect(result).to_be_visible()
        expect(result).to_have_text(f"The value of {MARKUP}.")
        expect(console.page.locator(".call pre *")).to_have_count(0)
        expect(console.page.get_by_text("The tool broke.")).to_be_hidden()

    check(".live")
    pause.release()
    check(".reply")
    console.page.reload()
    expect(console.page.locator(".reply em")).to_have_text(["look", "it"])
    expect(result).to_be_hidden()


def test_an_image_from_a_tool_is_shown(console, model, tools):
    model.play(tools.calling("picture"), Reply("There"))
    open_turn(console, model, tools)
    console.wait_for("There")

    console.page.locator(".call summary").click()

    image = console.page.get_by_alt_text("An image from the tool")
    expect(image).to_have_js_property("naturalWidth", 1)


def test_stopping_during_a_call_leaves_its_outcome_unknown(console, model, tools, tool_server):
    model.play(tools.calling("add", a=1, b=2, hold=tool_server.hold().name))
    open_turn(console, model, tools)
    expect(states(console)).to_have_text(["Running"])

    console.button("Stop").click()

    expect(states(console)).to_have_text(["Outcome unknown"])


def test_a_server_that_cannot_be_reached_is_named(console, model, register, tool_server):
    broken = register(f"{tool_server.url}/missing")
    console.page.reload()
    toggle(console, broken)

    console.chat("Hi")

    notice = console.page.locator(".reply .notice")
    expect(notice).to_contain_text(f"“{broken.name}” could not be reached")
    console.page.reload()
    expect(notice).to_contain_text(broken.name)
    console.button("Inspect the run").click()
    expect(console.page.locator(".page .notice")).to_contain_text(broken.name)


def test_arguments_show_exactly_and_approval_outlasts_a_reload(console, model, tools, tool_server):
    arguments = {"to": "ann\u202e", "body": 'a, "b": {c} ' * 300, "id": [2**63 + 1, {}]}
    model.play(tools.calling("send_mail", **arguments), Reply("Over"))
    open_turn(console, model, tools)
    expect(console.button("Approve")).to_be_visible()

    console.page.reload()

    shown = console.page.locator(".approval pre")
    assert shown.text_content() == json.dumps(arguments, indent=2)
    assert shown.evaluate("e => e.scrollHeight <= e.clientHeight && e.scrollWidth <= e.clientWidth")
    expect(console.page.locator(".sidebar").get_by_text("Needs approval")).to_be_visible()
    assert tool_server.calls() == []
    console.button("Approve").click()
    console.wait_for("Over")
    expect(states(console)).to_have_text(["Done"])
    expect(console.page.locator(".sidebar").get_by_text("Needs approval")).to_be_hidden()


def test_enter_in_the_reason_denies_and_tells_the_model(console, waiting, model, tool_server):
    console.page.get_by_label("Reason for denying").fill("Wrong Ann")
    console.page.keyboard.press("Enter")

    console.wait_for("Over")
    expect(states(console)).to_have_text(["Denied"])
    expect(console.message).to_be_focused()
    assert "Wrong Ann" in results_sent(model)[0]
    assert tool_server.calls() == []


def test_each_call_of_each_pause_is_answered_once(console, model, tools):
    both = Reply(calls=[tools.call("send_mail", to="ann"), tools.call("send_mail", to="bob")])
    model.play(both, tools.calling("put", key="k"), Reply("Over"))
    open_turn(console, model, tools)
    expect(states(console)).to_have_text(["Needs approval"] * 2)

    console.button("Deny").click()
    expect(states(console)).to_have_text(["Needs approval", "Denied"])
    console.page.reload()
    expect(console.page.locator(".approval")).to_contain_text(["ann"])
    expect(console.page.locator(".approval")).to_have_count(1)
    console.button("Approve").click()
    expect(states(console)).to_have_text(["Done", "Denied", "Needs approval"])
    console.page.reload()
    expect(states(console)).to_have_text(["Done", "Denied", "Needs approval"])
    console.button("Approve").click()

    console.wait_for("Over")


def test_an_answer_in_another_tab_shows_without_a_poll(console, waiting):
    tab = console.new_tab()
    tab.page.goto(console.page.url)
    console.page.evaluate("Object.defineProperty(document, 'hidden', { value: true })")

    tab.button("Approve").click()

    expect(states(console)).to_have_text(["Done"])


def test_an_answer_from_another_device_shows(console, waiting):
    waiting.answer(*waiting.pending(), approve=False)

    console.wait_for("Over")
    expect(states(console)).to_have_text(["Denied"])


def test_an_answer_that_comes_too_late_says_so(console, waiting):
    def deny_first(route):
        waiting.answer(*waiting.pending(), approve=False)
        route.continue_()

    console.allowed.append("409")
    console.page.route("**/approvals", deny_first)

    console.button("Approve").click()

    expect(console.page.locator(".toast")).to_contain_text("already been denied")
    expect(states(console)).to_have_text(["Denied"])


def test_stop_works_while_waiting(console, waiting, tool_server):
    console.button("Stop").click()

    expect(states(console)).to_have_text(["Not run"])
    expect(console.button("Send")).to_be_visible()
    assert (waiting.detail["status"], tool_server.calls()) == ("cancelled", [])


def test_a_request_that_expires_is_withdrawn(browser, tool_server, tmp_path, pause):
    server = Server(tmp_path, EmbeddedStorage(tmp_path / "data"), REJOINDER_APPROVAL_SECONDS=3)
    with server, browser.new_context() as context:
        tools = Registered.by(server.admin, tool_server.url)
        asking = Reply("Wait", pause, calls=[tools.call("send_mail", to="ann")])
        model = server.catalogue.add().play(asking, Reply("Over"))
        console = Console(context.new_page(), server).sign_in(ADMIN)
        turn = open_turn(console, model, tools)
        expect(console.replies).to_have_text("Wait")
        pause.release()
        expect(console.page.get_by_text("Without an answer it is denied on")).to_be_visible()

        turn.finish()
        console.page.evaluate("dispatchEvent(new Event('focus'))")

        expect(states(console)).to_have_text(["Denied"])
        expect(console.page.locator(".result")).to_contain_text("Nobody answered in time")


def test_waiting_chats_hold_no_connection(console, waiting):
    """A browser opens six connections to a host, for all its tabs."""
    tabs = [console.new_tab() for _ in range(6)]
    for tab in tabs:
        tab.page.goto(console.page.url)
        expect(tab.button("Approve")).to_be_visible()

    tabs[-1].button("Approve").click()

    console.wait_for("Over")


def test_a_waiting_chat_polls_ever_less_often(console, waiting):
    console.page.clock.install()
    console.page.reload()
    expect(console.button("Approve")).to_be_visible()
    polls = console.watch(f"/v1/runs/{waiting.run_id}")

    for _ in range(60):
        console.page.clock.run_for(2000)

    assert 1 <= len(polls) <= 8


def test_a_waiting_run_is_listed_and_can_be_approved_among_its_steps(console, waiting):
    console.visit("runs")
    console.page.get_by_role("row", name="waiting").get_by_role("link").click()
    steps = console.page.get_by_role("region", name="Steps").locator(".model-step, .call")
    expect(steps).to_contain_text(["Model", "ann"])

    console.button("Approve").click()

    expect(console.page.locator("h1")).to_contain_text("succeeded")
    expect(steps).to_contain_text(["Model", "Sent to ann.", "Model"])


def test_a_waiting_run_can_be_stopped_from_its_page(console, waiting):
    console.visit(f"run/{waiting.run_id}")
    expect(console.page.locator("h1")).to_contain_text("waiting")

    console.button("Stop").click()

    expect(console.page.locator("h1")).to_contain_text("cancelled")


def test_the_client_approves_denies_and_follows_a_waiting_run(console, model, tools):
    calls = [tools.call("send_mail", to="ann"), tools.call("send_mail", to="bob")]
    model.play(Reply(calls=calls), Reply("Over"))
    turn = Turn.send(console.api, model, tools)
    console.allowed.append("Failed to load resource")

    def lose_the_answer(route):
        route.fetch()
        route.abort()

    console.page.route("**/approvals", lose_the_answer, times=1)
    pending, results, code = console.page.evaluate(
        """async (runId) => {
            const { api } = await import("/console/session.js");
            const [pending, results] = [[], {}];
            for await (const { event, data } of api.follow(runId)) {
                if (event === "tool_result") results[data.call_id] = data.output;
                if (event !== "approval_required") continue;
                pending.push((await api.pendingApprovals(runId)).length);
                if (data.arguments.includes("ann")) await api.approve(runId, data.call_id);
                else await api.deny(runId, data.call_id, { reason: "Not Bob" });
            }
            const late = await api.approve(runId, "none").catch(({ status }) => status);
            return [pending, results, late];
        }""",
        turn.run_id,
    )

    assert (pending, code) == ([2, 1], 404)
    assert sorted(text.split(": ")[-1] for text in results.values()) == ["Not Bob", "Sent to ann."]


def test_the_client_does_not_take_a_waiting_run_for_an_ended_one(console, waiting):
    def end_at_once(route):
        route.fulfill(body="", content_type="text/event-stream")

    console.visit("keys")
    expect(console.button("New key")).to_be_visible()
    console.page.route(re.compile(r"/events\?after="), end_at_once)

    event = console.page.evaluate(
        """async (runId) => {
            const { api } = await import("/console/session.js");
            const { value } = await api.follow(runId, { after: "0" }).next();
            return value?.event;
        }""",
        waiting.run_id,
    )

    assert event == "reconnecting"


def test_a_conversation_from_another_api_shows_each_message(console, model):
    said = [("system", "Be brief"), ("user", "Hi"), ("assistant", "One"), ("assistant", "Two")]
    items = [{"type": "message", "role": role, "content": text} for role, text in said]
    conversation = console.api.openai().conversations.create(items=items)
    console.page.context.grant_permissions(["clipboard-read", "clipboard-write"])

    console.visit(f"c/{conversation.id}")

    expect(console.page.locator(".bubble")).to_have_text(["InstructionsBe brief", "Hi"])
    expect(console.replies).to_have_text(["One", "Two"])
    console.button("Copy the reply").click()
    eventually(lambda: console.page.evaluate("navigator.clipboard.readText()") == "One\n\nTwo")


def test_turns_that_an_edit_dropped_are_not_shown(console, model):
    page = use_chat.Page(console.api, model)
    page.send("First")
    page.send("Second")
    page.edit(0, "Edited")

    console.page.reload()
    console.listed.click()

    expect(console.page.locator(".bubble")).to_have_text(["Edited"])
    console.chat("Third")
    expect(console.page.locator(".bubble")).to_have_text(["Edited", "Third"])
