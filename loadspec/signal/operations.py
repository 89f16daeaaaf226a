"""What each operator does to values with units. Formulas and the arithmetic of channels share these rules."""

import ast
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from loadspec.base import units
from loadspec.base.errors import UnitError
from loadspec.signal.values import Bare, Value, quantity, refuse_conversion

_HIGHEST_POWER = 12  # A unit cannot be raised to a higher power than this.


def value_from(values: Any, unit: Any, *operands: Value) -> Value:
    """Return the result of an operation as a Value that inherits the properties of its `operands`.

    For example, the result changes in steps, as a gear does, only if all operands that are not constant do.
    """
    held = all(value.held or not np.ndim(value.values) for value in operands)
    unit = tuple(unit)
    follows = next((value.follows for value in operands if unit and value.unit == unit), "")
    ratio = not unit and any(value.ratio for value in operands)
    return Value(values, unit, all(value.literal for value in operands), held, ratio=ratio, follows=follows)


def in_one_unit(function: Callable[..., Any], *operands: Value) -> Value:
    """Convert the operands to one unit and apply `function`. The unit is that of the first operand that has a unit."""
    unit = next((value.unit for value in operands if value.unit), ())
    for value in operands:
        if not unit or value.unit or value.literal or value.is_true_ratio:
            continue
        if value.ratio:
            raise UnitError(
                f"{units.spelled(unit)} is combined with a ratio that is multiplied by a large factor. "
                "loadspec converts a ratio automatically, so leave the factor out."
            )
        raise UnitError(
            f"{units.spelled(unit)} cannot be added to or compared with a channel without a unit. State its unit."
        )
    numbers = (value.numbers if value.literal else value.to(unit) for value in operands)
    result = value_from(function(*numbers), unit, *operands)
    if result.literal:
        return result
    bare = [number for value in operands for number in value.bare]
    for value in operands:
        # Zero is the same in every unit, except for a temperature.
        if value.literal and (value.values or units.is_temperature(units.spelled(unit))):
            bare.append(Bare(f"the number {float(value.values):g}", unit, result.follows))
    gains = max((value.gains for value in operands if not value.literal), key=np.prod)
    return replace(result, bare=tuple(bare), gains=gains)


def _sum(function: Callable[..., Any], left: Value, right: Value) -> Value:
    """Add or subtract two values. Refuse a constant whose meaning is unclear, such as 1 beside a percentage."""
    for one, other in ((left, right), (right, left)):
        unit, other_unit = units.spelled(one.unit), units.spelled(other.unit)
        if other.literal and other.values == 1 and units.is_share(unit):
            raise UnitError(
                f"next to a value in {unit}, the number 1 could mean 1{unit} or 100%. Write 1 [{unit}] or 100 [%]."
            )
        if other_unit == "K" and units.temperature_difference(unit) != unit and not np.ndim(other.values):
            raise UnitError(
                f"a constant in K could be a temperature or a difference. Give it in {unit}, and write no unit after it."
            )
    return in_one_unit(function, left, right)


def _add(left: Value, right: Value) -> Value:
    if not all(units.is_temperature(units.spelled(value.unit)) for value in (left, right)):
        return _sum(np.add, left, right)
    left, right = sorted((left, right), key=lambda value: not np.ndim(value.values))
    if np.ndim(right.values):  # Two temperatures are added only to take their mean, which holds on any scale.
        return replace(_sum(np.add, left, right), follows="")
    if units.spelled(right.unit) != "K":  # A constant that is added to a temperature is a difference.
        right = quantity(right.values, units.temperature_difference(units.spelled(right.unit)))
    return _sum(np.add, left, right)


def _subtract(left: Value, right: Value) -> Value:
    difference = _sum(np.subtract, left, right)
    first, other = units.spelled(left.unit), units.spelled(right.unit)
    are_temperatures = units.is_temperature(first) and units.is_temperature(other)
    if are_temperatures and (other != "K" or np.ndim(right.values)):
        unit = "ΔK" if units.same(first, "K") else units.temperature_difference(first)
        return replace(difference, unit=((unit, 1.0),))
    return difference


def refuse_hertz(value: Value) -> None:
    """Refuse a value in Hz. It could mean revolutions per second or a plain rate, and the two differ by 2π."""
    if any(unit.casefold() in ("hz", "khz") for unit, _ in value.unit):
        raise UnitError(
            "Hz could count revolutions or cycles here. Put [rpm] after a shaft's speed, and [1/s] after any other rate."
        )


def _factors(value: Value) -> tuple[float, ...]:
    """Return the numbers without a unit that a value was multiplied by, such as the 2 in `2 * torque`.

    If the value itself is a number without a unit, and is not zero, return that number.
    """
    return value.factors or ((np.float64(value.values),) if value.literal and value.values else ())


