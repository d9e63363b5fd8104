"""Waiting on conditions."""

import time

import pytest

PATIENCE = 20  # Generous, because only a failing test ever uses it up.


def eventually(condition, within=PATIENCE):
    """Poll until `condition()` is truthy, and return its value.

    The deadline applies to when an attempt begins, so a busy machine cannot fail a promise
    such as "within one second" that the product kept.
    """
    __tracebackhide__ = True
    deadline = time.monotonic() + within
    while True:
        last_attempt = time.monotonic() >= deadline
        if result := condition():
            return result
        if last_attempt:
            pytest.fail(f"still not true after {within} s: {condition.__qualname__}")
        time.sleep(0.02)
