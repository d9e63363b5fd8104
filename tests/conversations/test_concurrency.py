"""Many callers at once, and the database's limits."""

from uuid import uuid4

import pytest

from tests.support.apis import AGENT, ASSISTANTS, GATEWAY, LITE, MESSAGES, WITH_HISTORY, exchange
from tests.support.back_ends import both_back_ends, production_only
from tests.support.reply import Reply, echo
from tests.support.run_stream import RunStream
from tests.support.waiting import eventually

pytestmark = both_back_ends


def test_twenty_sends_at_once_leave_forty_messages_in_pairs(
    api, model, conversation, pause, background
):
    model.play(lambda request: Reply(pause, echo(request).text))
    questions = [f"Question {number}" for number in range(20)]
    faces = [GATEWAY, ASSISTANTS, ASSISTANTS, LITE, AGENT] * 4
    calls = [
        background(face.send, api, model, question, conversation)
        for face, question in zip(faces, questions, strict=True)
    ]
    eventually(lambda: len(model.requests) == 20)

    pause.release()

    assert [call.result().reply for call in calls] == [f"Re: {asked}" for asked in questions]
    for view in WITH_HISTORY:
        history = view.history(api, conversation)
        pairs = [history[index : index + 2] for index in range(0, len(history), 2)]
        assert sorted(pairs) == sorted(exchange(asked, f"Re: {asked}") for asked in questions), view
    assert api.read(f"/v1/conversations/{conversation}")["messageCount"] == 40


def test_first_sends_at_once_make_one_conversation(api, model, background):
    chosen = str(uuid4())
    faces = [GATEWAY, MESSAGES, AGENT] * 3

    for call in [background(face.send, api, model, "Hi", chosen) for face in faces]:
        call.result()

    assert api.listed("/v1/conversations", "messageCount") == [18]


@production_only
def test_streams_hold_no_database_connection(new_server, pause):
    server = new_server(REJOINDER_DB_POOL_SIZE=2, WEB_CONCURRENCY=1).start()
    caller, model = server.admin, server.catalogue.add().play(Reply("a", pause, "b"))
    conversations = [caller.add_conversation() for _ in range(6)]
    streams = [
        RunStream(LITE.post(caller, model, "Hi", conversation)).read_until("a")
        for conversation in conversations
    ]

    assert len(caller.listed("/v1/conversations", "id")) == 6

    pause.release()
    for stream, conversation in zip(streams, conversations, strict=True):
        assert stream.finish().text == "ab"
        assert LITE.history(caller, conversation) == exchange("Hi", "ab")


@pytest.fixture
def small_packets(mysql):
    """Connections made during the test take statements of at most 1 MiB."""
    ((usual,),) = mysql.query("SELECT @@GLOBAL.max_allowed_packet")
    mysql.query(f"SET GLOBAL max_allowed_packet = {2**20}")
    yield
    mysql.query(f"SET GLOBAL max_allowed_packet = {usual}")


@production_only
@pytest.mark.usefixtures("small_packets")
def test_a_message_too_large_for_the_database_is_refused(new_server):
    server = new_server(WEB_CONCURRENCY=1).start()
    caller, model = server.admin, server.catalogue.add()
    conversation = caller.add_conversation()

    for face in (GATEWAY, LITE, ASSISTANTS, MESSAGES, AGENT):
        face.error(face.post(caller, model, "🦊" * 2**18, conversation), 413)
    GATEWAY.error(GATEWAY.post(caller, model, "'" * 600_000 + "x" * 500_000, "new"), 413)

    assert (caller.listed("/v1/conversations", "messageCount"), model.requests) == ([0], [])
    assert LITE.send(caller, model, "🦊" * 2**16, conversation).reply == "Hello there"
