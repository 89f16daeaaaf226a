"""Import Arrow's compute functions only when they are first used.

They take longer to import than the rest of Arrow, and a file of plain numbers does not need them.
"""

from importlib import import_module
from typing import Any


class _Compute:
    def __getattr__(self, name: str) -> Any:
        return getattr(import_module("pyarrow.compute"), name)


compute = _Compute()
