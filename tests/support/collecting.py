"""Each of xdist's processes collects all the tests, so they share the work of compiling them."""

import contextlib
import importlib
import os
import sys


def compile_a_share(config):
    if not (worker := os.environ.get("PYTEST_XDIST_WORKER")):
        return
    sys.dont_write_bytecode = False
    number, count = int(worker.removeprefix("gw")), int(os.environ["PYTEST_XDIST_WORKER_COUNT"])
    files = sorted(config.rootpath.glob("tests/*/test_*.py"))
    for file in [file for file in files if file.parent.name != "clients"][number::count]:
        with contextlib.suppress(Exception):  # pytest meets it again, and reports it
            importlib.import_module(f"tests.{file.parent.name}.{file.stem}")
