"""The official SDK gets resume and takeover with no code of its own."""

from tests.dialects.test_responses_stored import read_until
from tests.support.back_ends import production_only
from tests.support.reply import Reply


def begin(sdk, model, **fields):
    """Reads up to "One" and hangs up. Returns the response's id and the last event's number."""
    fields |= {"model": model.name, "input": "Count", "background": True, "stream": True}
    with sdk.responses.create(**fields) as events:
        return next(events).response.id, read_until(events, "One").sequence_number


def assert_resumed(events, seen):
    assert [event.sequence_number - seen for event in events] == list(range(1, len(events) + 1))
    assert "".join(getattr(event, "delta", "") for event in events) == " two"
    assert (events[-1].type, events[-1].response.output_text) == ("response.completed", "One two")


def test_a_background_response_is_resumed_on_another_worker(here, there, pause):
    model = here.catalogue.add().play(Reply("One", pause, " two", reasoning="Hm"))
    with here.admin.openai() as first, there.client(here.admin.token).openai() as second:
        response_id, seen = begin(first, model)

        raw = second.responses.retrieve(response_id, stream=True, starting_after=seen)
        with second.responses.stream(response_id=response_id, starting_after=seen) as helped:
            pause.release()

            assert_resumed(list(raw), seen)
            assert_resumed(list(helped), seen)


def test_a_response_is_cancelled_from_another_worker(here, there, pause):
    model = here.catalogue.add().play(Reply("One", pause))
    with here.admin.openai() as first, there.client(here.admin.token).openai() as second:
        cancelled = second.responses.cancel(begin(first, model)[0])

    assert (cancelled.status, cancelled.output_text) == ("cancelled", "One")


@production_only
def test_a_response_is_resumed_after_its_worker_is_killed(new_server, pause):
    owner, survivor = (new_server(WEB_CONCURRENCY=1).start() for _ in range(2))
    model = survivor.catalogue.add().play(Reply("Ready"), Reply("One", pause), Reply(" two"))
    with owner.client(survivor.admin.token).openai() as first, survivor.admin.openai() as second:
        earlier = first.responses.create(model=model.name, input="Hi")
        response_id, seen = begin(first, model, instructions="Go", previous_response_id=earlier.id)

        owner.kill()

        rest = second.responses.retrieve(response_id, stream=True, starting_after=seen)
        assert_resumed(list(rest), seen)
    assert [text for _, text in model.context[:5]] == ["Go", "Hi", "Ready", "Count", "One"]
