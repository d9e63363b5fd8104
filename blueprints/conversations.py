"""Conversations and their messages, for the lite and assistants APIs at once."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from flask import Response, request

from access.caller import member
from blueprints.kit import Area, caller, paged, requires, services
from blueprints.kit.following import event_stream, whole_reply
from blueprints.kit.paging import Page, page
from blueprints.kit.resuming import Numbered
from blueprints.kit.starting import start
from blueprints.wire import lite
from blueprints.wire.chat import tool_call
from engine.catalogue.lookup import UnknownModel
from engine.chat.planning import Ask
from engine.chat.starting import Started
from engine.runs.saving import outcome
from errors import BadGateway, Invalid
from models.assistants import Assistant
from models.base import archiving
from models.conversations import Conversation
from models.history import StoredMessage
from models.runs import Run
from providers.messages import Json, Message
from providers.request import ChatRequest
from schemas import conversations as schemas
from schemas.envelopes import Error

area = Area("conversations", Error, "/v1/conversations", "Conversations and their messages.")
# Kept apart because the /lite mount answers these two with bare arrays.
lists = Area("conversation lists", Error, "/v1/conversations", "Paged lists.")

ONE = "/<path:conversation_id>"
_LITE_TEMPERATURE = 0.7


@area.post("")
@requires(member)
@area.arguments(schemas.NewConversation)
@area.response(201, schemas.Conversation)
def create_conversation(body: Json) -> Conversation:
    """Create a conversation, with or without an assistant."""
    return services().conversations.create(caller().owner, **body)


@lists.get("")
@requires(member)
@lists.arguments(schemas.ConversationQuery, location="query")
@lists.response(200, schemas.ConversationPage)
@paged
def list_conversations(query: Json) -> Iterable[Conversation]:
    """List conversations, the most recently active first."""
    conversations = Conversation.recent(caller().owner, query["archived"])
    if "assistant_id" in query:
        assistant = Assistant.find(services().db, caller().owner, query["assistant_id"])
        conversations = conversations.where(Conversation.assistant_id == assistant.id)
    if "project_id" in query:
        conversations = conversations.where(Conversation.project_id == query["project_id"].lower())
    return conversations


@area.get(ONE)
@requires(member)
@area.response(200, schemas.Conversation)
def read_conversation(conversation_id: str) -> Conversation:
    """Read a conversation."""
    return own_conversation(conversation_id)


@area.put(ONE)
@requires(member)
@area.arguments(schemas.ConversationChange)
@area.response(200, schemas.Conversation)
def update_conversation(body: Json, conversation_id: str) -> Conversation:
    """Rename, archive or restore a conversation."""
    return services().db.change(own_conversation(conversation_id), **archiving(body))


@area.delete(ONE)
@requires(member)
@area.response(204)
def delete_conversation(conversation_id: str) -> None:
    """Stop a conversation's runs, and delete it with all that it holds."""
    services().conversations.delete(own_conversation(conversation_id))


@area.post(f"{ONE}/messages")
@requires(member)
@area.arguments(schemas.NewMessage)
@area.streams("With `stream` or by Accept: message.delta, then message.done or error.")
@area.response(200, schemas.Answer)
def send(body: Json, conversation_id: str) -> Json | Response:
    """Send a message and get the reply."""
    try:
        started = start(_ask(body, own_conversation(conversation_id)))
    except UnknownModel as error:  # here a 404 means the conversation
        raise Invalid(error.message, code=error.code, field="model") from None
    if body["stream"] or request.accept_mimetypes.best == "text/event-stream":
        events = Numbered(started.ticket.id, lite.Events(started.ticket))
        return event_stream(started.follow(), events)
    return _answer(started)


@lists.get(f"{ONE}/messages")
@requires(member)
@lists.arguments(schemas.MessageQuery, location="query")
@lists.response(200, schemas.MessagePage)
def list_messages(query: Json, conversation_id: str) -> Page:
    """List messages, newest first. Run summaries hang on the user's message."""
    conversation = own_conversation(conversation_id)
    history = services().histories.of(conversation)
    shown = page(
        (history.versions() if query["versions"] == "all" else history.line())[::-1], query
    )
    runs, versions = _runs_by_message(conversation, shown), history.version_counts()
    rows = [
        _message(m)
        | {
            "runs": runs[m.uuid],
            "versions": versions.get(m.turn, 1),
            "chosen": history.is_chosen(m),
        }
        for m in shown.rows
    ]
    return replace(shown, rows=rows)


def own_conversation(name: str) -> Conversation:
    return Conversation.find(services().db, caller().owner, name)


def _ask(body: Json, conversation: Conversation) -> Ask:
    model = body.get("model") or body.get("override_logical_model") or None
    sampling: Json = {name: body.get(name) for name in ("temperature", "max_tokens")}
    asked = ChatRequest((Message.of("user", body["content"]),), **sampling)
    if "model_preset" in body:
        asked = asked.over(body["model_preset"].request)
    if conversation.assistant_id is None:
        asked = asked.over(ChatRequest(temperature=_LITE_TEMPERATURE, dialect=asked.dialect))
    return Ask(asked, model, conversation=conversation, needs_model=True)


def _answer(started: Started) -> Json:
    reply = whole_reply(started.follow())
    failure = reply.ended and reply.ended.failure
    if failure and not (started.conversation and started.conversation.assistant_id):
        raise BadGateway(failure.message, code=failure.code, retry_after=failure.retry_after)
    ticket = started.ticket
    run = {
        "id": ticket.id,
        "model": ticket.model,
        "purpose": ticket.purpose,
        **outcome(ticket, reply),
    }
    return lite.answer(ticket, reply) | {"message_id": started.message_id, "baseline_run": run}


def _runs_by_message(conversation: Conversation, shown: Page) -> dict[str, list[Run]]:
    runs = defaultdict(list)
    if turns := [message.turn for message in shown.rows]:
        of_page = (Run.conversation_id == conversation.id) & Run.turn.between(
            min(turns), max(turns)
        )
        for run in services().db.all(Run.summaries().where(of_page)):
            runs[run.message_id or ""].append(run)
    return runs


def _message(message: StoredMessage) -> Json:
    return {
        "message_id": message.uuid,
        "role": message.role,
        "content": {"type": "text", "text": message.text},
        "reasoning": message.reasoning,
        "reasoning_ms": message.thinking_ms,
        "tool_calls": list(map(tool_call, message.content.tool_calls if message.content else ())),
        "status": message.status,
        "model": message.model,
        "turn": message.turn,
        "version": message.version,
        "created_at": message.created_at,
    }
