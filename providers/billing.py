"""Reads what a call is billed by besides its tokens: its tier, and the tools that a vendor runs.

These fields are read in every dialect, as routers carry them from one to another.
"""

from typing import Any

from core.events import Extras
from core.json import Json
from core.messages import Native
from core.request import ChatRequest
from providers.guard import is_hosted
from providers.target import Target

# As genai-prices names them.
WEB_SEARCHES = "web_searches"
X_SEARCHES, FILE_SEARCHES, CODE_RUNS = "social_searches", "storage_searches", "code_executions"

_STANDARD = ("default", "standard", "standard_only", "on_demand", "global", "not_available")
_UNDECIDED = ("auto", "unspecified", "traffic_type_unspecified")
_VERTEX_TIER = "x-vertex-ai-llm-shared-request-type"
_RESERVED_SEARCHES = 10
_MOST = 10_000  # calls of one tool in one reply


def asked(body: Json, target: Target) -> Extras:
    """What holds for a request with these fields, until its reply says otherwise."""
    headers = {name.lower(): value for name, value in target.secrets.headers.items()}
    is_regional = target.vendor.cloud == "google" and target.region not in (None, "global")
    tier = with_tier(
        {},
        service_tier=body.get("service_tier") or body.get("serviceTier"),
        speed=body.get("speed"),
        inference_geo=body.get("inference_geo"),
        endpoint="regional" if is_regional else None,
    )
    tier = with_tier(tier, service_tier=headers.get(_VERTEX_TIER))
    searches = target.facts.always_searches or body.get("web_search_options") is not None
    # A vendor may ignore what it was asked, so only its reply can give a discount.
    dearer = {name: value for name, value in tier.items() if value != "flex"}
    return Extras(dearer, {WEB_SEARCHES: 1} if searches else {})


def at_most(request: ChatRequest, target: Target) -> Extras:
    """What to reserve for. Only the model decides how often it searches."""
    fields = request.hints | request.extra
    extras, given = asked(fields, target), fields.get("tools")
    tools = [tool.data for tool in request.tools if isinstance(tool, Native)]
    may_search = any(map(is_hosted, tools + (given if isinstance(given, list) else [])))
    if not (may_search and target.allow_vendor_features):
        return extras
    return Extras(extras.tier, {WEB_SEARCHES: _RESERVED_SEARCHES})


def with_tier(tier: dict[str, str], **stated: Any) -> dict[str, str]:
    """A tier holds only what differs from the standard one."""
    for name, value in stated.items():
        if isinstance(value, str) and value and value.lower() not in _UNDECIDED:
            value = value.lower().removeprefix("service_tier_").removeprefix("on_demand_")
            tier = {key: kept for key, kept in tier.items() if key != name}
            tier |= {} if value in _STANDARD else {name: value[:32]}
    return tier


def with_tools(tools: dict[str, int], counts: dict[str, int]) -> dict[str, int]:
    """Each count is of the whole call so far."""
    return tools | {name: n for name, n in counts.items() if n > tools.get(name, 0)}


def tools_in_usage(usage: Json) -> dict[str, int]:
    """As Anthropic, OpenRouter, Perplexity and xAI count them."""
    xai = usage.get("server_side_tool_usage_details")
    return {
        WEB_SEARCHES: max(
            count(usage, "server_tool_use", "web_search_requests"),
            count(usage, "server_tool_use_details", "web_search_requests"),
            count(usage, "num_search_queries"),
            count(usage, "tool_calls_details", "search_web", "invocation"),
            count(xai, "web_search_calls"),
        ),
        X_SEARCHES: count(xai, "x_search_calls"),
        FILE_SEARCHES: count(xai, "file_search_calls") + count(xai, "document_search_calls"),
        CODE_RUNS: count(xai, "code_interpreter_calls"),
    }


def count(fields: Any, *path: str) -> int:
    """Zero for any shape that we do not know, which must not fail a reply."""
    for name in path:
        fields = fields.get(name) if isinstance(fields, dict) else None
    return min(max(0, fields), _MOST) if isinstance(fields, int) else 0


def billed_usd(usage: Json, target: Target) -> float | None:
    """With the operator's own key at OpenRouter, its `cost` is only its fee."""
    if not target.vendor.reports_cost:
        return None
    cost = usage.get("cost")
    cost = cost.get("total_cost") if isinstance(cost, dict) else cost
    if isinstance(ticks := usage.get("cost_in_usd_ticks"), int):
        cost = ticks / 1e10
    if not isinstance(cost, int | float) or not 0 <= cost < 1e6:
        return None
    details = usage.get("cost_details") if usage.get("is_byok") else None
    return cost + _sum(details, "upstream_inference_cost")


def fees_usd(usage: Json, target: Target) -> float:
    """The part of the vendor's bill that is not for tokens, where the bill shows it."""
    if not (bill := billed_usd(usage, target)):
        return 0
    parts = ("prompt", "completions", "input", "output")
    for_tokens = _sum(usage.get("cost_details"), *(f"upstream_inference_{p}_cost" for p in parts))
    if for_tokens:
        return max(0, round(bill - for_tokens, 7))  # OpenRouter rounds the parts
    return _sum(usage.get("cost"), "request_cost", "search_queries_cost", "tool_calls_cost")


def _sum(fields: Any, *names: str) -> float:
    amounts = map(fields.get, names) if isinstance(fields, dict) else ()
    return sum(usd for usd in amounts if isinstance(usd, int | float) and 0 < usd < 1e6)
