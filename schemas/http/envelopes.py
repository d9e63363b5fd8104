"""Each API's error format."""

import re

from marshmallow import fields

from core.errors import Invalid, Malformed, NotFound, RejoinderError
from core.json import Json
from schemas.http.fields import MISSING, UNKNOWN, Schema

# The error types on which OpenAI's and Anthropic's APIs agree.
ACCESS_TYPES = {401: "authentication_error", 403: "permission_error", 429: "rate_limit_error"}
_GATEWAY_TYPES = ACCESS_TYPES | {404: "not_found", 409: "conflict", 503: "service_unavailable"}
_LITE_CODES = {
    400: "VALIDATION_ERROR",
    401: "UNAUTHORIZED",
    403: "FORBIDDEN",
    404: "NOT_FOUND",
    429: "RATE_LIMITED",
    500: "INTERNAL_ERROR",
}
_CATALOGUE_TITLES = {
    "provider_not_found": "Provider not found",
    "model_not_found": "Model not found",
    "no_default_model": "No default model found",
    "not_found": "Resource not found",
    "no_such_route": "Resource not found",
    "conflict": "Resource already exists",
}
_MESSAGES_CODES = {
    "anonymous_access_denied": "ANONYMOUS_ACCESS_DENIED",
    "too_many_streams": "SSE_CONCURRENCY_LIMIT_EXCEEDED",
    "rate_limited": "RATE_LIMIT_EXCEEDED",
    "budget_exceeded": "RATE_LIMIT_EXCEEDED",
}
_AGENT_STATUSES = {400: "40005", 401: "40011", 404: "40005", 429: "40033"}


class Envelope(Schema):
    """A schema that documents an API's errors, and serializes them."""

    def serialize(self, error: RejoinderError, request_id: str) -> Json:
        raise NotImplementedError

    def status(self, error: RejoinderError) -> int:
        return error.status


def gateway_error(error: RejoinderError) -> Json:
    usual = "invalid_request" if error.status < 500 else "server_error"
    kind = _GATEWAY_TYPES.get(error.status, usual)
    return {"message": error.message, "type": kind, "code": error.code, "param": error.field}


def lite_code(error: RejoinderError) -> str:
    if error.code == "invalid_credentials":
        return "INVALID_CREDENTIALS"
    return _LITE_CODES.get(error.status, error.code.upper())


class GatewayErrorDetail(Schema):
    message = fields.String(required=True)
    type = fields.String(required=True)
    code = fields.String(required=True)
    param = fields.String(allow_none=True)


class GatewayError(Envelope):
    error = fields.Nested(GatewayErrorDetail, required=True)

    def serialize(self, error: RejoinderError, request_id: str) -> Json:
        return {"error": gateway_error(error)}


class ResponsesError(GatewayError):
    def serialize(self, error: RejoinderError, request_id: str) -> Json:
        usual = "invalid_request_error" if error.status < 500 else "server_error"
        return {"error": gateway_error(error) | {"type": ACCESS_TYPES.get(error.status, usual)}}


class ModelListError(GatewayError):
    code = fields.String(required=True)

    def serialize(self, error: RejoinderError, request_id: str) -> Json:
        return super().serialize(error, request_id) | {"code": lite_code(error)}


class CatalogueError(Envelope):
    error = fields.Raw(
        required=True,
        metadata={"description": "A title for 400, 404 and 409; otherwise the gateway's object."},
    )
    message = fields.String(required=True)

    def serialize(self, error: RejoinderError, request_id: str) -> Json:
        title: object = _CATALOGUE_TITLES.get(error.code, gateway_error(error))
        if isinstance(error, Invalid):
            is_type = error.field in ("type", "modelType")
            title = "Invalid model type" if is_type else "Invalid request"
        return {"error": title, "message": re.sub(r"^type: (?=Model type)", "", error.message)}


class InterruptError(Envelope):
    success = fields.Boolean(required=True)
    message = fields.String(required=True)
    error = fields.Raw()
    reason = fields.String()
    requestId = fields.String()

    def serialize(self, error: RejoinderError, request_id: str) -> Json:
        if isinstance(error, Invalid):
            message = "Missing or invalid requestId"
            return {"success": False, "error": "Bad Request", "message": message}
        return {"success": False, "error": gateway_error(error), "message": error.message}


class ErrorDetail(Schema):
    error = fields.String(required=True)
    message = fields.String(required=True)
    code = fields.Integer(required=True)


class Error(Envelope):
    """The lite and assistants APIs' errors in one."""

    error = fields.String(required=True)
    code = fields.String(required=True)
    details = fields.String()
    detail = fields.Nested(ErrorDetail, required=True)

    def serialize(self, error: RejoinderError, request_id: str) -> Json:
        detail = {"error": error.code, "message": error.message, "code": error.status}
        details = {"details": error.message} if error.field else {}
        return {"error": error.message, "code": lite_code(error), "detail": detail, **details}


class MessagesError(Envelope):
    status_code = fields.Integer(required=True, data_key="status")
    code = fields.String(required=True)
    message = fields.String(required=True)
    request_id = fields.String(required=True)
    hint = fields.String()
    detail = fields.Raw()

    def status(self, error: RejoinderError) -> int:
        is_invalid = error.status == 400 and error.code != "conversation_archived"
        return 422 if is_invalid else error.status

    def serialize(self, error: RejoinderError, request_id: str) -> Json:
        code = _MESSAGES_CODES.get(error.code, error.code)
        flat = {"code": code, "message": error.message, "request_id": request_id}
        detail: Json = {"detail": error.message} if error.status == 404 else {}
        if isinstance(error, Malformed):
            detail = {"detail": [_located(path, text) for path, text in error.problems]}
        elif self.status(error) == 422:
            detail = {"detail": flat}
        return {"status": self.status(error), **flat, **detail}


def _located(path: tuple[str | int, ...], text: str) -> Json:
    kind = "missing" if text == MISSING else "extra_forbidden" if text == UNKNOWN else "value_error"
    return {"type": kind, "loc": ["body", *path], "msg": text}


class AgentError(Envelope):
    status_code = fields.String(required=True, data_key="status")
    info = fields.String(required=True)

    def status(self, error: RejoinderError) -> int:
        is_a_parameter = isinstance(error, NotFound) and error.code != "no_such_route"
        return 400 if is_a_parameter else error.status

    def serialize(self, error: RejoinderError, request_id: str) -> Json:
        status = _AGENT_STATUSES.get(error.status, f"{error.status}00")
        if error.code == "token_missing":
            status = "40009"
        elif isinstance(error, Malformed) and error.problems[0][1] == MISSING:
            status = "40004"
        return {"status": status, "info": error.message}
