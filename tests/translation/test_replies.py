"""A reply reads the same to the client, whichever dialect it was given in."""

import pytest

from tests.support.reply import Reply, ToolCall, Usage


def test_text_arrives_unchanged(api, any_model, stream):
    pieces = ["  Ångström\r\n", "\n", '界 "🦊𠮷" \\n\0', "data: [DONE]\n\n", " "]

    answer = api.ask(any_model.play(Reply(*pieces)), stream=stream)

    assert (answer.text, answer.finish) == ("".join(pieces), "stop")
    assert [request.is_streamed for request in any_model.requests] == [stream]


def test_reasoning_is_kept_apart_from_text(api, any_model, stream):
    any_model.play(Reply("Four", reasoning="Two and two", signature="c2ln"))

    answer = api.ask(any_model, stream=stream)

    assert (answer.reasoning, answer.text) == ("Two and two", "Four")


def test_parallel_tool_calls_arrive_in_order_with_distinct_ids(api, any_model, stream):
    calls = [("weather", {"city": "東京"}), ("weather", {"city": "Oslo"}), ("clock", {})]
    any_model.play(Reply("Looking", calls=[ToolCall(*call) for call in calls]))

    answer = api.ask(any_model, stream=stream)

    assert (answer.text, answer.calls, answer.finish) == ("Looking", calls, "tool_calls")
    assert len({call["id"] for call in answer.tool_calls if call["id"]}) == 3


def test_usage_includes_cached_and_reasoning_tokens(api, any_model, stream):
    any_model.play(Reply("Hi", usage=Usage(input=100, cached=90, output=30, reasoning=24)))

    answer = api.ask(any_model, stream=stream)

    assert (answer.tokens, answer.usage["total_tokens"]) == ((100, 30), 130)
    assert answer.usage["prompt_tokens_details"]["cached_tokens"] == 90


@pytest.mark.parametrize("finish", ["length", "content_filter"])
def test_a_reply_that_was_cut_short_says_why(api, any_model, stream, finish):
    answer = api.ask(any_model.play(Reply("Once upon", finish=finish)), stream=stream)

    assert (answer.text, answer.finish) == ("Once upon", finish)


def test_an_empty_reply_is_a_reply(api, any_model, stream):
    answer = api.ask(any_model.play(Reply()), stream=stream)

    assert (answer.status, answer.text, answer.finish) == (200, "", "stop")
