"""How a reply looks in the browser, and what it costs while it streams."""

import pytest
from playwright.sync_api import expect

from tests.support.reply import Reply

# Feeds a text to the page in small deltas, and lets each frame's requests end before the next.
# That is the most that any pace could cost. The page's timers are the test's to advance.
GROW = """async (text) => {
    const { GrowingProse } = await import("./console/ui/growing.js");
    let [now, timers, requests, sent] = [0, [], [], []];
    const { setTimeout: realTimeout, fetch: realFetch } = window;
    const tick = () => new Promise((done) => {
        const { port1, port2 } = new MessageChannel();
        port1.onmessage = done;
        port2.postMessage(null);
    });
    Date.now = () => now;
    window.setTimeout = (run, delay) => timers.push({ run, due: now + delay });
    window.requestAnimationFrame = (run) => setTimeout(run, 16);
    window.fetch = (url, options) => {
        sent.push(JSON.parse(options.body).texts.join("").length);
        const request = realFetch(url, options).then((answer) => answer.json());
        requests.push(request);
        return request.then((body) => ({ ok: true, json: async () => body }));
    };
    const advance = async (milliseconds) => {
        now += milliseconds;
        const due = timers.filter(({ due }) => due <= now);
        timers = timers.filter(({ due }) => due > now);
        due.forEach(({ run }) => run());
        await tick();
        await Promise.all(requests.splice(0));
        await tick();
    };
    const growing = new GrowingProse();
    document.querySelector("main").replaceChildren(growing.element);
    for (let at = 0; at < text.length; at += 35) {
        growing.append(text.slice(at, at + 35));
        await advance(50);
    }
    for (let frame = 0; frame < 8; frame++) await advance(200);
    const look = () => ({
        words: growing.element.textContent.replace(/\\s+/g, " ").trim(),
        blocks: [...growing.element.querySelectorAll("ul,ol,li,table,tr,pre,math,blockquote")]
            .map(({ localName }) => localName),
        children: growing.element.children.length,
    });
    const live = look();
    await growing.finish();
    return { sent, live, whole: look() };
}"""


