"""The messages API: what is accepted, and what goes to the model."""

from uuid import uuid4

import pytest

from tests.support.apis import LITE, MESSAGES, exchange
from tests.support.catalogue import unique
from tests.support.client import expect
from tests.support.dialects import CHAT
from tests.support.envelopes import messages_error
from tests.support.messages import WEATHER, assistant, system, user
from tests.support.public_site import CLOCK, PROMPT
from tests.support.reply import Reply
from tests.support.run_stream import follow_message
from tests.support.shapes import TEXT, UUID, having, matching

USERINFO = "/api/v1/base/userinfo"


def test_a_message_is_stored_and_accepted_before_its_reply(api, model, pause):
    model.play(Reply(pause, "Late"))

    accepted = expect(MESSAGES.post(api, model, "Hello", metadata={"client": "app"}), 202)

    assert accepted == {"message_id": matching("[0-9a-f]{32}"), "conversation_id": UUID}
    assert LITE.history(api, accepted["conversation_id"]) == exchange("Hello")
    pause.release()
    stream = follow_message(
        api, accepted["message_id"], conversation_id=accepted["conversation_id"]
    )
    assert stream.finish().text == "Late"
    assert "metadata" not in model.sent


def test_a_uuid_of_the_clients_names_the_conversation(api, model):
    chosen = str(uuid4())

    accepted = expect(MESSAGES.post(api, model, "One", chosen), 202)
    follow_message(api, accepted["message_id"]).finish()
    MESSAGES.complete(api, model, "Two", chosen)

    assert accepted["conversation_id"] == chosen
    assert model.context == exchange("One", "Hello there", "Two")


def test_any_other_conversation_id_is_replaced(api, model):
    turns = [MESSAGES.send(api, model, "Hi", "not-a-uuid") for _ in range(2)]

    assert [turn.conversation for turn in turns] == [UUID, UUID]
    assert turns[0].conversation != turns[1].conversation


def test_messages_are_the_whole_context(api, model, conversation):
    MESSAGES.complete(api, model, "Stored", conversation)

    MESSAGES.complete(
        api, model, None, conversation, messages=[user("A"), assistant("B"), user("C")]
    )

    assert model.context == exchange("A", "B", "C")
    assert LITE.history(api, conversation) == exchange("Stored", "Hello there", "C", "Hello there")


def test_sampling_fields_and_tools_are_forwarded(api, model):
    fields = {"temperature": 0.1, "top_p": 0.5, "max_tokens": 64}
    tools = {"tools": [WEATHER], "tool_choice": "none"}

    MESSAGES.complete(api, model, **fields, **tools)

    assert model.sent == having(**fields, **tools)


@pytest.mark.parametrize(
    ("fields", "prompts"),
    [
        ({}, [PROMPT]),
        ({"system_prompt": "Mine"}, ["Mine"]),
        ({"skip_prompt": True}, ["Inline"]),
    ],
    ids=["default", "replaced", "skipped"],
)
def test_the_prompt_rules(site, site_model, fields, prompts):
    MESSAGES.complete(
        site.admin, site_model, None, messages=[system("Inline"), user("Hi")], **fields
    )

    assert site_model.context == [*(("system", prompt) for prompt in prompts), ("user", "Hi")]


def test_the_default_prompt_belongs_to_this_api_alone(site, site_model):
    turn = MESSAGES.send(site.admin, site_model, "One")
    assert site_model.context[0] == ("system", PROMPT)

    LITE.send(site.admin, site_model, "Two", turn.conversation)

    assert site_model.context == exchange("One", "Hello there", "Two")


def test_tools_are_picked_by_name(site, site_model):
    MESSAGES.complete(site.admin, site_model, tools=["clock"])
    unknown = MESSAGES.post(site.admin, site_model, "Hi", tools=["sundial"])

    assert [request.json["tools"] for request in site_model.requests] == [[CLOCK]]
    assert "sundial" in messages_error(unknown, 422)


