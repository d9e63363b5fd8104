"""Conversations, for the lite API, the assistants API and OpenAI's at once."""

from collections.abc import Iterator, Sequence

import peewee
from flask import Response, jsonify, make_response, request

from access.policy import CHANGE, USE, member
from blueprints.chat import transcript
from blueprints.gateway.responses.items import items_of, stored_item_id
from blueprints.http import Blueprint, Page, caller, find, page, requires, rows, services
from blueprints.http.paging import filtered, page_of_items
from core.errors import NotFound
from core.ids import bare
from core.json import Json, other_fields
from core.messages import Message
from core.pacing import paced
from engine.conversations.reasoning import ReasoningScope
from engine.responses.request import ITEM_ID, Item
from models import search
from models.accounts import Assistant
from models.conversations import Conversation
from models.history import StoredMessage
from providers.dialects.responses.tool_calls import type_of
from schemas.chat import conversations as schemas
from schemas.gateway.responses import InputItemsQuery
from schemas.http.envelopes import ResponsesError
from schemas.http.paging import InputItems
from storage.table import with_archived_at

blueprint = Blueprint("conversations", "/v1/conversations", "Create, read, change and delete.")
# Not mounted under /lite, which has lists of its own and no use for the rest.
extras = Blueprint("conversation tools", "/v1/conversations", "List, search, fork and export.")
# The routes that only OpenAI's API has: a conversation's messages, as items.
openai = Blueprint(
    "conversation items", "/v1/conversations", "OpenAI's Conversations API.", ResponsesError
)

ONE = "/<path:conversation_id>"


@blueprint.post("")
@requires(member)
@blueprint.arguments(schemas.NewConversation)
@blueprint.response(201, schemas.CreatedConversation)
def create_conversation(body: Json) -> Conversation | Response:
    """Create a conversation, with or without an assistant. With `items`, or from one of OpenAI's
    SDKs, `created_at` is in seconds."""
    messages = _messages_from(body.get("items", ()))
    values = other_fields(body, ["items"])
    created = services().conversations.create(caller().owner, messages=messages, **values)
    return _for_openai(created, 201) if "items" in body or _is_openai_sdk() else created


@blueprint.get(ONE)
@requires(member)
@blueprint.response(200, schemas.Conversation)
def read_conversation(conversation_id: str) -> Conversation | Response:
    """Read a conversation."""
    conversation = find(USE, Conversation, conversation_id)
    return _for_openai(conversation, 200) if _is_openai_sdk() else conversation


@blueprint.put(ONE)
@requires(member)
@blueprint.arguments(schemas.ConversationChange)
@blueprint.response(200, schemas.Conversation)
def update_conversation(body: Json, conversation_id: str) -> Conversation:
    """Rename, pin, archive or restore a conversation."""
    conversation = find(CHANGE, Conversation, conversation_id)
    return services().db.change(conversation, **with_archived_at(body))


@blueprint.delete(ONE)
@requires(member)
@blueprint.alt_response(200, schema=schemas.ConversationDeleted, description="To OpenAI's SDKs.")
@blueprint.response(204)
def delete_conversation(conversation_id: str) -> Response | None:
    """Stop a conversation's runs, and delete it with all that it holds."""
    conversation = find(CHANGE, Conversation, conversation_id)
    services().deleter.delete_conversation(conversation)
    return jsonify(schemas.ConversationDeleted().dump(conversation)) if _is_openai_sdk() else None


@extras.get("")
@requires(member)
@extras.arguments(schemas.ConversationQuery, location="query")
@extras.response(200, schemas.ConversationPage)
def list_conversations(query: Json) -> Page:
    """List or search conversations, the most recently active first."""
    matching = filtered(recent_conversations(query["archived"]), query, ["project_id", "pinned"])
    if "assistant_id" in query:
        assistant = find(USE, Assistant, query["assistant_id"])
        matching = matching.where(Conversation.assistant_id == assistant.id)
    if not (terms := search.split_terms(query["q"])):
        return page(matching, query, Conversation.last_activity_at)
    matching = matching.where(*(search.containing(services().db, term) for term in terms))
    found = page(matching, query, Conversation.last_activity_at)
    hits = search.hits(services().db, found.rows, terms)
    for conversation in found.rows:
        conversation.snippet, conversation.snippet_turn = hits.get(conversation.id, (None, None))
    return found


@extras.post(f"{ONE}/fork")
@requires(member)
@extras.arguments(schemas.Fork)
@extras.response(201, schemas.Conversation)
def fork_conversation(body: Json, conversation_id: str) -> Conversation:
    """Copy the chosen version of each turn, up to a message, into a new conversation."""
    return services().conversations.fork(find(USE, Conversation, conversation_id), **body)


