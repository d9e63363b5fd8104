"""Durable runs: their detail and their events."""

from collections.abc import Iterator

from flask import Response
from msgspec.structs import asdict

from access import policy
from access.policy import CHANGE, USE, Right, member
from blueprints.chat.render import RunEvents, described, result_fields
from blueprints.gateway.chat_completions.render import completion
from blueprints.http import Blueprint, Page, caller, find, page, requires, services
from blueprints.http.starting import set_run_headers
from core.errors import NotFound
from core.events import Attempt, Event, TextDelta, ToolStart
from core.json import Json
from core.pacing import paced
from core.remote_calls import RemoteCall, RemoteCalls
from core.reply import dropped_positions
from engine.conversations.runs import StartedRun
from engine.files import ingestion
from engine.runs.events import stored_events
from engine.tools.approvals import Answer
from models.conversations import Conversation
from models.runs import Run, RunInfo
from schemas.chat import runs as schemas
from schemas.http.paging import PageQuery

blueprint = Blueprint("runs", "/v1/runs", "One generation each.")


@blueprint.get("")
@requires(member)
@blueprint.arguments(PageQuery, location="query")
@blueprint.response(200, schemas.RunPage)
def list_runs(query: Json) -> Page:
    """List durable runs, newest first."""
    shown = (Run.purpose != ingestion.PURPOSE) & Run.kept_until.is_null()
    return page(Run.summaries().where(policy.allowed(caller().owner, USE, Run), shown), query)


@blueprint.get("/<run_id>")
@requires(member)
@blueprint.response(200, schemas.RunDetail)
def read_run(run_id: str) -> Json:
    """Read a run with its request, its reply and each attempt."""
    seen = services().inspector.inspect(find_run(USE, run_id), caller().owner)
    reply, routed = seen.reply, seen.reply.last_route
    failure, calls = reply.ended and reply.ended.failure, RemoteCalls(seen.events)
    return {
        **seen.run.columns(),
        "conversation_id": seen.conversation.public_uuid,
        "selected_provider_id": routed and routed.provider_id,
        "selected_provider_model": routed and routed.model,
        "output_text": reply.message.text,
        "error": failure.message if failure else None,
        "request_payload": seen.request_payload,
        "response_payload": completion(RunInfo.of(seen.run), reply) if reply.routed else None,
        "usage": reply.usage,
        "cost_usd": reply.cost_usd,
        "attempts": list(_attempts(seen.events)),
        "steps": list(_steps(seen.events, calls)),
        "tool_servers": seen.tool_use.servers if seen.tool_use else (),
        "pending_approvals": list(map(described, services().approvals.pending(seen.run, calls))),
    }


@blueprint.post("/<run_id>/approvals")
@requires(member)
@blueprint.arguments(schemas.ApprovalAnswer)
@blueprint.response(200, schemas.ApprovalAnswer)
def answer_approval(body: Json, run_id: str) -> Json:
    """Approve or deny a call. The run goes on once each that it waits for has an answer."""
    services().approvals.answer(find_run(CHANGE, run_id), [Answer(**body)])
    return body


@blueprint.get("/<run_id>/events")
@requires(member)
@blueprint.arguments(schemas.EventsQuery, location="query")
@blueprint.streams("The messages API's events, with those of reasoning, tools and approvals.")
@blueprint.response(200)
def read_events(query: Json, run_id: str) -> Response:
    """Follow a run, live or late, from the start or after Last-Event-ID."""
    run = find_run(USE, run_id)
    set_run_headers(run.id, Conversation.by_id(services().db, run.conversation_id))
    return RunEvents(RunInfo.of(run)).response(run, query.get("after"))


def find_run(right: Right, run_id: str) -> Run:
    run = find(right, Run, run_id)
    if run.purpose == ingestion.PURPOSE or run.is_temporary:  # the first shows as a file's status
        raise NotFound("Run not found")
    return run


def passed_pauses(started: StartedRun) -> int:
    """A request that is sent again may get a run that has since been approved."""
    if not started.is_repeat:
        return 0
    return stored_events.passed_pauses(services().db, find_run(USE, started.info.id))


def _attempts(events: list[Event]) -> Iterator[Json]:
    dropped, text = set(dropped_positions(events, 0, len(events))), list[str]()
    for at, event in enumerate(paced(events)):
        if at in dropped and isinstance(event, TextDelta) and not event.choice:
            text.append(event.text)
        elif isinstance(event, Attempt):
            yield asdict(event) | {"dropped_text": "".join(text) or None}
            text = []


def _steps(events: list[Event], calls: RemoteCalls) -> Iterator[Json]:
    waiting: list[RemoteCall] = []
    for event in events:
        if isinstance(event, ToolStart) and event.id in calls.by_id:
            waiting.append(calls.by_id[event.id])
        elif isinstance(event, Attempt):
            timing = {"started_at": event.route.at, "duration_ms": event.duration_ms}
            yield {"type": "model", **timing, "usage": event.usage, "cost_usd": event.cost_usd}
            yield from map(_tool_step, waiting)
            waiting = []


def _tool_step(call: RemoteCall) -> Json:
    began, ended = call.began_at, call.ended
    timing = {"started_at": began, "duration_ms": ended.at - began if began and ended else None}
    step = {"type": "tool", **described(call), **timing, "needed_approval": bool(call.pause)}
    return step | (result_fields(ended.result) if ended else {})
