"""A plain call is cancelled upstream when its client leaves."""

import json

from tests.support.client import GREETING
from tests.support.reply import Reply


def test_leaving_in_the_middle_of_a_stream_closes_the_upstream(api, model, pause):
    stream = api.open_stream(model.play(Reply("a", "b", pause))).read_until("ab")

    stream.close()

    model.requests[0].wait_until_closed()
    assert api.ask(model.play(Reply("fine"))).text == "fine"


def test_leaving_before_any_output_closes_the_upstream(api, model, pause, stream):
    model.play([pause])
    body = json.dumps({"model": model.name, "messages": GREETING, "stream": stream})

    with api.begin_post("/v1/chat/completions", body):
        pause.wait_until_reached()

    model.requests[0].wait_until_closed()
