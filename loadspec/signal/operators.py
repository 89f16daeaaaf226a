"""Python's operators for a channel. What they mean is in `conditioning.arithmetic`."""

from typing import Any, Self

import numpy as np

_SIGNS = {np.add: "+", np.subtract: "-", np.multiply: "*", np.divide: "/"}
_OF_LIKE_UNITS = (np.add, np.subtract, np.hypot, np.arctan2, np.maximum, np.minimum, np.fmax, np.fmin)


def _combine(left: Any, sign: str, right: Any) -> Any:
    from loadspec.signal.arithmetic import combine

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

    def __eq__(self, other: Any) -> Any:
        """Two channels are equal only if they are the same object, so that `channel in channels` works."""
        return NotImplemented if isinstance(other, Operators) else _combine(self, "==", other)

    def __ne__(self, other: Any) -> Any:
        return NotImplemented if isinstance(other, Operators) else _combine(self, "!=", other)

    __hash__ = object.__hash__

    def __neg__(self) -> Self:
        return self * -1

    def __abs__(self) -> Self:
        return self * np.sign(np.asarray(self))

    def __array_ufunc__(self, function: Any, method: str, *inputs: Any, **options: Any) -> Any:
        """NumPy's functions give plain arrays. But a NumPy number on the left acts as any other number."""
        if function in _SIGNS and method == "__call__" and isinstance(inputs[0], np.generic) and not options:
            return _combine(inputs[0], _SIGNS[function], inputs[1])
        if function in _OF_LIKE_UNITS and len(inputs) == 2 and all(isinstance(x, Operators) for x in inputs):
            from loadspec.signal.arithmetic import alike

            inputs = alike(*inputs)
        arrays = (np.asarray(x) if isinstance(x, Operators) else x for x in inputs)
        return getattr(function, method)(*arrays, **options)
