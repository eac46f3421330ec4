import gc
from functools import lru_cache
from unittest.mock import patch

import pytest

from rtlola_dp import _shim


def pytest_addoption(parser):
    parser.addoption("--update-golden", action="store_true", help="rewrite the expected files in tests/golden")


def pytest_collection_finish():
    """Otherwise each of many collections walks through all that the imports have left."""
    gc.freeze()
    gc.set_threshold(100_000)


@pytest.fixture(scope="session", autouse=True)
def frontend_reads_each_text_once():
    """Its type checker takes most of a test's time, and a test loads the text that `transform` has just checked."""
    with patch.object(_shim, "Checked", lru_cache(32)(_shim.Checked)):
        yield
