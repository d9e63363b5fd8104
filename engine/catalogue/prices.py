"""What a call costs. An unknown price is None, never zero."""

from msgspec.structs import replace

from core.events import Usage
from engine.catalogue import price_list
from engine.catalogue.routes import LogicalModel, Route
from providers.facts import Price

_HIDDEN_PROMPT_TOKENS = 1000


def cost_of(route: Route, usage: Usage) -> float | None:
    """By the operator's price, the vendor's bill, the vendor's list, or else the bundled one."""
    if usage.billed_usd is not None and not route.settings.price:
        return usage.billed_usd
    # Grok on Azure has reported more cached tokens than the prompt had.
    usage = replace(usage, cached=usage.input) if usage.cached > usage.input else usage
    if price := route.facts.price:
        return _at(price, usage)
    if usage.estimated and route.entry.type == "image" and not usage.output:
        return None  # it is priced by the picture, or by tokens that the vendor did not count
    return listed_cost(*listed, usage) if (listed := route.listed_as) else None


def listed_cost(vendor: str, model: str, usage: Usage) -> float | None:
    """The library's own sum takes a twelfth of a plain reply's time, so most calls go without."""
    if not (usage.units or usage.searches) and (price := price_list.fixed_rates(vendor, model)):
        return _at(price, usage)
    return price_list.cost(vendor, model, usage)


def price_of(route: Route) -> Price | None:
    """The rates to show."""
    if route.facts.price:
        return route.facts.price
    return price_list.rates(*listed) if (listed := route.listed_as) else None


def highest_cost(route: Route, most: Usage) -> float:
    """A bound on one call's cost. `most.input` is our estimate, which a vendor's count exceeds:
    code takes more tokens than prose, and templates and tools add hidden text."""
    return cost_of(route, replace(most, input=2 * most.input + _HIDDEN_PROMPT_TOKENS)) or 0


def is_priced(model: LogicalModel) -> bool:
    """Whether every entry of the model has a known price."""
    return all(route.facts.price or route.listed_as for route in model.routes)


def _at(price: Price, usage: Usage) -> float:
    read = price.input if price.cache_read is None else price.cache_read
    write = price.input if price.cache_write is None else price.cache_write
    write_1h = write if price.cache_write_1h is None else price.cache_write_1h
    written = min(usage.cache_written, usage.input - usage.cached)
    for_an_hour = min(usage.cache_written_1h, written)
    by_tokens = (
        (usage.input - usage.cached - written) * price.input
        + usage.cached * read
        + (written - for_an_hour) * write
        + for_an_hour * write_1h
        + usage.output * price.output
    )
    return round(by_tokens / 1e6 + price.call, 12)  # or a cost would show as 0.00051779999…
