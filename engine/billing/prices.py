"""What a call costs. An unknown price is None, never zero."""

import math

from msgspec.structs import replace

from core.events import Extras, Usage
from engine.catalogue import price_list
from engine.catalogue.routes import Route
from providers.billing import WEB_SEARCHES
from providers.catalogue.facts import Price

_HIDDEN_PROMPT_TOKENS = 1000
_NO_EXTRAS = Extras()


def cost_of(route: Route, usage: Usage, extras: Extras = _NO_EXTRAS) -> float | None:
    """By the operator's price, the vendor's bill, the vendor's list, or else the bundled one."""
    if usage.billed_usd is not None and not route.settings.price:
        return usage.billed_usd
    usage = _within_prompt(usage)
    price = route.price(usage.input)
    if (for_tokens := _token_cost(route, price, usage)) is None:
        return usage.billed_usd
    usd = for_tokens * _premium(route, usage, extras.tier) + _fees(route, price, extras)
    return round(usd, 12)  # or a cost would show as 0.00051779999…


def highest_cost(route: Route, most: Usage, asked: Extras = _NO_EXTRAS) -> float | None:
    """A bound on one call's cost. `most.input` is our estimate, which a vendor's count exceeds:
    code takes more tokens than prose, and templates and tools add hidden text."""
    return cost_of(route, replace(most, input=2 * most.input + _HIDDEN_PROMPT_TOKENS), asked)


def _within_prompt(usage: Usage) -> Usage:
    """Grok on Azure has reported more cached tokens than the prompt had."""
    cached = min(usage.cached, usage.input)
    written = min(usage.cache_written, usage.input - cached)
    for_an_hour = min(usage.cache_written_1h, written)
    return replace(usage, cached=cached, cache_written=written, cache_written_1h=for_an_hour)


def _token_cost(route: Route, price: Price, usage: Usage) -> float | None:
    """A stated rate holds for pictures and sounds too. The list has rates of their own for them."""
    stated = route.facts.price or Price()
    if stated.is_flat:
        return stated.call
    given, made = _prompt_cost(price, usage), usage.output * (price.output or 0) / 1e6
    known = stated if usage.units else price
    if known.input is not None and (known.output is not None or not usage.output):
        return given + made
    if not ((listed := route.listed) and (cost := listed.cost(usage))):
        return None
    if stated.input is None:
        given += cost.input - _prompt_cost(listed.rates(usage.input), usage)
    return given + (cost.output if stated.output is None else made)


def _prompt_cost(price: Price, usage: Usage) -> float:
    fresh = price.input or 0
    read = fresh if price.cache_read is None else price.cache_read
    write = fresh if price.cache_write is None else price.cache_write
    write_1h = write if price.cache_write_1h is None else price.cache_write_1h
    return (
        (usage.input - usage.cached - usage.cache_written) * fresh
        + usage.cached * read
        + (usage.cache_written - usage.cache_written_1h) * write
        + usage.cache_written_1h * write_1h
    ) / 1e6


def _premium(route: Route, usage: Usage, tier: dict[str, str]) -> float:
    """How many times the standard rates it costs. So an operator's own rates rise alike."""
    premium = 1.0
    listed = route.listed if tier else None
    known = {name: value for name, value in tier.items() if listed and listed.has_tier(name, value)}
    if known and listed and (base := listed.cost(usage)) and (cost := listed.cost(usage, known)):
        premium *= sum(cost) / (sum(base) or 1)
    usual = route.facts.tiers or {}
    return premium * math.prod(usual.get(v, 1) for name, v in tier.items() if name not in known)


def _fees(route: Route, price: Price, extras: Extras) -> float:
    """For the call itself, and for what the vendor ran."""
    own = route.settings.price or Price()
    if extras.fees_usd and own.call is None and own.search is None:
        return extras.fees_usd
    for_call = 0 if own.is_flat else price.call or 0
    for_tools = sum(_tool_cost(route, name, count) for name, count in extras.tools.items())
    return for_call + for_tools + sum(_listed_cost(*used) for used in extras.models.items())


def _tool_cost(route: Route, name: str, count: int) -> float:
    own = route.settings.price
    fee = own.search if own and name == WEB_SEARCHES else None
    if fee is None and route.listed and not route.facts.always_searches:  # it has its own fee
        fee = route.listed.fee(name)
    if fee is None:
        fee = (route.facts.fees or {}).get(name, 0)
    return fee * (1 if name in (route.facts.billed_once or ()) else count)


def _listed_cost(model: str, usage: Usage) -> float:
    listed = price_list.find("", model)
    return sum(listed.cost(usage) or ()) if listed else 0
