"""A backend for the AI SDK's `useChat`. A chat's id is the alias of a conversation."""

import dataclasses
from functools import partial

from flask import Response
from msgspec.structs import replace

from access import policy
from access.policy import CHANGE, USE, Right, member
from blueprints.chat.runs import find_run, passed_pauses
from blueprints.chat.use_chat.messages import (
    UIMessage,
    new_turn,
    rows_by_id,
    sent_before,
    ui_messages,
)
from blueprints.chat.use_chat.stream import UIChunks
from blueprints.http import Blueprint, caller, calls_model, find, requires, services
from blueprints.http.starting import request_context, set_run_headers, start
from blueprints.http.streaming import event_stream
from core.errors import NotFound
from core.json import Json
from core.reply import Reply
from core.request import ServerChoice
from engine.admission import Ticket
from engine.chat.planner import RunRequest
from engine.conversations.runs import StartedRun
from engine.conversations.turns import SentMeanwhile
from engine.runs.events import stored_events
from engine.runs.log import Subscription
from models.accounts import Assistant
from models.conversations import Conversation
from models.history import History, StoredMessage
from models.runs import Run, RunInfo, RunState
from schemas.chat import use_chat as schemas
from schemas.http.envelopes import GatewayError

blueprint = Blueprint("useChat", "/api/chat", "The AI SDK's useChat.", GatewayError)

_CHUNKS = "The AI SDK's UI message chunks, then `[DONE]`."


@blueprint.post("")
@calls_model("chat")
@requires(member)
@blueprint.arguments(schemas.UseChatRequest)
@blueprint.streams(_CHUNKS)
@blueprint.response(200)
def send(body: schemas.ParsedRequest) -> Response:
    """Answer a new message, an edit, a regeneration, a tool's result or an approval."""
    if body.sent[-1].answers:
        return _answer_approvals(body.chat_id, body.sent[-1])
    # A repeat must stop nothing. Only the run itself takes a slot, which a stop may have freed.
    begin, join = partial(_start_once, body), services().conversation_runs.joined
    started = services().admission.enter(request_context(), begin, join, takes_slot=False)
    set_run_headers(started.info.id, started.conversation)
    last, pauses = body.sent[-1], passed_pauses(started)
    message_id = last.id if last.role == "assistant" else started.info.id
    chunks = UIChunks(started.info, message_id, passed_pauses=pauses)
    return _stream(started.subscribe().until_pause(pauses), chunks)


@blueprint.get("/<path:chat_id>/stream")
@requires(member)
@blueprint.streams(_CHUNKS)
@blueprint.alt_response(204, description="No reply is being written.")
@blueprint.response(200)
def resume(chat_id: str) -> Response:
    """Follow the reply that is being written, from the start of its message."""
    chat = _chat(USE, chat_id)
    running = [run for run in (_running(chat) if chat else ()) if run.state is not RunState.WAITING]
    if not (chat and running):
        return Response(status=204)
    run = running[-1]
    set_run_headers(run.id, chat)
    begun = _continued_message(run, services().histories.of(chat))
    pauses = stored_events.passed_pauses(services().db, run)
    message_id, earlier = (begun.id, begun.parts({})) if begun else (run.id, [])
    chunks = UIChunks(RunInfo.of(run), message_id, earlier, passed_pauses=pauses)
    return _stream(services().runs.subscribe(run).until_pause(pauses), chunks)


@blueprint.get("/<path:chat_id>/messages")
@requires(member)
@blueprint.response(200, schemas.ShownMessage(many=True))
def list_messages(chat_id: str) -> list[Json]:
    """List the messages, oldest first. A chat that has not begun has none."""
    if not (chat := _chat(USE, chat_id)):
        return []
    history = services().histories.of(chat)
    waiting = [run for run in _running_in(chat, history) if run.state is RunState.WAITING]
    answers = {
        schemas.approval_id(run.id, call_id): approval.approve
        for run in waiting
        for call_id, approval in services().approvals.of(run.id).items()
    }
    messages = [*history.messages, *map(_partial_reply, waiting)]
    rows = History(messages, history.choices).chosen_messages()
    shown = (message.shown(answers) for message in ui_messages(services().references.shown(rows)))
    return [message for message in shown if message["parts"]]  # the SDK refuses an empty one


@blueprint.post("/<path:chat_id>/stop")
@requires(member)
@blueprint.response(200, schemas.Stopped)
def stop(chat_id: str) -> Json:
    """Stop the reply that is being written, and keep its text."""
    running = _running(chat) if (chat := _chat(CHANGE, chat_id)) else []
    _stop(running)
    return {"stopped": bool(running)}


def _start_once(body: schemas.ParsedRequest, ticket: Ticket) -> StartedRun:
    try:
        return _start(body, ticket)
    except SentMeanwhile:  # whatever this request asked for, its twin has begun it
        return _start(dataclasses.replace(body, regenerates=False, message_id=None), ticket)


