"""A stored conversation keeps its prefix for the vendor's cache, and no message can break it."""

import json
import os.path
from itertools import pairwise

import pytest

from tests.support.back_ends import embedded_only
from tests.support.dialects import ANTHROPIC
from tests.support.messages import WEATHER, result, system, user
from tests.support.notes import notes, session, talk
from tests.support.reply import Failure, Reply, ToolCall, refusing

MARK = {"cache_control": {"type": "ephemeral"}}
BOUND = "Invalid `signature` in `thinking` block. The block is bound to a different conversation."


def picture(data):
    return user([{"type": "image_url", "image_url": {"url": f"data:image/png;base64,{data}"}}])


def marks(model):
    return model.requests[-1].body.count(b"ephemeral") + model.requests[-1].body.count(
        b"cachePoint"
    )


@embedded_only
@pytest.mark.parametrize("reflection", ["reflector", None], ids=["reflecting", "plain"])
def test_nine_tenths_of_a_long_conversation_repeat_the_request_before(new_server, reflection):
    server = new_server(REJOINDER_REFLECTION_MODEL=reflection).start()
    model = server.catalogue.add(entry={"modelConfig": {"context": 8192}})
    model.play(lambda _: Reply(f"Answer {len(model.requests)}. " * 40))
    reflector = server.catalogue.add(name="reflector")
    reflector.play(
        lambda _: notes(f"{(n := len(reflector.requests))} so far. " * 80, [], [f"Is {n}"])
    )

    talk(server.admin, model, "long", *(f"Question {n}. " * 15 for n in range(100)), user_id="ada")

    prompts = [json.dumps(request.json["messages"])[:-1] for request in model.requests]
    shared = [len(os.path.commonprefix(pair)) for pair in pairwise(prompts)]  # noqa: RUF071
    assert sum(shared) / sum(map(len, prompts)) >= 0.9
    assert "Question 0." not in prompts[-1]
    assert ("so far." in prompts[-1] and "Is 1" in prompts[-1]) == bool(reflection)
    assert (session(server.admin, "long")["reflectionCount"] >= 9) == bool(reflection)


def test_we_mark_a_stored_conversation_and_nothing_else(api, catalogue, conversation):
    model = catalogue.add(dialect=ANTHROPIC)
    api.ask(model)
    assert marks(model) == 0

    for _ in range(6):  # the client's marks of earlier turns would add up past four
        api.ask(
            model, [user([{"type": "text", "text": "Hi"} | MARK])], conversation_id=conversation
        )
    assert marks(model) == 1

    api.ask(model, [system("Rules. " * 1000), user("Bye")], conversation_id=conversation)
    assert marks(model) == 2
    assert model.sent["messages"][-1]["content"] == [{"type": "text", "text": "Bye"} | MARK]


def test_thinking_is_left_out_once_its_prefix_has_been_trimmed(api, catalogue, conversation):
    model = catalogue.add(
        "claude", name="claude-opus-5-5", entry={"modelConfig": {"context": 2000}}
    )
    model.play(Reply("Answer", reasoning="Hm", signature="c2lnbmVk"))

    talk(api, model, conversation, *["Question. " * 100] * 8)

    counts = [(len(r.json["messages"]), r.body.count(b"c2lnbmVk")) for r in model.requests]
    whole = [(2 * turn + 1, turn) for turn in range(4)]
    assert counts[:4] == whole
    assert [signed for _, signed in counts[4:]] == [0] * 4
    assert max(length for length, _ in counts[4:]) > 1


def test_thinking_that_is_refused_is_left_out(api, catalogue, conversation):
    model = catalogue.add("claude").play(Reply("Answer", reasoning="Hm", signature="c2lnbmVk"))
    talk(api, model, conversation, "One")

    assert (
        api.ask(model.play(refusing("c2lnbmVk", BOUND)), conversation_id=conversation).text
        == "Fine"
    )


@pytest.mark.parametrize(
    "refusal",
    [Failure(500, "Jinja Exception: Conversation roles must alternate"), Failure(400, "Bad order")],
    ids=["named", "unnamed"],
)
def test_a_failed_turn_is_joined_to_the_next_where_roles_must_alternate(
    api, model, conversation, refusal
):
    api.ask(model.play(Failure(503)), [user("One")], conversation_id=conversation)
    model.play(
        lambda r: (
            refusal if r.body.count(b'"user"') > r.body.count(b'"assistant"') + 1 else Reply("Fine")
        )
    )

    talk(api, model, conversation, "Two", "Three")

    assert model.context == [("user", "One\n\nTwo"), ("assistant", "Fine"), ("user", "Three")]


@pytest.mark.parametrize("is_known", [True, False])
def test_a_text_only_model_gets_a_placeholder_for_a_stored_picture(
    api, catalogue, model, conversation, is_known
):
    api.ask(model, [picture("R29vZA==")], conversation_id=conversation)
    plain = catalogue.add(entry={"modelConfig": {"supportsVision": False if is_known else None}})
    plain.play(refusing("R29vZA==", "messages[0].content must be a string"))

    assert api.ask(plain, conversation_id=conversation).text == "Fine"

    assert "An attachment" in plain.context[0][1]
    assert (len(plain.requests) == 1) == is_known


@pytest.mark.parametrize(
    ("message", "words"),
    [(picture("QmFk"), "QmFk"), (user("Forbidden"), "Forbidden")],
    ids=["picture", "text"],
)
def test_a_refused_message_does_not_fail_later_turns(api, model, conversation, message, words):
    model.play(refusing(words, "That cannot be processed."))
    api.ask(model, [picture("R29vZA==")], conversation_id=conversation)
    assert api.ask(model, [message], conversation_id=conversation).status == 400

    talk(api, model, conversation, "Then this", "And this")

    assert "R29vZA==" in str(model.sent)


def test_one_bad_picture_does_not_blind_the_model(admin, api, model, conversation):
    model.play(refusing("QmFk", "This image format is not supported."))
    api.ask(model, [picture("QmFk")], conversation_id=conversation)

    talk(api, model, conversation, "Then this")

    assert admin.read(model.path)["model"]["adaptations"] == []


def test_a_refused_tool_result_does_not_fail_later_turns(api, model, conversation):
    fields = {"tools": [WEATHER], "conversation_id": conversation}
    api.ask(model.play(Reply(calls=[ToolCall("get_weather", id="call_1")])), **fields)
    model.play(refusing("Forbidden", "Content Exists Risk"))
    assert api.ask(model, [result("call_1", "Forbidden")], **fields).status == 400

    assert [api.ask(model, **fields).text for _ in range(2)] == ["Fine"] * 2


def test_a_window_is_learned_from_its_first_overflow(api, model, conversation):
    too_long = Failure(400, "This model's maximum context length is 2048 tokens.")
    model.play(lambda request: too_long if len(request.body) > 4 * 2048 else Reply("Fine"))

    talk(api, model, conversation, *["Question. " * 50] * 40)

    assert (len(model.requests), api.listed_models()[model.name]["context"]) == (41, 2048)