def lines(pattern, size=8000):
    return "".join(pattern.format(n) for n in range(1, size // len(pattern)))


CODE = "def step_{0}(x):\n    return x * {0}  # no `**` here\n\n"
LONG_REPLIES = {
    "code": f"Here:\n\n```python\n{lines(CODE)}```\n\nDone.",
    "code in a list": "1. Run:\n   ```py\n" + lines("   print({0}, 2 ** {0})\n") + "   ```\n2. End",
    "list": lines("{0}. Item **{0}** of the list\n"),
    "nested list": "- All:\n" + lines("  - Item **{0}** of the list\n") + "- End\n",
    "table": "| n | word |\n|-|-|\n" + lines("| {0} | the **{0}**th row |\n"),
    "paragraph": lines("Sentence **{0}** goes on with $x_{{{0}}}$ a bit. "),
    "quote": lines("> Line **{0}** of the quotation\n>\n"),
    "mixed": lines(
        "## Part {0}\nSo:\n$$\na\n\n=\n{0}\n$$\n\n- one\n- two\n\n~~~\n- x\n\ny\n~~~\n\n", 3000
    ),
}


@pytest.mark.parametrize("kind", LONG_REPLIES)
def test_a_growing_reply_costs_in_proportion_and_looks_as_it_will_in_the_end(console, kind):
    text = LONG_REPLIES[kind]
    console.page.wait_for_load_state("networkidle")

    grown = console.page.evaluate(GROW, text)

    assert sum(grown["sent"]) <= 7 * len(text)
    assert len(grown["sent"]) <= len(text) / (500 if "code" in kind else 120)
    assert grown["live"] == grown["whole"]


def test_a_streamed_code_block_is_shown_at_once_and_sent_back_at_most_twice(console, model, pause):
    text = f"```python\n{lines(CODE, 20_000)}last = 1"
    model.play(Reply(*(text[at : at + 16] for at in range(0, len(text), 16)), pause, "\n```"))
    requests = console.watch("/v1/markdown")

    console.send("Write")
    expect(console.page.locator(".live pre")).to_contain_text("last = 1")
    pause.release()
    console.button("Retry").wait_for()

    expect(console.page.locator("pre .k").last).to_have_text("return")
    assert len(requests) <= len(text) / 400 + 3
    assert sum(len(r.post_data_json["texts"][0]) for r in requests) <= 2.2 * len(text)


def test_a_reply_too_long_for_one_request_is_still_rendered(console, model):
    model.play(Reply(f"**Part** {'word ' * 8000}\n\n" * 3))

    console.send("Write")
    console.button("Retry").wait_for()

    expect(console.replies.locator("strong")).to_have_count(3)


def test_formulas_are_typeset_and_prices_are_not(console, model):
    text = "\\(x^2\\), $\\|x\\|$, $x^*$ and $y^*$, $5 and $6\n\n$$\na\n=\n\\frac{b}{c}\n$$"
    model.play(Reply(text))

    console.send("Show me")
    console.button("Retry").wait_for()

    expect(console.replies.locator("math")).to_have_count(5)
    expect(console.replies).to_contain_text("$5 and $6")
    above, below = (part.bounding_box() for part in console.page.locator("mfrac > *").all())
    assert above["y"] + above["height"] <= below["y"]


def test_task_lists_alerts_footnotes_and_breaks_in_cells(console, model):
    text = "- [x] Pack[^a]\n- [ ] Go\n\n> [!NOTE]\n> Mind\n\n| a |\n|-|\n| b<br>c |\n\n[^a]: Light"
    model.play(Reply(text))

    console.send("Plan")
    console.button("Retry").wait_for()

    expect(console.page.get_by_role("checkbox", name="Done", exact=True)).to_be_checked()
    expect(console.page.locator(".markdown-alert p")).to_have_text(["Note", "Mind"])
    assert console.page.locator("td").inner_text() == "b\nc"
    console.button("Footnote 1").click()
    expect(console.page.locator(".footnote")).to_be_focused()


def test_reasoning_is_markdown_once_it_is_unfolded(console, model, pause):
    model.play(Reply("One", pause, reasoning="**Plan**: take $x^2$"))
    console.send("Think")
    expect(console.replies).to_have_text("One")

    console.page.get_by_text("Thought for").click()
    expect(console.page.locator(".live .reasoning strong")).to_have_text("Plan")
    pause.release()
    console.button("Retry").wait_for()
    expect(console.page.locator(".reasoning strong")).to_be_visible()
    console.page.reload()
    console.page.get_by_text("Thought for").click()

    expect(console.page.locator(".reasoning math")).to_be_visible()


def test_each_block_has_the_direction_of_its_own_text(console, model):
    directions = {
        "In Arabic:": "ltr",
        "مرحبا بالعالم": "rtl",
        "Python هي لغة برمجة": "rtl",
        "The word שלום means peace": "ltr",
        "פריט ראשון": "rtl",
        "Second item": "ltr",
    }
    model.play(Reply("{}\n{}\n\n{}\n\n{}\n\n- {}\n- {}".format(*directions)))

    console.send("Translate")
    console.button("Retry").wait_for()

    for text, direction in directions.items():
        expect(console.page.get_by_text(text)).to_have_css("direction", direction)


@pytest.mark.parametrize(
    ("finish", "words", "text"),
    [("length", "length limit", "One"), ("content_filter", "filter", "One"), ("length", "cut", "")],
)
def test_a_reply_that_was_cut_short_says_so_and_can_go_on(console, model, finish, words, text):
    model.play(Reply(text, reasoning="Hmm", finish=finish), Reply("two"))
    console.send("Count")
    expect(console.page.locator(".incomplete")).to_contain_text(words)
    console.page.reload()
    console.message.fill("A draft")

    console.button("Continue").click()

    console.wait_for("two")
    assert "Continue" in model.sent["messages"][-1]["content"]
    expect(console.message).to_have_value("A draft")
    expect(console.page.locator(".incomplete")).to_have_count(1)
    expect(console.page.get_by_role("button", name="Continue")).to_be_hidden()


def test_a_finished_reply_is_in_a_live_region_and_old_ones_are_not_read_out(console):
    liveness = "reply => reply.closest('[aria-live]').ariaLive"
    console.chat("One")
    console.chat("Two")
    assert console.replies.last.evaluate(liveness) == "polite"

    console.page.reload()

    assert console.page.get_by_role("log").locator(".prose").last.evaluate(liveness) == "off"
