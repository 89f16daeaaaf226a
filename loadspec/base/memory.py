"""Give memory that is no longer used back to the operating system."""

import ctypes
import sys


def release_memory() -> None:
    """Return the free memory that the allocators of C and of Apache Arrow keep for later use.

    After work on large chunks in several threads, this can be several hundred megabytes.
    """
    if arrow := sys.modules.get("pyarrow"):
        arrow.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
