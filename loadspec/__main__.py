"""The `loadspec` program, and `python -m loadspec`."""

import gc
import os
import sys
import threading

from loadspec.report.warm_up import spare_grammars

# New objects. Python's 700 would go through every module's again and again as they load.
_COLLECT_AFTER = 200_000


def run() -> None:
    """A process of its own can spare itself work that a library must leave alone."""
    gc.set_threshold(_COLLECT_AFTER)
    # Idle threads of NumPy's and SciPy's matrix library would each keep a core busy for a while.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")
    # Or pydantic searches every installed package for plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    spare_grammars()
    from loadspec.cli import INTERRUPTED, main

    status = main()
    if status == INTERRUPTED and any(own.name.startswith("loadspec") for own in threading.enumerate()):
        sys.stdout.flush()
        os._exit(status)  # Python would wait for those threads to finish their work
    gc.freeze()
    sys.exit(status)


if __name__ == "__main__":
    run()
