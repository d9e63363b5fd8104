"""What any release stored can be read by this one."""

import json

import pytest

from core.clock import now
from models.migrations import migrate
from settings import Settings
from tests.operations.dumps import RELEASES, SECRET, Dump, sign_in
from tests.support.back_ends import both_back_ends, production_only
from tests.support.client import expect
from tests.support.dialects import RESPONSES

pytestmark = both_back_ends


@pytest.mark.parametrize("release", RELEASES)
def test_the_database_of_a_release_is_read_whole_and_goes_on(
    new_server, storage, upstream, release
):
    dump = Dump.for_storage(release, storage)
    dump.restore(storage, upstream)

    kept = {"REJOINDER_CALL_RETENTION_DAYS": 36_500}  # a dump only gets older
    server = new_server(REJOINDER_SECRET_KEY=SECRET, WEB_CONCURRENCY=1, **kept).start()

    dump.check(server, upstream)


def store(storage, table, column, value, where):
    text = json.dumps(value, separators=",:")
    storage.query(f"UPDATE {table} SET {column} = '{text}' WHERE {where}")


def test_the_first_releases_own_shapes_are_converted(new_server, storage, upstream):
    dump = Dump.for_storage("0.1.0", storage)
    dump.restore(storage, upstream)
    store(storage, "provider", "config", {"baseURL": upstream.origin, "timeout": 45_000}, "id = 1")
    odd = {"contextLength": 8000, "weight": "heavy", "colour": "red"}
    store(storage, "entry", "config", odd, "id = 2")
    call = {"type": "custom_tool_call", "id": "ctc_1", "call_id": "c", "name": "sh", "input": "ls"}
    native = {"type": "native", "part": {"type": "native", "dialect": RESPONSES, "data": call}}
    ended = {"type": "ended", "status": "succeeded", "at": 1}
    [(response_id,)] = storage.query("SELECT MIN(id) FROM run WHERE purpose = 'response'")
    store(storage, "run", "trace", {"items": [native, ended]}, f"id = '{response_id}'")
    [(cut_id, conversation)] = storage.query(
        "SELECT id, conversation_id FROM run WHERE purpose = 'chat' AND status = 'succeeded'"
        " AND project_id IS NOT NULL ORDER BY id LIMIT 1"
    )
    stop = {"type": "stop", "reason": "length"}
    store(storage, "run", "trace", {"items": [stop, ended]}, f"id = '{cut_id}'")

    server = new_server(REJOINDER_SECRET_KEY=SECRET, WEB_CONCURRENCY=1).start()

    api = sign_in(server, json.loads(dump.file("json").read_text(encoding="utf-8"))["key"])["key"]
    provider = server.admin.read("/api/llm/providers/1")["provider"]
    assert provider["baseConfig"]["readTimeout"] == 45_000
    [(config,)] = storage.query("SELECT config FROM entry WHERE id = 2")
    wanted = {"context": 8000, "contextLength": 8000, "unused_weight": "heavy", "colour": "red"}
    assert json.loads(config) == wanted
    assert storage.query("SELECT id FROM conversation WHERE revision > 0 AND size = 0") == ()

    messages = api.read(f"/v1/conversations/{conversation}/messages", versions="all")["items"]
    cut = [(m["message_id"], m["incomplete_reason"]) for m in messages if "incomplete_reason" in m]
    assert cut == [(cut_id, "length")]

    previous = f"resp_{response_id.replace('-', '')}"
    assert api.read(f"/v1/responses/{previous}")["output"] == [call]
    result = {"type": "custom_tool_call_output", "call_id": "c", "output": "a.txt"}
    body = {"model": "first", "previous_response_id": previous, "input": [result]}
    expect(api.post("/v1/responses", body), 200)
    asked, answered = upstream.requests[-1].json["messages"][-2:]
    assert asked["tool_calls"][0]["function"] == {"name": "sh", "arguments": '{"input":"ls"}'}
    assert (answered["role"], answered["content"]) == ("tool", "a.txt")


@production_only
def test_a_run_with_tools_is_fresh_after_the_migration_unless_it_came_from_a_backup(
    storage, upstream
):
    Dump.for_storage("0.2.0", storage).restore(storage, upstream)
    (live,), (restored,) = storage.query("SELECT id FROM run WHERE purpose = 'chat' LIMIT 2")
    handed_over = "status = 'running', worker = '', format = 3"
    # No time lies both after the tables were made and long ago, so one in the future stands in.
    for run_id, at in ((live, now() + 3_600_000), (restored, 1)):
        storage.query(f"UPDATE run SET {handed_over}, updated_at = {at} WHERE id = '{run_id}'")

    migrate(Settings.load(storage.settings()))

    written = dict(storage.query("SELECT id, updated_at FROM run"))
    assert (written[live], written[restored]) == (pytest.approx(now(), abs=60_000), 1)
