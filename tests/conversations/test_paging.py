"""A page's cursor names a row, so changes between two pages make no row be skipped."""

import pytest

from tests.support.back_ends import both_back_ends
from tests.support.client import expect

pytestmark = both_back_ends

LISTS = {
    "/v1/conversations": ("id", {}),
    "/v1/assistants": ("assistant_id", {"name": "Tutor"}),
    "/v1/projects": ("project_id", {"name": "Tests"}),
}


@pytest.fixture(params=LISTS)
def listing(request, server):
    """A caller, a list's path and id field, and its five rows in order."""
    caller, path, (field, body) = (
        server.login(server.add_user()),
        request.param,
        LISTS[request.param],
    )
    for _ in range(5):
        expect(caller.post(path, body), 201)
    return caller, path, field, caller.listed(path, field)


@pytest.mark.parametrize("deleted", [0, 1])
def test_a_deletion_between_two_pages_skips_no_row(listing, deleted):
    caller, path, field, rows = listing
    cursor = caller.read(path, limit=2)["next_cursor"]

    expect(caller.delete(f"{path}/{rows[deleted]}"), 204)

    assert caller.listed(path, field, cursor=cursor) == rows[2:]


def test_conversations_of_the_same_millisecond_are_each_listed_once(server, api):
    ids = [api.add_conversation() for _ in range(4)]
    server.storage.query(f"UPDATE conversation SET last_activity_at = 7 WHERE id IN {tuple(ids)}")
    cursor = api.read("/v1/conversations", limit=1)["next_cursor"]

    assert api.listed("/v1/conversations", "id", cursor=cursor) == sorted(ids)[::-1][1:]


@pytest.mark.parametrize("cursor", ["2", "after_7", "after_", "after_1_2_3", "after_x'"])
def test_another_lists_cursor_is_refused(api, cursor):
    assert api.get("/v1/conversations", params={"cursor": cursor}).status_code == 400
