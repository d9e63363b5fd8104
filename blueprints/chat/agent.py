"""The agent API: streamed chat with reasoning, retries as versions, and history."""

from collections import defaultdict

from flask import Response

from access.policy import USE, member
from blueprints.chat.conversations import recent_conversations
from blueprints.gateway.chat_completions.render import Chunks
from blueprints.http import Blueprint, caller, calls_model, find, requires, services
from blueprints.http.starting import header_id, set_run_headers, start
from blueprints.http.streaming import event_stream
from core.errors import Invalid, Malformed, NotFound
from core.json import Json
from core.messages import Message
from core.request import ClientRequest, Thinking
from engine.chat.planner import RunRequest
from engine.conversations.turns import Retry, retrying
from models.conversations import Conversation
from models.history import History, StoredMessage
from schemas.chat import agent as schemas
from schemas.http.envelopes import AgentError
from schemas.http.fields import MISSING

blueprint = Blueprint(
    "agent", "/api/v1/agent", "Streamed chat with reasoning and retries.", AgentError
)

_ROLES = ("worker", "strategist")  # these mean the default model, unless they are aliases
_SOURCES = {"retry_from_user_message_id": False, "retry_from_assistant_message_id": True}


@blueprint.post("/chat")
@calls_model("chat")
@requires(member)
@blueprint.arguments(schemas.AgentChat)
@blueprint.streams("OpenAI chunks, then `[DONE]`.")
@blueprint.response(200)
def send(body: Json) -> Response:
    """Stream a reply. A retry adds a version of the turn; with changed text it is an edit."""
    conversation = services().conversations.find_or_draft(
        caller().owner, body.get("conversation_id")
    )
    inputs, retry = _inputs(body, conversation)
    thinking = Thinking(body["thinking"]) if "thinking" in body else None
    request = ClientRequest(inputs, thinking=thinking)
    model, fallback = _known(body.get("model")), None if body.get("model") else _known("worker")
    started = start(
        RunRequest(
            request, model, fallback, conversation=conversation, retry=retry, wants_title=True
        )
    )
    set_run_headers(started.info.id, started.conversation, _id_of)
    chunks = Chunks(started.info)
    return event_stream(started.subscribe(), chunks, heartbeat=chunks.heartbeat)


@blueprint.get("/conversation-list")
@requires(member)
@blueprint.arguments(schemas.AgentListQuery, location="query")
@blueprint.response(200, schemas.ListAnswer)
def list_conversations(query: Json) -> Json:
    """List conversations, the most recently active first."""
    archived = query["status"] == "archived" if "status" in query else None
    matching = recent_conversations(archived)
    page, size = query["page"], query.get("limit") or query["page_size"]
    total = services().db.count(matching)
    rows = list(map(_item, services().db.all(matching.paginate(page, size))))
    paging = {"page": page, "page_size": size, "limit": size, "has_more": page * size < total}
    return {"data": {"list": rows, "total": total, **paging}}


@blueprint.get("/conversation-meta")
@requires(member)
@blueprint.arguments(schemas.AgentConversationQuery, location="query")
@blueprint.response(200, schemas.MetaAnswer)
def read_conversation(query: Json) -> Json:
    """Read one item of the list."""
    conversation = find(USE, Conversation, query["conversation_id"])
    return {"data": _item(conversation)}


@blueprint.get("/conversation-history")
@requires(member)
@blueprint.arguments(schemas.AgentConversationQuery, location="query")
@blueprint.response(200, schemas.HistoryAnswer)
def read_history(query: Json) -> Json:
    """Read every answered version of every turn, oldest first."""
    conversation = find(USE, Conversation, query["conversation_id"])
    history = services().histories.of(conversation)
    listed = _listed_versions(history)
    groups = _groups(history, listed)
    rows = (m for m in history.versions() if m.version in listed.get(m.turn, ()))
    return {"data": [_row(m, groups.get(m.turn), listed[m.turn]) for m in rows]}


def _id_of(conversation: Conversation) -> str:
    """The same in the header and the list. A login's projects may each have used one alias."""
    is_own_alias = conversation.alias_scope == (caller().owner.project_id or "")
    return header_id(conversation) if is_own_alias else conversation.public_uuid


def _item(conversation: Conversation) -> Json:
    return {
        "conversation_id": _id_of(conversation),
        "title": conversation.title or "",
        "has_title": bool(conversation.title),
        "message_count": conversation.message_count,
        "last_message_at": conversation.last_message_at,
        "status": conversation.status,
        "created_at": conversation.created_at,
    }


def _inputs(body: Json, conversation: Conversation) -> tuple[tuple[Message, ...], Retry | None]:
    extra = body.get("extra", {})
    if extra.get("request_mode") != "retry":
        return (Message.of("user", body["message"]),), None
    history = services().histories.of(conversation)
    source = _source(extra, history)
    return retrying(history, source, body["message"], extra.get("retry_group_id") or None)


def _known(name: str | None) -> str | None:
    is_unserved_role = name in _ROLES and not services().catalogue.routes(name)
    return None if is_unserved_role else name or None


def _source(extra: Json, history: History) -> StoredMessage:
    """A message of the version that is being retried."""
    sources = []
    for name, is_reply in _SOURCES.items():
        if extra.get(name):
            sources.append(history.find(extra[name]))
            if (sources[-1].role == "assistant") != is_reply:
                raise Invalid(f"extra.{name} names a message of another role.", field=name)
    if not sources and (in_group := _chosen_in_group(extra.get("retry_group_id"), history)):
        return in_group
    if not sources and extra.keys() & _SOURCES:  # one of the two ids may be 0, but not both
        raise NotFound("Message not found")
    if not sources:
        raise Malformed([(("extra", "retry_from_user_message_id"), MISSING)])
    if sources[0].turn != sources[-1].turn:
        raise Invalid("The two source messages are not of one turn.", field="extra")
    return sources[0]


def _chosen_in_group(group: str | None, history: History) -> StoredMessage | None:
    """Of the latest turn that is shown with this group, or that a later retry named it for."""
    groups = _groups(history, _listed_versions(history))
    turns = [turn for turn, shown in groups.items() if shown == group]
    turns = turns or [m.turn for m in history.messages if group and m.retry_group == group]
    turn = max(turns, default=None)
    return next((m for m in history.chosen_messages() if m.turn == turn), None)


def _listed_versions(history: History) -> dict[int, list[int]]:
    """By turn: those with an answer, as clients show the last. If it has none, the chosen one."""
    answered = defaultdict(set)
    for message in history.versions():
        if message.is_good_reply:
            answered[message.turn].add(message.version)
    return {m.turn: sorted(answered[m.turn]) or [m.version] for m in history.chosen_messages()}


def _groups(history: History, listed: dict[int, list[int]]) -> dict[int, str]:
    """A turn's versions share the group that its first listed retry named."""
    retries = (m for m in reversed(history.messages) if m.version in listed.get(m.turn, ())[1:])
    return {m.turn: m.retry_group or m.uuid for m in retries if m.role != "assistant"}


def _row(message: StoredMessage, group: str | None, versions: list[int]) -> Json:
    total = len(versions) if len(versions) > 1 else None
    return {
        "id": message.id,
        "role": "system" if message.role == "tool" else message.role,
        "content": message.text,
        "created_at": message.created_at,
        "reasoning_content": message.reasoning,
        "reasoning_duration_seconds": message.thinking_ms // 1000,
        "retry_group_id": group,
        "retry_index": versions.index(message.version) + 1 if total else None,
        "retry_total": total,
    }
