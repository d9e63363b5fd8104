"""Reads a vendor's error, in any of the shapes vendors use, and says what may be done about it."""

import re
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from email.utils import parsedate_to_datetime
from enum import Enum
from typing import Any

import msgspec

from core.errors import BadGateway, GatewayTimeout, Invalid, RateLimited, RejoinderError
from core.events import Usage
from core.json import parse, to_json


class Fault(Enum):
    """Why a call failed. The value is the error code that clients see."""

    REJECTED = "provider_rejected"
    TOO_LONG = "context_length_exceeded"
    AUTH = "provider_auth_failed"
    NO_MODEL = "provider_model_not_found"
    QUOTA = "provider_quota_exceeded"
    UNPAID = "provider_unpaid"
    RATE = "provider_rate_limited"
    TIMEOUT = "provider_timeout"
    OVERSIZED = "provider_reply_too_large"
    BROKEN = "provider_error"
    UNJOINED = "continuation_failed"  # the model did not go on from where its reply broke off

    @property
    def is_client_error(self) -> bool:
        """The request itself is wrong, so the provider is not to blame."""
        return self in (Fault.REJECTED, Fault.TOO_LONG)

    @property
    def is_transient(self) -> bool:
        """The same call may work a moment later."""
        return self in (Fault.RATE, Fault.TIMEOUT, Fault.BROKEN)


MEANINGS = {
    Fault.REJECTED: "The provider refused the request",
    Fault.TOO_LONG: "The request is too long for the model",
    Fault.AUTH: "The provider refused its key",
    Fault.NO_MODEL: "The provider has no such model, or none for its key",
    Fault.QUOTA: "The quota at the provider is used up",
    Fault.UNPAID: "The account at the provider has no credit",
    Fault.RATE: "The provider's rate limit was reached",
    Fault.TIMEOUT: "The provider did not answer in time",
    Fault.OVERSIZED: "The reply is too large",
    Fault.BROKEN: "The provider failed",
    Fault.UNJOINED: "The reply broke off, and could not be continued",
}
_ERROR_CLASSES: dict[Fault, type[RejoinderError]] = {
    Fault.REJECTED: Invalid,
    Fault.TOO_LONG: Invalid,
    Fault.QUOTA: RateLimited,
    Fault.RATE: RateLimited,
    Fault.TIMEOUT: GatewayTimeout,
}
# What reading a reply of an unexpected shape may raise.
PARSE_ERRORS = (AttributeError, LookupError, TypeError, ValueError, OverflowError, RecursionError)
_MAX_ERROR_BYTES = 2**20
_TOO_LONG = re.compile(
    r"context[ _](length|window|size|limit)|(prompt|input|messages) is too long|maximum context"
    r"|input token count|too.many.(total text bytes|(prompt.)?tokens)|maximum prompt length"
    r"|exceeds max(imum)? length|tokens\) is too large|body: length limit exceeded"
    r"|range of input length|exceeded model token limit|tokens \+ `max_new_tokens`",
    re.I,
)
_BAD_KEY = re.compile(
    r"API_KEY_INVALID|(incorrect|invalid) api key|api key (not valid|expired)|user location is not"
    r"|organization.(has been )?(disabled|restricted)|account.(deactivated|suspended)",
    re.I,
)
_OUT_OF_CREDIT = re.compile(
    r"insufficient.(quota|balance)|credit balance|spend(ing)? (cap|limit)|request too large"
    r'|billing.hard.limit|arrearage|"code":"?1113\b',
    re.I,
)
# Limits that some vendors report with a status that blames the caller.
_OVER_A_LIMIT = re.compile(r"reached your specified|rate_limit_exceeded|ServiceQuotaExceeded", re.I)
_NO_MODEL = re.compile(
    r'model.not.(found|exist|available)|"code":"?1211\b|(invalid|not a valid) model'
    r"|model_(terms_required|decommissioned)|DeploymentNotFound|unknown_model",
    re.I,
)
_NO_ACCESS = re.compile(r"have access to (the )?model|model (access is denied|use case)", re.I)
_NO_MODEL_OPENING = re.compile(
    r"Invocation of model ID|The provided model identifier is invalid|The supported API model names"
    r"|\W*GenerateContentRequest\.model|The model \S+ does not support chat"
    r"|\S+ is not a valid model"
)
# The request's own fault, whatever the status: OpenAI says 403 or 404 for some, and llama.cpp 500.
_NOT_FOR_THIS_MODEL = re.compile(
    r"not allowed to request|multimodal_not_enabled|^\w+ is not supported in this model"
    r"|No endpoints found that support|Jinja Exception|roles must alternate|requires --jinja"
    r"|(image|audio) input is not supported|required for image input|<400> InternalError"
    r"|System message must be at the beginning",
    re.I,
)
_MODERATED = re.compile(r"moderat|flagged|content.(policy|filter)|safety|guidelines", re.I)
_QUOTATION = re.compile(r"[\"'`:]")
_CODES = re.compile(r'"(?:code|type|status|reason|quotaId)":"?[\w.-]+')
_CODE = re.compile(r"(?!\d{3}\Z)[\w.\[\]-]{1,64}", re.ASCII)  # three digits only repeat the status
_PARAM = re.compile(r'"param":"([\w.]{1,64})"')
_SECRETS = re.compile(
    r"\b(?:sk|xai|gsk|org|proj|user)[-_](?=[\w*.-]*[A-Z0-9*])[\w*.-]{6,}|\bAIza[\w-]{10,}"
    r"|(?<=org: )[\w-]+|\*{3,}\w+|\b(?:ya29\.|eyJ|A[KS]IA)[\w.-]{12,}|\barn:aws\S+"
    r"|(?s:The Canonical String.*)"  # AWS repeats a request that it found wrongly signed
)
# Errors inside a 200 have no status of their own, only a name. The numbers are Zhipu's.
_NAMES = {
    400: "invalid_request_error invalid_prompt content_filter validationException 1301",
    401: "authentication_error",
    403: "permission_error accessDeniedException",
    404: "not_found_error",
    429: "rate_limit_error rate_limit_exceeded insufficient_quota throttlingException 1113 1302",
}
_STATUS_OF = {name: status for status, names in _NAMES.items() for name in names.split()}


