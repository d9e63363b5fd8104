"""The routes that only OpenAI's Conversations API has: a conversation's messages, as items."""

from collections.abc import Iterator, Sequence

from access.policy import CHANGE, USE, member
from blueprints.chat.conversations import ONE, messages_from
from blueprints.gateway.responses.items import items_of, stored_item_id
from blueprints.http import Blueprint, find, requires, services
from blueprints.http.paging import page_of_items
from core.errors import NotFound
from core.ids import bare
from core.json import Json
from core.pacing import paced
from engine.responses.request import ITEM_ID
from models.conversations import Conversation
from models.history import StoredMessage
from providers.dialects.responses.tool_calls import type_of
from schemas.chat.conversations import MetadataChange, NewItems, OpenAIConversation
from schemas.gateway import responses as schemas
from schemas.http.envelopes import ResponsesError
from schemas.http.paging import InputItems

blueprint = Blueprint(
    "conversation items", ResponsesError, "/v1/conversations", "OpenAI's Conversations API."
)


@blueprint.post("/<conversation_id>")
@requires(member)
@blueprint.arguments(MetadataChange)
@blueprint.response(200, OpenAIConversation)
def update(body: Json, conversation_id: str) -> Conversation:
    """Replace a conversation's metadata."""
    return services().db.change(find(CHANGE, Conversation, conversation_id), **body)


@blueprint.post(f"{ONE}/items")
@requires(member)
@blueprint.arguments(NewItems)
@blueprint.response(200, InputItems)
def add_items(body: Json, conversation_id: str) -> Json:
    """Add items, without calling a model."""
    conversation = find(CHANGE, Conversation, conversation_id)
    before = _messages(conversation)
    question = [stored.message for stored in before if stored.role == "user"][-1:]
    added = services().conversations.append(conversation, messages_from(body["items"], question))
    items = list(_items(added, [*before, *added]))
    return page_of_items(items, {"limit": len(items)})


@blueprint.get(f"{ONE}/items")
@requires(member)
@blueprint.arguments(schemas.InputItemsQuery, location="query")
@blueprint.response(200, InputItems)
def list_items(query: Json, conversation_id: str) -> Json:
    """List the items of each turn's chosen version."""
    messages = _messages(find(USE, Conversation, conversation_id))
    step = 1 if query["order"] == "asc" else -1
    wanted = messages[::step]
    if "after" in query:
        wanted = _from_item(wanted, query["after"])
    return page_of_items(_items(wanted, messages, step), query)


@blueprint.get(f"{ONE}/items/<item_id>")
@requires(member)
@blueprint.doc(responses={200: {"content": {"application/json": {"schema": {"type": "object"}}}}})
@blueprint.response(200)
def read_item(conversation_id: str, item_id: str) -> Json:
    """Read one item."""
    return _find(find(USE, Conversation, conversation_id), item_id)[1]


@blueprint.delete(f"{ONE}/items/<item_id>")
@requires(member)
@blueprint.response(200, OpenAIConversation)
def delete_item(conversation_id: str, item_id: str) -> Conversation:
    """Erase one item."""
    conversation = find(CHANGE, Conversation, conversation_id)
    message, _ = _find(conversation, item_id)
    index = None if message.role in ("system", "user") else int(item_id.rpartition("_")[2])
    services().eraser.erase_item(conversation, message.uuid, index)
    return find(USE, Conversation, conversation_id)


def _messages(conversation: Conversation) -> list[StoredMessage]:
    return services().histories.of(conversation).chosen_messages()


def _items(
    wanted: Sequence[StoredMessage], messages: Sequence[StoredMessage], step: int = 1
) -> Iterator[Json]:
    calls = (call for m in paced(messages) if m.content for call in m.content.tool_calls)
    kinds = {call.id: type_of(call) for call in calls}
    for message in paced(wanted):
        for index, item in list(items_of(services().references.as_sent(message.message), kinds))[
            ::step
        ]:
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
