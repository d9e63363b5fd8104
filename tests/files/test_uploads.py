"""Uploading, reading and erasing files."""

import os

import openai
import pytest
from openai.types import FileObject

from tests.support import documents
from tests.support.catalogue import unique
from tests.support.client import expect
from tests.support.files import HANDBOOK, add_store, post_file, search, upload, when_read
from tests.support.waiting import eventually


def test_the_sdk_uploads_lists_downloads_and_deletes(sdk):
    data = os.urandom(700_000)  # several pieces
    first = sdk.files.create(file=("Bericht ü.pdf", HANDBOOK), purpose="assistants")
    second = sdk.files.create(file=("noise.bin", data), purpose="user_data")

    read = sdk.files.wait_for_processing(first.id, poll_interval=0.05)

    FileObject.model_validate(read.to_dict(), strict=True)
    assert (read.filename, read.bytes, read.pages) == ("Bericht ü.pdf", len(HANDBOOK), 3)
    assert sdk.files.content(second.id).content == data
    assert [file.id for file in sdk.files.list(limit=1)] == [second.id, first.id]
    assert [file.id for file in sdk.files.list(purpose="assistants")] == [first.id]
    assert [sdk.files.delete(file.id).deleted for file in sdk.files.list(limit=1)] == [True, True]
    with pytest.raises(openai.NotFoundError):
        sdk.files.content(first.id)


@pytest.mark.parametrize(
    ("name", "data"),
    [("page.html", "<script>alert(1)</script>"), ("a.png", '<svg onload="alert(1)"/>')],
)
def test_a_download_is_never_a_page(api, name, data):
    file_id = upload(api, data, name, content_type="text/html")
    when_read(api, file_id)

    answer = api.get(f"/v1/files/{file_id}/content")

    assert (answer.text, answer.headers["Content-Type"]) == (data, "application/octet-stream")
    assert answer.headers["Content-Disposition"] == f"attachment; filename*=UTF-8''{name}"
    assert answer.headers["Content-Security-Policy"].startswith("sandbox")


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("../../etc/passwd", "passwd"),
        ("evil\u202etxt.exe", "eviltxt.exe"),
        ("x" * 300 + ".pdf", "x" * 230 + "…" + "x" * 20 + ".pdf"),
    ],
    ids=["folders", "direction", "long"],
)
def test_a_name_is_only_a_name(api, given, kept):
    assert expect(post_file(api, "Text", given), 200)["filename"] == kept


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (documents.scanned_pdf(), "scan"),
        (documents.locked_pdf(), "password"),
        (HANDBOOK[:200], "cut off"),
        (documents.zip_bomb(), "unpack"),
    ],
    ids=["scan", "locked", "broken", "bomb"],
)
def test_a_file_without_text_says_why(api, data, cause):
    file_id = upload(api, data, "file")

    read = when_read(api, file_id)

    assert (read["status"], cause in read["status_details"]) == ("error", True), read
    [member] = api.read(f"/v1/vector_stores/{add_store(api, file_id)}/files")["data"]
    assert (member["status"], member["last_error"]["message"]) == ("failed", read["status_details"])


def test_a_request_without_a_file_is_refused(api):
    for answer in (post_file(api, b""), api.post("/v1/files", {"file": "a"})):
        assert expect(answer, 400)["error"]["param"] == "file"


def test_size_and_quota_have_limits(new_server):
    server = new_server(REJOINDER_MAX_FILE_MB=1, REJOINDER_FILE_QUOTA_MB=2).start()
    api, full = server.admin, b"\0" * 2**20

    def code(data, status=413):
        return expect(post_file(api, data), status)["error"]["code"]

    assert code(full + b"!") == code(full + full[:70_000]) == "file_too_large"
    first, _ = upload(api, full), upload(api, full)
    assert code(b"One more") == "file_quota_exceeded"
    api.delete(f"/v1/files/{first}")
    assert upload(api, b"One more")


def test_bytes_are_stored_once_and_erased_with_their_last_file(server, api):
    word = unique("word").replace("-", "")
    first, second = (upload(api, f"The password is {word}.", name) for name in ("a", "b"))
    store = add_store(api, first, second)
    query = f"SELECT COUNT(DISTINCT blob_id) FROM stored_file WHERE id IN ('{first}', '{second}')"
    assert server.storage.query(query) == ((1,),)

    api.delete(f"/v1/files/{first}")
    assert search(api, store, word) == [f"The password is {word}."]
    api.delete(f"/v1/files/{second}")

    assert search(api, store, word) == []
    eventually(lambda: word.encode() not in server.storage.dump())


def test_a_deleted_user_leaves_no_file(server):
    account, word = server.add_user(), unique("word")
    add_store(api := server.login(account), upload(api, word))
    assert word.encode() in server.storage.dump()

    expect(server.admin.delete(f"/v1/users/{account.id}"), 204)

    eventually(lambda: word.encode() not in server.storage.dump())
    assert not server.storage.query(f"SELECT id FROM vector_store WHERE user_id = '{account.id}'")
