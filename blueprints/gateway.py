"""The gateway API: OpenAI-compatible chat completions, and interrupting them."""

from flask import Response, jsonify

from access.caller import member
from blueprints.kit import Area, caller, request_id, requires, services
from blueprints.kit.following import announce, event_stream, whole_reply
from blueprints.wire import chat
from engine.run import Ticket
from providers.messages import Json
from schemas import gateway as schemas
from schemas.envelopes import GatewayError, InterruptError

area = Area("gateway", GatewayError, "/v1", "OpenAI-compatible chat.")
interrupts = Area("interrupt", InterruptError, "/v1", "Stop a run.")


@area.post("/chat/completions")
@requires(member)
@area.arguments(schemas.CompletionRequest)
@area.streams("With `stream`: OpenAI chunks, then `[DONE]`.")
@area.response(200, schemas.CompletionAnswer)
def complete(body: schemas.Completion) -> Json | Response:
    """Answer a chat."""
    model = services().catalogue.resolve(body.model, provider=body.provider)
    ticket = Ticket(caller().owner, model.name, request_id())
    follower = services().runs.start_light(ticket, model, body.request, body.stream)
    announce(ticket)
    if body.stream:
        return event_stream(follower, chat.Chunks(ticket, body.include_usage), hold_headers=True)
    reply = whole_reply(follower)
    reply.raise_failure()
    return chat.completion(ticket, reply)


@interrupts.post("/interrupt")
@requires(member)
@interrupts.arguments(schemas.Interrupt)
@interrupts.response(200, schemas.Interrupted)
def interrupt(body: Json) -> Json | tuple[Response, int]:
    """Stop a run, named by its id or by the X-Request-Id that started it."""
    named = {"requestId": body["handle"]}
    if services().runs.stop(caller().owner, body["handle"]):
        return named
    message = "Request not found or already completed"
    return jsonify(success=False, message=message, reason="not_found", **named), 404
