"""Conversations, for the lite and assistants APIs at once."""

from collections.abc import Sequence

import peewee
from flask import Response, jsonify, make_response, request

from access.policy import CHANGE, USE, member
from blueprints.chat.conversations import transcript
from blueprints.http import Blueprint, Page, caller, find, page, requires, rows, services
from core.json import Json, other_fields
from core.messages import Message
from engine.conversations.reasoning import ReasoningScope
from engine.responses.request import Item
from models import search
from models.assistants import Assistant
from models.conversations import Conversation
from schemas.chat import conversations as schemas
from schemas.http.envelopes import Error
from storage.table import with_archived_at

blueprint = Blueprint(
    "conversations", Error, "/v1/conversations", "Create, read, change and delete."
)
# Not mounted under /lite, which has lists of its own and no use for the rest.
extras = Blueprint(
    "conversation tools", Error, "/v1/conversations", "List, search, fork and export."
)

ONE = "/<path:conversation_id>"


@blueprint.post("")
@requires(member)
@blueprint.arguments(schemas.NewConversation)
@blueprint.response(201, schemas.CreatedConversation)
def create_conversation(body: Json) -> Conversation | Response:
    """Create a conversation, with or without an assistant. With `items`, or from one of OpenAI's
    SDKs, `created_at` is in seconds."""
    messages = messages_from(body.get("items", ()))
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
    return services().db.change(
        find(CHANGE, Conversation, conversation_id), **with_archived_at(body)
    )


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
    matching = recent_conversations(query["archived"])
    if "assistant_id" in query:
        assistant = find(USE, Assistant, query["assistant_id"])
        matching = matching.where(Conversation.assistant_id == assistant.id)
    if "project_id" in query:
        matching = matching.where(Conversation.project_id == query["project_id"].lower())
    if "pinned" in query:
        matching = matching.where(Conversation.pinned == query["pinned"])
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
        return {
            "conversation": conversation,
            "messages": transcript.items(history, services().references.shown(history.versions())),
        }, headers
    return Response(transcript.document(conversation, history), mimetype="text/markdown"), headers


def recent_conversations(archived: bool | None) -> "peewee.ModelSelect[Conversation]":
    newest = Conversation.last_activity_at.desc(), Conversation.id.desc()
    query = rows(USE, Conversation).order_by(*newest)
    if archived is None:
        return query
    return query.where(Conversation.archived_at.is_null(not archived))


def messages_from(items: Sequence[Item], before: Sequence[Message] = ()) -> tuple[Message, ...]:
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
