"""Starts a run for the current request."""

from dataclasses import replace

import msgspec
from flask import g, request

from blueprints.http.context import address, caller, request_id, services
from core.ids import digest
from engine.catalogue.prices import is_priced
from engine.catalogue.routes import LogicalModel
from engine.chat.planner import RunRequest
from engine.chat.service import RequestContext, StartedRun
from models.conversations import Conversation


def start(run_request: RunRequest, user_id: str | None = None) -> StartedRun:
    """Names the run in the response's headers, even if that response turns out to be an error."""
    run_request = replace(run_request, namespace=caller().namespace(user_id))
    started = services().chat.start(
        request_context(is_durable=run_request.conversation is not None), run_request
    )
    set_run_headers(started.info.id, started.conversation)
    return started


def request_context(is_durable: bool) -> RequestContext:
    owner = caller().owner
    plain = RequestContext(owner, request_id(), _admit, lambda model: caller().may_use(model.name))
    key = request.headers.get("Idempotency-Key", "").strip()
    if not (key and is_durable):
        return plain
    body = msgspec.json.encode(g.body, order="sorted").decode()
    return replace(
        plain,
        idempotency_key=digest(owner.user_id, owner.project_id or "", key),
        body_digest=digest(request.path.removeprefix("/lite"), body),
    )


def _admit(model: LogicalModel) -> None:
    services().limits.admit(caller(), address, model.name, lambda: is_priced(model))
    if caller().has_budget:
        services().ledger.watch(caller().user.id)


def set_run_headers(run_id: str, conversation: Conversation | None) -> None:
    g.headers = [("X-Run-Id", run_id)]
    if conversation:
        name = conversation.public_id
        fits_a_header = name.isascii() and name.isprintable() and name == name.strip()
        g.headers.append(("X-Conversation-ID", name if fits_a_header else conversation.id))
