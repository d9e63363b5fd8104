"""What the model lists and the console show of an entry: its facts, from whichever source."""

from dataclasses import dataclass
from datetime import date

from msgspec.structs import replace

from engine.catalogue.routes import Route
from providers.catalogue.facts import Facts, Price


@dataclass(frozen=True)
class Description:
    """None is unknown."""

    context: int | None
    max_tokens: int | None
    supports_tools: bool | None
    supports_vision: bool | None
    reasoning_efforts: list[str] | None  # as in `modelConfig`
    retires_on: date | None
    price: Price | None

    @classmethod
    def of(cls, route: Route) -> "Description":
        return cls.stated(route.facts, route.context, route.price())

    @classmethod
    def stated(cls, facts: Facts, context: int | None, price: Price | None) -> "Description":
        efforts = None
        if facts.reasons is False:
            efforts = []
        elif facts.efforts:
            efforts = [*(() if facts.always_thinks else ("none",)), *facts.efforts]
        inputs = facts.takes_tools, facts.takes_images
        return cls(context, facts.max_tokens, *inputs, efforts, facts.retires_on, _shown(price))


def _shown(price: Price | None) -> Price | None:
    if price is None or price == Price():
        return None
    if price.is_flat:
        return replace(price, input=0, output=0)
    return replace(price, call=price.call or 0)
