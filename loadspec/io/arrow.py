"""Arrow's compute functions, loaded on first use. They take longer than the rest of Arrow, and plain numbers need none."""

from importlib import import_module
from typing import Any


class _Compute:
    def __getattr__(self, name: str) -> Any:
        return getattr(import_module("pyarrow.compute"), name)


compute = _Compute()
