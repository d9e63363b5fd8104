"""The one error family. Any layer raises these; each API renders them in its own envelope."""


class RejoinderError(Exception):
    """A failure whose message is safe and useful to show to the caller."""

    status = 500
    code = "internal_error"
    is_safe_to_repeat = True  # the request, as SDKs do by themselves after a 429 or a 5xx

    def __init__(
        self,
        message: str,
        *,
        code: str | None = None,
        field: str | None = None,
        retry_after: float | None = None,
    ) -> None:
        super().__init__(message)
        self.message = message
        self.code = code or self.code
        self.field = field
        self.retry_after = retry_after


class Invalid(RejoinderError):
    status = 400
    code = "invalid_request"


class Malformed(Invalid):
    """A request that does not fit its schema. Each problem is a field's path and a message."""

    def __init__(self, problems: list[tuple[tuple[str | int, ...], str]]) -> None:
        self.problems = problems[:10]
        named = [(".".join(map(str, path))[:200], text) for path, text in self.problems]
        message = " ".join(f"{name}: {text}" if name else text for name, text in named)
        super().__init__(message, field=named[0][0] or None)


class Unauthenticated(RejoinderError):
    status = 401
    code = "invalid_token"


class Forbidden(RejoinderError):
    status = 403
    code = "forbidden"


class NotFound(RejoinderError):
    status = 404
    code = "not_found"


class NotAllowed(RejoinderError):
    status = 405
    code = "method_not_allowed"


class Conflict(RejoinderError):
    status = 409
    code = "conflict"


class TooLarge(RejoinderError):
    status = 413
    code = "too_large"


class UpgradeRefused(RejoinderError):
    """On this status Codex falls back to plain HTTP at once."""

    status = 426
    code = "websocket_not_supported"


class RateLimited(RejoinderError):
    status = 429
    code = "rate_limited"


class BadGateway(RejoinderError):
    status = 502
    code = "provider_error"


class Unavailable(RejoinderError):
    status = 503
    code = "service_unavailable"


class GatewayTimeout(RejoinderError):
    status = 504
    code = "provider_timeout"


def error_for(status: int) -> type[RejoinderError]:
    """The error class for an HTTP status."""
    family = {member.status: member for member in RejoinderError.__subclasses__()}
    return family.get(status, Invalid if status < 500 else RejoinderError)
