"""From a measured load to a bench test programme and its report."""

import lazy_loader

from loadspec import released

__version__ = "0.3.0"
released.install()

# The names are listed in __init__.pyi. Each is imported on first use, so that `loadspec --help` stays quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
