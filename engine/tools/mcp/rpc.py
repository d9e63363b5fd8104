"""Reads JSON-RPC messages from a response, whether it is JSON or an event stream."""

import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from core.json import Json, TooManyValues, parse
from core.pacing import paced
from engine.tools.mcp.http import Response
from engine.tools.mcp.values import McpError
from providers.http.sse import Position, frames


class ErrorAnswer(McpError):
    """An HTTP error, a JSON-RPC error, or both. Its `detail` is not yet redacted."""

    def __init__(self, status: int, error: Any = None, is_for_request: bool = False) -> None:
        how = f"HTTP {status}" if status >= 300 else "an error"
        super().__init__(f"The tool server answered with {how}.")
        fields = error if isinstance(error, dict) else {"message": error}
        self.status = status
        self.is_for_request = is_for_request  # it names the request's id
        self.code = fields["code"] if type(fields.get("code")) is int else None
        self.detail = fields["message"] if isinstance(fields.get("message"), str) else ""
        self.data = fields.get("data")


def messages(response: Response, position: Position | None = None) -> Iterator[Json]:
    """Whatever is not a JSON object is passed over, such as the empty event that opens a stream."""
    is_stream = response.is_event_stream
    for text in frames(response.chunks, position) if is_stream else [b"".join(response.chunks)]:
        value = _decode(text)
        batch = value if isinstance(value, list) else [value]
        yield from (message for message in paced(batch) if isinstance(message, dict))


def http_error(response: Response, request_id: str | None) -> ErrorAnswer:
    body: Json = {}
    with suppress(McpError):  # the status says enough
        body = next(messages(response), body)
    is_for_request = body.get("error") is not None and body.get("id") == request_id
    return ErrorAnswer(response.status, body.get("error"), is_for_request)


def _decode(text: bytes) -> Any:
    try:
        return parse(text)
    except (TooManyValues, RecursionError):
        raise McpError("The tool server's answer is too large or nested too deeply.") from None
    except ValueError:
        # JavaScript cuts strings inside a surrogate pair, and Python writes NaN.
        with suppress(ValueError, RecursionError):
            lenient = text.decode("utf-8-sig", errors="replace")
            return json.loads(lenient, strict=False, parse_constant=lambda _: None)
        return None
