"""Where a call goes: one model at one provider, with all that is needed to reach it."""

import re
from dataclasses import dataclass, field

from core.json import Json
from core.messages import Signature
from core.request import Thinking
from providers.vendors import Vendor


@dataclass(frozen=True)
class Target:
    vendor: Vendor
    dialect: str
    base_url: str
    api_key: str | None = field(repr=False)
    timeout: float  # seconds, for connecting and for each read
    allow_vendor_features: bool = False
    model: str = ""
    path: str | None = None  # replaces the dialect's own
    max_tokens: int | None = None
    omit: tuple[str, ...] = ()  # body fields that this model refuses
    body_fields: Json = field(default_factory=dict)  # added to each request
    total_timeout: float = 3600  # seconds, for a whole call

    def accepts(self, signature: Signature) -> bool:
        return signature.dialect == self.dialect and signature.vendor in (None, self.vendor.kind)

    def thinking(self, asked: Thinking | None) -> Thinking | None:
        """What to tell this model about reasoning: nothing, where it has no such switch."""
        if asked is None or self._matches(self.vendor.never_thinks):
            return None
        return asked if asked.on or not self._matches(self.vendor.always_thinks) else None

    def _matches(self, pattern: str | None) -> bool:
        return bool(pattern and re.search(pattern, self.model))
