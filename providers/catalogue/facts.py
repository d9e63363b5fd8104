"""What is known of a model. Adapters go by these facts, and never by a model's name."""

import re
import tomllib
from datetime import date
from fnmatch import translate
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, Literal

import msgspec

from core.messages import Value
from providers.catalogue.vendors import Vendor

# In `refuses`, these stand for a shape of request. Any other name there is a field.
FORCED_TOOL = "tool_choice"
SUMMARY = "reasoning.summary"
SYSTEM_ROLE = "system role"
LATE_SYSTEM = "several system messages"
REPEATED_ROLES = "repeated roles"
OUTPUT_SCHEMA = "output schema"
STRICT_TOOLS = "strict tools"
STREAMING = "streaming"
STREAMED_TOOLS = "streamed tools"
# A request's fields that only tune its reply, so that it may go without one that is refused.
TUNING = (
    *("temperature", "top_p", "top_k", "frequency_penalty", "presence_penalty", "seed"),
    "parallel_tool_calls",
)

_LISTS = ("refuses", "refuses_when_thinking")
# What hosts put around a model's name: a region or maker before it, a date or version after it.
_BEFORE_NAME = re.compile(r"^.*/|^ft:")
_MAKER = re.compile(r"^([a-z-]+\.)+(?=[a-z])")
_AFTER_NAME = re.compile(r"([-@]\d{4}-?\d\d-?\d\d|-v\d+:|[:@]).*")


class Price(Value, frozen=True):
    """USD per million tokens, for each call, and for each web search. None is not stated."""

    input: float | None = None
    output: float | None = None
    call: float | None = None
    cache_read: float | None = msgspec.field(default=None, name="cacheRead")
    cache_write: float | None = msgspec.field(default=None, name="cacheWrite")
    cache_write_1h: float | None = msgspec.field(default=None, name="cacheWrite1h")
    search: float | None = None

    @property
    def is_flat(self) -> bool:
        """A price for the call and none for tokens, which is then all that they cost."""
        return self.call is not None and self == Price(call=self.call, search=self.search)

    @property
    def is_whole(self) -> bool:
        return self.is_flat or None not in (self.input, self.output)

    def over(self, base: "Price") -> "Price":
        """These rates, with what they leave out taken from `base`."""
        if self.is_flat:
            return self
        if self.input == 0:  # a prompt that is free is so in the cache too
            base = Price(output=base.output, call=base.call)
        elif self.input and base.cache_read:
            base = msgspec.structs.replace(base, cache_read=min(base.cache_read, self.input))
        return msgspec.structs.replace(base, **_known(self))


class Facts(Value, frozen=True):
    """None is unknown. These are stored, so the rules of `core.messages` apply."""

    type: str | None = None  # a catalogue entry's, or "other" for one that we cannot serve
    aliases: tuple[str, ...] | None = None
    retires_on: date | None = None
    price: Price | None = None
    long_prompts: tuple[tuple[int, Price], ...] | None = None  # its price above so many tokens
    tiers: dict[str, float] | None = None  # how many times the standard rates each costs
    fees: dict[str, float] | None = None  # in USD for each call of a tool that the vendor runs
    billed_once: tuple[str, ...] | None = None  # those tools, however often one reply calls them
    always_searches: bool | None = None
    context: int | None = None
    max_tokens: int | None = None
    takes_tools: bool | None = None
    takes_images: bool | None = None
    takes_prefix: bool | None = None
    takes_cache_marks: bool | None = None

    dialect: str | None = None  # the only one that it answers in
    tools_need_responses: bool | None = None
    max_tokens_field: str | None = None
    refuses: tuple[str, ...] = ()
    refuses_when_thinking: tuple[str, ...] = ()

    reasons: bool | None = None
    efforts: tuple[str, ...] | None = None  # the levels that it takes, without "none"
    always_thinks: bool | None = None
    thinks_by_default: bool | None = None
    takes_budget: bool | None = None  # a number of tokens to think, even if it has another style
    binds_thinking: bool | None = None  # to the prompt: it refuses thinking after another
    # How it is told to think: by a number of tokens, in Claude's adaptive form, by a level's name
    # alone, or in Nova's `reasoningConfig`.
    thinking_style: Literal["budget", "adaptive", "effort", "nova"] | None = None
    effort_field: str | None = None  # on Bedrock, if not `reasoning_effort`

    # On a cloud, if not its usual one.
    embedding_format: Literal["cohere", "nova", "gemini"] | None = None
    batch_size: int | None = None  # texts to embed in one call

    def over(self, base: "Facts") -> "Facts":
        """These facts, with what they leave unknown taken from `base`. Refusals add up."""
        known = _known(self)
        if self.price and base.price:
            known["price"] = self.price.over(base.price)
        for name in _LISTS:
            known[name] = tuple(dict.fromkeys((*getattr(base, name), *known[name])))
        return msgspec.structs.replace(base, **known)

    def is_retired_by(self, day: date) -> bool:
        return self.retires_on is not None and self.retires_on <= day


def _known(value: Value) -> dict[str, Any]:
    return {name: v for name in value.__struct_fields__ if (v := getattr(value, name)) is not None}


def bundled(vendor: Vendor, model: str) -> Facts:
    """What `models.toml` says. The first row that gives a fact decides it."""
    facts = _bundled(vendor.kind, model)
    unusable: dict[str, Any] = {}
    if facts.dialect not in vendor.other_dialects:
        unusable["dialect"] = None
    if not vendor.has_all_in_responses:
        unusable["tools_need_responses"] = None
    if vendor.is_router:
        unusable |= dict.fromkeys(_LISTS, ())
    return msgspec.structs.replace(facts, **unusable)


@lru_cache(maxsize=4096)
def _bundled(kind: str, model: str) -> Facts:
    whole = model.lower()
    name = _AFTER_NAME.sub("", _MAKER.sub("", _BEFORE_NAME.sub("", whole)))
    found: dict[str, Any] = {}
    for pattern, kinds, facts in _rows():
        subject = whole if "/" in pattern.pattern else name
        if (not kinds or kind in kinds) and pattern.match(subject):
            found = facts | found
    return msgspec.convert(found, Facts)


@cache
def _rows() -> list[tuple[re.Pattern[str], list[str], dict[str, Any]]]:
    rows = tomllib.loads(Path(__file__).with_name("models.toml").read_text())["model"]
    return [
        (re.compile("|".join(map(translate, row.pop("names").split()))), row.pop("at", []), row)
        for row in rows
    ]
