"""Attachments, an assistant's files, and citations."""

import base64
from pathlib import Path

from playwright.sync_api import expect

from tests.support import documents
from tests.support.reply import Reply
from tests.support.waiting import eventually

MARKUP = "<img src=x onerror=alert(1)>"
MANUAL = documents.pdf("Welcome aboard.", f"The anchor weighs 40 kilograms. {MARKUP}")
TRANSFER = """([name, type, base64, texts]) => {
    const data = new DataTransfer();
    const bytes = Uint8Array.from(atob(base64), (byte) => byte.charCodeAt());
    data.items.add(new File([bytes], name, { type }));
    for (const kind of texts) data.setData(kind, "A1");
    return data;
}"""
PASTE = """(box, clipboardData) =>
    box.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }))"""


def choose(console, opener, files):
    with console.page.expect_file_chooser() as chooser:
        console.button(opener).press("Enter")
    chooser.value.set_files(
        [{"name": name, "mimeType": "", "buffer": data} for name, data in files.items()]
    )


def transfer(console, name, media_type, data, texts=()):
    encoded = base64.b64encode(data).decode()
    return console.page.evaluate_handle(TRANSFER, [name, media_type, encoded, list(texts)])


def chip(console, name):
    return console.page.locator(".file", has_text=name)


def uploaded(console):
    return sorted(file["filename"] for file in console.api.read("/v1/files")["data"])


def downloaded(console, label):
    with console.page.expect_download() as download:
        console.button(label).click()
    return download.value.suggested_filename, Path(download.value.path()).read_bytes()


def open_files(console):
    console.visit("assistants")
    console.button("Files of Tutor").click()


def test_chosen_pasted_and_dropped_files_are_sent_and_outlast_a_reload(console, model):
    picture, page = documents.png(40, 30), console.page
    choose(console, "Attach files", {"manual.pdf": MANUAL, "wrong.txt": b"Not this one"})
    console.message.evaluate(PASTE, transfer(console, "shot.png", "image/png", picture))
    cells = transfer(console, "cells.png", "image/png", picture, ["text/plain", "text/html"])
    console.message.evaluate(PASTE, cells)
    dropped = transfer(console, f"{MARKUP}.txt", "text/plain", b"Dropped words")
    page.dispatch_event("main", "drop", {"dataTransfer": dropped})
    expect(page.locator(".tray [data-state=ready]")).to_have_count(4)
    console.button("Remove wrong.txt").click()
    eventually(lambda: "wrong.txt" not in uploaded(console) or page.wait_for_timeout(20))

    page.reload()
    expect(chip(console, "manual.pdf")).to_contain_text("2 pages")
    expect(chip(console, "shot.png").locator("img")).to_have_js_property("naturalWidth", 40)
    console.button("Send").click()
    console.wait_for("Hello there")
    page.reload()

    assert "Dropped words" in str(model.sent)
    expect(page.locator(".tray .file")).to_have_count(0)
    expect(page.locator(".question .file strong")).to_have_text(["manual.pdf", f"{MARKUP}.txt"])
    assert downloaded(console, "Download manual.pdf") == ("manual.pdf", MANUAL)
    console.button("View shot.png").click()
    expect(console.dialog.locator("img")).to_have_js_property("naturalWidth", 40)
    assert downloaded(console, "Download") == ("shot.png", picture)


def test_an_edit_and_a_retry_keep_the_attachments(console, model):
    model.play(Reply("One"), Reply("Two"), Reply("Three"))
    choose(console, "Attach files", {"notes.txt": b"The code is 4711"})
    console.chat("What is the code?", "One")

    console.button("Edit").click()
    console.fill(Edit_the_message="")
    console.button("Send again").click()
    console.wait_for("Two")
    console.button("Retry").click()
    console.wait_for("Three")

    assert "4711" in str(model.sent)
    expect(chip(console, "notes.txt")).to_be_visible()


def test_a_send_waits_for_an_upload_and_a_lost_one_can_be_repeated(console, model):
    console.allowed.append("Failed to load resource")
    held = []
    console.page.route("**/v1/files", lambda route: held.append(route), times=1)
    choose(console, "Attach files", {"notes.txt": b"The code is 4711"})
    expect(console.page.get_by_role("progressbar")).to_be_visible()
    console.send("What is the code?")
    expect(console.page.get_by_text("Sending once the files are ready")).to_be_visible()

    eventually(lambda: held or console.page.wait_for_timeout(20))
    held[0].abort()
    expect(console.page.get_by_role("alert")).to_contain_text("Remove “notes.txt”")
    console.button("Try notes.txt again").click()
    console.chat("What is the code?")

    assert "4711" in str(model.sent)


