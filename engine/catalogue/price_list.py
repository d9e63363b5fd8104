"""genai-prices, the bundled list of prices and windows. It takes 16 MB, so it is loaded on use.

A vendor of "" means that the model's name decides.
"""

import importlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, NamedTuple

from core.events import Usage
from providers.catalogue.facts import Price


class Cost(NamedTuple):
    """In USD, without the fees for the call and its tools."""

    input: float
    output: float


@dataclass(frozen=True)
class Listed:
    """A model in the list."""

    _model: Any
    _vendor: Any  # the one that it is listed under, as the library prices tiers only there

    @property
    def context(self) -> int | None:
        window: int | None = self._model.context_window
        return window

    def rates(self, prompt_tokens: int = 0) -> Price:
        """Those for text, now."""
        prices = self._prices()

        def rate(name: str) -> float | None:
            if (value := prices.get(f"{name}_mtok")) is None:
                return None
            steps = [s.price for s in getattr(value, "tiers", ()) if prompt_tokens > s.start]
            return float(steps[-1] if steps else getattr(value, "base", value))

        call = self.fee("requests")
        if (given := rate("input")) is None:
            return Price(call=call)
        cache = map(rate, ("cache_read", "cache_write", "cache_write_1h"))
        return Price(given, rate("output") or 0, call, *cache)

    def fee(self, unit: str) -> float | None:
        """In USD for one, such as one of `web_searches`."""
        fee = self._prices().get(f"{unit}_kcount")
        return None if fee is None else float(fee) / 1000

    def has_tier(self, name: str, value: str) -> bool:
        return any(variant.when == {name: value} for variant in self._model.price_variants or ())

    def cost(self, usage: Usage, tier: dict[str, str] | None = None) -> Cost | None:
        counts = {
            "input_tokens": usage.input,
            "output_tokens": usage.output,
            "cache_read_tokens": usage.cached,
            "cache_write_tokens": usage.cache_written,
            "cache_write_1h_tokens": usage.cache_written_1h or None,
            "audio_seconds": usage.units.get("input_audio_seconds"),
        }
        # Vendors' counts of media do not always add up with the totals, or say what was cached.
        uncached = {name: count for name, count in usage.units.items() if "cache" not in name}
        none_cached = {f"cache_{kind}_read_tokens": 0 for kind in ("audio", "image", "video")}
        for units in (usage.units, none_cached | uncached, {}):
            with suppress(ValueError):
                counted = importlib.import_module("genai_prices").Usage(**counts, **units)
                found = self._model.calc_price(counted, self._vendor, price_context=tier)
                if not found.total_price and self._lacks_token_rates():
                    return None
                rest = float(found.total_price - found.output_price) - (self.fee("requests") or 0)
                return Cost(rest, float(found.output_price))
        return None

    def _lacks_token_rates(self) -> bool:
        """It has a price, but perhaps in a unit that we have not counted."""
        return any(self._prices().values()) and self.rates().input is None

    def _prices(self) -> dict[str, Any]:
        return dict(vars(self._model.get_prices(datetime.now(UTC))))


@lru_cache(maxsize=4096)
def find(vendor: str, model: str) -> Listed | None:
    """Of several that a name may mean, the dearest."""
    snapshot = importlib.import_module("genai_prices.data_snapshot").get_snapshot()
    found = []
    for host, name in _spellings(vendor, model, [known.id for known in snapshot.providers]):
        with suppress(LookupError):
            _, entry = snapshot.find_provider_model(name, None, host or None, None)
            maker = next(p for p in snapshot.providers if any(m is entry for m in p.models))
            found.append(Listed(entry, maker))
            if host == vendor:
                break
    return max(found, key=lambda listed: listed.rates().output or 0, default=None)


def _spellings(vendor: str, model: str, vendors: list[str]) -> Iterator[tuple[str, str]]:
    if vendor == "huggingface":  # it picks the host, unless the name ends in one
        name, _, host = model.partition(":")
        hosts = [known for known in vendors if known.startswith("huggingface_")]
        named = [known for known in hosts if known == f"huggingface_{host}"]
        yield from ((known, name) for known in named or hosts)
        return
    yield vendor, model
    if vendor == "aws":  # the list has the versions that Bedrock's compatible endpoint leaves out
        yield from ((vendor, model.removesuffix("-instruct") + end) for end in ("-1:0", "-v1:0"))
