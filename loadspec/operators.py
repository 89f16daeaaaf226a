"""Python's operators for a channel. What they mean is in `conditioning.arithmetic`."""

from typing import Any, Self

import numpy as np

_SIGNS = {np.add: "+", np.subtract: "-", np.multiply: "*", np.divide: "/"}


def _combine(left: Any, sign: str, right: Any) -> Any:
    from loadspec.conditioning.arithmetic import combine

    return combine(left, sign, right)


class Operators:
    """Arithmetic gives a channel, and a comparison an array of flags."""

    def __add__(self, other: Any) -> Self:
        return _combine(self, "+", other)

    def __radd__(self, other: Any) -> Self:
        return _combine(other, "+", self)

    def __sub__(self, other: Any) -> Self:
        return _combine(self, "-", other)

    def __rsub__(self, other: Any) -> Self:
        return _combine(other, "-", self)

    def __mul__(self, other: Any) -> Self:
        return _combine(self, "*", other)

    def __rmul__(self, other: Any) -> Self:
        return _combine(other, "*", self)

    def __truediv__(self, other: Any) -> Self:
        return _combine(self, "/", other)

    def __rtruediv__(self, other: Any) -> Self:
        return _combine(other, "/", self)

    def __pow__(self, other: Any) -> Self:
        return _combine(self, "**", other)

    def __lt__(self, other: Any) -> Any:
        return _combine(self, "<", other)

    def __le__(self, other: Any) -> Any:
        return _combine(self, "<=", other)

    def __gt__(self, other: Any) -> Any:
        return _combine(self, ">", other)

    def __ge__(self, other: Any) -> Any:
        return _combine(self, ">=", other)

    def __neg__(self) -> Self:
        return self * -1

    def __abs__(self) -> Self:
        return self * np.sign(np.asarray(self))

    def __array_ufunc__(self, function: Any, method: str, *inputs: Any, **options: Any) -> Any:
        """NumPy's functions give plain arrays. But a NumPy number on the left acts as any other number."""
        if function in _SIGNS and method == "__call__" and isinstance(inputs[0], np.generic) and not options:
            return _combine(inputs[0], _SIGNS[function], inputs[1])
        arrays = (np.asarray(x) if isinstance(x, Operators) else x for x in inputs)
        return getattr(function, method)(*arrays, **options)
