"""The `loadspec` program, and `python -m loadspec`."""

import gc
import sys

from loadspec.cli import main

_COLLECT_AFTER = (
    200_000  # new objects; Python's 700 would go through every module's again and again as they load
)


def run() -> None:
    """A process of its own can spare itself most of the garbage collection."""
    gc.set_threshold(_COLLECT_AFTER)
    status = main()
    gc.freeze()
    sys.exit(status)


if __name__ == "__main__":
    run()
