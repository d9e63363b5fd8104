"""The Anthropic Messages API."""

from flask import Response, jsonify, request
from msgspec.structs import replace

from access.policy import member
from blueprints.gateway.anthropic import render
from blueprints.http import Blueprint, calls_model, request_id, requires
from blueprints.http.starting import count_tokens, start
from blueprints.http.streaming import event_stream, wait_for_reply
from core.json import Json, drop_none
from core.request import ClientRequest
from engine.chat.planner import RunRequest
from schemas.gateway import anthropic as schemas

blueprint = Blueprint("anthropic", "/v1", "Anthropic-compatible messages.", schemas.AnthropicError)


@blueprint.post("/messages")
@calls_model("chat")
@requires(member, "x-api-key")
@blueprint.arguments(schemas.AnthropicRequest)
@blueprint.streams("With `stream`: Anthropic's events, from `message_start` to `message_stop`.")
@blueprint.response(200, schemas.AnthropicAnswer)
def create(body: RunRequest) -> Response:
    """Answer a chat. Nothing is stored."""
    started = start(RunRequest(_with_betas(body.request), body.model, stream=body.stream))
    if body.stream:
        events = render.Events(started.info)
        return event_stream(started.subscribe(), events, hold_headers=True, heartbeat=events.ping)
    reply = wait_for_reply(started.subscribe())
    return jsonify(render.message(started.info, reply))  # with any fields of the vendor's


@blueprint.post("/messages/count_tokens")
@requires(member, "x-api-key")
@blueprint.arguments(schemas.AnthropicPrompt)
@blueprint.response(200, schemas.AnthropicCount)
def count(body: RunRequest) -> Json:
    """Count a request's tokens: by the vendor if it speaks this dialect, else by estimate."""
    assert body.model  # its schema requires one
    usage = count_tokens(_with_betas(body.request), body.model)
    return drop_none(input_tokens=usage.input, estimated=usage.estimated or None)


@blueprint.after_request
def _add_request_id(response: Response) -> Response:
    response.headers["Request-Id"] = request_id()  # where Anthropic's SDKs look
    return response


def _with_betas(asked: ClientRequest) -> ClientRequest:
    betas = drop_none(anthropic_beta=request.headers.get("anthropic-beta"))
    return replace(asked, hints=asked.hints | betas)
