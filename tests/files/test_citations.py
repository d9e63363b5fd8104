"""Answering from stores, with citations in each API's form."""

import json
import re
import subprocess
import sys

import openai
import pytest
from openai.types.chat import ChatCompletion
from openai.types.responses import Response

from tests.dialects.test_responses import STRICT_EVENT
from tests.files.test_attachments import messages, send
from tests.support.catalogue import unique
from tests.support.client import expect
from tests.support.files import HANDBOOK, add_embedder, add_store, upload
from tests.support.messages import user
from tests.support.reply import Reply
from tests.support.script import Cut
from tests.support.server import REPOSITORY
from tests.support.waiting import eventually

QUESTION, ANSWER = "How many vacation days do employees get?", "Thirty [1], it says."
PASSAGE = "Employees get thirty vacation days."


@pytest.fixture
def handbook(api):
    return upload(api, HANDBOOK, "handbook.pdf")


@pytest.fixture
def store(api, handbook):
    return add_store(api, handbook)


def place(citation):
    return citation["filename"], citation["page"], citation["text"].strip()


CITED = [("handbook.pdf", 2, PASSAGE)]


def test_a_response_shows_its_search_and_annotations(sdk, any_model, stream, store, handbook):
    tool = {"type": "file_search", "vector_store_ids": [store]}
    asked = {"model": any_model.name, "input": QUESTION, "tools": [tool], "tool_choice": "required"}
    any_model.play(Reply(ANSWER, reasoning="Hm", signature="sealed"))

    answer = sdk.responses.create(**asked, include=["file_search_call.results"], stream=stream)

    if stream:
        events = [STRICT_EVENT.validate_python(event.to_dict()) for event in answer]
        kinds = {event.type.removeprefix("response.") for event in events}
        assert {"file_search_call.completed", "output_text.annotation.added"} <= kinds
        answer = sdk.responses.retrieve(events[-1].response.id)
    Response.model_validate(answer.to_dict(), strict=True)
    search, *_, message = answer.output
    [annotation] = message.content[0].annotations
    assert (search.queries, search.results[0].text.strip()) == ([QUESTION], PASSAGE)
    assert (annotation.type, annotation.file_id, annotation.index) == (
        "file_citation",
        handbook,
        10,
    )
    assert [place(annotation.to_dict())] == CITED
    assert answer.tools[0].vector_store_ids == [store]
    assert sdk.responses.retrieve(answer.id).to_dict() == answer.to_dict()
    sent = json.dumps(any_model.sent)
    assert (PASSAGE in sent, "file_search" in sent, "tool_choice" in sent) == (True, False, False)
    for history in (
        {"previous_response_id": answer.id},
        {"input": [user("Hi"), *answer.output, user("Dogs?")]},
    ):
        sdk.responses.create(**asked | {"input": "Dogs?"} | history)
        assert "file_search" not in json.dumps(any_model.sent)
        assert "file_citation" not in json.dumps(any_model.sent)


def test_an_assistant_cites_in_each_api(api, model, store):
    assistant = api.add_assistant(model.play(Reply(ANSWER)), vector_store_ids=[store])
    conversation, chat = api.add_conversation(assistant_id=assistant), unique("chat")
    question = {"id": "a", "role": "user", "parts": [{"type": "text", "text": QUESTION}]}

    answer = send(api, model, conversation, QUESTION)
    completion = expect(api.chat(model, [user(QUESTION)], agent_id=assistant), 200)
    chunks = api.post("/api/chat", {"id": chat, "assistant_id": assistant, "messages": [question]})

    [citation] = answer["message"]["citations"]
    assert [place(citation)] == CITED
    assert messages(api, conversation)[1]["citations"] == [citation]
    assert "event: citations" in (
        events := api.get(f"/v1/runs/{answer['message']['id']}/events").text
    )
    assert PASSAGE in events
    item = api.read(f"/v1/conversations/{conversation}/items")["data"][0]
    assert list(map(place, item["content"][0]["annotations"])) == CITED
    link = ChatCompletion.model_validate(completion).choices[0].message.annotations[0].url_citation
    assert (ANSWER[link.start_index : link.end_index], [place(api.read(link.url))]) == (
        "[1]",
        CITED,
    )
    source = api.read(f"/api/chat/{chat}/messages")[1]["parts"][-1]
    assert source["providerMetadata"]["rejoinder"] == citation
    assert source in [
        json.loads(line[6:]) for line in chunks.text.splitlines() if line[:7] == "data: {"
    ]


