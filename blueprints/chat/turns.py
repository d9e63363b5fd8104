"""/v1/conversations/{id}/messages, which the lite API and the assistants API share."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from flask import Response, request

from access.policy import CHANGE, USE, member
from blueprints.chat import transcript
from blueprints.chat.conversations import ONE
from blueprints.chat.render import described, tool_events
from blueprints.chat.runs import passed_pauses
from blueprints.http import Blueprint, calls_model, find, requires, services
from blueprints.http.paging import Page, page_of_list
from blueprints.http.starting import start
from blueprints.http.streaming import (
    NamedEvent,
    NumberedEvents,
    event_stream,
    last_event_id,
    wait_for_events,
)
from core.errors import BadGateway, Invalid, RejoinderError
from core.events import Ended, Event, TextDelta
from core.files import citations_in, file_part
from core.json import Json, drop_none
from core.messages import Message
from core.remote_calls import AsText, RemoteCalls
from core.reply import Reply
from core.request import ClientRequest, ServerChoice
from engine.catalogue.lookup import UnknownModel
from engine.chat.planner import RunRequest
from engine.conversations.runs import StartedRun
from engine.conversations.turns import Retry, question, retrying
from models.conversations import Conversation
from models.history import History
from models.runs import Run, RunInfo, RunState
from schemas.chat import turns as schemas
from schemas.http.envelopes import lite_code
from schemas.http.fields import iso

blueprint = Blueprint("turns", "/v1/conversations", "Messages and their versions.")

Sent = Json | Response | tuple[Json, int]

_LITE_TEMPERATURE = 0.7


@blueprint.post(f"{ONE}/messages")
@calls_model("chat")
@requires(member)
@blueprint.arguments(schemas.NewMessage)
@blueprint.streams("With `stream` or by Accept: message.delta, then message.done or error.")
@blueprint.alt_response(202, schema=schemas.Answer, description="With `wait: false`.")
@blueprint.response(200, schemas.Answer)
def send(body: Json, conversation_id: str) -> Sent:
    """Send a message and get the reply."""
    return answer(body, conversation_id)


def answer(body: Json, conversation_id: str, *, is_lite: bool = False) -> Sent:
    """The lite web client ignores all events but text. So it is asked for no approval. A
    stream that fails before its first output is a 502, and one that fails later is cut."""
    stream = body["stream"] or request.accept_mimetypes.best == "text/event-stream"
    try:
        wanted = _run_request(body, find(CHANGE, Conversation, conversation_id))
        started = start(replace(wanted, stream=stream, can_ask=not is_lite))
    except UnknownModel as error:  # in this API a 404 means that the conversation is missing
        raise Invalid(error.message, code=error.code, field="model") from None
    if stream:
        events = NumberedEvents(started.info.id, _Events(started.info), last_event_id())
        subscription = started.subscribe()
        try:
            return event_stream(
                subscription, events, hold_headers=is_lite, hang_up_on_failure=is_lite
            )
        except RejoinderError as error:
            raise _bad_gateway(error) from None
    if not body["wait"]:
        return _receipt(started, Reply()), 202
    passed = passed_pauses(started)
    logged = wait_for_events(started.subscribe().until_pause(passed))
    reply = Reply(logged)
    failure = reply.ended and reply.ended.failure
    if failure and not (started.conversation and started.conversation.assistant_id):
        raise _bad_gateway(failure.error())
    shown = _shown(started.info, reply) | _receipt(started, reply)
    pending = [*map(described, RemoteCalls(logged).open)] if reply.paused else None
    return shown | drop_none(pending_approvals=pending)


@blueprint.get(f"{ONE}/messages")
@requires(member)
@blueprint.arguments(schemas.MessageQuery, location="query")
@blueprint.response(200, schemas.MessagePage)
def list_messages(query: Json, conversation_id: str) -> Page:
    """List messages, newest first. Run summaries are attached to the user's message."""
    conversation = find(USE, Conversation, conversation_id)
    query = {"to_turn": conversation.turns} | query  # later turns could keep this going
    while True:
        history = services().histories.of(conversation)
        listed = _message_page(conversation, history, query)
        if not _lacks_reply(history, listed):
            return listed
        # Runs are read after messages, so one may have ended in between.
        current = find(USE, Conversation, conversation_id)
        if current.revision == conversation.revision:
            return listed
        conversation = current


def _lacks_reply(history: History, listed: Page) -> bool:
    stored = {None, *(message.id for message in history.messages)}
    return any(run.reply_id not in stored for item in listed.rows for run in item["runs"])


