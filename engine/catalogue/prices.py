"""What a call costs. An unknown price is None, never zero."""

from contextlib import suppress

from engine.catalogue.routes import Route
from providers.events import Usage


def cost_of(route: Route, usage: Usage) -> float | None:
    if price := route.config.get("price"):
        return float(usage.input * price["input"] + usage.output * price["output"]) / 1e6
    vendor = route.target.vendor
    if vendor.price_list is None:
        return None
    import genai_prices  # noqa: PLC0415  (28 MB, so it is loaded only where it is needed)

    with suppress(LookupError, ValueError):
        counts = genai_prices.Usage(
            input_tokens=usage.input,
            output_tokens=usage.output,
            cache_read_tokens=usage.cached,
            cache_write_tokens=usage.cache_written,
        )
        priced = genai_prices.calc_price(counts, route.entry.key, provider_id=vendor.price_list)
        return float(priced.total_price)
    return None