class UpstreamError(Exception):
    def __init__(
        self, fault: Fault, message: str, *, retry_after: float | None = None, final: bool = False
    ) -> None:
        super().__init__(message)
        self.fault = fault
        self.message = message
        self.cause = message  # the same without the vendor's prose, which may quote the request
        self.retry_after = retry_after
        self.request_id: str | None = None  # the vendor's
        self.retryable = fault.is_transient and not final
        self.ends_request = False  # no other entry is tried either
        self.status: int | None = None  # the vendor's
        self.spent: Usage | None = None  # on the earlier calls of a task that takes several
        self.field: str | None = None  # the one that it names beside its message

    @property
    def may_be_billed(self) -> bool:
        """We gave up on a call that the vendor goes on to finish."""
        gave_up = self.fault in (Fault.TIMEOUT, Fault.OVERSIZED)
        return gave_up and not isinstance(self, NotConnected)

    def public(self) -> RejoinderError:
        shown = _ERROR_CLASSES.get(self.fault, BadGateway)
        return shown(self.message, code=self.fault.value, retry_after=self.retry_after)


class TransportError(UpstreamError):
    """The connection or the framing failed, as opposed to an error that the vendor stated."""


class NotConnected(TransportError):
    """The request never left."""


def malformed() -> UpstreamError:
    return TransportError(Fault.BROKEN, "The provider's reply could not be parsed.")


def from_response(
    status: int, headers: Mapping[str, str], body: bytes, secrets: Sequence[str]
) -> UpstreamError:
    body = body[:_MAX_ERROR_BYTES]
    try:
        payload = parse(body)
    except (ValueError, RecursionError):
        payload = None
    text = body.decode(errors="replace") if payload is None else to_json(payload)
    is_prose = payload is None and "<" not in text and 400 <= status < 500
    message = (text.strip() if is_prose else _message(payload)) or ""
    codes = " ".join([*_CODES.findall(text), headers.get("x-amzn-errortype", "")])
    fault = _classify(status, message[:4000], codes)
    error = UpstreamError(
        fault,
        _redact(message, secrets) or f"The provider answered with HTTP {status}.",
        retry_after=_retry_after(headers, text),
        final=headers.get("x-should-retry") == "false" or status == 501,
    )
    error.status = status
    error.cause = _cause(fault, f"HTTP {status}", payload, secrets)
    error.field = named[1] if (named := _PARAM.search(text)) else None
    return error


