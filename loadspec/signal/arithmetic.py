"""Arithmetic on channels, by the same rules for units and clocks as a study's formulas."""

import ast
from dataclasses import replace
from typing import Any

import numpy as np

from loadspec.base import checks, units
from loadspec.base.checks import Flags, Floats
from loadspec.base.errors import SignalError, UnitError
from loadspec.signal.alignment import align, same_clock
from loadspec.signal.channel import Channel, as_channel, finite_channel
from loadspec.signal.mask import Mask
from loadspec.signal.operations import OPERATORS
from loadspec.signal.products import remembering
from loadspec.signal.segments import in_modes
from loadspec.signal.values import Value, quantity

_ARITHMETIC = {"+": ast.Add, "-": ast.Sub, "*": ast.Mult, "/": ast.Div, "**": ast.Pow}
_PLAIN = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_COMPARISONS: dict[str, Any] = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_COMPARISONS |= {"==": np.equal, "!=": np.not_equal}
_ONE_FLAG = (
    "A single True or False is no flag for each sample. If it comes from comparing two channels with == or !=, "
    "write one - other == 0."
)


def converted(values: Floats, unit: str, to: str) -> Floats:
    """`values` in another unit. Those without any are refused, since a guess could be wrong a thousand times."""
    if to and not unit:
        raise UnitError(
            f"The values have no unit, so they cannot be converted to {to}. State the one that they are in first, "
            "as in channel.renamed(name, unit)."
        )
    return units.convert(values, unit, to)


def combine(left: Any, sign: str, right: Any) -> Any:
    """`left sign right`, of which one at least is a channel."""
    with np.errstate(all="ignore"):
        if isinstance(left, Channel) and isinstance(right, Channel):
            result = _of_channels(as_channel(left), sign, as_channel(right))
        elif isinstance(right, str) and sign in ("==", "!="):
            result = Mask.on(left, in_modes(left, left, [right]) == (sign == "=="))
        else:
            result = _with_numbers(left, sign, right)
        return remembering(result, left, sign, right) if isinstance(result, Channel) else result


def alike(one: Channel, other: Channel) -> tuple[Channel, Channel]:
    """Both in the first's unit, if they measure the same."""
    if one.unit and other.unit and units.measures(other.unit, one.unit):
        return one, other.to(one.unit)
    return one, other


def picked(channel: Channel, which: Any) -> Channel:
    """`channel[which]`, for all but a single position."""
    if isinstance(which, bool | np.bool_):
        raise SignalError(_ONE_FLAG)
    ends = (which.start, which.stop) if isinstance(which, slice) else (which,)
    if any(isinstance(end, float) for end in ends):
        raise SignalError("An index counts samples. To cut by time, use channel.between(start, end).")
    if isinstance(which, Mask):
        which = which.onto(channel)
    if not isinstance(which, slice) and (flags := np.asarray(which)).dtype == bool:
        checks.same_length(channel=channel.values, flags=flags)
        return replace(channel.part(flags), _holes=_holes(channel, flags))
    return channel.part(which)


def _holes(channel: Channel, flags: Flags) -> Floats | None:
    """The times on either side of each stretch that these flags, or earlier ones, leave out."""
    if channel.time is None or np.any(np.diff(channel.time) < 0):
        return None
    kept = np.flatnonzero(flags)
    before, after = channel.time[kept[:-1]], channel.time[kept[1:]]
    return np.column_stack([before, after])[(np.diff(kept) > 1) | channel.in_holes((before + after) / 2)]


def _with_numbers(left: Any, sign: str, right: Any) -> Any:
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
    if sign == "**" or (sign == "/" and not on_left):  # these change the unit
        pair = quantity(channel.values, channel.unit), Value(numbers)
        value = OPERATORS[_ARITHMETIC[sign]](*(pair if on_left else pair[::-1]))
        # kN^2, so that a number added is in that. A power of km/h has no such spelling.
        if all(power == round(power) and "/" not in unit for unit, power in value.unit):
            return replace(channel, unit=units.spelled(value.unit), values=value.numbers)
        return _holding(channel, value)
    return replace(channel, values=_PLAIN[sign](*operands), held=channel.held and not np.ndim(numbers))


def _holding(channel: Channel, value: Value) -> Channel:
    scale, unit = units.simplified(value.unit)
    return replace(channel, unit=unit, values=scale * value.numbers)


def _on_one_clock(left: Channel, right: Channel) -> tuple[Channel, Channel]:
    """At the times of the faster one that is no mode; at about the same rate, of one that flags have picked from."""
    if same_clock(left, right):
        return left, right
    if left.time is None or right.time is None:
        checks.same_length(**{repr(left.name): left.values, f"{right.name!r} beside it": right.values})
        time = right.time if left.time is None else left.time
        return replace(left, time=time), replace(right, time=time)
    # Interpolating would bridge a missing sample without a word.
    left, right = finite_channel(left), finite_channel(right)
    clock, other = sorted((left, right), key=lambda own: (own.held, float(f"{own.step or np.inf:.2g}")))
    is_picked = other._holes is not None and (clock._holes is None or len(other) < len(clock))
    if is_picked and (other.step or np.inf) < 1.5 * (clock.step or 0):
        clock = other
    return align(left, clock), align(right, clock)


def _of_channels(left: Channel, sign: str, right: Channel) -> Any:
    name, (one, other) = f"{left.name} {sign} {right.name}", _on_one_clock(left, right)
    try:
        if sign in _COMPARISONS:
            return Mask.on(
                one, _COMPARISONS[sign](one.values, units.convert(other.values, other.unit, one.unit))
            )
        value = OPERATORS[_ARITHMETIC[sign]](
            quantity(one.values, one.unit), quantity(other.values, other.unit)
        )
    except UnitError as error:
        raise UnitError(f"{name}: {str(error).rstrip('.')}.") from None
    findings = tuple(dict.fromkeys((*left.findings, *right.findings)))
    return _holding(replace(one, name=name, findings=findings, held=left.held and right.held), value)
