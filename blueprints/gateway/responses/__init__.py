"""The OpenAI Responses API."""

from dataclasses import replace

from flask import Response
from msgspec import structs

from access import policy
from access.policy import CHANGE, USE, Right, member
from blueprints.gateway.responses.items import input_items
from blueprints.gateway.responses.render import compacted, public_id, response
from blueprints.gateway.responses.stream import ResponseEvents
from blueprints.http import Blueprint, caller, calls_model, public, requires, services
from blueprints.http.application import NO_WEBSOCKET
from blueprints.http.paging import page_of_items
from blueprints.http.starting import answer_with, request_context, set_run_headers
from blueprints.http.streaming import event_stream, wait_for_events, wait_for_reply
from core.errors import NotFound, UpgradeRefused
from core.json import Json
from core.reply import Reply
from engine.responses.request import ResponseParams, ResponseRequest
from engine.responses.segments import Segment, segment_in
from engine.responses.stored import for_showing
from engine.runs.events import stored_events
from engine.runs.log import Subscription
from models.runs import Run, RunInfo
from schemas.gateway import responses as schemas
from schemas.http.envelopes import ResponsesError
from schemas.http.paging import InputItems

blueprint = Blueprint("responses", "/v1/responses", "OpenAI-compatible responses.", ResponsesError)

_EVENTS = "With `stream`: OpenAI's response events, each with its `sequence_number`."


@blueprint.post("")
@calls_model("response")
@requires(member)
@blueprint.arguments(schemas.ResponseRequest)
@blueprint.streams(_EVENTS)
@blueprint.response(200, schemas.ResponseAnswer)
def create(body: ResponseRequest) -> Json | Response:
    """Create a response. Unless `store` is false, it is a durable run."""
    if answered := services().responses.answer_approvals(caller().owner, body):
        run, segment = answered
        set_run_headers(run.id, None)
        params = services().stored_responses.params(run)
        return _follow(RunInfo.of(run), params, services().runs.subscribe(run), body, segment)
    namespace = policy.memory_namespace(caller(), None)
    started = answer_with(services().responses.start(request_context(), body, namespace))
    params = body.params
    if started.is_repeat and params.store:
        params = services().stored_responses.params(_find(USE, started.info.id))
    elif planned := started.request:
        added: Json = {}
        if planned.retrieval:
            added["retrieval"] = for_showing(services().db, planned.retrieval, planned.messages)
        if planned.tool_use:
            added |= {"tools": planned.tools, "tool_use": planned.tool_use}
        params = replace(params, request=structs.replace(params.request, **added))
    return _follow(started.info, params, started.subscribe(), body, 0)


@blueprint.get("")
@public
@blueprint.response(426)
def refuse_websocket() -> None:
    """Say that there is no WebSocket here. A proxy may have dropped the Upgrade header."""
    raise UpgradeRefused(NO_WEBSOCKET)


@blueprint.post("/compact")
@calls_model("chat")
@requires(member)
@blueprint.arguments(schemas.CompactRequest)
@blueprint.response(200, schemas.Compacted)
def compact(body: ResponseRequest) -> Json:
    """Shorten a history to a summary and the user's newest messages, for use as a later input."""
    started, kept = services().responses.start_summary(request_context(), body)
    answer_with(started)
    reply = wait_for_reply(started.subscribe())
    return compacted(started.info, reply, list(map(services().references.as_sent, kept)))


@blueprint.get("/<response_id>")
@requires(member)
@blueprint.arguments(schemas.RetrieveQuery, location="query")
@blueprint.streams(_EVENTS)
@blueprint.response(200, schemas.ResponseAnswer)
def retrieve(query: Json, response_id: str) -> Json | Response:
    """Read a stored response, or follow it from the start or after `starting_after`."""
    run, segment = _find(USE, response_id), segment_in(response_id)
    set_run_headers(run.id, None)
    if not query["stream"]:
        return _stored(run, segment)
    params = services().stored_responses.params(run)
    events = ResponseEvents(RunInfo.of(run), params, query["starting_after"], segment)
    return event_stream(
        services().runs.subscribe(run).until_pause(segment), events, whole_at=_path(run.id, segment)
    )


@blueprint.post("/<response_id>/cancel")
@requires(member)
@blueprint.response(200, schemas.ResponseAnswer)
def cancel(response_id: str) -> Json:
    """Stop a stored response and keep its output so far. One that has ended stays as it is."""
    services().runs.stop_and_wait(caller().owner, Run.id == _find(CHANGE, response_id).id)
    return _stored(_find(USE, response_id), segment_in(response_id))


@blueprint.delete("/<response_id>")
@requires(member)
@blueprint.response(200, schemas.ResponseDeleted)
def delete(response_id: str) -> Json:
    """Stop and erase a response, with those that its approvals split it into.

    Those that continued it by `previous_response_id` keep their context.
    """
    run = _find(CHANGE, response_id)
    services().deleter.delete_response(run)
    return {"id": public_id(run.id, segment_in(response_id))}


@blueprint.get("/<response_id>/input_items")
@requires(member)
@blueprint.arguments(schemas.InputItemsQuery, location="query")
@blueprint.response(200, InputItems)
def list_input(query: Json, response_id: str) -> Json:
    """List what a response was given, with all that it inherited."""
    run = _find(USE, response_id)
    sent = map(services().references.as_sent, services().stored_responses.input(run))
    items = list(input_items(run.id, list(sent)))
    return page_of_items(items if query["order"] == "asc" else items[::-1], query)


def _follow(
    info: RunInfo,
    params: ResponseParams,
    subscription: Subscription,
    body: ResponseRequest,
    segment: int,
) -> Json | Response:
    in_background, subscription = body.params.metadata.background, subscription.until_pause(segment)
    if body.stream:
        events = ResponseEvents(info, params, segment=segment)
        return event_stream(
            subscription, events, hold_headers=not in_background, whole_at=_path(info.id, segment)
        )
    if in_background:
        subscription.close()
        logged = subscription.log.events[: subscription.log.published]
    else:
        logged = wait_for_events(subscription)
    reply = Reply(Segment(info.id, params.request, segment).of(logged))
    if not in_background:
        reply.raise_failure()
    return response(info, params, reply, segment)


def _path(run_id: str, segment: int) -> str:
    return f"/v1/responses/{public_id(run_id, segment)}?stream=true"


def _find(right: Right, response_id: str) -> Run:
    run = services().stored_responses.find(caller().owner, right, response_id)
    segment = segment_in(response_id)
    if segment and segment > stored_events.passed_pauses(services().db, run):
        raise NotFound("Response not found")
    return run


def _stored(run: Run, segment: int) -> Json:
    stored = services().stored_responses
    params = stored.params(run)
    reply = Reply(Segment(run.id, params.request, segment).of(stored.events(run)))
    return response(RunInfo.of(run), params, reply, segment)
