"""The Responses API, as its clients write and read it."""

import pytest

from tests.dialects.test_responses import STRICT_EVENT, events_of, post
from tests.support.client import expect
from tests.support.dialects import RESPONSES
from tests.support.reply import Failure, Reply


def test_a_reply_cut_by_the_token_limit_is_incomplete(api, any_model):
    any_model.play(Reply("Half", finish="length"))

    last = events_of(post(api, any_model, stream=True, max_output_tokens=16))[-1]

    assert last["type"] == "response.incomplete"
    assert last["response"]["incomplete_details"] == {"reason": "max_output_tokens"}
    assert last["response"]["output"][0]["status"] == "incomplete"


def test_a_failure_after_output_ends_the_stream_as_failed(api, model):
    model.play(Reply("Half", Failure()))

    last = events_of(post(api, model, stream=True, store=False))[-1]

    STRICT_EVENT.validate_python(last)
    assert (last["type"], last["response"]["error"]["code"]) == ("response.failed", "server_error")
    assert last["response"]["output"][0]["content"][0]["text"] == "Half"


def test_unknown_fields_reach_only_an_upstream_of_the_same_dialect(api, any_model, dialect):
    any_model.upstream.strict = False

    response = post(api, any_model, novelty=1)

    if dialect == RESPONSES:
        assert (response.status_code, any_model.sent["novelty"]) == (200, 1)
    else:
        assert expect(response, 400)["error"]["param"] == "novelty"


@pytest.mark.parametrize(
    "fields",
    [
        {"conversation": "conv_1"},
        {"prompt": {"id": "pmpt_1"}},
        {"tools": [{"type": "web_search"}]},
        {"input": [{"role": "user", "content": [{"type": "input_file", "file_id": "file_1"}]}]},
    ],
)
def test_the_shared_vendor_account_is_out_of_reach(api, catalogue, fields):
    model = catalogue.add(dialect=RESPONSES)

    error = expect(post(api, model, **fields), 400)["error"]

    assert (error["code"], model.requests) == ("vendor_feature_not_allowed", [])
