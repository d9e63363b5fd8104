"""Marks that narrow a test with a server of its own to one back end."""

import pytest

embedded_only = pytest.mark.parametrize("storage", ["embedded"], indirect=True)
production_only = pytest.mark.parametrize("storage", ["production"], indirect=True)
