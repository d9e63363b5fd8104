"""How a vendor's failure reaches the client."""

import socket

import openai
import pytest

from tests.support.dialects import chat
from tests.support.envelopes import gateway_error
from tests.support.messages import user
from tests.support.process import HOST
from tests.support.reply import Failure, Reply
from tests.support.script import Cut, Head, frame, json_body

STATUS_FOR_THE_CLIENT = {400: 400, 413: 400, 422: 400, 429: 429} | dict.fromkeys(
    [401, 403, 404, 500, 503, 529], 502
)
NONSENSE = {
    "html": [Head(content_type="text/html"), b"<html>Sign in to this network</html>"],
    "nothing": [Head(content_type="application/json")],
    "array": json_body([1, 2]),
    "empty-object": json_body({}),
    "wrong-types": json_body(dict.fromkeys(["choices", "content", "output", "candidates"], 7)),
    "broken-frame": [b"data: {not json\n\n"],
    "scalar-frame": [frame(7)],
}


def test_each_vendor_status_has_one_meaning(api, any_model, stream):
    def outcome(status):
        return api.ask(any_model.play(Failure(status)), stream=stream).status

    assert {status: outcome(status) for status in STATUS_FOR_THE_CLIENT} == STATUS_FOR_THE_CLIENT


def test_the_callers_fault_is_explained_in_the_vendors_words(api, any_model):
    response = api.chat(any_model.play(Failure(400, "The image is too small")))

    assert "The image is too small" in gateway_error(response, 400, "invalid_request")
    assert response.headers["X-Run-Id"]


def test_a_context_overflow_is_the_callers_fault_even_as_a_500(api, model):
    model.play(Failure(500, "the request exceeds the available context size, try increasing it"))

    assert "context size" in gateway_error(api.chat(model), 400)


def test_a_rate_limit_passes_on_its_retry_after(api, model):
    response = api.chat(model.play(Failure(429, headers={"Retry-After": "42"})))

    gateway_error(response, 429)
    assert response.headers["Retry-After"] == "42"


def test_an_empty_vendor_account_is_a_bad_gateway(api, model):
    gateway_error(api.chat(model.play(Failure(402, "Insufficient Balance"))), 502)


def test_a_silent_vendor_times_out(api, catalogue, pause, stream):
    model = catalogue.add(timeout=200).play([pause])

    gateway_error(api.chat(model, stream=stream), 504)
    model.requests[0].wait_until_closed()


def test_a_vendor_that_is_not_listening_is_a_bad_gateway(api, catalogue):
    with socket.socket() as reserved:
        reserved.bind((HOST, 0))
        model = catalogue.add(baseURL=f"http://{HOST}:{reserved.getsockname()[1]}/v1")

        gateway_error(api.chat(model), 502)


def test_nonsense_from_a_vendor_is_a_bad_gateway(api, any_model, stream):
    def outcome(steps):
        return api.ask(any_model.play(steps), stream=stream).status

    assert {name: outcome(steps) for name, steps in NONSENSE.items()} == dict.fromkeys(
        NONSENSE, 502
    )


def test_a_redirect_is_not_followed(api, any_model, upstream):
    any_model.play([Head(307, headers={"Location": f"{upstream.url}/chat/completions"})])

    gateway_error(api.chat(any_model), 502)
    assert not upstream.requests


def test_an_error_inside_a_200_before_any_output_is_an_http_error(api, any_model, stream):
    gateway_error(api.chat(any_model.play(Reply(Failure())), stream=stream), 502)


@pytest.mark.parametrize("ending", [*Cut, Failure()], ids=["end", "close", "reset", "error"])
def test_a_stream_that_breaks_off_is_never_called_complete(api, any_model, pause, ending):
    any_model.play(Reply("The total is", pause, ending))
    stream = api.open_stream(any_model).read_until("The total is")

    pause.release()

    answer = stream.finish()
    assert (answer.text, answer.finish) == ("The total is", None)
    assert answer.error["message"]
    assert answer.error["type"]


def test_silence_in_the_middle_of_a_stream_times_out(api, catalogue, pause):
    model = catalogue.add(timeout=500).play(Reply("a", pause))

    answer = api.ask(model, stream=True)

    assert (answer.text, answer.finish) == ("a", None)
    assert answer.error


def test_done_without_a_finish_reason_after_an_error_is_still_an_error(api, model):
    model.play([chat.text("a"), chat.error_frame(Failure()), chat.DONE])

    assert api.ask(model, stream=True).error


def test_a_body_that_breaks_off_is_a_bad_gateway(api, model):
    head, body = json_body(chat.whole(Reply("Hello")))

    gateway_error(api.chat(model.play([head, body[:-10], Cut.CLOSE])), 502)


def test_the_sdk_raises_when_a_stream_breaks_off(sdk, model):
    model.play(Reply("a", Cut.END))
    chunks = sdk.chat.completions.create(model=model.name, messages=[user("Hi")], stream=True)

    with pytest.raises(openai.APIError):
        list(chunks)
