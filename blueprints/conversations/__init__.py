"""Conversations, for the lite and assistants APIs at once."""

from flask import Response

from access.caller import member
from blueprints.conversations import transcript
from blueprints.http import Blueprint, caller, requires, services
from blueprints.http.paging import Page, page
from core.json import Json
from models import search
from models.assistants import Assistant
from models.conversations import Conversation
from schemas import conversations as schemas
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
@blueprint.response(201, schemas.Conversation)
def create_conversation(body: Json) -> Conversation:
    """Create a conversation, with or without an assistant."""
    return services().conversations.create(caller().owner, **body)


@blueprint.get(ONE)
@requires(member)
@blueprint.response(200, schemas.Conversation)
def read_conversation(conversation_id: str) -> Conversation:
    """Read a conversation."""
    return own_conversation(conversation_id)


@blueprint.put(ONE)
@requires(member)
@blueprint.arguments(schemas.ConversationChange)
@blueprint.response(200, schemas.Conversation)
def update_conversation(body: Json, conversation_id: str) -> Conversation:
    """Rename, archive or restore a conversation."""
    return services().db.change(own_conversation(conversation_id), **with_archived_at(body))


@blueprint.delete(ONE)
@requires(member)
@blueprint.response(204)
def delete_conversation(conversation_id: str) -> None:
    """Stop a conversation's runs, and delete it with all that it holds."""
    services().conversations.delete(own_conversation(conversation_id))


@extras.get("")
@requires(member)
@extras.arguments(schemas.ConversationQuery, location="query")
@extras.response(200, schemas.ConversationPage)
def list_conversations(query: Json) -> Page:
    """List or search conversations, the most recently active first."""
    matching = Conversation.recent(caller().owner, query["archived"])
    if "assistant_id" in query:
        assistant = Assistant.find(services().db, caller().owner, query["assistant_id"])
        matching = matching.where(Conversation.assistant_id == assistant.id)
    if "project_id" in query:
        matching = matching.where(Conversation.project_id == query["project_id"].lower())
    if not (terms := search.split_terms(query["q"])):
        return page(matching, query, Conversation.last_activity_at)
    found = page(
        matching.where(*map(search.containing, terms)), query, Conversation.last_activity_at
    )
    snippets = search.snippets(services().db, found.rows, terms[0])
    for conversation in found.rows:
        conversation.snippet = snippets.get(conversation.id)
    return found


@extras.post(f"{ONE}/fork")
@requires(member)
@extras.arguments(schemas.Fork)
@extras.response(201, schemas.Conversation)
def fork_conversation(body: Json, conversation_id: str) -> Conversation:
    """Copy the chosen version of each turn, up to a message, into a new conversation."""
    return services().conversations.fork(own_conversation(conversation_id), **body)


@extras.get(f"{ONE}/export")
@requires(member)
@extras.arguments(schemas.ExportQuery, location="query")
@extras.doc(responses={200: {"content": {"text/markdown": {"schema": {"type": "string"}}}}})
@extras.response(200, schemas.Export)
def export_conversation(query: Json, conversation_id: str) -> tuple[Json | Response, Json]:
    """Download a conversation: every version as JSON, or the chosen ones as Markdown."""
    conversation = own_conversation(conversation_id)
    history, is_json = services().histories.of(conversation), query["format"] == "json"
    name = f"conversation-{conversation.id}.{'json' if is_json else 'md'}"
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    if is_json:
        return {
            "conversation": conversation,
            "messages": transcript.items(history, history.versions()),
        }, headers
    return Response(transcript.document(conversation, history), mimetype="text/markdown"), headers


def own_conversation(name: str) -> Conversation:
    return Conversation.find(services().db, caller().owner, name)
