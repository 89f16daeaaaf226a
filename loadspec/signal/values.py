"""The intermediate results of a formula, and the rules for numbers that are written without a unit.

The code calls such a number "bare". An example is the 5 in `{Torque} + 5`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from loadspec.base import units
from loadspec.base.errors import SettingError, UnitError
from loadspec.signal import gauges

Unit = tuple[tuple[str, float], ...]  # A unit is a product of spellings with their powers.
_PLAIN_GAIN = 10  # A ratio that is multiplied by less than this is still a ratio, and not a percentage.


class Bare(NamedTuple):
    """A number without a unit that is added to, or compared with, a value in `unit`.

    `what` names the number in a message. `follows` names the channel that the unit comes from, and may be empty.
    """

    what: str
    unit: Unit
    follows: str

    def refuse_unless_in(self, unit: str) -> None:
        """Raise a UnitError if the number is ambiguous, because the user may have meant it in `unit`.

        For example, a 5 that is added to a torque in kNm is ambiguous if `unit` is Nm.
        """
        if units.measures(self.unit, unit) and not math.isclose(units.convert(1.0, self.unit, unit), 1):
            remedy = f"Write its unit after it, such as [{unit}]."
            if self.what.endswith("()"):
                remedy = f"Convert its argument first, as in {self.what[:-1]}(({{x}}) [{unit}])."
            current = units.spelled(self.unit) or "plain numbers"
            raise UnitError(
                f"{self.what} has no unit, and could be meant in {unit} or in {current}. {remedy}"
            )

    def refuse_if_hidden(self, result_unit: str) -> None:
        """Raise a UnitError if the number would get the unit of an intermediate result, such as GPa·µm/m.

        The user never sees that unit, and probably meant another one.
        """
        if not units.is_single(self.unit):
            is_like_result = result_unit and units.measures(self.unit, result_unit)
            self.refuse_unless_in(result_unit if is_like_result else units.simplified(self.unit)[1])


@dataclass(frozen=True)
class Value:
    """An intermediate result of a formula: an array of samples or one number, with a unit.

    Attributes
    ----------
    literal : bool
        True if the value is made only of numbers without a unit. It then takes the unit of the value that it is combined with.
    held : bool
        True if the value changes in steps, as a gear or the result of a comparison does.
    labels : tuple of str
        The words of a text channel. If there are any, the samples are indices into them.
    ratio : bool
        True if the units have cancelled. The value is then a plain number, unlike a channel whose unit is unknown.
    factors, gains : tuple of float
        The numbers without a unit that the value was multiplied by. `factors` holds only those of the last product.
    bare : tuple of Bare
        The numbers without a unit that were added to the value, or that limit it, since the last product.
    follows : str
        The name of the channel that the unit comes from.
    """

    values: Any
    unit: Unit = ()
    literal: bool = False
    held: bool = False
    labels: tuple[str, ...] = ()
    ratio: bool = False
    factors: tuple[float, ...] = ()
    gains: tuple[float, ...] = ()
    bare: tuple[Bare, ...] = ()
    follows: str = ""

    @property
    def numbers(self) -> Any:
        """The value's numbers. Text is refused, and so are the three stresses of a rosette, because one number is needed."""
        if self.labels or isinstance(self.values, str):
            raise SettingError('words can only be compared with == or !=, as in {Mode} == "EV".')
        if isinstance(self.values, gauges.PlaneStress):
            raise SettingError(
                "a rosette gives three stresses. Choose one, as in signed_von_mises(rosette45(...))."
            )
        return self.values

    @property
    def is_true_ratio(self) -> bool:
        """Whether the value is a ratio that the formula has not scaled by hand, for example to a percentage."""
        return self.ratio and abs(math.prod(self.gains)) < _PLAIN_GAIN

    def to(self, unit: str | units.Product) -> Any:
        """Return the numbers converted to another unit."""
        return units.convert(self.numbers, self.unit, unit)

    def stated(self, what: str, unit: str) -> Any:
        """Return the numbers converted to `unit`, and refuse a value without a unit. `what` names the value in the error.

        The unit is never guessed, because a guess could be wrong by a factor of a million.
        """
        if not (self.unit or self.is_true_ratio):
            raise UnitError(f"the {what} needs a unit after it, such as [{unit}]")
        return self.to(unit)