def _start(body: schemas.ParsedRequest, ticket: Ticket) -> StartedRun:
    db, owner = services().db, caller().owner
    assistant = find(USE, Assistant, body.assistant_id) if body.assistant_id else None
    chat = services().conversations.find_or_draft(owner, body.chat_id, assistant)
    history, since = services().histories.of(chat), chat.revision
    rows = rows_by_id(history)
    if answering := _answering(chat, sent_before(history, rows, body.sent[-1]), body):
        return services().conversation_runs.joined(answering)
    running = [] if chat.is_draft else _running_in(chat, history)
    seen = {rows[message.id].uuid for message in body.sent if message.id in rows}
    # Stop the replies that the user has moved on from, so that their text so far is in the history.
    if left := [
        run
        for run in running
        if run.state is RunState.WAITING or _question_id(run, history) in seen
    ]:
        asking = RunRequest(body.request, body.model, conversation=chat, assistant=assistant)
        services().chat.admit_ahead(ticket, asking)
        _stop(left)
        chat = Conversation.by_id(db, chat.id)
        history = services().histories.of(chat)
    turn = new_turn(history, body, {run.id for run in running})
    system = (message for one in body.system if one.id not in rows for message in one.messages)
    wanted = RunRequest(
        replace(body.request, messages=tuple(system)),
        body.model,
        conversation=chat,
        assistant=assistant,
        new_turn=dataclasses.replace(turn, since=since),
        retry=turn.retry,
        tool_servers=ServerChoice.each(body.tool_servers),
        can_ask=True,
        uploads_documents=True,
    )
    started = start(wanted, body.user_id)
    if turn.retry:
        _stop([run for run in running if (run.turn or 0) >= turn.retry.turn and run not in left])
    return started


def _answering(
    chat: Conversation, asked: StoredMessage | None, body: schemas.ParsedRequest
) -> Run | None:
    """The run that a message gets if it is sent again. A page that wants another reply says so."""
    if asked is None or body.regenerates:
        return None
    its_runs = (Run.conversation_id == chat.id) & (Run.turn == asked.turn) & (Run.purpose == "chat")
    run = services().db.one(Run.for_replay().where(its_runs, Run.message_id == asked.uuid))
    is_answered = run and run.status == "succeeded" and not body.message_id
    return run if run and (is_answered or not (run.has_ended or run.stop_requested_at)) else None


def _answer_approvals(chat_id: str, message: schemas.SentMessage) -> Response:
    """Answer the requests for approval, and follow the run from there."""
    chat = find(CHANGE, Conversation, chat_id, "Chat")
    run_ids = {run_id for run_id, _ in message.answers}
    run = find_run(CHANGE, run_ids.pop())
    if run_ids or run.conversation_id != chat.id:
        raise NotFound("The chat has not asked to approve such a call.")
    pause = services().approvals.answer_all(run, [answer for _, answer in message.answers])
    run = find_run(USE, run.id)
    set_run_headers(run.id, chat)
    chunks = UIChunks(RunInfo.of(run), message.id, seen_pauses=pause)
    return _stream(services().runs.subscribe(run).until_pause(pause), chunks)


def _question_id(run: Run, history: History) -> str | None:
    """The id of the user's message that the run answers, perhaps after tools' results."""
    asked = (m for m in reversed(history.chosen_messages()) if m.role == "user")
    return next((m.uuid for m in asked if m.turn <= (run.turn or 0)), None)


def _partial_reply(run: Run) -> StoredMessage:
    """The reply of a run that waits, which is not stored yet. The page's own calls come later."""
    assert run.turn and run.version
    message = Reply(stored_events.replay(services().db, run)).message
    parts = tuple(part for part in message.parts if part not in message.client_calls)
    message = replace(message, parts=parts)
    identity = (0, run.id, run.turn, run.version)
    return StoredMessage(*identity, "assistant", "", message, None, run.model, 0, None, None, 0)


def _chat(right: Right, chat_id: str) -> Conversation | None:
    return policy.lookup(services().db, caller().owner, right, Conversation, chat_id)


def _running(chat: Conversation) -> list[Run]:
    turns = Run.summaries().where(Run.conversation_id == chat.id, Run.purpose == "chat")
    return services().db.all(turns.where(Run.not_ended()))


def _running_in(chat: Conversation, history: History) -> list[Run]:
    """Without those that began after the history was read, which lacks their questions."""
    known = {None, *(message.uuid for message in history.messages)}
    return [run for run in _running(chat) if run.message_id in known]


def _stop(runs: list[Run]) -> None:
    if runs:
        services().runs.stop_and_wait(caller().owner, Run.id.in_([run.id for run in runs]))


def _continued_message(run: Run, history: History) -> UIMessage | None:
    """The assistant's message that the run continues, after a tool's result."""
    assert run.turn and run.version
    chosen = History(history.messages, {**history.choices, run.turn: run.version}).chosen_messages()
    before = ui_messages([row for row in chosen if row.turn <= run.turn and row.uuid != run.id])
    return before[-1] if before and before[-1].role == "assistant" else None


def _stream(subscription: Subscription, chunks: UIChunks) -> Response:
    response = event_stream(subscription, chunks)
    response.headers["x-vercel-ai-ui-message-stream"] = "v1"
    return response