def test_passages_come_last_so_that_the_next_prompt_begins_alike(api, model, store):
    assistant = api.add_assistant(model, vector_store_ids=[store], system_prompt="Be kind")
    conversation = api.add_conversation(assistant_id=assistant)

    send(api, model.play(Reply(ANSWER)), conversation, QUESTION)
    first = model.context
    send(api, model, conversation, "May I bring my two dogs along with me on Fridays?")

    assert first[0] == ("system", "Be kind")
    assert (first[1][1].startswith(QUESTION), PASSAGE in first[1][1]) == (True, True)
    assert model.context[:3] == [first[0], ("user", QUESTION), ("assistant", ANSWER)]
    assert "Dogs are welcome" in model.context[3][1]


def test_a_continued_reply_has_its_passages_and_cites_once(api, model, store):
    conversation = api.add_conversation(
        assistant_id=api.add_assistant(model, vector_store_ids=[store])
    )
    model.play(
        Reply("The handbook says that there are ", Cut.RESET),
        Reply("The handbook says that there are thirty [1]."),
    )

    send(api, model, conversation, QUESTION, stream=False, wait=False, status=202)

    eventually(lambda: len(messages(api, conversation)) == 2)
    assert list(map(place, messages(api, conversation)[1]["citations"])) == CITED
    assert (len(model.requests), PASSAGE in json.dumps(model.sent)) == (2, True)


def test_a_cited_passage_goes_with_its_file(server, api, model):
    word = unique("word")
    file_id = upload(api, f"Vacation days: {word}")
    assistant = api.add_assistant(model, vector_store_ids=[add_store(api, file_id)])
    send(
        api,
        model.play(Reply(ANSWER)),
        conversation := api.add_conversation(assistant_id=assistant),
        QUESTION,
    )

    api.delete(f"/v1/files/{file_id}")

    assert list(map(place, messages(api, conversation)[1]["citations"])) == [
        ("notes.txt", None, "")
    ]
    eventually(lambda: word.encode() not in server.storage.dump())


def test_another_projects_store_cannot_be_named(api, member, model, store):
    other, tool = member.with_new_key(), {"type": "file_search", "vector_store_ids": [store]}
    assistant = {"name": "A", "default_logical_model": model.name, "vector_store_ids": [store]}

    for caller in (other, member):  # every project may use the login's assistants
        expect(caller.post("/v1/assistants", assistant), 400)
    with other.openai() as sdk, pytest.raises(openai.NotFoundError):
        sdk.responses.create(model=model.name, input=QUESTION, tools=[tool])


def test_the_example_in_the_docs_works(api, catalogue, tmp_path):
    catalogue.add(entry={"isDefault": True}).play(Reply(ANSWER))
    (tmp_path / "handbook.pdf").write_bytes(HANDBOOK)
    page = (REPOSITORY / "docs/files.md").read_text(encoding="utf-8")
    example = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    example = example.replace("http://127.0.0.1:8080", api.url).replace("rj-…", api.token)

    printed = subprocess.check_output([sys.executable, "-c", example], cwd=tmp_path, env={})

    assert printed.decode().strip() == f"handbook.pdf 2 {PASSAGE}"


def test_a_request_over_the_rate_limit_embeds_nothing(member, catalogue, model):
    api, embedder = member.with_new_key(requests_per_minute=1), add_embedder(catalogue)
    tool = {"type": "file_search", "vector_store_ids": [add_store(api, upload(api, HANDBOOK))]}
    body = {"model": model.name, "input": QUESTION, "tools": [tool]}

    assert [api.post("/v1/responses", body).status_code for _ in range(3)] == [200, 429, 429]
    assert len(embedder.requests) == 2  # the file, and one question