@extras.get(f"{ONE}/export")
@requires(member)
@extras.arguments(schemas.ExportQuery, location="query")
@extras.doc(responses={200: {"content": {"text/markdown": {"schema": {"type": "string"}}}}})
@extras.response(200, schemas.Export)
def export_conversation(query: Json, conversation_id: str) -> tuple[Json | Response, Json]:
    """Download a conversation: every version as JSON, or the chosen ones as Markdown."""
    conversation = find(USE, Conversation, conversation_id)
    history, is_json = services().histories.of(conversation), query["format"] == "json"
    name = f"conversation-{conversation.id}.{'json' if is_json else 'md'}"
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    if is_json:
        messages = transcript.items(history, services().references.shown(history.versions()))
        return {"conversation": conversation, "messages": messages}, headers
    return Response(transcript.document(conversation, history), mimetype="text/markdown"), headers


@openai.post("/<conversation_id>")
@requires(member)
@openai.arguments(schemas.MetadataChange)
@openai.response(200, schemas.OpenAIConversation)
def update(body: Json, conversation_id: str) -> Conversation:
    """Replace a conversation's metadata."""
    return services().db.change(find(CHANGE, Conversation, conversation_id), **body)


@openai.post(f"{ONE}/items")
@requires(member)
@openai.arguments(schemas.NewItems)
@openai.response(200, InputItems)
def add_items(body: Json, conversation_id: str) -> Json:
    """Add items, without calling a model."""
    conversation = find(CHANGE, Conversation, conversation_id)
    before = _messages(conversation)
    question = [stored.message for stored in before if stored.role == "user"][-1:]
    added = services().conversations.append(conversation, _messages_from(body["items"], question))
    items = list(_items(added, [*before, *added]))
    return page_of_items(items, {"limit": len(items)})


@openai.get(f"{ONE}/items")
@requires(member)
@openai.arguments(InputItemsQuery, location="query")
@openai.response(200, InputItems)
def list_items(query: Json, conversation_id: str) -> Json:
    """List the items of each turn's chosen version."""
    messages = _messages(find(USE, Conversation, conversation_id))
    step = 1 if query["order"] == "asc" else -1
    wanted = messages[::step]
    if "after" in query:
        wanted = _from_item(wanted, query["after"])
    return page_of_items(_items(wanted, messages, step), query)


@openai.get(f"{ONE}/items/<item_id>")
@requires(member)
@openai.doc(responses={200: {"content": {"application/json": {"schema": {"type": "object"}}}}})
@openai.response(200)
def read_item(conversation_id: str, item_id: str) -> Json:
    """Read one item."""
    return _find(find(USE, Conversation, conversation_id), item_id)[1]


@openai.delete(f"{ONE}/items/<item_id>")
@requires(member)
@openai.response(200, schemas.OpenAIConversation)
def delete_item(conversation_id: str, item_id: str) -> Conversation:
    """Erase one item."""
    conversation = find(CHANGE, Conversation, conversation_id)
    message, _ = _find(conversation, item_id)
    index = None if message.role in ("system", "user") else int(item_id.rpartition("_")[2])
    services().eraser.erase_item(conversation, message.uuid, index)
    return find(USE, Conversation, conversation_id)


def recent_conversations(archived: bool | None) -> "peewee.ModelSelect[Conversation]":
    newest = Conversation.last_activity_at.desc(), Conversation.id.desc()
    query = rows(USE, Conversation).order_by(*newest)
    if archived is None:
        return query
    return query.where(Conversation.archived_at.is_null(not archived))


def _messages_from(items: Sequence[Item], before: Sequence[Message] = ()) -> tuple[Message, ...]:
    """A reply's signatures are looked for among the stored responses, by the question `before`."""
    owner = caller().owner
    unlisted = Conversation.draft(owner, listed=False)
    messages = services().responses.messages(ReasoningScope(owner, None), items, unlisted, before)
    return services().attacher.attached(owner, messages[len(before) :])


def _is_openai_sdk() -> bool:
    """Its contract and the assistants API's share routes, and clash on them."""
    return "X-Stainless-Lang" in request.headers


def _for_openai(conversation: Conversation, status: int) -> Response:
    return make_response(schemas.OpenAIConversation().dump(conversation), status)


def _messages(conversation: Conversation) -> list[StoredMessage]:
    return services().histories.of(conversation).chosen_messages()


def _items(
    wanted: Sequence[StoredMessage], messages: Sequence[StoredMessage], step: int = 1
) -> Iterator[Json]:
    calls = (call for m in paced(messages) if m.content for call in m.content.tool_calls)
    kinds = {call.id: type_of(call) for call in calls}
    for message in paced(wanted):
        sent = services().references.as_sent(message.message)
        for index, item in list(items_of(sent, kinds))[::step]:
            yield item | {"id": stored_item_id(message, index, item)}


def _from_item(messages: list[StoredMessage], item_id: str) -> list[StoredMessage]:
    """The message that holds the item, and those after it."""
    named = ITEM_ID.fullmatch(item_id)
    found = (at for at, m in enumerate(paced(messages)) if named and bare(m.uuid) == named[1])
    return messages[next(found, len(messages)) :]


def _find(conversation: Conversation, item_id: str) -> tuple[StoredMessage, Json]:
    messages = _messages(conversation)
    holder = _from_item(messages, item_id)[:1]
    for item in _items(holder, messages):
        if item["id"] == item_id:
            return holder[0], item
    raise NotFound("Item not found")
