"""What each dialect provides. Other code goes by this, and never by a dialect's name."""

import re
import secrets
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal

from msgspec.structs import replace

from core.events import Extras, FinishReason, ProviderEvent, Signed, Stop, ToolDelta, ToolStart
from core.json import Json, drop_none, to_json
from core.messages import Media, Message, Native, Signature
from core.request import ChatRequest
from providers import billing, failures
from providers.catalogue import listings
from providers.catalogue.facts import Facts
from providers.dialects.refusals import Refusal
from providers.dialects.task_formats import Format
from providers.failures import UpstreamError
from providers.guard import Guarded
from providers.http import addresses
from providers.target import Target

Events = Iterator[ProviderEvent]
# Each undoes, in the reply, a change that was made to the request.
Restorers = tuple[Callable[[Events], Events], ...]
# Where system messages may stand: anywhere, before the conversation, or there and only one.
SystemPlace = Literal["anywhere", "leading", "single"]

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

    def read_body(self, payload: Json) -> Events:
        """A non-streamed reply."""
        return self.read_event(payload)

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


class Source:
    """What holds for a request or a part that came in a dialect, wherever it is sent."""

    groups: tuple[str, ...] = ()  # body fields that only hold other fields
    thinking_switches: tuple[str, ...] = ()  # body fields that some vendors have added for that
    has_prompt_field = False  # so a system message after the user's first is no part of the prompt
    tool_choice_field = "tool_choice"
    tool_servers_field = "tool_servers"
    shows_remote_calls = False  # so its client sends them back with the next request
    client_call_fields: tuple[str, ...] = ()  # a call with one of these is never of a remote tool

    def flattened(self, request: ChatRequest, target: Target) -> tuple[ChatRequest, Restorers]:
        """With the items and tools that only this dialect has in a form that the target takes."""
        return request, ()

    def shown(self, request: ChatRequest, target: Target) -> Sequence[Message]:
        """The messages that the client means this target to read."""
        return request.messages

    def media_in(self, part: Json) -> Media | None:
        """The attachment in a native part, which other dialects can then be given."""
        return None

    def tool_run_in(self, part: Json) -> str | None:
        """The fee that a native part of a reply shows to be due, as `billing` names it."""
        return None


class Dialect(Source, ABC):
    """How a provider is called in a dialect."""

    name: str
    reader: type[Reader]
    refusal = Refusal
    guarded = Guarded()

    # A body that a client sends verbatim: the fields that it may have, the one with the history,
    # and the spellings of the reply's limit and of the object that holds it, the usual one first.
    payload_fields: str
    history_field: str
    limit_fields: tuple[str, ...]
    limit_holders: tuple[str, ...] = ()

    # What it takes of a history.
    call_ids = r".+"
    tool_names = r"[A-Za-z0-9_-]{1,64}"
    keeps_own_tool_names = False  # those of its own clients, whatever the vendor's pattern
    max_stops: int | None = None
    takes_audio = True
    takes_urls = True
    takes_text_files = True
    signs_reasoning = True
    trims_white_space = False  # so no stop sequence is blank, and no prefix ends in any

    # Body fields that are sent as these headers instead. Each holds a list of names.
    header_fields: dict[str, str] = {}
    chat_path = ""  # or else `path` says which model and whether to stream, and the body does not
    models_path = "/models"

    @abstractmethod
    def body(self, request: ChatRequest, messages: list[Message], target: Target) -> Json:
        """The request in this dialect, given its repaired messages."""

    def path(self, target: Target, stream: bool) -> str:
        return target.path or self.chat_path

    def url(self, target: Target, path: str) -> str:
        base = self.cloud_url(target) if target.vendor.cloud else target.base_url
        if path in target.vendor.versioned_paths:
            base = addresses.with_version(base, "/v1")
        return addresses.with_query(base + path, target) if target.secrets.query else base + path

    def cloud_url(self, target: Target) -> str:
        return addresses.at_cloud(target)

    def headers(self, target: Target) -> dict[str, str]:
        if not target.api_key:
            return {}
        if target.vendor.cloud == "azure":
            return {"api-key": target.api_key}
        return {"Authorization": f"Bearer {target.api_key}"}

    def call_fields(self, target: Target, stream: bool) -> Json:
        """The body fields that name the model and turn on streaming."""
        return drop_none(model=target.model, stream=stream or None) if self.chat_path else {}

    def hints(self, request: ChatRequest, target: Target) -> Json:
        """The client's own wording, which replaces that of `body`, where the model takes it."""
        return request.hints

    def adopted(self, request: ChatRequest, target: Target) -> tuple[Json, Json]:
        """For a request of another dialect: the hints that it gives in this one, and what is left
        of its `extra`, to be refused."""
        return {}, request.extra

    def suited(self, request: ChatRequest, target: Target) -> Target:
        """The same model, in another dialect if that suits this request better."""
        return target

    def for_prefix(self, target: Target, software: str | None, is_a_guess: bool) -> Target:
        """The same model, as it must be called to continue a final assistant message."""
        return target

    def system_place(self, request: ChatRequest, target: Target) -> SystemPlace:
        return "leading"

    def instruction(self, request: ChatRequest, target: Target) -> Message | None:
        """What must open the prompt, in one system message with the rest of it."""
        return None

    def takes_marks(self, target: Target) -> bool:
        """Whether a prompt is cached only where it is marked."""
        return False

    def limit_field(self, target: Target) -> str:
        return self.limit_fields[0]

    def stops_taken(self, target: Target) -> int | None:
        return self.max_stops

    def count_request(self, target: Target, body: Json) -> tuple[str, Json, str] | None:
        """The path and body that ask how many tokens `body` holds, and the field of the answer."""
        return None

    def task_format(self, target: Target, kind: str) -> Format | None:
        """None where the vendor takes OpenAI's shape, or has no such call."""
        return None

    def list_models(self, target: Target, get: Callable[[str], Any]) -> dict[str, Facts]:
        """`get` gives the JSON at a URL."""
        path = self.models_path
        listing = get(addresses.cloud_listing_url(target, path) or self.url(target, path))
        return listings.read(listing, target.vendor, addresses.aws_region(target), None)


def as_text(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    raise TypeError("text expected")


def token_count(fields: Json | None, name: str) -> int:
    return min(max(0, int((fields or {}).get(name) or 0)), 2**31 - 1)


def units(**counts: float) -> dict[str, float]:
    return {name: count for name, count in counts.items() if count}
