"""Arithmetic, comparisons and indexing of channels. Units and time bases follow the same rules as in a study's formulas."""

import ast
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from loadspec.base import checks, units
from loadspec.base.checks import Flags, Floats
from loadspec.base.errors import SignalError, UnitError
from loadspec.signal.alignment import align, clock_rank, same_clock
from loadspec.signal.channel import Channel, as_channel, finite_channel
from loadspec.signal.operations import OPERATORS
from loadspec.signal.segments import in_modes
from loadspec.signal.values import Value, quantity, refuse_conversion

_ARITHMETIC = {"+": ast.Add, "-": ast.Sub, "*": ast.Mult, "/": ast.Div, "**": ast.Pow}
_NUMPY_FUNCTIONS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_COMPARISONS: dict[str, Any] = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_COMPARISONS |= {"==": np.equal, "!=": np.not_equal}
_ONE_FLAG = (
    "A single True or False cannot be used as a mask of samples. If it comes from comparing two channels with == or !=, "
    "write one - other == 0."
)
_RATIO_REMEDY = (
    "multiply one channel by it first and state the unit of that result, as in (ratio * torque).to('Nm')"
)


class Mask(np.ndarray):
    """The result of comparing a channel: one True or False for each sample of the channel `of`.

    A mask knows its sample times, so it can also select samples from a channel with another sample rate.
    """

    of: Channel | None = None

    @classmethod
    def on(cls, channel: Channel, flags: Any) -> "Mask":
        """Return a mask from one True or False for each sample of `channel`."""
        mask = np.asarray(flags).view(cls)
        mask.of = channel
        return mask

    def onto(self, channel: Channel) -> Flags:
        """Return the mask at the sample times of another channel.

        Each value is held until the next sample. The result is False in stretches that an earlier mask removed.
        """
        if self.of is None or self.of.time is None or channel.time is None:
            checks.same_length(channel=channel.values, flags=np.asarray(self))
            return np.asarray(self)
        flags = replace(self.of, values=np.asarray(self, float), labels=())
        align(flags, channel)  # This call refuses times that the mask does not cover.
        return align(flags, channel, hold=True).values.astype(bool) & ~flags.in_holes(channel.time)

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, **kwargs: Any) -> Any:
        """Return a mask for &, |, ^ and ~, at the times of the longest operand. Other functions give a plain array."""
        channels = [mask.of for mask in inputs if isinstance(mask, Mask) and mask.of is not None]
        logical = (np.bitwise_and, np.bitwise_or, np.bitwise_xor, np.invert)
        if channels and ufunc in logical and method == "__call__":
            finest = max(channels, key=len)
            flags = [operand.onto(finest) if isinstance(operand, Mask) else operand for operand in inputs]
            return Mask.on(finest, ufunc(*flags))
        if "out" in kwargs:
            kwargs["out"] = tuple(np.asarray(target) for target in kwargs["out"])
        arrays = (np.asarray(operand) if isinstance(operand, Mask) else operand for operand in inputs)
        return getattr(ufunc, method)(*arrays, **kwargs)


def converted(values: Floats, unit: str, to: str) -> Floats:
    """Return `values` converted from `unit` to the unit `to`.

    Values without a unit are refused, because a guess could be wrong by a factor of a thousand.
    """
    if to and not unit:
        raise UnitError(
            f"The values have no unit, so they cannot be converted to {to}. First state their present unit, "
            "as in channel.renamed(name, unit)."
        )
    return units.convert(values, unit, to)


def combine(left: Any, sign: str, right: Any) -> Any:
    """Return the result of `left sign right`, such as `torque * 2`. At least one of the operands is a channel."""
    with np.errstate(all="ignore"):
        if isinstance(left, Channel) and isinstance(right, Channel):
            result = _combine_channels(as_channel(left), sign, as_channel(right))
        elif isinstance(right, str) and sign in ("==", "!="):
            result = Mask.on(left, in_modes(left, left, [right]) == (sign == "=="))
        else:
            result = _combine_with_numbers(left, sign, right)
        return _with_origin(result, left, sign, right) if isinstance(result, Channel) else result


def picked(channel: Channel, which: Any) -> Channel:
    """Return `channel[which]` for a slice, a mask or an array of indices."""
    if isinstance(which, bool | np.bool_):
        raise SignalError(_ONE_FLAG)
    ends = (which.start, which.stop) if isinstance(which, slice) else (which,)
    if any(isinstance(end, float) for end in ends):
        raise SignalError(
            "An index counts samples, so it must be whole. To cut by time, use channel.between(start, end)."
        )
    if isinstance(which, Mask):
        which = which.onto(channel)
    if not isinstance(which, slice) and (flags := np.asarray(which)).dtype == bool:
        checks.same_length(channel=channel.values, flags=flags)
        return replace(channel.part(flags), _holes=_holes(channel, flags))
    return channel.part(which)


def _holes(channel: Channel, flags: Flags) -> Floats | None:
    """Return the start and end time of each gap that arises when only the samples marked in `flags` are kept.

    The gaps from earlier selections are included.
    """
    if channel.time is None or np.any(np.diff(channel.time) < 0):
        return None
    kept = np.flatnonzero(flags)
    before, after = channel.time[kept[:-1]], channel.time[kept[1:]]
    return np.column_stack([before, after])[(np.diff(kept) > 1) | channel.in_holes((before + after) / 2)]


