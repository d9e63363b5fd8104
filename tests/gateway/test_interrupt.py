"""Stopping a run: by asking, or by leaving."""

import pytest

from tests.support.back_ends import both_back_ends
from tests.support.catalogue import unique
from tests.support.client import expect
from tests.support.reply import Failure, Reply
from tests.support.waiting import eventually

pytestmark = both_back_ends


@pytest.fixture
def stalled(model, pause):
    """A model that says "a", and "b" only once the pause is released."""
    return model.play(Reply("a", pause, "b"))


@pytest.fixture
def request_id():
    return unique("request")


def assert_stopped(answer, text):
    assert (answer.status, answer.text, answer.finish, answer.error) == (200, text, "stop", None)


def test_an_interrupted_stream_ends_normally_and_closes_the_silent_upstream(api, stalled):
    stream = api.open_stream(stalled).read_until("a")

    response = api.interrupt(stream.chunks[0]["requestId"])

    assert expect(response, 200) == {
        "success": True,
        "message": "Request interrupted successfully",
        "requestId": stream.run_id,
        "interrupted": True,
    }
    assert_stopped(stream.finish(), "a")
    assert stream.is_done
    assert any(chunk.get("interrupted") for chunk in stream.chunks)
    stalled.requests[0].wait_until_closed()


def test_a_call_without_output_is_interrupted_by_its_request_id(
    api, model, pause, stream, background, request_id
):
    model.play([pause])
    call = background(api.ask, model, stream=stream, headers={"X-Request-Id": request_id})
    pause.wait_until_reached()

    expect(api.interrupt(request_id), 200)

    assert_stopped(call.result(), "")
    model.requests[0].wait_until_closed()


def test_an_interrupt_ends_the_wait_for_a_retry(api, catalogue, background, request_id):
    model = catalogue.add(maxRetries=1).play(Failure(429, headers={"Retry-After": "9"}))
    call = background(api.ask, model, headers={"X-Request-Id": request_id})
    eventually(lambda: model.requests)

    expect(api.interrupt(request_id), 200)

    assert_stopped(call.result(), "")
    assert len(model.requests) == 1


def test_an_interrupt_is_not_held_against_the_provider(api, stalled):
    stream = api.open_stream(stalled).read_until("a")
    expect(api.interrupt(stream.run_id), 200)
    stream.finish()

    assert api.listed_models()[stalled.name]["available"]
    assert api.ask(stalled.play(Reply("fine"))).text == "fine"


def test_a_finished_run_is_not_found(api, model):
    run_id = expect(api.chat(model), 200)["id"]

    assert expect(api.interrupt(run_id), 404) == {
        "success": False,
        "message": "Request not found or already completed",
        "requestId": run_id,
        "reason": "not_found",
    }


@pytest.mark.parametrize("body", [{}, {"requestId": ""}, {"requestId": 0}, {"requestId": []}])
def test_an_interrupt_needs_a_request_id(api, body):
    refusal = expect(api.post("/v1/interrupt", body), 400)

    assert (refusal["success"], refusal["error"]) == (False, "Bad Request")
    assert "requestId" in refusal["message"]


def test_other_users_and_projects_cannot_interrupt(admin, member, api, stalled, pause, request_id):
    stream = api.open_stream(stalled, headers={"X-Request-Id": request_id}).read_until("a")

    for stranger in (admin, member.with_new_key()):
        expect(stranger.interrupt(stream.run_id), 404)
        expect(stranger.interrupt(request_id), 404)

    pause.release()
    assert stream.finish().text == "ab"


def test_a_login_can_interrupt_the_runs_of_its_keys(member, api, stalled):
    stream = api.open_stream(stalled).read_until("a")

    expect(member.interrupt(stream.run_id), 200)

    assert_stopped(stream.finish(), "a")


def test_a_stream_is_interrupted_through_another_worker(here, there, pause):
    model = here.catalogue.add().play(Reply("a", pause))
    stream = here.admin.open_stream(model).read_until("a")

    expect(there.admin.with_new_key().interrupt(stream.run_id), 404)
    expect(there.admin.interrupt(stream.run_id), 200)

    assert_stopped(stream.finish(), "a")
    model.requests[0].wait_until_closed()
    expect(there.admin.interrupt(stream.run_id), 404)


def test_a_plain_call_is_interrupted_through_another_worker(
    here, there, pause, background, request_id
):
    model = here.catalogue.add().play([pause])
    call = background(here.admin.ask, model, headers={"X-Request-Id": request_id})
    pause.wait_until_reached()

    expect(there.admin.interrupt(request_id), 200)

    assert_stopped(call.result(), "")
    model.requests[0].wait_until_closed()
