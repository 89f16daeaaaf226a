"""Import the module `compute` of the table library Apache Arrow only when it is first used.

Its import is slower than that of the rest of Arrow, and a file of plain numbers does not need it.
"""

from importlib import import_module
from typing import Any


class _Compute:
    def __getattr__(self, name: str) -> Any:
        return getattr(import_module("pyarrow.compute"), name)


compute = _Compute()
