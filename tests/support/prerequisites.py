"""Programs and packages that some tests need, and what happens without them."""

import importlib.util
import os
import shutil
import subprocess

import pytest


def require_program(*names):
    """The path of the first of these programs that is installed."""
    path = os.pathsep.join([os.environ.get("PATH", os.defpath), "/usr/sbin"])
    for name in names:
        if found := shutil.which(name, path=path):
            return found
    return _go_without(f"{' or '.join(names)} is not on PATH")


def require_packages(*names):
    for name in names:
        if importlib.util.find_spec(name) is None:
            _go_without(f"the package {name} is not installed")


def require_commit(commit):
    found = [require_program("git"), "cat-file", "-e", commit]
    if subprocess.run(found, cwd=os.path.dirname(__file__), capture_output=True).returncode:
        _go_without(f"this checkout's history lacks the commit {commit}")


def _go_without(reason):
    if os.environ.get("REQUIRE_ALL_TESTS") == "1":
        pytest.fail(f"{reason}, and REQUIRE_ALL_TESTS is set", pytrace=False)
    pytest.skip(reason)
