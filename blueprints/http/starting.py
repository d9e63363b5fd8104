"""Takes the current request through admission: chat, other tasks and token counting."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import msgspec
from flask import Response, after_this_request, g, request

from access import policy
from blueprints.http.context import address, caller, confirm_caller, request_id, services
from blueprints.http.streaming import has_left, wait_for_reply
from core.clock import now
from core.errors import Conflict
from core.events import Usage
from core.ids import digest
from core.request import ClientRequest
from engine.admission import RequestContext
from engine.catalogue.routes import LogicalModel
from engine.chat.planner import RunRequest
from engine.conversations.runs import StartedRun
from engine.repeats import Marks
from engine.runs.run import RunKind
from engine.runs.steps import TaskStep
from models.conversations import Conversation
from providers.tasks import Result, Task


def start(wanted: RunRequest, user_id: str | None = None) -> StartedRun:
    g.model = wanted.model
    wanted = replace(wanted, namespace=policy.memory_namespace(caller(), user_id), user_id=user_id)
    return answer_with(services().chat.start(request_context(), wanted))


def perform_task(model: LogicalModel, task: Task) -> Result:
    """A model call that is not chat. It is a light run of one step."""
    g.model, kind = model.name, RunKind[None](task.kind)
    step = TaskStep(services().task_caller, caller().owner, model, task)
    info, subscription = services().admission.enter(
        request_context(), lambda ticket: ticket.launch_light(kind, step)
    )
    set_run_headers(info.id, None)
    wait_for_reply(subscription)
    if step.result is None:
        raise Conflict("The request was interrupted.", code="interrupted")
    return step.result


def count_tokens(asked: ClientRequest, model_name: str) -> Usage:
    count = partial(services().token_counter.count, asked, model_name)
    return services().admission.enter(request_context(), count, takes_slot=False)


def answer_with(started: StartedRun) -> StartedRun:
    """Names the run in the response's headers, even if that response turns out to be an error."""
    set_run_headers(started.info.id, started.conversation)
    if started.is_temporary and not _key():
        after_this_request(partial(_stop_with_stream, started.info.id))
    if started.is_repeat:
        after_this_request(_allow_retry)
    return started


def request_context() -> RequestContext:
    is_guest = policy.is_guest(caller().user)
    rates = services().throttles.guest_rates("requests", address()) if is_guest else []
    tracer = services().monitor.tracer
    trace = tracer.context_in(request.headers) if tracer else None
    counted = g.setdefault("counted", set())  # a view is run again after a deadlock
    return RequestContext(caller(), request_id(), rates, _marks(), counted, confirm_caller, trace)


def _key() -> str:
    return request.headers.get("Idempotency-Key", "").strip()


def _marks() -> Marks | None:
    key, count = _key(), request.headers.get("X-Stainless-Retry-Count")
    if not key and count is None:
        return None
    owner = caller().owner
    return Marks(
        digest(owner.user_id, owner.project_id or "", key) if key else None,
        is_retry=bool(count and count.isdecimal() and count.strip("0")),
        body_digest=cache(_body_digest),
        arrived_at=now() - round((time.monotonic() - g.began) * 1000),
        has_left=_has_left,
    )


def _body_digest() -> str:
    body = msgspec.json.encode(g.body, order="sorted").decode()
    return digest(request.path.removeprefix("/lite"), body)


def _has_left() -> bool:
    return has_left(request.environ.get("gunicorn.socket"))


def _allow_retry(response: Response) -> Response:
    """If the run that a repeat got then fails, as after a crash, one more try goes on from it."""
    response.headers.pop("X-Should-Retry", None)
    return response


def _stop_with_stream(run_id: str, response: Response) -> Response:
    """An SDK never retries once it has the headers, so to leave after them means to stop."""
    active = services().registry.active

    def stop() -> None:
        if run := active.get(run_id):
            run.stop()

    if response.is_streamed and not _has_left():
        response.call_on_close(stop)
    return response


def header_id(conversation: Conversation) -> str:
    """The id that the client chose, if a header can carry it."""
    name = conversation.public_id
    return (
        name if name.isascii() and name.isprintable() and name == name.strip() else conversation.id
    )


def set_run_headers(
    run_id: str, conversation: Conversation | None, id_of: Callable[[Conversation], str] = header_id
) -> None:
    g.run_id, g.headers = run_id, [("X-Run-Id", run_id)]
    if conversation:
        g.headers.append(("X-Conversation-ID", id_of(conversation)))
