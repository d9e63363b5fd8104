"""Which of a vendor's models we can serve, and which makes a sensible default."""

import re
from collections.abc import Mapping
from datetime import date, timedelta
from fnmatch import fnmatchcase

from providers.facts import Facts, bundled
from providers.vendors import Vendor

_NOTICE = timedelta(days=90)  # a default should outlive this
_MODEST = re.compile(r"\b(mini|flash|small|haiku|lite)\b")
_SPECIAL = re.compile(
    r"audio|search|preview|vision|code|robotics|translat|\b(mt|ocr|exp|omni|lora)\b|:(batch|free)"
)


def servable(vendor: Vendor, listed: Mapping[str, Facts]) -> dict[str, Facts]:
    """Without the models that have ended, or do something that we have no call for."""
    known = {
        name: facts.over(bundled(vendor, name)).over(Facts(type="nlp"))
        for name, facts in listed.items()
    }
    today = date.today()
    return {n: f for n, f in known.items() if f.type != "other" and not f.is_retired_by(today)}


def modest_chat_model(vendor: Vendor, models: Mapping[str, Facts]) -> str | None:
    """The newest of the vendor's modest family, or else the first that looks modest."""
    chat = [name for name, facts in models.items() if facts.type == "nlp"]
    lasting = [n for n in chat if not models[n].is_retired_by(date.today() + _NOTICE)] or chat
    general = [name for name in lasting if not _SPECIAL.search(name.lower())] or lasting
    for pattern in vendor.modest_models:
        if family := [name for name in general if fnmatchcase(name.lower(), pattern)]:
            return max(family, key=_version)
    return min(general, key=lambda name: not _MODEST.search(name.lower()), default=None)


def _version(name: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d{1,9}", name)]
