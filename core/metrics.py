"""Prometheus metrics. Under gunicorn each worker writes a file, and any worker can add them up."""

import os

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    generate_latest,
    multiprocess,
)

_REGISTRY = CollectorRegistry()


def _counter(name: str, meaning: str, *labels: str) -> Counter:
    return Counter(f"rejoinder_{name}", meaning, labels, registry=_REGISTRY)


requests = _counter("requests", "HTTP requests.", "method", "route", "status")
runs = _counter("runs", "Runs that have ended.", "model", "purpose", "status")
tokens = _counter("tokens", "Tokens used.", "model", "kind")
cost = _counter("cost_usd", "Cost of the calls whose price is known.", "model")
provider_failures = _counter("provider_failures", "Calls that failed.", "provider", "code")
tool_calls = _counter("tool_calls", "Calls to tool servers.", "server", "outcome")
history_cache = _counter("history_cache_reads", "History reads, as hits and misses.", "result")
takeovers = _counter("takeovers", "Runs taken over from another worker.")
open_streams = Gauge(
    "rejoinder_open_streams", "Open event streams.", registry=_REGISTRY, multiprocess_mode="livesum"
)
first_token = Histogram(
    "rejoinder_time_to_first_token_seconds",
    "From a run's start to its first output.",
    ["model"],
    registry=_REGISTRY,
    buckets=(0.05, 0.1, 0.25, 0.5, 1, 2, 4, 8, 15, 30, 60),
)


def exposition() -> bytes:
    if "PROMETHEUS_MULTIPROC_DIR" not in os.environ:
        return generate_latest(_REGISTRY)
    all_workers = CollectorRegistry()
    multiprocess.MultiProcessCollector(all_workers)  # type: ignore[no-untyped-call]
    return generate_latest(all_workers)
