"""genai-prices, the bundled list of prices and windows. It takes 16 MB, so it is loaded on use.

A vendor of "" means that the model's name decides.
"""

import importlib
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache
from typing import Any

from core.events import Usage
from providers.facts import Price

_TEXT_PRICES = (
    *("input_mtok", "output_mtok", "cache_read_mtok", "cache_write_mtok", "cache_write_1h_mtok"),
    *("web_searches_kcount", "storage_searches_kcount"),  # which text alone does not incur
)


def has(vendor: str, model: str) -> bool:
    return _find(vendor, model) is not None


def context(vendor: str, model: str) -> int | None:
    window: int | None = _find(vendor, model).model.context_window
    return window


def rates(vendor: str, model: str) -> Price | None:
    """Those for text, and for a short prompt. None if the model is not priced by the token."""
    price = _find(vendor, model).model_price

    def rate(name: str) -> float | None:
        value = getattr(price, f"{name}_mtok", None)
        return None if value is None else float(getattr(value, "base", value))

    if (given := rate("input")) is None:
        return None
    cache = map(rate, ("cache_read", "cache_write", "cache_write_1h"))
    return Price(given, rate("output") or 0, 0, *cache)


@lru_cache(maxsize=4096)
def fixed_rates(vendor: str, model: str) -> Price | None:
    """Only if they price any text by its tokens alone, whatever its length and the time of day."""
    found = _find(vendor, model)
    prices = {name: price for name, price in vars(found.model_price).items() if price is not None}
    is_fixed = found.model.prices is found.model_price and all(
        isinstance(price, Decimal) and name in _TEXT_PRICES for name, price in prices.items()
    )
    return rates(vendor, model) if is_fixed else None


def cost(vendor: str, model: str, usage: Usage) -> float | None:
    counts = {
        "input_tokens": usage.input,
        "output_tokens": usage.output,
        "cache_read_tokens": usage.cached,
        "cache_write_tokens": usage.cache_written,
        "cache_write_1h_tokens": usage.cache_written_1h or None,
        "web_searches": usage.searches or None,
        "audio_seconds": usage.units.get("input_audio_seconds"),
    }
    # Vendors' counts of media do not always add up with the totals, or say what was cached.
    uncached = {name: count for name, count in usage.units.items() if "cache" not in name}
    none_cached = {f"cache_{kind}_read_tokens": 0 for kind in ("audio", "image", "video")}
    for units in (usage.units, none_cached | uncached, {}):
        with suppress(ValueError):
            usd = float(_calculate(vendor, model, **counts, **units).total_price)
            return usd if usd or not _lacks_token_rates(vendor, model) else None
    return None


def _lacks_token_rates(vendor: str, model: str) -> bool:
    """It has a price, but perhaps in a unit that we have not counted."""
    has_price = any(vars(_find(vendor, model).model_price).values())
    return has_price and rates(vendor, model) is None


@lru_cache(maxsize=4096)
def _find(vendor: str, model: str) -> Any:
    with suppress(LookupError):
        return _calculate(vendor, model, input_tokens=1)
    return None


def _calculate(vendor: str, model: str, **counts: float | None) -> Any:
    library = importlib.import_module("genai_prices")
    return library.calc_price(library.Usage(**counts), model, provider_id=vendor or None)