def _message_page(conversation: Conversation, history: History, query: Json) -> Page:
    wanted = history.versions() if query["versions"] == "all" else history.chosen_messages()
    first, last = query.get("from_turn", 1), query["to_turn"]
    in_range = [message for message in reversed(wanted) if first <= message.turn <= last]
    shown = page_of_list(in_range, query, "turn", "version", "id")
    runs = _runs_by_message(conversation, [message.turn for message in shown.rows])
    items = transcript.items(history, services().references.shown(shown.rows))
    replies = (run for run in chain(*runs.values()) if run.state is RunState.SUCCEEDED)
    reasons = {run.id: run.incomplete_reason for run in replies}
    for item in items:
        key = item["message_id"]
        item |= drop_none(runs=runs[key], incomplete_reason=reasons.get(key))
    return replace(shown, rows=items)


@blueprint.put(f"{ONE}/turns/<int:turn>")
@requires(member)
@blueprint.arguments(schemas.Chosen)
@blueprint.response(200, schemas.Chosen)
def choose_version(body: Json, conversation_id: str, turn: int) -> Json:
    """Choose the version of a turn that is shown, counted and given to the model."""
    db, conversation = services().db, find(CHANGE, Conversation, conversation_id)
    with db.transaction():
        services().turns.choose(Conversation.lock(db, conversation.id), turn, body["version"])
    return {"turn": turn, **body}


def _run_request(body: Json, conversation: Conversation) -> RunRequest:
    inputs, retry = _inputs(body, conversation)
    asked = ClientRequest(
        inputs, temperature=body.get("temperature"), max_tokens=body.get("max_tokens")
    )
    if "model_preset" in body:
        asked = asked.over(body["model_preset"].request)
    if conversation.assistant_id is None:
        asked = asked.over(ClientRequest(temperature=_LITE_TEMPERATURE, dialect=asked.dialect))
    model = body.get("model") or body.get("override_logical_model") or None
    servers = ServerChoice.each(body.get("tool_servers"))
    return RunRequest(
        asked, model, conversation=conversation, retry=retry, needs_model=True, tool_servers=servers
    )


def _inputs(body: Json, conversation: Conversation) -> tuple[tuple[Message, ...], Retry | None]:
    text = body["content"]
    attached = [file_part(one) for one in body["attachments"]] if "attachments" in body else None
    if "retry_of" not in body:
        return (question(text, attached or ()),), None
    history = services().histories.of(conversation)
    return retrying(history, history.find(body["retry_of"]), text, attached=attached)


def _bad_gateway(error: RejoinderError) -> BadGateway:
    """Always 502, as a client could mistake the run's own status for that of its request."""
    return BadGateway(error.message, code=error.code, retry_after=error.retry_after)


def _receipt(started: StartedRun, reply: Reply) -> Json:
    info = started.info
    run = {"id": info.id, "model": info.model, "purpose": info.purpose} | info.outcome(reply)
    return {"message_id": started.message_id, "baseline_run": run | {"status": str(run["state"])}}


def _runs_by_message(conversation: Conversation, turns: list[int]) -> dict[str, list[Run]]:
    runs = defaultdict(list)
    if turns:
        theirs = Run.summaries().where(Run.conversation_id == conversation.id)
        for run in services().db.all(theirs.where(Run.turn.between(min(turns), max(turns)))):
            runs[run.message_id or ""].append(run)
    return runs


def _shown(info: RunInfo, reply: Reply) -> Json:
    generated, usage = reply.message, reply.usage
    created_at = iso(reply.ended.at if reply.ended else info.created_at)
    message: Json = {
        "id": info.id,
        "role": "assistant",
        "content": generated.text,
        "createdAt": created_at,
        "created_at": created_at,
    }
    if citations := citations_in(*generated.parts):
        message["citations"] = [citation.described() for citation in citations]
    tokens = {
        "promptTokens": usage.input,
        "completionTokens": usage.output,
        "totalTokens": usage.total,
    }
    return drop_none(message=message, usage=tokens, interrupted=reply.interrupted or None)


class _Events:
    def __init__(self, info: RunInfo) -> None:
        self._info = info
        self._reply = Reply()
        self._as_text = AsText()
        self._calls = RemoteCalls()

    def __call__(self, logged: Event) -> Iterator[NamedEvent]:
        self._reply.add(logged)
        yield from tool_events(self._calls, logged)
        event = self._as_text(logged)
        if isinstance(event, TextDelta):
            yield "message.delta", {"delta": event.text}
        elif isinstance(event, Ended) and event.failure:
            # No `message` key: the lite client takes any event that has one for the reply.
            code = lite_code(event.failure.error())
            yield "error", {"error": event.failure.message, "code": code}
        elif isinstance(event, Ended):
            yield "message.done", _shown(self._info, self._reply)
