"""What a channel remembers of the arithmetic that made it, so that a habitual / 9550 cannot count twice."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from loadspec.base import units
from loadspec.signal.channel import Channel
from loadspec.signal.values import refuse_conversion

_REMEDY = "apply it to one channel and state that one's unit, as in (ratio * torque).to('Nm')"


class _Made(NamedTuple):
    """The bare numbers in a product, and its units with their powers."""

    factors: tuple[float, ...] = ()
    units: tuple[tuple[str, float], ...] = ()

    @classmethod
    def of(cls, operand: Any) -> "_Made":
        if isinstance(operand, Channel):
            return cls(operand._factors, operand._product or (((operand.unit, 1.0),) if operand.unit else ()))
        return cls((abs(float(operand)),)) if not np.ndim(operand) and operand else cls()

    def to_the(self, power: float) -> "_Made":
        factors = tuple(float(np.float64(factor) ** power) for factor in self.factors)
        return _Made(factors, tuple((unit, own * power) for unit, own in self.units))


def remembering(result: Channel, left: Any, sign: str, right: Any) -> Channel:
    """The `result` of `left sign right`, unless one of its bare numbers converts a unit that converts by itself."""
    one, other = _Made.of(left), _Made.of(right)
    if sign in ("+", "-"):
        channels = [made for made, own in ((one, left), (other, right)) if isinstance(own, Channel)]
        made = max(channels, key=lambda own: (len(own.units), len(own.factors)))
    elif sign == "**":
        is_fixed = isinstance(left, Channel) and not isinstance(right, Channel) and not np.ndim(right)
        made = one.to_the(float(right)) if is_fixed else _Made()
    else:
        other = other.to_the(1 if sign == "*" else -1)
        made = _Made((*one.factors, *other.factors), (*one.units, *other.units))
    if math.isclose(math.prod(made.factors), 1):  # as a gear ratio does, on a torque times a speed
        made = made._replace(factors=())
    # One channel times a number keeps its unit, so nothing has converted yet.
    is_product = len(made.units) > 1 or any(power != 1 for _, power in made.units)
    if made.factors and len(made.units) > 1:
        scales = [scale**power for unit, power in made.units for scale in units.usual_scales(unit)]
        scales += [units.simplified(made.units)[0], *(1 / scale for scale in units.usual_scales(result.unit))]
        refuse_conversion(made.factors, scales, result.unit or "a plain number", _REMEDY)
    return replace(result, _factors=made.factors, _product=made.units if is_product else ())
