"""The OpenAI Responses API."""

from contextlib import closing

from flask import Response

from access.caller import member
from blueprints.http import Blueprint, caller, public, requires, services
from blueprints.http.errors import NO_WEBSOCKET
from blueprints.http.starting import request_context, set_run_headers
from blueprints.http.streaming import event_stream, wait_for_reply
from blueprints.responses import conversations
from blueprints.responses.items import input_items, page_of_items
from blueprints.responses.render import compacted, public_id, response
from blueprints.responses.stream import ResponseEvents
from core.errors import UpgradeRefused
from core.json import Json
from core.reply import Reply
from engine.responses.request import ResponseRequest
from engine.runs.run import RunInfo
from models.runs import Run
from schemas import responses as schemas

blueprint = Blueprint(
    "responses", schemas.ResponsesError, "/v1/responses", "OpenAI-compatible responses."
)
BLUEPRINTS = (blueprint, conversations.blueprint)

_EVENTS = "With `stream`: OpenAI's response events, each with its `sequence_number`."


@blueprint.post("")
@requires(member)
@blueprint.arguments(schemas.ResponseRequest)
@blueprint.streams(_EVENTS)
@blueprint.response(200, schemas.ResponseAnswer)
def create(body: ResponseRequest) -> Json | Response:
    """Create a response. Unless `store` is false, it is a durable run."""
    context = request_context(is_durable=body.params.store)
    started = services().responses.start(context, body, caller().namespace(None))
    set_run_headers(started.info.id, started.conversation)
    info, params, subscription = started.info, body.params, started.subscribe()
    if body.stream:
        events = ResponseEvents(info, params)
        return event_stream(subscription, events, hold_headers=not params.metadata.background)
    if params.metadata.background:
        with closing(subscription):
            return response(
                info, params, Reply(subscription.log.events[: subscription.log.published])
            )
    reply = wait_for_reply(subscription)
    reply.raise_failure()
    return response(info, params, reply)


@blueprint.get("")
@public
@blueprint.response(426)
def refuse_websocket() -> None:
    """Say that there is no WebSocket here. A proxy may have dropped the Upgrade header."""
    raise UpgradeRefused(NO_WEBSOCKET)


@blueprint.post("/compact")
@requires(member)
@blueprint.arguments(schemas.CompactRequest)
@blueprint.response(200, schemas.Compacted)
def compact(body: ResponseRequest) -> Json:
    """Shorten a history to a summary and the user's newest messages, for use as a later input."""
    started, kept = services().responses.start_summary(request_context(is_durable=False), body)
    set_run_headers(started.info.id, None)
    reply = wait_for_reply(started.subscribe())
    reply.raise_failure()
    return compacted(started.info, reply, kept)


@blueprint.get("/<response_id>")
@requires(member)
@blueprint.arguments(schemas.RetrieveQuery, location="query")
@blueprint.streams(_EVENTS)
@blueprint.response(200, schemas.ResponseAnswer)
def retrieve(query: Json, response_id: str) -> Json | Response:
    """Read a stored response, or follow it from the start or after `starting_after`."""
    run = _own(response_id)
    set_run_headers(run.id, None)
    if not query["stream"]:
        return _stored(run)
    params = services().stored_responses.params(run)
    events = ResponseEvents(RunInfo.of(run), params, query["starting_after"])
    return event_stream(services().runs.subscribe(run), events)


@blueprint.post("/<response_id>/cancel")
@requires(member)
@blueprint.response(200, schemas.ResponseAnswer)
def cancel(response_id: str) -> Json:
    """Stop a stored response and keep its output so far. One that has ended stays as it is."""
    services().runs.stop_and_wait(caller().owner, Run.id == _own(response_id).id)
    return _stored(_own(response_id))


@blueprint.delete("/<response_id>")
@requires(member)
@blueprint.response(200, schemas.ResponseDeleted)
def delete(response_id: str) -> Json:
    """Stop and erase a response. Those that continued it keep their context."""
    run = _own(response_id)
    services().conversations.delete_run(run)
    return {"id": public_id(run.id)}


@blueprint.get("/<response_id>/input_items")
@requires(member)
@blueprint.arguments(schemas.InputItemsQuery, location="query")
@blueprint.response(200, schemas.InputItems)
def list_input(query: Json, response_id: str) -> Json:
    """List what a response was given, with all that it inherited."""
    run = _own(response_id)
    items = list(input_items(run.id, services().stored_responses.input(run)))
    return page_of_items(items if query["order"] == "asc" else items[::-1], query)


def _own(response_id: str) -> Run:
    return services().stored_responses.find(caller().owner, response_id)


def _stored(run: Run) -> Json:
    stored = services().stored_responses
    return response(RunInfo.of(run), stored.params(run), stored.reply(run))