def test_the_model_list_is_the_whitelist(api, catalogue):
    model = catalogue.add(entry={"modelConfig": {"maxTokens": 4096}})

    listing = api.read("/api/v1/llm/models", view="mapped")

    assert listing == having(code=200, msg="success", total=len(listing["data"]))
    (listed,) = [item for item in listing["data"] if item["name"] == model.name]
    assert listed == having(
        default_model=model.name, candidates=[model.name], provider="custom", dialect=CHAT
    )
    assert listed["capabilities"]["max_output_tokens"] == 4096
    assert {"supports_tools", "supports_vision"} <= set(listed["capabilities"])


def test_a_model_is_matched_exactly_and_then_without_its_scope(api, catalogue, model):
    scoped = f"global:{model}"
    MESSAGES.complete(api, scoped)
    exact = catalogue.add(name=scoped)

    MESSAGES.complete(api, scoped)

    assert (len(model.requests), len(exact.requests)) == (1, 1)


@pytest.mark.parametrize(
    ("code", "change"),
    [
        ("model_required", lambda _: {"model": None, "metadata": {"client": "app"}}),
        ("model_not_allowed", lambda _: {"model": unique("model")}),
        ("model_conflict", lambda model: {"model": model, "metadata": {"model": "another"}}),
    ],
    ids=["missing", "unlisted", "conflicting"],
)
def test_a_bad_model_is_refused_with_a_detail(api, model, code, change):
    response = MESSAGES.post(api, text="Hello", **change(model))

    messages_error(response, 422, code)
    request_id = response.headers["X-Request-Id"]
    assert response.json()["detail"] == having(code=code, message=TEXT, request_id=request_id)
    assert api.listed("/v1/conversations", "id") == []


@pytest.mark.parametrize(
    "fields",
    [
        {"surprise": 1},
        {"text": ""},
        {"metadata": []},
        {"skip_prompt": "perhaps"},
        {"messages": "Hi"},
        {"max_tokens": 1.5},
        {"dialect": "morse"},
    ],
    ids=str,
)
def test_a_bad_field_is_located(api, model, fields):
    response = api.post("/api/v1/messages", {"model": model.name, "text": "Hi"} | fields)

    messages_error(response, 422)
    assert response.json()["detail"] == [having(type=TEXT, loc=["body", *fields], msg=TEXT)]
    assert api.listed("/v1/conversations", "id") == []


@pytest.mark.parametrize("fields", [{}, {"messages": []}], ids=str)
def test_there_must_be_something_to_answer(api, model, fields):
    messages_error(MESSAGES.post(api, model, **fields), 422)


@pytest.mark.parametrize("header", ["Authorization", "token"])
def test_userinfo_takes_either_header(server, member, header):
    me = member.read("/v1/me")
    headers = member.credential if header == "Authorization" else {"token": member.token}

    answer = expect(server.anonymous.get(USERINFO, headers=headers), 200)

    assert answer == {
        "code": 200,
        "msg": "success",
        "data": having(
            id=me["id"],
            username=TEXT,
            email=me["email"],
            avatar=None,
            roles=[],
            is_superuser=False,
            is_active=True,
        ),
    }


def test_userinfo_shows_an_admin_as_a_superuser(admin):
    assert admin.read(USERINFO)["data"]["is_superuser"] is True


def test_a_missing_token_is_told_from_a_bad_one(server, member):
    bare = {"Authorization": member.token}

    messages_error(server.anonymous.get(USERINFO), 401, "token_missing")
    messages_error(server.client("nonsense").get(USERINFO), 401, "invalid_token")
    messages_error(server.anonymous.get(USERINFO, headers=bare), 401, "invalid_token")


def test_the_api_reference_says_what_is_required(server):
    schemas = server.anonymous.read("/openapi.json")["components"]["schemas"]

    assert schemas["MessageCreateRequest"] == having(required=["model"], additionalProperties=False)
    assert set(schemas["MessageCreateResponse"]["required"]) == {"message_id", "conversation_id"}


@pytest.mark.parametrize("vendor", ["openai", "custom"])
def test_every_model_list_knows_a_well_known_model(api, catalogue, vendor):
    catalogue.add(vendor, name="gpt-4o")

    for path in ("/v1/models", "/lite/v1/models"):
        assert api.read(path)["data"] == [having(context=128_000, maxTokens=16_384)]
    [model] = api.read("/api/v1/llm/models")["data"]
    assert model["capabilities"] == having(supports_vision=True, max_output_tokens=16_384)
