"""Python's operators for a channel. The module `loadspec.signal.arithmetic` carries them out."""

from typing import Any, Self

import numpy as np

from loadspec.base import units

_SIGNS = {np.add: "+", np.subtract: "-", np.multiply: "*", np.divide: "/"}
_NEED_ONE_UNIT = (np.add, np.subtract, np.hypot, np.arctan2, np.maximum, np.minimum, np.fmax, np.fmin)


def _combine(left: Any, sign: str, right: Any) -> Any:
    from loadspec.signal.arithmetic import combine

    return combine(left, sign, right)


class Operators:
    """The operators of a channel. Arithmetic returns a channel, and a comparison returns a mask of True and False."""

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
        """Compare each sample with a value.

        Two channels are equal only if they are the same object, so that `channel in channels` works.
        """
        return NotImplemented if isinstance(other, Operators) else _combine(self, "==", other)

    def __ne__(self, other: Any) -> Any:
        return NotImplemented if isinstance(other, Operators) else _combine(self, "!=", other)

    __hash__ = object.__hash__

    def __neg__(self) -> Self:
        return self * -1

    def __abs__(self) -> Self:
        return self * np.sign(np.asarray(self))

    def __array_ufunc__(self, function: Any, method: str, *inputs: Any, **options: Any) -> Any:
        """Apply a NumPy function, such as `np.sin`, to a channel, and return a plain array.

        As an exception, + - * and / between a NumPy number and a channel give a channel, as in `np.float64(2) * channel`.
        """
        if function in _SIGNS and method == "__call__" and isinstance(inputs[0], np.generic) and not options:
            return _combine(inputs[0], _SIGNS[function], inputs[1])
        if function in _NEED_ONE_UNIT and len(inputs) == 2 and all(isinstance(x, Operators) for x in inputs):
            # The second channel is converted to the unit of the first, if that is possible.
            one, other = inputs
            if one.unit and other.unit and units.measures(other.unit, one.unit):
                inputs = one, other.to(one.unit)
        arrays = (np.asarray(x) if isinstance(x, Operators) else x for x in inputs)
        return getattr(function, method)(*arrays, **options)
