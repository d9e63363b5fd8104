"""What the readers of all dialects build on."""

import re
import secrets
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

from msgspec.structs import replace

from core.events import Extras, FinishReason, ProviderEvent, Signed, Stop, ToolDelta, ToolStart
from core.json import Json, to_json
from core.messages import Native, Signature
from providers import billing, failures
from providers.failures import UpstreamError
from providers.target import Target

Events = Iterator[ProviderEvent]

OUR_CALL_ID = re.compile(r"call_([0-9a-f]{24}|\d+)")  # for a call that came without one


class Reader(ABC):
    """Turns one reply's payloads into events."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.ended = False  # the stream's last payload has been read
        self.extras = Extras()
        self._calls: dict[int, list[bool]] = {}  # by choice: whether each call has arguments
        self._call_ids: set[tuple[int, str]] = set()
        self._has_unsigned_text = False

    @abstractmethod
    def read_event(self, payload: Json) -> Events:
        """One event of a streamed reply."""

    @abstractmethod
    def read_body(self, payload: Json) -> Events:
        """A non-streamed reply."""

    def done(self) -> Events:
        """The stream's closing `[DONE]`."""
        self.ended = True
        return iter(())

    def flush(self) -> Events:
        """Output that was held back when the reply ended or broke."""
        return iter(())

    def failure(self, error: Any) -> UpstreamError:
        return failures.from_payload(error, self.target.secret_values)

    def served(self, **tier: Any) -> Events:
        """The tier that the reply names, which need not be the one that was asked for."""
        return self.billed(tier=billing.with_tier(self.extras.tier, **tier))

    def ran(self, tools: dict[str, int]) -> Events:
        return self.billed(tools=billing.with_tools(self.extras.tools, tools))

    def billed(self, **changes: Any) -> Events:
        if (extras := replace(self.extras, **changes)) != self.extras:
            self.extras = extras
            yield extras

    def itemized(self, usage: Json) -> Events:
        """What a vendor's usage holds besides tokens."""
        yield from self.ran(billing.tools_in_usage(usage))
        yield from self.billed(fees_usd=billing.fees_usd(usage, self.target))

    def signature(self, value: str, **details: Any) -> Signature:
        return Signature(self.target.dialect, as_text(value), self.target.vendor.kind, **details)

    def native(self, fields: Json | None) -> Native | None:
        return Native(self.target.dialect, fields) if fields else None

    def begin_text(self) -> Events:
        """Keeps the vendor's blocks of text apart, as a citation belongs to just one."""
        if self._has_unsigned_text:
            self._has_unsigned_text = False
            yield Signed(self.signature("", form="plain"), "text")

    def end_text(self, fields: Json) -> Events:
        self._has_unsigned_text = not fields
        if fields:
            yield Signed(self.signature("", form="plain", native=self.native(fields)), "text")

    def start_call(
        self,
        call_id: Any,
        name: Any,
        signature: Signature | None = None,
        choice: int = 0,
        fields: Json | None = None,
    ) -> ToolStart:
        calls = self._calls.setdefault(choice, [])
        calls.append(False)
        if not as_text(call_id) or (choice, call_id) in self._call_ids:
            call_id = f"call_{secrets.token_hex(12)}"  # results are matched to calls by their ids
        self._call_ids.add((choice, call_id))
        return ToolStart(
            len(calls) - 1, call_id, as_text(name), signature, choice, self.native(fields)
        )

    def arguments(self, index: int, piece: Any, choice: int = 0) -> Events:
        if isinstance(piece, dict):
            piece = to_json(piece)
        if piece:
            self._calls[choice][index] = True
            yield ToolDelta(index, as_text(piece), choice)

    def stop(
        self,
        reason: FinishReason,
        choice: int = 0,
        sequence: str | None = None,
        fields: Json | None = None,
    ) -> Events:
        calls = self._calls.get(choice, [])
        if calls and reason in ("stop", "tool_calls"):
            reason = "tool_calls"
            yield from (ToolDelta(i, "{}", choice) for i, given in enumerate(calls) if not given)
        yield Stop(reason, choice, sequence, self.native(fields))


def as_text(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    raise TypeError("text expected")


def token_count(fields: Json | None, name: str) -> int:
    return min(max(0, int((fields or {}).get(name) or 0)), 2**31 - 1)


def units(**counts: float) -> dict[str, float]:
    return {name: count for name, count in counts.items() if count}
