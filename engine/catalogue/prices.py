"""What a call costs. An unknown price is None, never zero."""

from contextlib import suppress
from functools import lru_cache

from core.events import Usage
from engine.catalogue.routes import LogicalModel, Route

# These are priced by the image or the second, so an estimate of tokens gives no cost.
_NOT_BY_TOKENS = ("image", "audio")
_HIDDEN_PROMPT_TOKENS = 1000


def cost_of(route: Route, usage: Usage) -> float | None:
    if price := route.settings.price:
        by_tokens = usage.input * price.input + usage.output * price.output
        return by_tokens / 1e6 + price.call
    price_list = route.target.vendor.price_list
    if price_list is None or (usage.estimated and route.entry.type in _NOT_BY_TOKENS):
        return None
    with suppress(ValueError):  # counts that do not add up
        if _is_listed(price_list, route.entry.key):
            return _list_price(price_list, route.entry.key, usage)
    return None


def highest_cost(route: Route, prompt_tokens: int, output_tokens: int) -> float:
    """A bound on one call's cost. `prompt_tokens` is our estimate, which a vendor's count exceeds:
    code takes more tokens than prose, and templates and tools add hidden text."""
    prompt = 2 * prompt_tokens + _HIDDEN_PROMPT_TOKENS
    return cost_of(route, Usage(prompt, output_tokens)) or 0


def is_priced(model: LogicalModel) -> bool:
    """Whether every entry of the model has a known price."""
    return all(cost_of(route, Usage(1, 1, estimated=True)) is not None for route in model.routes)


@lru_cache(maxsize=4096)
def _is_listed(price_list: str, model: str) -> bool:
    with suppress(LookupError):
        return _list_price(price_list, model, Usage(1, 1)) >= 0
    return False


def _list_price(price_list: str, model: str, usage: Usage) -> float:
    import genai_prices  # noqa: PLC0415  (28 MB, so it is loaded only where it is needed)

    counts = genai_prices.Usage(
        input_tokens=usage.input,
        output_tokens=usage.output,
        cache_read_tokens=usage.cached,
        cache_write_tokens=usage.cache_written,
        cache_write_1h_tokens=usage.cache_written_1h or None,
        web_searches=usage.searches or None,
    )
    return float(genai_prices.calc_price(counts, model, provider_id=price_list or None).total_price)