def quantity(values: Any, unit: str, **more: Any) -> Value:
    """Return a Value from numbers and the spelling of their unit."""
    return Value(values, ((unit, 1.0),) if unit else (), **more)


def _conversion_among(factors: Sequence[float], scales: Sequence[float]) -> float | None:
    """Return a product of some `factors` that is within 0.2% of one of the unit conversion factors `scales`, or else None."""
    for size in range(1, 5):
        for some in combinations(factors[-8:], size):
            factor = abs(float(np.prod(some)))
            if any(abs(scale - 1) > 0.01 and abs(factor - scale) < 0.002 * scale for scale in scales):
                return factor
    return None


def refuse_conversion(
    factors: Sequence[float], scales: Sequence[float], unit: str, remedy: str = "put [1] after the number"
) -> None:
    """Refuse `factors` whose product looks like one of the unit conversions `scales`, such as / 9550 or * 9.81.

    Units are converted automatically, so such a factor would be applied twice.
    """
    if factor := _conversion_among(factors, scales):
        written = f"* {factor:.4g}" if factor > 1 else f"/ {1 / factor:.4g}"
        raise UnitError(
            f"{written} looks like a conversion for {unit}, but loadspec converts units automatically, so it would be applied "
            f"twice. Leave it out. If it is a real factor of the machine, such as a gear ratio, {remedy}."
        )


def in_unit(value: Value, unit: str) -> tuple[Value, str]:
    """Return the value converted to `unit`, and a sentence on any assumption that this needed.

    A value whose unit is unknown is only labelled with the new unit.
    """
    if unit == "1":  # With [1], the user confirms a factor that may look like a conversion.
        # Multiplying a ratio by exactly 100 or a million is a conversion, with or without [1].
        gains = (value.values,) if value.literal and value.values in (100, 1e6) else ()
        return Value(value.to(""), held=value.held, ratio=value.ratio or bool(value.unit), gains=gains), ""
    numbers, doubt = value.numbers, ""
    if value.unit:
        numbers = value.to(unit)
        for bare in value.bare:
            bare.refuse_unless_in(unit)
        if value.factors and not units.same(units.spelled(value.unit), unit):
            scales = [units.scale(value.unit, unit), *(1 / scale for scale in units.usual_scales(unit))]
            refuse_conversion(value.factors, scales, unit)
    elif value.ratio and units.measures("", unit):
        numbers, doubt = _ratio_in(value, unit)
    return replace(quantity(numbers, unit), held=value.held), doubt


def _ratio_in(ratio: Value, unit: str) -> tuple[Any, str]:
    """Convert a ratio to a unit such as % or µm/m, unless the formula does so itself, as in 100 * {Stress} / {Limit}."""
    scale, gain = units.scale("", unit), abs(math.prod(ratio.gains))
    if math.isclose(scale, 1) or _conversion_among(ratio.gains, [scale]):
        return ratio.numbers, ""
    # 50 * ({a} + {b}) / {Limit} holds the 100 of a percentage, and a factor on an angle may be the degrees of a turn.
    problem = f"a ratio is multiplied by {gain:.4g}"
    remedy = "If the factor belongs to the machine, as a gear ratio does, put [1] after it."
    if gain >= scale / 4 > 1 or (ratio.gains and units.measures("rad", unit)):
        return ratio.numbers, f"{problem}. That was taken to include the conversion to {unit}. {remedy}"
    if ratio.gains and gain >= math.sqrt(scale) > 1:
        raise UnitError(
            f"{problem}, which may or may not include the conversion to {unit}. {remedy} Otherwise leave it out."
        )
    for bare in (number for number in ratio.bare if not number.unit):
        if not bare.what.endswith("()"):
            raise UnitError(
                f"{bare.what} could be a plain number or a value in {unit}. Write [1] or [{unit}] after it."
            )
        bare.refuse_unless_in(unit)
    return scale * ratio.numbers, ""
