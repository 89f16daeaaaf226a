"""Checks on arguments. They are shared, so that every function gives the same error message for the same kind of bad input."""

import math
import numbers
from collections.abc import Collection
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from loadspec.base.errors import SettingError, SignalError, suggest

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Word = TypeVar("Word", bound=str)

# Values that differ by less than this share of their size differ only by floating-point rounding.
ROUNDING = 1e-13  # This is about 450 times the precision of a 64-bit float.


def finite(name: str, value: Any) -> float:
    """Return `value` as a float. Refuse anything that is not a finite number."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise SettingError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    """Return `value` as a float. Refuse anything that is not a finite number above zero."""
    if finite(name, value) <= 0:
        raise SettingError(f"{name} must be above zero, not {value!r}.")
    return float(value)


def share(name: str, value: Any) -> float:
    """Return `value` as a float. Refuse anything outside the range from 0 to 1."""
    if not 0 <= finite(name, value) <= 1:
        raise SettingError(f"{name} must be a fraction from 0 to 1, not {value!r}.")
    return float(value)


def probability(name: str, value: Any) -> float:
    """Return `value` as a float. Refuse anything that is not strictly between 0 and 1."""
    if not 0 < finite(name, value) < 1:
        raise SettingError(f"{name} must lie between 0 and 1, such as 0.9, not {value!r}.")
    return float(value)


def whole(name: str, value: Any, least: int = 1, most: float = math.inf) -> int:
    """Return `value` as an int. Refuse anything that is not a whole number from `least` to `most`."""
    if finite(name, value) != int(value) or not least <= value <= most:
        bounds = f"of at least {least}" if most == math.inf else f"from {least} to {most:,.0f}"
        raise SettingError(f"{name} must be a whole number {bounds}, not {value!r}.")
    return int(value)


def rising_pair(name: str, ends: Any, example: str) -> tuple[float, float]:
    """Return two positive numbers in rising order, and refuse anything else."""
    if isinstance(ends, str) or not hasattr(ends, "__len__") or len(ends) != 2:
        raise SettingError(f"{name} must be the two ends of a range, such as {example}, not {ends!r}.")
    low, high = (positive(name, end) for end in ends)
    if low > high:
        raise SettingError(f"{name}: give the lower end first, as in {example}.")
    return low, high


def one_of(name: str, value: Any, choices: Collection[Word]) -> Word:
    """Return `value` if it is one of the `choices`. Otherwise refuse it, and suggest the nearest choices."""
    if not isinstance(value, str) or value not in choices:
        raise SettingError(f"Unknown {name} {value!r}. {suggest(str(value), choices)}")
    return cast(Word, value)


def vector(name: str, data: Any) -> Floats:
    """Return `data` as a contiguous, one-dimensional float64 array. Masked samples become NaN."""
    try:
        array = np.asanyarray(data)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"it holds {array.dtype} values")
        if array.ndim == 2 and 1 in array.shape:
            array = array.reshape(-1)
        if array.ndim != 1:
            raise TypeError(f"its shape is {array.shape}")
        # Integers are widened first, so that no difference can overflow.
        wide: Any = array.astype(np.float64, copy=False)
        return np.ascontiguousarray(wide.filled(np.nan) if hasattr(wide, "filled") else wide)
    except (TypeError, ValueError) as error:
        raise SignalError(f"{name} must be one column of real numbers, but {error}.") from None


def all_finite(array: Floats) -> bool:
    """Return whether the array is free of NaN and infinity.

    The sum is tested first, because a finite sum proves this without a temporary array.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        return math.isfinite(np.einsum("i->", array)) or bool(np.isfinite(array).all())


def finite_vector(name: str, data: Any, remedy: str = "") -> Floats:
    """Return `data` as a float64 vector. Refuse NaN and infinity, with `remedy` as the last sentence of the error."""
    array = vector(name, data)
    if not all_finite(array):
        good = np.isfinite(array)
        first = int(good.argmin())
        raise SignalError(
            f"{name} has {array.size - int(good.sum()):,} NaN or infinite value(s); "
            f"the first is {array[first]} at index {first}. {remedy}".rstrip()
        )
    return array


def same_length(**arrays: Floats) -> None:
    """Refuse arrays of different lengths. The keywords name the arrays in the error message."""
    if len({a.size for a in arrays.values()}) > 1:
        sizes = ", ".join(f"{name} has {a.size:,}" for name, a in arrays.items())
        raise SignalError(f"The arrays must be equally long, but {sizes}.")
