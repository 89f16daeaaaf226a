"""Checks on the notebooks' cells as nbval runs them, so that no other test has to run the notebooks again."""

import os
import re

import pytest

# The tests already use every core. More threads of NumPy's matrix library would only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    yield
    if not hasattr(item, "test_outputs"):
        return
    source, outputs = item.cell.source, item.test_outputs
    if "examples.check(" in source:
        printed = "".join(output.get("text", "") for output in outputs)
        assert re.search("^Right.*\n\\Z", printed, re.M), f"The solution fails its check: {printed}"
    if item.path.parent.name == "primer" and re.search(r"\.plot[(.]", source):
        assert any("image/png" in output.get("data", ()) for output in outputs), "The cell shows no figure."
    item.cell.outputs = outputs


def pytest_runtest_teardown(item, nextitem):
    """Keep each executed notebook in the folder LOADSPEC_EXECUTED, from which the book can be built."""
    is_last_cell = hasattr(item, "test_outputs") and (nextitem is None or nextitem.parent is not item.parent)
    if is_last_cell and (folder := os.environ.get("LOADSPEC_EXECUTED")):
        from filelock import FileLock
        from jupyter_cache import get_cache
        from jupyter_cache.base import CacheBundleIn

        with FileLock(f"{folder}.lock"):
            bundle = CacheBundleIn(item.parent.nb, str(item.path))
            get_cache(folder).cache_notebook_bundle(bundle, check_validity=False, overwrite=True)
