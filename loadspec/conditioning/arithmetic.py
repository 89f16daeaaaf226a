"""Arithmetic on channels, by the same rules for units and clocks as a study's formulas."""

import ast
from dataclasses import replace
from typing import Any

import numpy as np

from loadspec import checks
from loadspec.alignment import align, same_clock
from loadspec.channel import Channel, as_channel, finite_channel
from loadspec.checks import Floats
from loadspec.conditioning import units
from loadspec.conditioning.formulas.functions import OPERATORS, Value, quantity
from loadspec.errors import UnitError

_ARITHMETIC = {"+": ast.Add, "-": ast.Sub, "*": ast.Mult, "/": ast.Div, "**": ast.Pow}
_PLAIN = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_COMPARISONS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}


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
            return _of_channels(as_channel(left), sign, as_channel(right))
        return _with_numbers(left, sign, right)


def _with_numbers(left: Any, sign: str, right: Any) -> Any:
    on_left = isinstance(left, Channel)
    channel, other = (as_channel(left), right) if on_left else (as_channel(right), left)
    if np.asarray(other).dtype.kind not in "biuf":
        return NotImplemented
    numbers: Any = checks.vector("The other operand", other) if np.ndim(other) else float(other)
    if np.ndim(numbers):
        checks.same_length(channel=channel.values, array=numbers)
    operands = (channel.values, numbers) if on_left else (numbers, channel.values)
    if sign in _COMPARISONS:
        return _COMPARISONS[sign](*operands)
    if sign == "**" or (sign == "/" and not on_left):  # these change the unit
        pair = quantity(channel.values, channel.unit), Value(numbers)
        return _holding(channel, OPERATORS[_ARITHMETIC[sign]](*(pair if on_left else pair[::-1])))
    return replace(channel, values=_PLAIN[sign](*operands), held=channel.held and not np.ndim(numbers))


def _holding(channel: Channel, value: Value) -> Channel:
    scale, unit = units.simplified(value.unit)
    return replace(channel, unit=unit, values=scale * value.numbers)


def _on_one_clock(left: Channel, right: Channel) -> tuple[Channel, Channel]:
    """At the times of the faster one that is no mode."""
    if same_clock(left, right):
        return left, right
    if left.time is None or right.time is None:
        checks.same_length(**{repr(left.name): left.values, f"{right.name!r} beside it": right.values})
        time = right.time if left.time is None else left.time
        return replace(left, time=time), replace(right, time=time)
    # Interpolating would bridge a missing sample without a word.
    left, right = finite_channel(left), finite_channel(right)
    clock = min((left, right), key=lambda own: (own.held, float(f"{own.step or np.inf:.2g}")))
    return align(left, clock), align(right, clock)


def _of_channels(left: Channel, sign: str, right: Channel) -> Any:
    name, (one, other) = f"{left.name} {sign} {right.name}", _on_one_clock(left, right)
    try:
        if sign in _COMPARISONS:
            return _COMPARISONS[sign](one.values, units.convert(other.values, other.unit, one.unit))
        value = OPERATORS[_ARITHMETIC[sign]](
            quantity(one.values, one.unit), quantity(other.values, other.unit)
        )
    except UnitError as error:
        raise UnitError(f"{name}: {str(error).rstrip('.')}.") from None
    findings = tuple(dict.fromkeys((*left.findings, *right.findings)))
    return _holding(replace(one, name=name, findings=findings, held=left.held and right.held), value)
