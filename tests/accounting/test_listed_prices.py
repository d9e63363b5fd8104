"""Our own sum for a model with fixed rates is the one that the price list's library gives."""

import pytest
from genai_prices.data_snapshot import get_snapshot

from core.events import Usage
from engine.catalogue import price_list
from engine.catalogue.prices import listed_cost

USAGES = (
    Usage(9, 20),
    Usage(10, 0, cached=10),
    Usage(300_000, 2000, 100_000, 50_000, reasoning=700, cache_written_1h=20_000),
    Usage(500, 20, searches=2),
)


def test_each_listed_model_costs_what_the_library_says():
    listed = (
        (vendor.id, model.id) for vendor in get_snapshot().providers for model in vendor.models
    )
    models = [model for model in listed if price_list.has(*model)]

    assert sum(price_list.fixed_rates(*model) is not None for model in models) > 1000
    for usage in USAGES:
        expected = {model: price_list.cost(*model, usage) for model in models}
        assert {model: listed_cost(*model, usage) for model in models} == pytest.approx(expected)


def test_a_cost_has_no_rounding_noise():
    assert listed_cost("openai", "gpt-4o-mini", Usage(1234, 567, 100)) == 0.0005178


def test_cache_counts_that_exceed_the_prompt_are_cut_to_it():
    cost = listed_cost("anthropic", "claude-3-5-sonnet", Usage(10, 5, cached=8, cache_written=8))

    assert cost == pytest.approx((8 * 0.3 + 2 * 3.75 + 5 * 15) / 1e6)
