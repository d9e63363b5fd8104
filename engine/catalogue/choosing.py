"""Which of a vendor's models we can serve, and which makes a sensible default."""

import re
from collections.abc import Mapping
from datetime import date, timedelta
from fnmatch import fnmatchcase

from core.pacing import paced
from providers.catalogue.facts import Facts, bundled
from providers.catalogue.vendors import (
    COSTLY_NAMES,
    MODEST_NAMES,
    OUTDATED_NAMES,
    SPECIAL_NAMES,
    Vendor,
)

_NOTICE = timedelta(days=90)  # a default should outlive this
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d{4,}")
_SIZE = re.compile(r"[\d.]+[bkt]\b")


def servable(vendor: Vendor, listed: Mapping[str, Facts]) -> dict[str, Facts]:
    """Without the models that have ended, or do something that we have no call for."""
    known = {
        name: facts.over(bundled(vendor, name)).over(Facts(type="nlp"))
        for name, facts in listed.items()
    }
    today = date.today()
    return {n: f for n, f in known.items() if f.type != "other" and not f.is_retired_by(today)}


def ranked(vendor: Vendor, models: Mapping[str, Facts]) -> list[str]:
    """The best default first, so that any few of them also have a best."""
    soon = date.today() + _NOTICE
    # Versions compare only within a series. Between series, the vendor's order decides.
    series = {one: place for place, one in enumerate(dict.fromkeys(map(_series, models)))}

    def order(key: str) -> tuple[object, ...]:
        name = key.lower()
        families = [fnmatchcase(name, pattern) for pattern in vendor.modest_models]
        is_family = any(families)
        return (
            models[key].is_retired_by(soon),
            bool(SPECIAL_NAMES.search(name)),
            [not matches for matches in families],
            bool(OUTDATED_NAMES.search(name)),
            bool(COSTLY_NAMES.search(name)),
            not MODEST_NAMES.search(name),
            0 if is_family else series[_series(name)],
            _highest_first(_SIZE.sub("", _DATE.sub("", name))),
            bool(_DATE.search(name)),
            _highest_first(name) if is_family else [],
            len(name),
        )

    orders = {key: order(key) for key in paced(models)}
    return sorted(orders, key=orders.__getitem__)


def modest_chat_model(vendor: Vendor, models: Mapping[str, Facts]) -> str | None:
    return next((name for name in ranked(vendor, models) if models[name].type == "nlp"), None)


def _series(name: str) -> str:
    return re.split(r"\d", name.lower(), maxsplit=1)[0]


def _highest_first(name: str) -> list[int]:
    """The last number puts 4.1 before 4."""
    return [*(-int(number) for number in re.findall(r"\d{1,9}", name)), 1]
