"""OpenAI's filters on the attributes of a store's files."""

import operator
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from core.json import Json

COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "eq": operator.eq,
    "ne": operator.ne,
    "gt": operator.gt,
    "gte": operator.ge,
    "lt": operator.lt,
    "lte": operator.le,
    "in": lambda value, among: value in among,
    "nin": lambda value, among: value not in among,
}
COMPOUNDS = {"and": all, "or": any}


def holds(condition: Json, attributes: Json) -> bool:
    kind = condition["type"]
    if kind in COMPOUNDS:
        return COMPOUNDS[kind](holds(inner, attributes) for inner in condition["filters"])
    with suppress(TypeError):  # a missing attribute, or one of another type, is in no order
        return COMPARISONS[kind](attributes.get(condition["key"]), condition["value"])
    return False
