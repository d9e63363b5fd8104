"""What the HTTP requests of one listing or one call share: a deadline and a size limit."""

import time
from types import TracebackType

import gevent

from engine.tools.mcp.values import McpError

MAX_READ_BYTES = 16 * 2**20


class Operation:
    """Its `with` block ends in an `McpError` after `silence` seconds, unless it is renewed."""

    def __init__(self, silence: float, total: float | None = None) -> None:
        self.silence = silence
        self.may_have_run = False  # a tool call has left, and was not refused
        self._total = total or silence
        self._ends_at = time.monotonic() + self._total
        self._bytes_read = 0
        self._timer = gevent.Timeout()

    def __enter__(self) -> "Operation":
        self.renew()
        return self

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self._timer.close()
        if error is self._timer:
            seconds = self._total if time.monotonic() >= self._ends_at else self.silence
            raise McpError(f"The tool server did not answer within {seconds:g} seconds.")

    def renew(self) -> None:
        self._timer.close()
        left = max(0.001, self._ends_at - time.monotonic())
        self._timer = gevent.Timeout.start_new(min(self.silence, left))

    def count_read(self, size: int) -> None:
        self._bytes_read += size
        if self._bytes_read > MAX_READ_BYTES:
            raise McpError(f"The tool server sent more than {MAX_READ_BYTES // 2**20} MB.")