def _combine_with_numbers(left: Any, sign: str, right: Any) -> Any:
    on_left = isinstance(left, Channel)
    channel, other = (left, right) if on_left else (right, left)
    if np.asarray(other).dtype.kind not in "biuf":
        return NotImplemented
    channel = as_channel(channel)
    if isinstance(other, bool) and sign not in _COMPARISONS:
        raise SignalError(_ONE_FLAG)
    if isinstance(other, Mask):
        other = other.onto(channel)
    numbers: Any = checks.vector("The other operand", other) if np.ndim(other) else float(other)
    if np.ndim(numbers):
        checks.same_length(channel=channel.values, array=numbers)
    operands = (channel.values, numbers) if on_left else (numbers, channel.values)
    if sign in _COMPARISONS:
        return Mask.on(channel, _COMPARISONS[sign](*operands))
    if sign == "**" or (sign == "/" and not on_left):  # These operations change the unit.
        pair = quantity(channel.values, channel.unit), Value(numbers)
        value = OPERATORS[_ARITHMETIC[sign]](*(pair if on_left else pair[::-1]))
        # The unit stays as written, such as kN^2, so that a number added later is in that unit. A power of km/h cannot be
        # written in this way.
        if all(power == round(power) and "/" not in unit for unit, power in value.unit):
            return replace(channel, unit=units.spelled(value.unit), values=value.numbers)
        return _with_value(channel, value)
    held = channel.held and not np.ndim(numbers)
    return replace(channel, values=_NUMPY_FUNCTIONS[sign](*operands), held=held)


def _with_value(channel: Channel, value: Value) -> Channel:
    """Return the channel with its samples replaced by those of `value`, in a simplified form of that value's unit."""
    scale, unit = units.simplified(value.unit)
    return replace(channel, unit=unit, values=scale * value.numbers)


def _on_one_clock(left: Channel, right: Channel) -> tuple[Channel, Channel]:
    """Return both channels at the same sample times.

    The faster channel gives the times. A mode or gear gives them only if both channels are modes or gears. If the two rates
    are similar and a mask has selected samples from one channel, that channel gives the times.
    """
    if same_clock(left, right):
        return left, right
    if left.time is None or right.time is None:
        checks.same_length(**{repr(left.name): left.values, f"{right.name!r} beside it": right.values})
        time = right.time if left.time is None else left.time
        return replace(left, time=time), replace(right, time=time)
    # Interpolation would bridge a missing sample without telling the user.
    left, right = finite_channel(left), finite_channel(right)
    clock, other = sorted((left, right), key=clock_rank)
    is_picked = other._holes is not None and (clock._holes is None or len(other) < len(clock))
    if is_picked and (other.step or np.inf) < 1.5 * (clock.step or 0):
        clock = other
    return align(left, clock), align(right, clock)


def _combine_channels(left: Channel, sign: str, right: Channel) -> Any:
    name, (one, other) = f"{left.name} {sign} {right.name}", _on_one_clock(left, right)
    try:
        if sign in _COMPARISONS:
            others = units.convert(other.values, other.unit, one.unit)
            return Mask.on(one, _COMPARISONS[sign](one.values, others))
        operands = quantity(one.values, one.unit), quantity(other.values, other.unit)
        value = OPERATORS[_ARITHMETIC[sign]](*operands)
    except UnitError as error:
        raise UnitError(f"{name}: {str(error).rstrip('.')}.") from None
    findings = tuple(dict.fromkeys((*left.findings, *right.findings)))
    return _with_value(replace(one, name=name, findings=findings, held=left.held and right.held), value)


class _Origin(NamedTuple):
    """A list of what was multiplied to give a channel: the numbers without a unit, and the units with their powers.

    It is used to notice a unit conversion that is made twice.
    """

    factors: tuple[float, ...] = ()
    units: tuple[tuple[str, float], ...] = ()

    @classmethod
    def of(cls, operand: Any) -> "_Origin":
        if isinstance(operand, Channel):
            return cls(operand._factors, operand._product or (((operand.unit, 1.0),) if operand.unit else ()))
        return cls((abs(float(operand)),)) if not np.ndim(operand) and operand else cls()

    def raised_to(self, exponent: float) -> "_Origin":
        factors = tuple(float(np.float64(factor) ** exponent) for factor in self.factors)
        return _Origin(factors, tuple((unit, power * exponent) for unit, power in self.units))


def _with_origin(result: Channel, left: Any, sign: str, right: Any) -> Channel:
    """Return the `result` of an operation, with a list of the numbers and units that were multiplied to give it.

    The units of a product of channels convert automatically. So a number that looks like the same conversion, such as the /
    9550 in torque * speed / 9550, is refused.
    """
    one, other = _Origin.of(left), _Origin.of(right)
    if sign in ("+", "-"):
        origins = [_Origin.of(operand) for operand in (left, right) if isinstance(operand, Channel)]
        origin = max(origins, key=lambda term: (len(term.units), len(term.factors)))
    elif sign == "**":
        is_fixed = isinstance(left, Channel) and not isinstance(right, Channel) and not np.ndim(right)
        origin = one.raised_to(float(right)) if is_fixed else _Origin()
    else:
        other = other.raised_to(1 if sign == "*" else -1)
        origin = _Origin((*one.factors, *other.factors), (*one.units, *other.units))
    factors, product = origin
    if math.isclose(math.prod(factors), 1):  # A gear ratio cancels like this in a torque times a speed.
        factors = ()
    # One channel times a number keeps its unit, so nothing has been converted yet.
    is_product = len(product) > 1 or any(power != 1 for _, power in product)
    if factors and len(product) > 1:
        scales = [scale**power for unit, power in product for scale in units.usual_scales(unit)]
        scales += [units.simplified(product)[0], *(1 / scale for scale in units.usual_scales(result.unit))]
        refuse_conversion(factors, scales, result.unit or "a plain number", _RATIO_REMEDY)
    return replace(result, _factors=factors, _product=product if is_product else ())