def test_a_file_that_cannot_be_used_says_why(console, model):
    console.allowed.append("400")
    files = {"locked.pdf": documents.locked_pdf(), "scan.pdf": documents.scanned_pdf()}
    choose(console, "Attach files", files | {"empty.txt": b""})

    expect(chip(console, "locked.pdf")).to_contain_text("locked by a password")
    expect(chip(console, "empty.txt")).to_contain_text("is empty")
    expect(chip(console, "scan.pdf")).to_contain_text("Only a model that sees PDFs")
    console.button("Remove locked.pdf").click()
    console.button("Remove empty.txt").click()
    console.send("Read this")

    expect(console.page.get_by_role("alert")).to_contain_text("The PDF is a scan")
    expect(chip(console, "scan.pdf")).to_be_visible()


def test_the_size_limit_and_the_quota_are_named(console):
    console.allowed.append("413")

    choose(console, "Attach files", {"huge.txt": b"a" * 2**23, "big.txt": b"a" * 3 * 2**19})

    expect(chip(console, "huge.txt")).to_contain_text("larger than 2 MB")
    expect(chip(console, "big.txt")).to_contain_text("more than 1 MB")


def test_inline_images_are_shown_but_foreign_and_deleted_ones_only_named(console, model, upstream):
    console.allowed.append("404")
    choose(console, "Attach files", {"unnamed": documents.png(8, 8)})
    expect(chip(console, "unnamed").locator("img")).to_have_js_property("naturalWidth", 8)
    console.chat("Look")
    inline = f"data:image/png;base64,{base64.b64encode(documents.png(40, 30)).decode()}"
    images = [{"type": "input_image", "image_url": url} for url in (inline, upstream.url)]
    body = {"model": model.name, "input": [{"role": "user", "content": images}]}
    conversation = console.page.url.rpartition("/")[2]
    assert console.api.post("/v1/responses", body | {"conversation": conversation}).ok
    console.api.delete(f"/v1/files/{console.api.read('/v1/files')['data'][0]['id']}")

    console.page.reload()

    expect(console.page.locator(".preview img")).to_have_js_property("naturalWidth", 40)
    expect(console.page.locator(".file small")).to_have_text(["Deleted", "Kept on another site"])


def test_citations_come_with_the_live_reply(console, model, pause):
    model.play(Reply("It weighs ", pause, "40 kg [1]."))
    console.api.add_assistant(model)
    open_files(console)
    choose(console, "Add files", {"parts.xlsx": documents.xlsx({"Deck": [["anchor", "40 kg"]]})})
    expect(chip(console, "parts.xlsx").last).to_contain_text("Ready")
    console.visit("")
    console.page.get_by_label("Assistant", exact=True).select_option(label="Tutor")
    console.send("What does the anchor weigh?")
    expect(console.replies).to_contain_text("It weighs")

    console.page.route("**/messages?*", lambda route: None)  # the stored reply never comes
    pause.release()

    console.page.locator(".live .citations button").click()
    expect(console.dialog).to_contain_text("sheet Deck")
    expect(console.dialog.locator(".passage")).to_contain_text("anchor")


def test_an_assistant_cites_its_files_until_they_are_removed(console, model):
    model.play(Reply("It weighs 40 kg [1], not `a[1]`."))
    console.api.add_assistant(model)
    open_files(console)
    choose(console, "Add files", {"manual.pdf": MANUAL, "locked.pdf": documents.locked_pdf()})
    expect(chip(console, "manual.pdf")).to_contain_text("Ready")
    expect(chip(console, "locked.pdf")).to_contain_text("locked by a password")
    assert len(console.api.read("/v1/vector_stores")["data"]) == 1

    console.visit("")
    console.page.get_by_label("Assistant", exact=True).select_option(label="Tutor")
    console.chat("What does the anchor weigh?", "It weighs 40 kg [1], not a[1].")
    console.page.reload()
    sources = console.page.get_by_role("button", name="Source 1: manual.pdf, page 2")
    expect(sources).to_have_count(2)  # in the text, and under it
    sources.first.press("Enter")
    expect(console.dialog).to_contain_text(f"40 kilograms. {MARKUP}")

    open_files(console)
    console.button("Remove manual.pdf").click()
    console.button("Remove").click()
    expect(chip(console, "manual.pdf")).to_have_count(0)
    expect(console.button("Add files")).to_be_focused()
    assert uploaded(console) == ["locked.pdf"]
    console.page.go_back()
    sources.last.click()
    expect(console.dialog).to_contain_text("has been deleted")


def test_deleting_an_assistant_erases_only_what_the_console_made_for_it(console, model):
    theirs = console.api.post("/v1/vector_stores", {"name": "Shared"}).json()["id"]
    console.api.add_assistant(model, vector_store_ids=[theirs])
    open_files(console)
    choose(console, "Add files", {"notes.txt": b"Some notes"})
    expect(chip(console, "notes.txt").last).to_contain_text("Ready")
    console.button("Close").click()

    console.pick("Options", "Delete")
    console.button("Delete").click()

    expect(console.page.get_by_text("No assistants yet")).to_be_visible()
    assert [store["id"] for store in console.api.read("/v1/vector_stores")["data"]] == [theirs]
    assert uploaded(console) == []
