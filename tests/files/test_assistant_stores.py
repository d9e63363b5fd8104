"""Deleting an assistant deletes the files that were uploaded only for it, and no others."""

from dataclasses import dataclass

import pytest

from tests.files.test_attachments import send
from tests.support.client import expect
from tests.support.files import add_store, upload

MARK = {"created_by": "console"}


@dataclass
class Tutor:
    id: str
    store: str
    file: str


def add_tutor(api, model, metadata=lambda tutor: MARK | {"assistant_id": tutor}, **fields):
    """As the console gives an assistant its first file."""
    tutor, file = api.add_assistant(model, **fields), upload(api, "Dogs are welcome.")
    store = expect(api.post("/v1/vector_stores", {"metadata": metadata(tutor)}), 200)["id"]
    expect(api.put(f"/v1/assistants/{tutor}", {"vector_store_ids": [store]}), 200)
    add_file(api, store, file, attributes=MARK)
    return Tutor(tutor, store, file)


def add_file(api, store, file, **fields):
    expect(api.post(f"/v1/vector_stores/{store}/files", {"file_id": file, **fields}), 200)


def delete(api, tutor):
    """Returns whether its store and its file are still there."""
    expect(api.delete(f"/v1/assistants/{tutor.id}"), 204)
    return api.get(f"/v1/vector_stores/{tutor.store}").ok, api.get(f"/v1/files/{tutor.file}").ok


@pytest.mark.both_back_ends
def test_its_own_store_and_files_go_even_if_its_own_chats_have_them(api, model):
    tutor = add_tutor(api, model)
    send(api, model, api.add_conversation(assistant_id=tutor.id), attachments=[tutor.file])

    assert delete(api, tutor) == (False, False)


def test_they_go_too_if_a_login_made_them_and_a_key_deletes_the_assistant(member, api, model):
    (project,) = api.read("/v1/projects")["items"]
    tutor = add_tutor(member, model, project_id=project["id"])

    expect(api.delete(f"/v1/assistants/{tutor.id}"), 204)

    assert member.get(f"/v1/vector_stores/{tutor.store}").status_code == 404
    assert member.get(f"/v1/files/{tutor.file}").status_code == 404


def test_a_key_cannot_delete_a_logins_file_by_marking_it(member, api, model):
    tutor, private = add_tutor(api, model), upload(member, "Only the login may delete this.")
    add_file(member, tutor.store, private)
    path = f"/v1/vector_stores/{tutor.store}/files/{private}"
    expect(api.post(path, {"attributes": MARK}), 200)

    assert delete(api, tutor) == (True, False)
    assert member.get(f"/v1/files/{private}").ok


@pytest.mark.parametrize(
    "metadata",
    [
        lambda tutor: {},
        lambda tutor: {"assistant_id": tutor},
        lambda tutor: MARK | {"assistant_id": "x"},
    ],
    ids=["unmarked", "only named", "another's"],
)
def test_a_store_that_was_not_made_for_it_stays(api, model, metadata):
    assert delete(api, add_tutor(api, model, metadata)) == (True, True)


@pytest.mark.parametrize("archived", [False, True])
def test_a_store_that_another_assistant_has_stays(api, model, archived):
    tutor = add_tutor(api, model)
    other = api.add_assistant(model, vector_store_ids=[tutor.store])
    expect(api.put(f"/v1/assistants/{other}", {"archived": archived}), 200)

    assert delete(api, tutor) == (True, True)


def test_a_store_that_it_has_dropped_stays(api, model):
    tutor = add_tutor(api, model)
    expect(api.put(f"/v1/assistants/{tutor.id}", {"vector_store_ids": []}), 200)

    assert delete(api, tutor) == (True, True)


def test_a_store_stays_with_the_files_that_its_user_put_in_it(api, model):
    tutor, own = add_tutor(api, model), upload(api, "Cats are not.")
    add_file(api, tutor.store, own)

    assert delete(api, tutor) == (True, False)
    assert [f["id"] for f in api.read(f"/v1/vector_stores/{tutor.store}/files")["data"]] == [own]


@pytest.mark.parametrize("use", ["in another store", "attached"])
def test_a_file_that_is_used_elsewhere_stays(api, model, conversation, use):
    tutor = add_tutor(api, model)
    if use == "attached":
        send(api, model, conversation, attachments=[tutor.file])
    else:
        add_store(api, tutor.file)

    assert delete(api, tutor) == (False, True)
