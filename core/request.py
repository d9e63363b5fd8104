"""A request for a reply: as every API builds it, and as every adapter translates it."""

import math
from typing import Any, Literal, Self

import msgspec

from core.json import Json
from core.messages import Message, Native, Remote, Value

# The dialects that clients speak to us. One that we only call is named in its own folder.
CHAT_COMPLETIONS = "openai.chat_completions"
RESPONSES = "openai.responses"
ANTHROPIC = "anthropic.messages"
GEMINI = "gemini.generate_content"

EFFORTS = ("minimal", "low", "medium", "high", "xhigh", "max")
_BUDGETS = {"minimal": 1024, "low": 2048, "medium": 8192, "high": 16384, "xhigh": 24576}


class Tool(Value, frozen=True, tag="function"):
    name: str
    description: str | None = None
    parameters: Json | None = None
    strict: bool | None = None
    extra: Json = {}
    remote: Remote | None = None

    @property
    def schema(self) -> Json:
        """The parameters as an object schema, for vendors that insist on one."""
        return {"type": "object", "properties": {}, **(self.parameters or {})}


class ToolFilter(Value, frozen=True):
    """A tool matches if it meets each condition that is set."""

    names: tuple[str, ...] | None = None
    read_only: bool | None = None

    def matches(self, name: str, is_read_only: bool) -> bool:
        return (self.names is None or name in self.names) and self.read_only in (None, is_read_only)


ALL_TOOLS, NO_TOOLS = ToolFilter(), ToolFilter(names=())


class ServerChoice(Value, frozen=True):
    """A tool server that a request uses. It can only narrow what the admin allows."""

    name: str
    allowed: ToolFilter = ALL_TOOLS
    # A tool needs approval if it matches the first, or does not match the second.
    always_ask: ToolFilter = NO_TOOLS
    never_ask: ToolFilter = ALL_TOOLS
    id: str | None = None  # once it has been looked up
    error: str | None = None  # why it offers no tools

    @property
    def may_ask(self) -> bool:
        return (self.always_ask, self.never_ask) != (NO_TOOLS, ALL_TOOLS)

    @classmethod
    def each(cls, names: list[str] | None) -> "list[ServerChoice] | None":
        return None if names is None else list(map(cls, names))


class ToolUse(Value, frozen=True):
    """How a run uses the remote tools among its request's tools."""

    servers: tuple[ServerChoice, ...]
    can_ask: bool = False  # its API has a way to ask for approval
    end_user: str | None = None
    max_calls: int | None = None

    def calls_left(self, made: int) -> float:
        return math.inf if self.max_calls is None else max(0, self.max_calls - made)


class Source(Value, frozen=True):
    """A passage that was found. It is stored without its text, which goes when its file does."""

    file_id: str
    filename: str
    blob_id: str
    number: int
    page: int | None = None
    sheet: str | None = None
    score: float = 0
    text: str = ""


class Retrieval(Value, frozen=True):
    """The passages that go after a request's question."""

    sources: tuple[Source, ...] = ()
    tokens: int = 0
    too_long: dict[str, str] = {}  # attached files that the model gets only so: names by id
    deleted: tuple[str, ...] = ()  # those that would be too long, if they still existed
    tool: Json | None = None  # the `file_search` tool that asked for them
    query: str = ""  # for showing. It is not stored, as its message may be erased.
    shows_results: bool = False


class OutputFormat(Value, frozen=True):
    """The reply must be JSON: any object, or one that fits `schema`."""

    schema: Json | None = None
    name: str = "response"
    description: str | None = None
    strict: bool | None = None


class Thinking(Value, frozen=True):
    """Whether to reason, and how hard. Vendors measure that by name or in tokens."""

    on: bool
    effort: str | None = None
    budget: int | None = None
    is_implied: bool = False  # read from a vendor's own switch, which stays among the hints

    @property
    def level(self) -> str | None:
        if self.effort or self.budget is None:
            return self.effort
        return next((name for name in ("low", "medium") if self.budget <= _BUDGETS[name]), "high")

    @property
    def tokens(self) -> int:
        return self.budget or _BUDGETS.get(self.effort or "medium", _BUDGETS["xhigh"])


class ClientRequest(Value, frozen=True):
    """What a client asks for, in any dialect."""

    messages: tuple[Message, ...] = ()
    tools: tuple[Tool | Native, ...] = ()
    tool_choice: Literal["auto", "none", "required"] | None = None
    forced_tool: str | None = None
    allowed_tools: tuple[str, ...] = ()  # if any, the model may call only these
    parallel_tool_calls: bool | None = None
    output: OutputFormat | None = None
    thinking: Thinking | None = None
    max_tokens: int | None = None
    temperature: float | None = None
    top_p: float | None = None
    top_k: int | None = None
    frequency_penalty: float | None = None
    presence_penalty: float | None = None
    seed: int | None = None
    stop: tuple[str, ...] = ()
    n: int = 1
    logprobs: int | None = None  # how many alternatives to list for each token
    # The client's dialect, and its fields that have no attribute above. A provider of that dialect
    # gets both groups. For any other, `hints` are dropped and `extra` is refused.
    dialect: str | None = None
    hints: Json = {}
    extra: Json = {}
    # Payload mode: the body is `extra`, and its history is each message's one native part.
    verbatim: bool = False

    @property
    def end_users(self) -> tuple[str, ...]:
        """The names that the caller gives to the person who is asking."""
        metadata = self.hints.get("metadata")
        named = (
            *map(self.hints.get, ("user", "safety_identifier")),
            metadata.get("user_id") if isinstance(metadata, dict) else None,
        )
        return tuple(str(name) for name in named if name)

    def over(self, base: "ClientRequest") -> Self:
        """This request, with what it leaves unset taken from `base`."""
        unset = ClientRequest()
        names = (n for n in unset.__struct_fields__ if getattr(self, n) == getattr(unset, n))
        merged = msgspec.structs.replace(self, **{name: getattr(base, name) for name in names})
        if self.dialect not in (None, base.dialect):
            return msgspec.structs.replace(merged, hints=self.hints, extra=self.extra)
        both = {"hints": base.hints | self.hints, "extra": base.extra | self.extra}
        return msgspec.structs.replace(merged, **both)

    @property
    def forces_tool(self) -> bool:
        return bool(self.tools) and (self.forced_tool is not None or self.tool_choice == "required")


class ChatRequest(ClientRequest, frozen=True):
    """A client's request, with what the engine has added to it and noted about it."""

    tool_use: ToolUse | None = None
    retrieval: Retrieval | None = None
    history: tuple[int, int] | None = None  # the slice of the messages that may be cut to fit
    has_our_prompt: bool = False  # the first message is an assistant's prompt, or instructions
    is_conversation: bool = False  # a later request will begin with this one
    has_files: bool = False  # it refers to stored bytes or passages, which are loaded for each call
    is_abridged: bool = False  # earlier replies were made from another prompt than this
    wants_title: bool = False  # its conversation gets a title even where no model is set for that

    @classmethod
    def of(cls, asked: ClientRequest, **added: Any) -> "ChatRequest":
        return cls(**msgspec.structs.asdict(asked) | added)

    @property
    def end_users(self) -> tuple[str, ...]:
        given = self.tool_use and self.tool_use.end_user
        return (given, *super().end_users) if given else super().end_users
