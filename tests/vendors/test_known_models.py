"""What today's models need of a server, beyond the translation of one request."""

import pytest

from tests.support.client import expect
from tests.support.dialects import ANTHROPIC, CHAT, GEMINI, RESPONSES, gemini
from tests.support.messages import system, user
from tests.support.reply import Reply
from tests.support.script import Pause, json_body
from tests.support.waiting import eventually


@pytest.mark.parametrize(("dialect", "path"), [(None, "responses"), (CHAT, "chat/completions")])
def test_a_responses_client_stays_in_its_dialect_unless_one_is_set(sdk, catalogue, dialect, path):
    model = catalogue.add("openai", dialect, name="gpt-5.6-luna")

    sdk.responses.create(model=model.name, input="Hi")

    assert model.requests[0].path == f"/v1/{path}"
    assert "summary" not in str(model.sent)


@pytest.mark.parametrize(
    ("vendor", "dialect", "stop"),
    [("claude", None, ["\n\n"]), ("openai", RESPONSES, ["\n\n"]), ("zhipu", None, ["END", "\n\n"])],
)
def test_where_a_vendor_cannot_stop_we_cut_the_text(api, catalogue, stream, vendor, dialect, stop):
    never = [Pause()] if stream else []
    model = catalogue.add(vendor, dialect).play(Reply("One\n", "line\n", "\nTwo", *never))

    answer = api.ask(model, stream=stream, stop=stop)

    assert (answer.text, answer.finish) == ("One\nline", "stop")
    assert r"\n\n" not in model.requests[0].body.decode()
    assert api.usage(requests=1)["completion_tokens"] > 1
    if stream:
        model.requests[0].wait_until_closed()


def test_a_chat_template_gets_one_system_message_first(sdk, api, model):
    items = [user("Hi"), {"role": "developer", "content": "Be kind"}]
    sdk.responses.create(model=model.name, instructions="Be brief", input=items)
    assert model.context == [("system", "Be brief\n\nBe kind"), ("user", "Hi")]

    api.add_assistant(model, name="Terse", system_prompt="Be brief")
    api.ask(model, [system("Be kind"), user("Hi")], agent_id="Terse")
    assert model.context == [("system", "Be brief\n\nBe kind"), ("user", "Hi")]


@pytest.mark.parametrize("stored", [{}, {"conversation_id": "pictures"}], ids=["light", "stored"])
def test_a_large_picture_from_gemini_reaches_a_chat_client(api, catalogue, stored):
    picture = {"mimeType": "image/png", "data": "A" * 4_100_000}
    drawn = gemini.candidate({"inlineData": picture}, finish="STOP")
    model = catalogue.add(dialect=GEMINI).play(json_body(drawn))

    answer = expect(api.chat(model, modalities=["image", "text"], **stored), 200)

    [image] = answer["choices"][0]["message"]["images"]
    assert image["image_url"]["url"] == f"data:image/png;base64,{picture['data']}"
    assert model.sent["generationConfig"] == {"responseModalities": ["TEXT", "IMAGE"]}


def test_a_silent_model_is_waited_for_longer_than_a_connection(api, catalogue, pause, background):
    model = catalogue.add(dialect=ANTHROPIC, timeout=100, readTimeout=600_000)
    waiting = background(api.ask, model.play(Reply(pause, "Thought through")))
    pause.wait_until_reached()

    quick = catalogue.add(timeout=300, maxRetries=3).play([Pause()])
    assert api.ask(quick).status == 504  # by now the first has been silent for twice its timeout
    pause.release()

    assert (waiting.result().text, len(model.requests)) == ("Thought through", 1)
    assert len(quick.requests) == 2
    eventually(lambda: api.usage(requests=2)["estimated_tokens"] > 0)
