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
    began = time.monotonic()
    while True:
        waited, spent = time.monotonic() - began, time.thread_time()
        if result := condition():
            return result
        if waited >= within:
            pytest.fail(f"still not true after {within} s: {condition.__qualname__}")
        # Polling takes the cores from what it waits for, so a long or costly one slows down.
        cost = time.thread_time() - spent
        time.sleep(max(0.01, min(waited / 8, 0.1), min(5 * cost, 0.5)))
