"""What a model gets of an attached file, and what a conversation keeps of it."""

import base64
import json

import pytest

from tests.support import documents
from tests.support.catalogue import unique
from tests.support.client import expect
from tests.support.dialects import CHAT
from tests.support.files import HANDBOOK, add_store, data_url, large_png, search, upload
from tests.support.messages import assistant, user
from tests.support.reply import Failure, Reply
from tests.support.waiting import eventually

ENCODED = base64.b64encode(HANDBOOK).decode()


def send(api, model, conversation, content="Look", status=200, **fields):
    body = {"model": model.name, "content": content} | fields
    return expect(api.post(f"/v1/conversations/{conversation}/messages", body), status)


def messages(api, conversation):
    return api.read(f"/v1/conversations/{conversation}/messages")["items"][::-1]


def test_a_model_gets_a_pdf_itself_or_else_its_text(api, any_model, dialect, conversation):
    send(api, any_model, conversation, attachments=[upload(api, HANDBOOK, "handbook.pdf")])

    sent = json.dumps(any_model.sent)
    assert (ENCODED in sent, "thirty vacation days" in sent) == (dialect != CHAT, dialect == CHAT)


def test_a_refused_pdf_is_sent_again_as_text(api, catalogue, conversation):
    model = catalogue.add("mistral").play(
        Failure(400, "This model reads no files"), Reply("Thirty")
    )

    answer = send(api, model, conversation, attachments=[upload(api, HANDBOOK)])

    assert answer["message"]["content"] == "Thirty"
    assert "[Page 2]\nEmployees get thirty" in model.context[0][1]


def test_an_image_alone_is_a_message_and_is_kept_by_a_retry(api, any_model, conversation):
    image, _ = large_png()
    file_id = upload(api, image, "shot")

    first = send(api, any_model, conversation, "", attachments=[file_id])
    send(api, any_model, conversation, "", retry_of=first["message_id"])

    assert base64.b64encode(image).decode() in json.dumps(any_model.sent)
    shown = {"filename": "shot", "media_type": "image/png", "url": f"/v1/files/{file_id}/content"}
    assert messages(api, conversation)[0]["attachments"] == [{"file_id": file_id} | shown]


def test_each_api_takes_a_file_by_its_id(api, sdk, model):
    file_id = upload(api, "Grüße aus Köln".encode("cp1252"))
    part = {"type": "file", "mediaType": "text/plain", "url": f"/v1/files/{file_id}/content"}
    chat = {"id": unique("chat"), "model": model.name}

    api.ask(model, [user([{"type": "file", "file": {"file_id": file_id}}])])
    made = sdk.responses.create(
        model=model.name, input=[user([{"type": "input_file", "file_id": file_id}])]
    )
    api.post("/api/chat", chat | {"messages": [{"id": "a", "role": "user", "parts": [part]}]})

    assert ["Grüße aus Köln" in r.json["messages"][0]["content"] for r in model.requests] == [
        True
    ] * 3
    assert sdk.responses.input_items.list(made.id).data[0].content[0].file_id == file_id
    shown = api.read(f"/api/chat/{chat['id']}/messages")[0]["parts"]
    assert shown == [part | {"filename": "notes.txt"}]


def test_a_file_that_is_too_long_gives_the_passages_that_match(api, catalogue, conversation):
    model = catalogue.add(entry={"modelConfig": {"context": 4000}})
    pages = [f"Filler sentence number {n}.\n" * 20 for n in range(100)]
    file_id = upload(api, documents.pdf(*pages, "The safe opens with a walnut."), "long.pdf")

    send(api, model, conversation, "Summarize it", attachments=[file_id])
    answer = send(api, model.play(Reply("A walnut [1].")), conversation, "How does the safe open?")

    assert '"long.pdf" is too long' in model.context[0][1]
    assert "opens with a walnut" in model.context[-1][1]
    assert len(json.dumps(model.sent)) < 12_000
    assert [(c["filename"], c["page"]) for c in answer["message"]["citations"]] == [
        ("long.pdf", 101)
    ]


@pytest.mark.parametrize(
    ("data", "cause"),
    [(documents.scanned_pdf(), "scan"), (documents.locked_pdf(), "password")],
    ids=["scan", "locked"],
)
def test_an_unreadable_file_is_refused_before_anything_is_stored(
    api, model, conversation, data, cause
):
    refusal = send(api, model, conversation, status=400, attachments=[upload(api, data)])

    assert cause in json.dumps(refusal)
    assert (messages(api, conversation), model.requests) == ([], [])


def test_another_projects_file_reaches_no_model(api, member, model, conversation):
    theirs = upload(member.with_new_key(), "Their secret")

    send(api, model, conversation, status=400, attachments=[theirs])
    api.chat(model, [user([{"type": "file", "file": {"file_id": theirs}}])])

    assert "Their secret" not in json.dumps([request.json for request in model.requests])


def test_a_deleted_file_leaves_its_name(api, model, conversation):
    file_id = upload(api, "A secret", "plan.txt")
    send(api, model, conversation, attachments=[file_id])

    api.delete(f"/v1/files/{file_id}")
    send(api, model, conversation, "Again")

    assert model.context[0][1] == 'Look\n\n[The attached file "plan.txt" has been deleted.]'


def test_an_attachment_goes_with_its_last_conversation(api, model, conversation):
    attached, own = upload(api, "One", purpose="attachment"), upload(api, "Two")
    send(api, model, conversation, attachments=[attached, own])
    fork = expect(api.post(f"/v1/conversations/{conversation}/fork", {}), 201)["id"]

    def files():
        return [file["id"] for file in api.read("/v1/files", order="asc")["data"]]

    api.delete(f"/v1/conversations/{conversation}")
    assert files() == [attached, own]
    api.delete(f"/v1/conversations/{fork}")
    assert files() == [own]