def _multiply(left: Value, right: Value, sign: int = 1) -> Value:
    """Multiply two values, or divide them if `sign` is -1. Refuse a factor that repeats a unit conversion."""

    def as_shaft_speed(speed: Value, other: Value) -> Value:
        """Convert a speed in Hz to rpm if the other factor is a torque or a power, because Hz then counts revolutions."""
        if len(speed.unit) == 1 and units.is_frequency(units.spelled(speed.unit)) and other.unit:  # noqa: SIM102
            if units.measures(other.unit, "Nm") or units.measures(other.unit, "W"):
                return quantity(speed.to("rpm"), "rpm", factors=speed.factors)
        return speed

    left, right = as_shaft_speed(left, right), as_shaft_speed(right, left)
    values = (np.multiply if sign > 0 else np.divide)(left.numbers, right.numbers)
    product = value_from(values, [*left.unit, *((u, sign * p) for u, p in right.unit)], left, right)
    factors = (*_factors(left), *(factor**sign for factor in _factors(right)))
    for unit, power in product.unit if factors else ():
        refuse_conversion(factors, [scale**power for scale in units.usual_scales(unit)], unit)
    left_gains, right_gains = (_factors(side) if side.literal else side.gains for side in (left, right))
    product = replace(product, gains=(*left_gains, *(gain**sign for gain in right_gains)))
    # In a product, a temperature counts from the zero of its own scale.
    zeros = tuple(
        Bare("the zero of the temperature", side.unit, side.follows)
        for side in (left, right)
        if side.follows and units.is_temperature(units.spelled(side.unit)) and not side.bare
    )
    product = replace(product, bare=zeros)
    if np.pi in factors and len(product.unit) > 1 and any(units.same(u, "rpm") for u, _ in product.unit):
        raise UnitError(
            "a speed in rpm is converted to radians per second automatically. Multiply it by the radius, and leave out pi."
        )
    if left.unit and right.unit:
        if (scale := units.cancelled(product.unit)) is not None:
            return replace(product, values=scale * values, unit=(), ratio=True)
        refuse_hertz(product)
    return replace(product, factors=factors)


def raised(base: Value, exponent: Value) -> Value:
    """Return `base` to the power `exponent`, with its unit raised to the same power."""
    power = exponent.to("")
    refuse_hertz(base)
    if base.unit and (np.ndim(power) or not all(abs(p * power) <= _HIGHEST_POWER for _, p in base.unit)):
        raise UnitError(
            f"{units.spelled(base.unit)} can only be raised to one fixed power, of up to {_HIGHEST_POWER}"
        )
    result = value_from(np.power(base.numbers, power), [(u, p * power) for u, p in base.unit], base, exponent)
    gains = () if np.ndim(power) else tuple(gain**power for gain in base.gains)
    return replace(result, gains=gains, follows=base.follows)


def _truth(values: Any) -> Value:
    return Value(np.asarray(values, float), held=True)


def _compare(test: Callable[..., Any], left: Value, right: Value) -> Value:
    mode, word = (right, left) if isinstance(left.values, str) else (left, right)
    if mode.labels and isinstance(word.values, str) and test in (np.equal, np.not_equal):
        codes = [code for code, label in enumerate(mode.labels) if label.casefold() == word.values.casefold()]
        return _truth(test(np.isin(mode.values, codes), True))
    tested = in_one_unit(test, left, right)
    return replace(_truth(tested.values), bare=tuple(number for number in tested.bare if number.unit))


OPERATORS: dict[type, Callable[..., Value]] = {
    ast.Add: _add,
    ast.Sub: _subtract,
    ast.Mult: _multiply,
    ast.Div: partial(_multiply, sign=-1),
    ast.Mod: partial(in_one_unit, np.mod),
    ast.Pow: raised,
    ast.USub: partial(in_one_unit, np.negative),
    ast.UAdd: partial(in_one_unit, np.positive),
    ast.Not: lambda value: _truth(value.numbers == 0),
    ast.And: lambda left, right: _truth((left.numbers != 0) & (right.numbers != 0)),
    ast.Or: lambda left, right: _truth((left.numbers != 0) | (right.numbers != 0)),
    ast.Lt: partial(_compare, np.less),
    ast.LtE: partial(_compare, np.less_equal),
    ast.Gt: partial(_compare, np.greater),
    ast.GtE: partial(_compare, np.greater_equal),
    ast.Eq: partial(_compare, np.equal),
    ast.NotEq: partial(_compare, np.not_equal),
}
