"""The gateway API's session routes. A session is a conversation."""

from contextlib import suppress

from access.policy import CHANGE, USE, member
from blueprints.chat.conversations import recent_conversations
from blueprints.http import Blueprint, find, requires, services
from core.clock import now
from core.errors import Invalid, NotFound
from core.json import Json, to_json
from engine.chat.prompts import client_metadata
from models.conversations import Conversation
from models.history import StoredMessage
from schemas.chat import sessions as schemas
from schemas.chat.sessions import successful
from schemas.http.envelopes import GatewayError

blueprint = Blueprint(
    "sessions", "/v1/chat/sessions", "Conversations, as the gateway sees them.", GatewayError
)

_HOUR = 3_600_000
_MAX_SESSIONS = 10_000


@blueprint.get("/active")
@requires(member)
@blueprint.arguments(schemas.ActiveQuery, location="query")
@blueprint.response(200, successful(schemas.ActiveSessions))
def list_active(query: Json) -> Json:
    """List the sessions that were active since `cutoffTime`."""
    cutoff = query.get("cutoffTime", now() - _HOUR)
    active = recent_conversations(False).where(Conversation.last_activity_at >= cutoff)
    sessions = list(map(_state, services().db.all(active.limit(_MAX_SESSIONS))))
    return {
        "data": {"sessions": sessions, "total": services().db.count(active), "cutoffTime": cutoff}
    }


@blueprint.get("/<path:conversation_id>")
@requires(member)
@blueprint.response(200, successful(schemas.Session))
def read_session(conversation_id: str) -> Json:
    """Read a session's state."""
    return {"data": _state(find(USE, Conversation, conversation_id, "Session"))}


@blueprint.delete("/<path:conversation_id>")
@requires(member)
@blueprint.response(200, schemas.SessionDeleted)
def delete_session(conversation_id: str) -> Json:
    """Delete a session with its messages. An unknown one, which never had a turn, is no error."""
    with suppress(NotFound):
        services().deleter.delete_conversation(find(CHANGE, Conversation, conversation_id))
    return {}


@blueprint.delete("")
@requires(member)
@blueprint.response(200, schemas.SessionDeleted)
def delete_without_an_id() -> Json:
    """Always refused, as the id is missing."""
    raise Invalid("conversationId is required", field="conversationId")


@blueprint.get("/<path:conversation_id>/history")
@requires(member)
@blueprint.arguments(schemas.TimelineQuery, location="query")
@blueprint.response(200, successful(schemas.SessionTimeline))
def read_timeline(query: Json, conversation_id: str) -> Json:
    """Read a session's telemetry and directives, newest first."""
    conversation = find(USE, Conversation, conversation_id, "Session")
    timeline = services().inspector.timeline(conversation, query["type"], query["limit"])
    data: Json = {"sessionState": _state(conversation)} if query["type"] in ("all", "state") else {}
    for kind, notes in timeline.items():
        data[kind] = [vars(note) | {"session_id": conversation.public_id} for note in notes]
    return {"data": data}


@blueprint.get("/<path:conversation_id>/messages")
@requires(member)
@blueprint.arguments(schemas.SliceQuery, location="query")
@blueprint.response(200, successful(schemas.SessionMessages))
def read_messages(query: Json, conversation_id: str) -> Json:
    """Read a session's messages, oldest first."""
    conversation = find(USE, Conversation, conversation_id, "Session")
    line = services().histories.of(conversation).chosen_messages()
    wanted = line[query["offset"] : query["offset"] + query["limit"]]
    messages = [_message(message, conversation) for message in wanted]
    return {"data": {"messages": messages, "total": len(line), **query}}


def _state(conversation: Conversation) -> Json:
    reflection = conversation.reflection
    return {
        "sessionId": conversation.public_id,
        "status": conversation.status,
        "createdAt": conversation.created_at,
        "lastActivityAt": conversation.last_activity_at,
        "activeGoals": reflection.summaries[0].goals if reflection.summaries else (),
        "reflectionCount": reflection.count,
        "lastReflectionTime": reflection.at,
        "lastReflectionDataHash": reflection.data_hash,
        "metadata": {
            "lastMessageAt": conversation.last_message_at,
            "messageCount": conversation.message_count,
            "totalTokens": conversation.input_tokens + conversation.output_tokens,
            "totalInputTokens": conversation.input_tokens,
            "totalOutputTokens": conversation.output_tokens,
            "agentId": conversation.agent_id,
        },
    }


def _message(message: StoredMessage, conversation: Conversation) -> Json:
    is_partial = message.status not in (None, "succeeded")
    metadata = {"status": message.status} if is_partial else client_metadata(message.metadata)
    return {
        "id": message.id,
        "conversation_id": conversation.public_id,
        "role": message.role,
        "content": message.text,
        "created_at": message.created_at,
        "metadata": to_json(metadata) if metadata else None,
    }
