"""The console, used the way a person uses it."""

from playwright.sync_api import expect

from tests.support.prerequisites import require_program
from tests.support.waiting import PATIENCE

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
# This list replaces Playwright's own. Its first line keeps Chromium off the network, and the rest
# halves its CPU: each new window would otherwise render an address bar in processes of its own.
UNUSED = [
    "MediaRouter,OptimizationHints,NetworkTimeServiceQuerying,AimEnabled,PreconnectToSearch",
    "HttpsUpgrades,PaintHolding,DestroyProfileOnBrowserClose,LensOverlay,Translate",
    "SpareRendererForSitePerProcess,WebUIOmniboxPopup,WebUIOmniboxAimPopup,PreloadTopChromeWebUI",
]
LEAN = ["--disable-gpu", "--disable-software-rasterizer", f"--disable-features={','.join(UNUSED)}"]


def launch(playwright):
    program = require_program("chromium", "chromium-browser", "google-chrome")
    return playwright.chromium.launch(executable_path=program, args=QUIET + LEAN)


class Console:
    def __init__(self, page, server):
        self.page = page
        self.server = server
        self.errors = []
        self.allowed = []
        self.hosts = set()
        page.set_default_timeout(PATIENCE * 1000)
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("console", lambda said: said.type == "error" and self.errors.append(said.text))
        page.on("request", lambda request: self.hosts.add(request.url.split("/")[2]))
        page.goto(server.url)

    def assert_no_errors(self):
        assert [e for e in self.errors if not any(text in e for text in self.allowed)] == []
        assert self.hosts == {self.server.url.split("/")[2]}

    def sign_in(self, account):
        self.api = self.server.login(account)
        self.fill(Email=account.email, Password=account.password)
        self.page.keyboard.press("Enter")
        expect(self.page.locator("main .view")).to_be_visible()
        return self

    def sign_out(self):
        self.page.get_by_label("Account:").click()
        self.page.get_by_role("menuitem", name="Sign out").click()

    def new_tab(self):
        return Console(self.page.context.new_page(), self.server)

    def watch(self, path):
        """A list that gains each later request for this path."""
        seen = []
        self.page.on("request", lambda request: path in request.url and seen.append(request))
        return seen

    @property
    def message(self):
        return self.page.get_by_label("Message", exact=True)

    @property
    def replies(self):
        return self.page.locator(".reply .prose:not(.reasoning > *)")

    @property
    def dialog(self):
        return self.page.get_by_role("dialog")

    @property
    def listed(self):
        return self.page.locator(".conversations .item > a > span")

    def button(self, name):
        scope = self.dialog if self.dialog.count() else self.page
        return scope.get_by_role("button", name=name, exact=True).last

    def fill(self, **values):
        for label, value in values.items():
            self.page.get_by_label(label.replace("_", " "), exact=True).fill(str(value))

    def pick(self, opener, item):
        self.button(opener).click()
        self.page.get_by_role("menuitem", name=item).click()

    def click_again(self):
        """The second half of a double click, on whatever is now under the pointer."""
        self.page.mouse.down(click_count=2)
        self.page.mouse.up(click_count=2)

    def open(self, link):
        self.page.get_by_role("link", name=link, exact=True).click()

    def visit(self, path):
        self.page.goto(f"{self.server.url}/#/{path}")

    def send(self, text):
        self.message.fill(text)
        self.message.press("Enter")

    def chat(self, text, reply="Hello there"):
        """Send, and wait until the reply is stored."""
        self.send(text)
        expect(self.page.locator(".bubble").last).to_have_text(text)
        self.wait_for(reply)

    def wait_for(self, reply):
        expect(self.page.locator(".turn").last.locator(".reply > .prose")).to_have_text(reply)
