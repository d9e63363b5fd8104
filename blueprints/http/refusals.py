"""Puts a request for a model into the call log, if it is refused before its run starts."""

import time
from collections.abc import Callable

from flask import current_app, g, request

from blueprints.http.context import View, address, caller, has_caller, request_id, services
from core.errors import RejoinderError
from engine.monitoring.call_log import RefusedRequest


def calls_model(purpose: str) -> Callable[[View], View]:
    """The route starts a run with this purpose."""

    def mark(view: View) -> View:
        view.purpose = purpose  # type: ignore[attr-defined]
        return view

    return mark


def log_refusal(error: RejoinderError) -> None:
    view = current_app.view_functions.get(request.endpoint or "")
    purpose = getattr(view, "purpose", None)
    if purpose is None or "run_id" in g:  # a run logs its own end
        return
    is_members = has_caller() and not caller().user.anonymous
    refused = RefusedRequest(
        request_id(),
        purpose,
        _model_name(),
        caller().owner if has_caller() else None,
        None if is_members else address(),
        round((time.monotonic() - g.began) * 1000),
    )
    services().call_log.add_refusal(refused, error)


def _model_name() -> str | None:
    """None if the request was refused before its model was read."""
    names = (g.get("model"), g.get("body", {}).get("model"), (request.view_args or {}).get("model"))
    return next((name for name in names if name and isinstance(name, str)), None)
