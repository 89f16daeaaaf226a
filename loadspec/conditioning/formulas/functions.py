"""What each function of a formula does to values, and to their units."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from loadspec.base.errors import SettingError
from loadspec.signal import gauges
from loadspec.signal.operations import in_one_unit, raised, value_from
from loadspec.signal.values import Bare, Value, quantity

CONSTANTS = {"pi": np.pi}


def _rounded(name: str, value: Value) -> Value:
    """Round a value to whole numbers. Record that the step of 1 has no stated unit, because 1 Nm and 1 kNm round differently."""
    result = in_one_unit(getattr(np, name), value)
    return replace(result, bare=(*result.bare, Bare(f"{name}()", result.unit, result.follows)))


def _where(test: Value, yes: Value, no: Value) -> Value:
    chosen = in_one_unit(partial(np.where, test.numbers != 0), yes, no)
    return replace(chosen, held=chosen.held and test.held)


def _plain(function: Callable[..., Any], takes: str, gives: str, value: Value) -> Value:
    """Apply a function that takes its argument in the unit `takes`, and gives its result in the unit `gives`."""
    numbers = value.to(takes) if value.unit else value.numbers
    return replace(value_from(function(numbers), quantity(0, gives).unit, value), ratio=False)


def _atan2(y: Value, x: Value) -> Value:
    angle = in_one_unit(np.arctan2, y, x)
    return quantity(angle.values, "rad", bare=angle.bare)


def _rosette(
    layout: Callable[..., Any], a: Value, b: Value, c: Value, modulus: Value, poisson: Value
) -> Value:
    if not np.all((poisson.to("") > -1) & (poisson.to("") <= 0.5)):
        raise SettingError("Poisson's ratio must lie between -1 and 0.5.")
    strains = (gauge.stated("strain", "µε") / 1e6 for gauge in (a, b, c))
    return quantity(layout(*strains, _positive(modulus, "modulus", "MPa"), poisson.to("")), "MPa")


def _positive(value: Value, what: str, unit: str) -> Any:
    if np.any((numbers := value.stated(what, unit)) <= 0):
        raise SettingError(f"the {what} must be above zero.")
    return numbers


def _stress(name: str, state: Value, *angles: Value) -> Value:
    if not isinstance(state.values, gauges.PlaneStress):
        raise SettingError(f"{name} needs the result of rosette45 or rosette60.")
    radians = (np.radians(angle.stated("angle", "deg")) for angle in angles)
    return quantity(getattr(state.values, name)(*radians), "MPa")


def _shaft_torque(strain: Value, modulus: Value, diameter: Value, bore: Value | None = None) -> Value:
    outer = _positive(diameter, "diameter", "mm")
    inner = bore.stated("bore", "mm") if bore and np.any(bore.numbers) else 0.0
    if np.any((inner < 0) | (inner >= outer)):
        raise SettingError("the bore must lie between zero and the diameter.")
    shear, stiffness = strain.stated("shear strain", "µε") / 1e6, _positive(modulus, "shear modulus", "MPa")
    return quantity(gauges.shaft_torque(shear, stiffness, outer, inner) / 1000, "Nm")


def _shaft_speed(speed: Value, radius: Value, ratio: Value | None = None) -> Value:
    along, arm = speed.stated("road speed", "m/s"), _positive(radius, "rolling radius", "m")
    return quantity(gauges.shaft_speed(along, arm, ratio.to("") if ratio else 1.0) * 30 / np.pi, "rpm")


class Function(NamedTuple):
    """A function that a formula may call.

    `arguments` is the list of arguments as the user sees it. An argument with = may be left out. The derivative and the
    integral have no `apply`, because they need the time base, which only `Derivation` knows.
    """

    arguments: str
    apply: Callable[..., Value] | None = None

    def takes(self, count: int) -> bool:
        """Return whether the function accepts this number of arguments."""
        most = self.arguments.count(",") + 1
        if self.arguments.endswith("..."):
            return count >= most - 1
        return most - self.arguments.count("=") <= count <= most


_TRIGONOMETRIC = ("sin", "cos", "tan")
_STRESSES = ("max_principal", "min_principal", "abs_max_principal", "signed_von_mises", "signed_tresca")
FUNCTIONS = {
    "where": Function("test, yes, no", _where),
    "derivative": Function("x"),
    "integral": Function("x"),
    "abs": Function("x", partial(in_one_unit, np.abs)),
    **{n: Function("x", partial(_rounded, n)) for n in ("round", "floor", "ceil")},
    "sign": Function("x", lambda x: replace(value_from(np.sign(x.numbers), (), x), ratio=False)),
    "sqrt": Function("x", lambda x: raised(x, Value(0.5, literal=True))),
    "min": Function("a, b, ...", partial(in_one_unit, lambda *each: reduce(np.minimum, each))),
    "max": Function("a, b, ...", partial(in_one_unit, lambda *each: reduce(np.maximum, each))),
    "hypot": Function("a, b, ...", partial(in_one_unit, lambda *each: reduce(np.hypot, each))),
    "clip": Function("x, lowest, highest", partial(in_one_unit, np.clip)),
    **{n: Function("x", partial(_plain, getattr(np, n), "", "")) for n in ("exp", "log", "log10", "tanh")},
    **{n: Function("angle", partial(_plain, getattr(np, n), "rad", "")) for n in _TRIGONOMETRIC},
    **{f"a{n}": Function("x", partial(_plain, getattr(np, f"arc{n}"), "", "rad")) for n in _TRIGONOMETRIC},
    "atan2": Function("y, x", _atan2),
    "rosette45": Function("a, b, c, modulus, poisson", partial(_rosette, gauges.rosette45)),
    "rosette60": Function("a, b, c, modulus, poisson", partial(_rosette, gauges.rosette60)),
    **{n: Function("rosette", partial(_stress, n)) for n in _STRESSES},
    **{n: Function("rosette, angle", partial(_stress, n)) for n in ("normal_stress", "shear_stress")},
    "shaft_torque": Function("shear_strain, shear_modulus, diameter, bore=0", _shaft_torque),
    "shaft_speed": Function("road_speed, rolling_radius, ratio=1", _shaft_speed),
}
