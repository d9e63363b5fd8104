"""The Flask application: JSON, request ids, the access log and errors."""

import math
import random
import time
from itertools import takewhile
from typing import Any

import gevent
import msgspec
from flask import Flask, Response, current_app, g, jsonify, request
from flask.json.provider import JSONProvider
from flask.typing import ResponseReturnValue
from structlog.contextvars import bind_contextvars
from werkzeug.exceptions import HTTPException, MethodNotAllowed

from blueprints.http import unused
from blueprints.http.api import Blueprint
from blueprints.http.context import address, caller, has_caller, request_id, services
from blueprints.http.parsing import BODY_TOO_LARGE, MAX_BODY_BYTES
from core import metrics
from core.errors import NotFound, RejoinderError, TooLarge, UpgradeRefused, error_for
from core.events import Failure
from core.logs import log
from models.monitoring import CallRecord
from schemas.http.envelopes import Envelope, Error
from storage.failures import DatabaseFailure, Kind

NO_WEBSOCKET = "This server has no WebSockets. Use plain HTTP requests."
_DEADLOCK_TRIES = 5


class _Json(JSONProvider):
    def dumps(self, obj: Any, **kwargs: Any) -> str:
        return msgspec.json.encode(obj).decode()

    def loads(self, s: str | bytes, **kwargs: Any) -> Any:
        return msgspec.json.decode(s)

    def response(self, *args: Any, **kwargs: Any) -> Response:
        body = msgspec.json.encode(args[0] if args else kwargs)  # as bytes, with no copy to text
        return Response(body, content_type="application/json")


class Application(Flask):
    json_provider_class = _Json

    def __init__(self) -> None:
        super().__init__("rejoinder", static_folder=None, root_path=".")
        # One byte more, so that a chunked body that is too long can be told from one that fits.
        self.config["MAX_CONTENT_LENGTH"] = MAX_BODY_BYTES + 1
        self.url_map.strict_slashes = False
        self.url_map.merge_slashes = False
        self.before_request(_begin)
        self.after_request(_finish)
        self.register_error_handler(Exception, render_error)

    def dispatch_request(self) -> ResponseReturnValue:
        """MySQL ends a deadlock by rolling one transaction back. Its view is then run again."""
        for tries in range(1, _DEADLOCK_TRIES):
            try:
                return super().dispatch_request()
            except DatabaseFailure as failure:
                if failure.cause.kind is not Kind.DEADLOCK:
                    raise
            gevent.sleep(random.uniform(0, 0.02 * tries))
        return super().dispatch_request()

    def ensure_sync(self, func: Any) -> Any:
        return func  # no view is async, and Flask would check that in every decorator


def _begin() -> None:
    g.began = time.monotonic()
    bind_contextvars(request_id=request_id())


def _finish(response: Response) -> Response:
    response.headers["X-Request-Id"] = request_id()
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers.extend(g.get("headers", ()))
    unused.add_warnings(response)
    # The route's pattern, not the path: that may hold users' text, and each label value is a time
    # series.
    method, route = (request.method, request.url_rule.rule) if request.url_rule else ("", "")
    metrics.requests.labels(method, route, response.status_code).inc()
    if response.is_streamed and response.mimetype == "text/event-stream":
        metrics.open_streams.inc()
        response.call_on_close(metrics.open_streams.dec)
    log.info(
        "request",
        method=method,
        route=route,
        status=response.status_code,
        ms=round((time.monotonic() - g.began) * 1000, 1),
    )
    return response


def render_error(exception: Exception) -> Response:
    """Any exception, in the envelope of the API that was called."""
    error, envelope = _as_rejoinder_error(exception), _envelope()
    _log_refusal(error)
    response = jsonify(envelope.serialize(error, request_id()))
    response.status_code = envelope.status(error)
    if error.retry_after is not None:
        response.headers["Retry-After"] = str(max(1, math.ceil(error.retry_after)))
    if not error.is_safe_to_repeat:
        response.headers["X-Should-Retry"] = "false"  # OpenAI's and Anthropic's SDKs obey it
    if isinstance(exception, MethodNotAllowed):
        response.allow.update(exception.valid_methods or ())
    if error.status == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response


def _as_rejoinder_error(exception: Exception) -> RejoinderError:
    if isinstance(exception, RejoinderError):
        return exception
    match exception:
        case HTTPException(code=404):
            return NotFound("There is no such route.", code="no_such_route")
        case HTTPException(code=400 | 405) if request.headers.get("Upgrade") == "websocket":
            return UpgradeRefused(NO_WEBSOCKET)
        case HTTPException(code=413):
            return TooLarge(BODY_TOO_LARGE)
        case HTTPException(code=int(status)):
            return error_for(status)(str(exception.description))
    log.exception("request crashed")
    return RejoinderError("Internal server error")


def _envelope() -> Envelope:
    blueprint = current_app.blueprints.get(request.blueprint or _nearest_blueprint())
    return blueprint.envelope if isinstance(blueprint, Blueprint) else Error()


def _nearest_blueprint() -> str:
    """A request that matches no route belongs to the API with the longest matching path."""
    segments = request.path.split("/")

    def similarity(pattern: str) -> tuple[int, bool]:
        pairs = zip(pattern.split("/"), segments, strict=False)
        shared = list(takewhile(lambda pair: pair[0] == pair[1] or "<" in pair[0], pairs))
        return len(shared), len(shared) == len(pattern.split("/"))

    nearest = max(current_app.url_map.iter_rules(), key=lambda rule: similarity(rule.rule))
    return str(nearest.endpoint).rpartition(".")[0]


def _log_refusal(error: RejoinderError) -> None:
    """Of a request for a model, before its run has started."""
    view = current_app.view_functions.get(request.endpoint or "")
    purpose = getattr(view, "purpose", None)
    if purpose is None or "run_id" in g:  # a run logs its own end
        return
    is_members = has_caller() and not caller().user.anonymous
    owner = vars(caller().owner) if has_caller() else {}
    row = CallRecord(request_id=request_id(), purpose=purpose, model=_model_name(), **owner)
    row.latency_ms = round((time.monotonic() - g.began) * 1000)
    services().call_log.add_refusal(row, None if is_members else address(), Failure.of(error))


def _model_name() -> str | None:
    """None if the request was refused before its model was read."""
    names = (g.get("model"), g.get("body", {}).get("model"), (request.view_args or {}).get("model"))
    return next((name for name in names if name and isinstance(name, str)), None)
