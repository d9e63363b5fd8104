"""Assistants: their records, their projects, and what they add to a request."""

from uuid import uuid4

import pytest

from tests.support.apis import ASSISTANTS, exchange
from tests.support.back_ends import both_back_ends
from tests.support.client import expect
from tests.support.envelopes import resource_error
from tests.support.shapes import NOW, UUID, having

pytestmark = both_back_ends

PATH = "/v1/assistants"


def test_an_assistant_is_created_read_and_listed(member, model):
    body = {
        "project_id": member.add_project()["project_id"],
        "name": "默认助手",
        "system_prompt": "你是一个严谨的助手",
        "default_logical_model": model.name,
        "title_logical_model": model.name,
    }

    created = expect(member.post(PATH, body | {"model_preset": {"temperature": 0.2}}), 201)

    summary = having(assistant_id=UUID, created_at=NOW, updated_at=NOW, **body)
    assert created == summary
    assert created["model_preset"] == {"temperature": 0.2}
    assert member.read(f"{PATH}/{created['assistant_id']}") == created
    page = member.read(PATH, project_id=body["project_id"])
    assert page == {"items": [summary], "next_cursor": None}


def test_an_update_changes_only_what_it_names(api, model):
    assistant = api.add_assistant(model, system_prompt="Be brief", title_logical_model=model.name)
    change = {"name": "Coach", "title_logical_model": None}

    updated = expect(api.put(f"{PATH}/{assistant}", change), 200)

    assert updated == having(system_prompt="Be brief", default_logical_model=model.name, **change)
    assert api.read(f"{PATH}/{assistant}") == updated


def test_an_archived_assistant_leaves_the_list_until_it_is_restored(api, model):
    assistant = api.add_assistant(model)

    expect(api.put(f"{PATH}/{assistant}", {"archived": True}), 200)
    assert assistant not in api.listed(PATH, "assistant_id")

    expect(api.put(f"{PATH}/{assistant}", {"archived": False}), 200)
    assert assistant in api.listed(PATH, "assistant_id")


def test_assistants_are_paged(member, model):
    project = {"project_id": member.add_project()["project_id"]}
    made = [member.add_assistant(model, **project) for _ in range(3)]

    first = member.read(PATH, limit=2, **project)
    second = member.read(PATH, limit=2, cursor=first["next_cursor"], **project)

    assert (len(first["items"]), second["next_cursor"]) == (2, None)
    assert sorted(item["assistant_id"] for item in first["items"] + second["items"]) == sorted(made)


def test_an_unknown_project_is_not_found(member):
    body = {"name": "Tutor", "default_logical_model": "any", "project_id": str(uuid4())}

    response = member.post(PATH, body)

    resource_error(response, 404, "NOT_FOUND")
    assert response.json()["detail"]["error"] == "not_found"


def test_an_assistant_cannot_be_used_in_another_project(member, model):
    own, other = (member.add_project()["project_id"] for _ in range(2))
    assistant = member.add_assistant(model, project_id=own)

    response = member.post("/v1/conversations", {"assistant_id": assistant, "project_id": other})

    resource_error(response, 403, "FORBIDDEN")
    assert member.listed("/v1/conversations", "id", assistant_id=assistant) == []


def test_a_key_may_use_but_not_change_an_assistant_without_a_project(member, api, model):
    assistant = member.add_assistant(model)

    resource_error(api.put(f"{PATH}/{assistant}", {"name": "Mine"}), 403)
    resource_error(api.delete(f"{PATH}/{assistant}"), 403)

    assert api.read(f"{PATH}/{assistant}") == having(name="Tutor", project_id=None)
    conversation = api.add_conversation(assistant_id=assistant)
    assert ASSISTANTS.send(api, None, "Hi", conversation).reply == "Hello there"


def test_the_assistant_supplies_model_prompt_and_preset(api, model):
    preset = {"temperature": 0.2, "top_p": 0.9}
    assistant = api.add_assistant(model, system_prompt="Be brief", model_preset=preset)
    conversation = api.add_conversation(assistant_id=assistant)

    ASSISTANTS.send(api, None, "Hi", conversation, model_preset={"temperature": 1.5})

    assert model.context == [("system", "Be brief"), ("user", "Hi")]
    assert model.sent == having(temperature=1.5, top_p=0.9)
    assert ASSISTANTS.history(api, conversation) == exchange("Hi", "Hello there")


def test_an_override_holds_for_one_message(api, catalogue, model):
    other = catalogue.add()
    conversation = api.add_conversation(assistant_id=api.add_assistant(model))

    ASSISTANTS.send(api, other, "One", conversation)
    ASSISTANTS.send(api, None, "Two", conversation)

    assert other.context == exchange("One")
    assert model.context == exchange("One", "Hello there", "Two")
    assert "temperature" not in model.sent


def test_a_preset_cannot_pick_another_model_at_the_vendor(api, model, conversation):
    response = ASSISTANTS.post(api, model, "Hi", conversation, model_preset={"models": ["dear"]})

    assert "models" in resource_error(response, 400)
    assert (ASSISTANTS.history(api, conversation), model.requests) == ([], [])


@pytest.mark.parametrize(
    "fields",
    [
        {"name": ""},
        {"name": None},
        {"name": "n" * 10_000},
        {"system_prompt": 5},
        {"default_logical_model": []},
        {"model_preset": "hot"},
        {"model_preset": {"temperature": "hot"}},
        {"project_id": 0},
    ],
    ids=lambda fields: str(fields)[:40],
)
def test_a_bad_field_is_named_and_nothing_is_stored(api, fields):
    before = api.read(PATH)

    response = api.post(PATH, {"name": "Tutor", "default_logical_model": "any"} | fields)

    assert next(iter(fields)) in resource_error(response, 400, "VALIDATION_ERROR")
    assert api.read(PATH) == before
