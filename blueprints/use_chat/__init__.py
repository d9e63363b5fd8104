"""A backend for the AI SDK's `useChat`. A chat's id is the alias of a conversation."""

from flask import Response

from access.caller import member
from blueprints.http import Blueprint, caller, requires, services
from blueprints.http.starting import request_context, set_run_headers, start
from blueprints.http.streaming import event_stream
from blueprints.use_chat.changes import new_turn
from blueprints.use_chat.messages import UIMessage, ui_id, ui_messages
from blueprints.use_chat.stream import HEADERS, UIChunks
from core.json import Json
from engine.chat.planner import RunRequest
from engine.conversations.runs import StartedRun
from engine.runs.log import Subscription
from engine.runs.run import RunInfo
from models.assistants import Assistant
from models.conversations import Conversation
from models.history import History
from models.runs import Run
from schemas import use_chat as schemas
from schemas.http.envelopes import GatewayError

blueprint = Blueprint("useChat", GatewayError, "/api/chat", "The AI SDK's useChat.")

_CHUNKS = "The AI SDK's UI message chunks, then `[DONE]`."


@blueprint.post("")
@requires(member)
@blueprint.arguments(schemas.UseChatRequest)
@blueprint.streams(_CHUNKS)
@blueprint.response(200)
def send(body: schemas.ChatSend) -> Response:
    """Answer a new message, an edit, a regeneration or a tool's result."""
    repeat = services().conversation_runs.find_repeat(request_context(is_durable=True))
    started, last = repeat or _start(body), body.sent[-1]
    set_run_headers(started.info.id, started.conversation)
    message_id = last.id if last.role == "assistant" else started.info.id
    return _stream(started.subscribe(), UIChunks(started.info, message_id))


@blueprint.get("/<path:chat_id>/stream")
@requires(member)
@blueprint.streams(_CHUNKS)
@blueprint.alt_response(204, description="No reply is being written.")
@blueprint.response(200)
def resume(chat_id: str) -> Response:
    """Follow the reply that is being written, from the start of its message."""
    chat = _own(chat_id)
    if not (chat and (running := _running(chat))):
        return Response(status=204)
    run = running[-1]
    set_run_headers(run.id, chat)
    begun = _begun_before(run, services().histories.of(chat))
    chunks = UIChunks(
        RunInfo.of(run), begun.id if begun else run.id, begun.parts() if begun else ()
    )
    return _stream(services().runs.subscribe(run), chunks)


@blueprint.get("/<path:chat_id>/messages")
@requires(member)
@blueprint.response(200, schemas.ShownMessage(many=True))
def list_messages(chat_id: str) -> list[Json]:
    """List the messages, oldest first. A chat that has not begun has none."""
    rows = services().histories.of(chat).chosen_messages() if (chat := _own(chat_id)) else []
    return [message.shown() for message in ui_messages(rows)]


@blueprint.post("/<path:chat_id>/stop")
@requires(member)
@blueprint.response(200, schemas.Stopped)
def stop(chat_id: str) -> Json:
    """Stop the reply that is being written, and keep its text."""
    running = _running(chat) if (chat := _own(chat_id)) else []
    _stop(running)
    return {"stopped": bool(running)}


def _start(body: schemas.ChatSend) -> StartedRun:
    db, owner = services().db, caller().owner
    assistant = Assistant.find(db, owner, body.assistant_id) if body.assistant_id else None
    chat = services().conversations.find_or_draft(owner, body.chat_id, assistant)
    history, running = services().histories.of(chat), [] if chat.is_draft else _running(chat)
    if running and {message.id for message in body.sent} & set(map(ui_id, history.messages)):
        _stop(running)  # the page has moved on, and the model must see what it had of that reply
        chat = Conversation.by_id(db, chat.id)
        history = services().histories.of(chat)
    turn = new_turn(history, body, {run.id for run in running})
    wanted = RunRequest(
        body.request,
        body.model,
        conversation=chat,
        assistant=assistant,
        new_turn=turn,
        retry=turn.retry,
    )
    return start(wanted, body.user_id)


def _own(chat_id: str) -> Conversation | None:
    return Conversation.lookup(services().db, caller().owner, chat_id)


def _running(chat: Conversation) -> list[Run]:
    turns = Run.summaries().where(Run.conversation_id == chat.id, Run.purpose == "chat")
    return services().db.all(turns.where(Run.not_ended()))


def _stop(runs: list[Run]) -> None:
    if runs:
        services().runs.stop_and_wait(caller().owner, Run.id.in_([run.id for run in runs]))


def _begun_before(run: Run, history: History) -> UIMessage | None:
    """The assistant's message that the run goes on with, after a tool's result."""
    assert run.turn and run.version
    chosen = History(history.messages, {**history.choices, run.turn: run.version}).chosen_messages()
    before = ui_messages([row for row in chosen if row.turn <= run.turn and row.uuid != run.id])
    return before[-1] if before and before[-1].role == "assistant" else None


def _stream(subscription: Subscription, chunks: UIChunks) -> Response:
    response = event_stream(subscription, chunks)
    response.headers.update(HEADERS)
    return response
