"""Where a call goes: one model at one provider, with all that is needed to reach it."""

from dataclasses import dataclass, field
from urllib.parse import quote

from core.json import Json
from core.messages import Value
from core.request import EFFORTS, ChatRequest, Thinking
from providers.catalogue.facts import STREAMED_TOOLS, STREAMING, Facts
from providers.catalogue.vendors import Vendor

_SECRET_CREDENTIALS = ("clientSecret", "secretAccessKey", "sessionToken", "private_key")
_MIN_SECRET_CHARACTERS = 8  # a shorter header or query value, such as "1", is no secret


class Secrets(Value, frozen=True, rename="camel"):
    """The parts of a provider's `baseConfig`, besides `apiKey`, that are stored encrypted."""

    api_keys: tuple[str, ...] = ()
    headers: dict[str, str] = {}
    query: dict[str, str] = {}
    credentials: Json = {}


@dataclass(frozen=True)
class Target:
    vendor: Vendor
    dialect: str
    base_url: str
    api_key: str | None = field(default=None, repr=False)
    secrets: Secrets = field(default=Secrets(), repr=False)
    # In seconds: to connect, for each read, and for a whole call.
    connect_timeout: float = 30
    read_timeout: float = 600
    total_timeout: float = 3600
    ca_certificate: str | None = None
    region: str | None = None  # Google calls it a location
    project: str | None = None
    is_dialect_fixed: bool = False  # by the operator
    allow_vendor_features: bool = False
    drops_hosted_tools: bool = False  # those that it would refuse

    model: str = ""
    facts: Facts = field(default=Facts())
    path: str | None = None  # replaces the dialect's own
    max_tokens: int | None = None  # the operator's: the default, and the cap
    stream: bool | None = None  # the operator's, whatever the run asks
    omit: tuple[str, ...] = ()  # body fields that the operator says this model refuses
    body_fields: Json = field(default_factory=dict)  # added to each request

    @property
    def secret_values(self) -> list[str]:
        """What no message may show."""
        secrets = self.secrets
        others = [*secrets.headers.values(), *secrets.query.values()]
        others += [value.rpartition(" ")[2] for value in others]  # without "Bearer"
        others += [quote(value, safe="") for value in secrets.query.values()]
        others += [str(secrets.credentials.get(name, "")) for name in _SECRET_CREDENTIALS]
        keys = filter(None, (self.api_key, *secrets.api_keys))
        return [*keys, *(value for value in others if len(value) >= _MIN_SECRET_CHARACTERS)]

    @property
    def google_project(self) -> str | None:
        return self.project or self.secrets.credentials.get("project_id")

    def streams(self, request: ChatRequest, is_wanted: bool) -> bool:
        if self.stream is not None:
            return self.stream
        shapes = (STREAMING, STREAMED_TOOLS) if request.tools else (STREAMING,)
        return is_wanted and not any(shape in self.facts.refuses for shape in shapes)

    def takes_prefix(self, software: str | None) -> bool | None:
        """None if only trying can tell. All the server software that we recognize takes one."""
        if self.facts.takes_prefix is not None:
            return self.facts.takes_prefix
        usual = self.vendor.takes_prefix if self.dialect == self.vendor.dialect else "no"
        return bool(software) or {"yes": True, "no": False, "maybe": None}[usual]

    def thinking(self, asked: Thinking | None) -> Thinking | None:
        """What to tell this model about reasoning. One that cannot stop gets its lowest level."""
        if asked is None or self.facts.reasons is False:
            return None
        if asked.on or not self.facts.always_thinks:
            return asked
        return Thinking(True, EFFORTS[0]) if self.facts.efforts else None

    def effort(self, level: str | None) -> str | None:
        """The nearest level that this model has. Of two, the lower, which costs less."""
        offered = self.facts.efforts
        if level is None or level not in EFFORTS or offered is None:
            return level
        levels, asked = [one for one in EFFORTS if one in offered], EFFORTS.index(level)
        other = next(iter(offered), None)  # such as Groq's "default"
        return min(levels, key=lambda one: abs(EFFORTS.index(one) - asked), default=other)

    def refused(self, request: ChatRequest) -> set[str]:
        """The fields and shapes that this model would refuse in this request."""
        facts, thinking = self.facts, self.thinking(request.thinking)
        thinks = thinking.on if thinking else facts.thinks_by_default
        while_thinking = facts.refuses_when_thinking if thinks else ()
        return {*self.vendor.refuses, *self.omit, *facts.refuses, *while_thinking}
