"""The entry point of the `loadspec` program and of `python -m loadspec`."""

import gc
import os
import sys
import threading

from loadspec.report.warm_up import spare_grammars

# Garbage is collected after this many new objects. With Python's default of 700, it would be collected often during imports.
_COLLECT_AFTER = 200_000


def run() -> None:
    """Run the command line and exit.

    This function owns the process. So it can change global settings to save time, which a library must not do.
    """
    gc.set_threshold(_COLLECT_AFTER)
    # Loadspec spreads its work over the cores itself. Threads of NumPy's matrix library would only compete with it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Otherwise pydantic would search every installed package for plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    spare_grammars()
    from loadspec.cli import INTERRUPTED, main

    status = main()
    if status == INTERRUPTED and any(thread.name.startswith("loadspec") for thread in threading.enumerate()):
        sys.stdout.flush()
        os._exit(status)  # A normal exit would wait for those threads to finish their work.
    gc.freeze()
    sys.exit(status)


if __name__ == "__main__":
    run()
