"""The gateway API: OpenAI-compatible chat completions, and interrupting them."""

from dataclasses import replace

from flask import Response, jsonify

from access.policy import USE, anyone, member
from blueprints.gateway.chat_completions import render
from blueprints.http import Blueprint, caller, calls_model, requires, rows, services
from blueprints.http.starting import start
from blueprints.http.streaming import event_stream, wait_for_reply
from blueprints.http.unused import warn
from core.errors import NotFound
from core.ids import parse_id
from core.json import Json
from models.accounts import Assistant
from schemas.gateway import chat_completions as schemas
from schemas.http.envelopes import GatewayError, InterruptError

blueprint = Blueprint("gateway", "/v1", "OpenAI-compatible chat.", GatewayError)
interrupts = Blueprint("interrupt", "/v1", "Stop a run.", InterruptError)


@blueprint.post("/chat/completions")
@calls_model("chat")
@requires(member)
@blueprint.arguments(schemas.CompletionRequest)
@blueprint.streams("With `stream`: OpenAI chunks, then `[DONE]`.")
@blueprint.response(200, schemas.CompletionAnswer)
def complete(body: schemas.Completion) -> Json | Response:
    """Answer a chat. With a conversation id, the turn is stored."""
    return _answer(body)


@blueprint.post("/chat/simple-stream")
@calls_model("chat")
@requires(member)
@blueprint.arguments(schemas.CompletionRequest)
@blueprint.streams("OpenAI chunks, then `[DONE]`.")
@blueprint.response(200)
def complete_as_a_stream(body: schemas.Completion) -> Json | Response:
    """A chat completion that is streamed, whatever `stream` says."""
    return _answer(replace(body, stream=True))


def _answer(body: schemas.Completion) -> Json | Response:
    if body.agent_id:
        body = replace(body, assistant=_assistant(body.agent_id))
    if body.conversation_id:
        conversation = services().conversations.find_or_draft(
            caller().owner, body.conversation_id, body.assistant, agent_id=body.agent_id
        )
        body = replace(body, conversation=conversation)
    started = start(body, body.user_id)
    if body.stream:
        chunks = render.Chunks(started.info, body.include_usage)
        return event_stream(
            started.subscribe(), chunks, hold_headers=True, heartbeat=chunks.heartbeat
        )
    reply = wait_for_reply(started.subscribe())
    return render.completion(started.info, reply)


@interrupts.post("/interrupt")
@requires(anyone)
@interrupts.arguments(schemas.Interrupt)
@interrupts.response(200, schemas.Interrupted)
def interrupt(body: Json) -> Json | tuple[Response, int]:
    """Stop a run, named by its id or by the X-Request-Id that started it."""
    named = {"requestId": body["handle"]}
    if services().runs.stop(caller().owner, body["handle"]):
        return named
    message = "Request not found or already completed"
    return jsonify(success=False, message=message, reason="not_found", **named), 404


def _assistant(agent_id: str) -> Assistant | None:
    """None for a free name. What has the form of an id must exist, or be a name."""
    given_id = parse_id(name := agent_id.strip())
    named = rows(USE, Assistant).where((Assistant.id == given_id) | (Assistant.name == name))
    if found := services().db.all(named.order_by(Assistant.id.desc())):
        return min(found, key=lambda one: (one.id != given_id, one.archived_at is not None))
    if given_id:
        raise NotFound("Assistant not found", field="agent_id")
    warn(f"agent_id '{agent_id}' names none of your assistants, so it is only recorded.")
    return None