def from_payload(error: Any, secrets: Sequence[str]) -> UpstreamError:
    """An error that came inside a 200."""
    fields = error if isinstance(error, dict) else {}
    names = [fields.get(key) for key in ("status_code", "http_status_code", "code", "type")]
    statuses = (_STATUS_OF.get(n) or (int(n) if n.isdecimal() else 0) for n in map(str, names))
    status = next((status for status in statuses if 400 <= status < 600), 500)
    failure = from_response(status, {}, msgspec.json.encode({"error": error}), secrets)
    failure.cause = _cause(failure.fault, "inside an HTTP 200", fields, secrets)
    return failure


def _cause(fault: Fault, where: str, payload: Any, secrets: Sequence[str]) -> str:
    """Only the error's own codes: deeper in, a vendor may repeat the request's JSON."""
    match payload:
        case {"error": dict(error)} | [{"error": dict(error)}, *_] | dict(error):
            given = [str(error.get(key) or "") for key in ("type", "status", "code", "param")]
        case _:
            given = []
    names = dict.fromkeys([where, *filter(_CODE.fullmatch, given)])
    return _redact(f"{MEANINGS[fault]} ({', '.join(names)}).", secrets)


def _classify(status: int, message: str, codes: str) -> Fault:
    # Only the message's start: it may quote the user later on, which must not decide the fault.
    evidence, whole = f"{codes} {_QUOTATION.split(message[:60])[0]}", f"{message} {codes}"
    if status == 429:
        return Fault.QUOTA if "PerDay" in codes or _OUT_OF_CREDIT.search(whole) else Fault.RATE
    if (status == 403 and _MODERATED.search(whole)) or _NOT_FOR_THIS_MODEL.search(whole):
        return Fault.TOO_LONG if _TOO_LONG.search(message) else Fault.REJECTED
    if status == 403 and _NO_ACCESS.search(message):  # the key is good for other models
        return Fault.NO_MODEL
    if status in (401, 403) or _BAD_KEY.search(evidence):
        return Fault.AUTH
    if status in (400, 413) and _OVER_A_LIMIT.search(evidence):
        return Fault.QUOTA
    if status == 402 or (status == 400 and _OUT_OF_CREDIT.search(evidence)):
        return Fault.UNPAID
    if "tool_use_failed" in codes:  # the model's own call was malformed
        return Fault.BROKEN
    if _TOO_LONG.search(whole):
        return Fault.TOO_LONG
    if status == 404 or _NO_MODEL.search(evidence) or _NO_MODEL_OPENING.match(message):
        return Fault.NO_MODEL
    return Fault.REJECTED if status in (400, 413, 415, 422) else Fault.BROKEN


def _message(payload: Any) -> str | None:
    match payload:
        case str():
            return payload
        case {"message": str(summary), "metadata": {"raw": str(cause)}}:
            return f"{summary}: {cause}"
        case {"loc": list(path), "msg": str(problem)}:
            return f"{'.'.join(str(step) for step in path if step != 'body')}: {problem}"
        case dict():
            keys = ("error_description", "error", "message", "Message", "detail", "msg")
            return next(filter(None, (_message(payload.get(key)) for key in keys)), None)
        case list():
            return "; ".join(filter(None, map(_message, payload[:10])))
    return None


def _redact(message: str, secrets: Sequence[str]) -> str:
    for secret in secrets:
        # A short key, such as a local server's "x", is redacted only where it stands alone.
        whole = re.escape(secret) if len(secret) > 7 else rf"\b{re.escape(secret)}\b"
        message = re.sub(whole, "[redacted]", message)
    return _SECRETS.sub("[redacted]", message[:1000])


def _retry_after(headers: Mapping[str, str], text: str) -> float | None:
    in_body = re.search(r'"retryDelay":"([\d.]+)s"', text)
    given = headers.get("retry-after") or (in_body[1] if in_body else "")
    readings = (
        lambda: float(headers["retry-after-ms"]) / 1000,
        lambda: float(given),
        lambda: parsedate_to_datetime(given).timestamp() - time.time(),
    )
    for read in readings:
        with suppress(KeyError, ValueError):
            return min(max(0.0, read()), 86400.0)  # type: ignore[no-untyped-call]
    return None