@pytest.mark.parametrize(
    "encode", [base64.b64encode, base64.encodebytes], ids=["plain", "in-lines"]
)
def test_an_inline_image_is_moved_out_and_comes_back_as_sent(server, api, sdk, model, encode):
    image, word = large_png()
    url = f"data:image/png;base64,{encode(image).decode()}"
    conversation = sdk.conversations.create().id
    question = user([{"type": "input_image", "image_url": url}])

    sdk.responses.create(model=model.name, input=[question], conversation=conversation)
    send(api, model, conversation, "And now?")

    assert model.context[0][1][0]["image_url"]["url"] == url
    assert (
        sdk.conversations.items.list(conversation, order="asc").data[0].content[0].image_url == url
    )
    for table in ("message", "excerpt"):
        longest = (
            f"SELECT MAX(LENGTH(content)) FROM {table} WHERE conversation_id = '{conversation}'"
        )
        assert (server.storage.query(longest)[0][0] or 0) < 1000
    api.delete(f"/v1/conversations/{conversation}")
    eventually(lambda: not any(t in server.storage.dump() for t in (word, url[-500:-450].encode())))


def test_an_old_image_does_not_travel_through_redis(here):
    api, model = here.admin, here.catalogue.add()
    conversation = api.add_conversation()
    item = user([{"type": "input_image", "image_url": data_url(large_png()[0] * 50)}])
    api.post(f"/v1/conversations/{conversation}/items", {"items": [item]})

    send(api, model, conversation)

    with here.storage.redis.connect() as redis:
        sizes = [redis.memory_usage(key) for key in redis.keys(f"*{conversation}*")]
    assert 0 < max(sizes) < 10_000


def test_a_count_of_tokens_includes_a_file(api, model):
    source = {"type": "file", "file_id": upload(api, "word " * 5000)}
    body = {"model": model.name, "messages": [user([{"type": "document", "source": source}])]}

    counted = expect(api.post("/v1/messages/count_tokens", body), 200)

    assert 5000 <= counted["input_tokens"] < 10_000


def test_a_login_attaches_its_own_file_in_a_projects_conversation(member, model, conversation):
    send(member, model, conversation, attachments=[upload(member, "My notes")])

    assert "My notes" in model.context[0][1]


def test_use_chat_makes_an_inline_document_readable(api, model):
    part = {"type": "file", "mediaType": "application/msword", "filename": "a.docx"}
    part["url"] = data_url(documents.docx("Quarterly plan"), part["mediaType"])
    sent = [{"id": "a", "role": "user", "parts": [part]}]

    api.post("/api/chat", {"id": unique("chat"), "model": model.name, "messages": sent})

    assert "Quarterly plan" in model.context[0][1]


def test_a_deleted_file_does_not_fail_a_history_that_the_client_keeps(api, model):
    question = user([{"type": "file", "file": {"file_id": (file_id := upload(api, "Text"))}}])
    api.delete(f"/v1/files/{file_id}")

    assert api.ask(model, [question]).error["code"] == "file_not_found"
    assert api.ask(model, [question, assistant("Read"), user("More")]).error is None
    assert "has been deleted" in str(model.context[0][1])


def test_an_sdks_retry_with_files_adds_no_second_turn(api, model, conversation):
    image = {"type": "input_image", "image_url": data_url(large_png()[0])}
    parts = [image, {"type": "input_file", "file_id": upload(api, "Text")}]
    body = {"model": model.name, "conversation": conversation, "input": [user(parts)]}
    model.play(Failure(400), Reply("Now"))

    assert [api.post("/v1/responses", body).ok for _ in range(2)] == [False, True]

    assert [message["turn"] for message in messages(api, conversation)] == [1, 1]
    exported = api.read(f"/v1/conversations/{conversation}/export", format="json")
    assert exported["messages"][0]["attachments"][0]["url"] == image["image_url"]


def test_a_heavy_inline_pdf_counts_by_its_pages(api, catalogue, conversation):
    model = catalogue.add(entry={"modelConfig": {"context": 12_000}})
    heavy = data_url(HANDBOOK + b" " * 2_000_000, "application/pdf")
    item = user([{"type": "input_file", "filename": "a.pdf", "file_data": heavy}])
    api.post(f"/v1/conversations/{conversation}/items", {"items": [item, assistant("Read")]})

    send(api, model, conversation)

    assert len(model.context) == 3


def test_a_window_that_was_not_known_gets_passages(api, model, conversation):
    refusal = Failure(400, "This model's maximum context length is 4096 tokens. You sent 9000.")
    model.play(lambda request: refusal if len(request.body) > 12_000 else Reply("A walnut"))
    text = "Filler sentence here.\n" * 1600 + "The safe opens with a walnut."

    send(api, model, conversation, "How does the safe open?", attachments=[upload(api, text)])

    assert "opens with a walnut" in model.context[-1][1]


def test_a_file_that_is_attached_twice_goes_once(api, catalogue, conversation):
    model, file_id = (
        catalogue.add(entry={"modelConfig": {"context": 8000}}),
        upload(api, "word " * 1800),
    )

    for _ in range(2):
        send(api, model, conversation, attachments=[file_id])

    assert [text.count("word") for _, text in model.context] == [0, 0, 1800]


def test_the_same_bytes_are_read_by_each_name(api):
    source = "<div>Text<script>run()</script></div>"

    files = [upload(api, source, name) for name in ("a.html", "a.vue")]

    assert [search(api, add_store(api, one), "run") for one in files] == [[], [source]]
