"""Bedrock lists its models at another host, and apart from the names that call some of them."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from urllib.parse import urlencode

from providers.failures import PARSE_ERRORS, UpstreamError
from providers.http.addresses import with_query
from providers.target import Target

_MAX_PAGES = 20
_BEDROCK_RUNTIME = re.compile(r"//bedrock-runtime(?=(-fips)?\.[\w-]+\.(amazonaws\.com|api\.aws)$)")


def listing_url(target: Target, path: str) -> str:
    return with_query(_BEDROCK_RUNTIME.sub("//bedrock", target.base_url) + path, target)


def inference_profiles(target: Target, get: Callable[[str], Any]) -> set[str] | None:
    """None if Bedrock does not tell: that takes a permission of its own."""
    found, query = set(), {"maxResults": 1000}
    with suppress(UpstreamError, *PARSE_ERRORS):
        for _ in range(_MAX_PAGES):
            page = get(listing_url(target, f"/inference-profiles?{urlencode(query)}"))
            found |= {one["inferenceProfileId"] for one in page["inferenceProfileSummaries"]}
            if not page.get("nextToken"):
                return found
            query["nextToken"] = page["nextToken"]
    return None
