"""Starts a run for the current request."""

from collections.abc import Callable
from dataclasses import replace

import msgspec
from flask import g, request

from blueprints.http.context import address, caller, request_id, services
from core.ids import digest
from engine.chat.planner import RunRequest
from engine.conversations.runs import StartedRun
from engine.runs.context import RequestContext
from models.conversations import Conversation


def start(wanted: RunRequest, user_id: str | None = None) -> StartedRun:
    """Names the run in the response's headers, even if that response turns out to be an error."""
    g.model = wanted.model
    wanted = replace(wanted, namespace=caller().namespace(user_id), user_id=user_id)
    context = request_context(is_durable=wanted.conversation is not None)
    started = services().chat.start(context, wanted)
    set_run_headers(started.info.id, started.conversation)
    return started


def request_context(is_durable: bool) -> RequestContext:
    rates = services().throttles.guest_rates(caller(), address)
    tracer = services().monitor.tracer
    trace = tracer.context_in(request.headers) if tracer else None
    context = RequestContext(caller(), request_id(), rates, trace_context=trace)
    key = request.headers.get("Idempotency-Key", "").strip()
    if not (key and is_durable):
        return context
    body = msgspec.json.encode(g.body, order="sorted").decode()
    return replace(
        context,
        idempotency_key=digest(context.owner.user_id, context.owner.project_id or "", key),
        body_digest=digest(request.path.removeprefix("/lite"), body),
    )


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
