"""axe-core finds nothing serious on any screen, in either theme."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support.notes import notes, talk, wait_for_reflections
from tests.support.reply import Failure, Reply
from tests.support.server import ADMIN, Server
from tests.support.storage import EmbeddedStorage
from tests.support.tools import Registered, Turn

EVERYTHING = f"""# Plan
See [this](https://example.com), `that` and $x^2$[^1].

$${"a + " * 90} b$$

- [x] Done

> [!TIP]
> Mind

| wide | table |
|-|-|
| {"w" * 200} | 2 |

```python
def f(x):  # {"long " * 40}
    return "text", 42
```

[^1]: A note
"""
# Each page, with the button that opens its main dialog.
PAGES = {
    "assistants": "New assistant",
    "keys": "New key",
    "memories": None,
    "providers": "Add a provider",
    "tools": "Add a server",
    "users": "New user",
    "usage": None,
    "calls": None,
    "routing": None,
    "runs": None,
}


class Audit:
    def __init__(self, console):
        self.page = console.page
        self.findings = []

    def __call__(self, screen):
        for scheme in ("light", "dark"):
            self.page.emulate_media(color_scheme=scheme)
            # The theme changes only colours.
            only = {"runOnly": ["color-contrast", "link-in-text-block"]} if scheme == "dark" else {}
            results = Axe().run(self.page, options={"resultTypes": ["violations"], **only})
            self.findings += [
                f"{screen}, {scheme}: {rule['id']} at {node['html'][:120]}"
                for rule in results.response["violations"]
                for node in rule["nodes"]
                if rule["impact"] in ("serious", "critical")
            ]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Its own, so that the pages begin empty, and with memory turned on."""
    folder = tmp_path_factory.mktemp("accessibility")
    settings = {
        "REJOINDER_TITLE_MODEL": "titler",
        "REJOINDER_REFLECTION_MODEL": "reflector",
        "REJOINDER_REFLECT_EVERY": 4,
    }
    with Server(folder, EmbeddedStorage(folder / "data"), **settings) as server:
        yield server


def open_page(console, name):
    console.visit(name)
    expect(console.page.locator(".tabs [aria-current]")).to_have_attribute("href", f"#/{name}")


def test_signing_in_and_the_empty_screens(open_console):
    console = open_console()
    audit = Audit(console)
    console.button("Sign in").wait_for()
    audit("sign in")
    console.sign_in(ADMIN)
    audit("no models")
    for name in PAGES:
        open_page(console, name)
        audit(name)

    assert audit.findings == []


def test_a_chat(open_console, server, catalogue, admin, tool_server):
    model, _ = catalogue.add(entry={"isDefault": True}), catalogue.add()
    tools = Registered.by(admin, tool_server.url)
    console = open_console().sign_in(server.add_user())
    audit = Audit(console)
    audit("new chat")
    model.play(
        Failure(400),
        Reply(EVERYTHING, reasoning="**Hmm**", finish="length"),
        tools.calling("send_mail", to="ann"),
    )
    manual = {"name": "manual.txt", "mimeType": "", "buffer": b"Read me"}
    console.page.locator("input[type=file]").set_input_files(manual)
    console.send("Fail")
    console.button("Try again").wait_for()
    console.send("Show me")
    console.button("Continue").wait_for()
    console.page.get_by_text("Thought for").click()
    console.button("Conversation options").click()
    audit("a chat and its menu")
    console.page.keyboard.press("Escape")
    Turn.send(console.api, model, tools, conversation=console.page.url.split("/")[-1])
    console.page.reload()
    console.button("Approve").wait_for()
    console.page.set_viewport_size({"width": 390, "height": 800})
    audit("an approval, on a phone")
    console.button("Compare with other models").click()
    console.button("Compare").click()
    expect(console.dialog.get_by_text("Pick this one").last).to_be_enabled()
    audit("a comparison")

    assert audit.findings == []


def test_the_full_pages_and_their_dialogs(open_console, admin, catalogue, tool_server):
    model = catalogue.add(entry={"modelConfig": {"price": {"input": 1, "output": 2}}})
    catalogue.add(name="reflector").play(notes(facts=["Lives in Oslo"]))
    talk(admin, model, "talk", *"abcd")
    wait_for_reflections(admin, "talk", 1)
    project = admin.add_project(monthly_budget_usd=5)
    candidates = {"candidate_logical_models": [model.name]}
    admin.put(f"/v1/projects/{project['id']}/eval-config", candidates)
    admin.using(project["api_key"]).chat(model)
    admin.add_assistant(model)
    Registered.by(admin, tool_server.url)
    failed = admin.chat(catalogue.add().play(Failure(401)))
    console = open_console().sign_in(ADMIN)
    audit = Audit(console)

    for name, opener in PAGES.items():
        open_page(console, name)
        expect(console.page.locator(".page .card").first).to_be_visible()
        audit(name)
        if opener:
            console.button(opener).click()
            console.dialog.wait_for()
            audit(opener)
    console.visit(f"run/{admin.listed('/v1/runs', 'run_id')[-1]}")
    console.page.locator(".payload").first.wait_for(state="attached")
    audit("a run")
    open_page(console, "calls")
    console.fill(Request_id_or_run_id=failed.headers["X-Request-Id"])
    console.page.locator(".cause").wait_for()
    audit("a call")

    assert audit.findings == []
