"""Units as data loggers spell them, and conversions between them.

The conversions use the library pint. Pint is slow to load, so it is not loaded when two spellings are equal.
"""

import math
import re
import threading
import unicodedata
from collections.abc import Sequence
from functools import cache
from typing import Any

from loadspec.base.errors import UnitError

# A product is a list of unit spellings with their powers. Nothing is cancelled, so a speed divided by a radius is never
# mistaken for a frequency.
Product = Sequence[tuple[str, float]]

_LOADING = threading.Lock()
# Pint lacks these spellings of a whole unit, or reads them as something else. Upper and lower case are alike here.
_WHOLE = {
    **dict.fromkeys(("rpm", "1/min", "/min", "min-1", "min^-1", "u/min", "r/min", "tr/min", "upm"), "rpm"),
    **dict.fromkeys(("kph", "kmh", "kmph", "km/h", "km/hr"), "km/h"),
    **dict.fromkeys(("mps", "ms-1", "ms^-1"), "m/s"),
    **dict.fromkeys(("ms-2", "ms^-2", "mps2"), "m/s2"),
    **dict.fromkeys(("g", "g's", "gn", "g0"), "standard_gravity"),
    **dict.fromkeys(("με", "ue", "μe", "ustrain", "μstrain", "ueps", "microstrain", "um/m"), "μm/m"),
    **dict.fromkeys(("ε", "eps", "strain"), "m/m"),
    **dict.fromkeys(("ftlb", "ftlbs", "ftlbf", "lbft", "lbfft"), "lbf ft"),
    **dict.fromkeys(("inlb", "inlbs", "inlbf", "lbin", "lbfin"), "lbf in"),
    **dict.fromkeys(("°c", "degc", "deg c", "grad c", "c"), "degC"),
    **dict.fromkeys(("°f", "degf", "deg f"), "degF"),
    **dict.fromkeys(("°k", "degk", "deg k"), "K"),
    "mg": "millistandard_gravity",
}
_WRITTEN_OUT = ("newton", "volt", "pascal", "meter", "watt")
# These single symbols are translated for pint wherever they occur in a unit.
_SYMBOLS = {
    "rev": "turn",
    "U": "turn",
    "°": "deg",
    "Grad": "deg",
    "grad": "deg",
    "kp": "kgf",
    "PS": "metric_horsepower",
    "lbs": "lb",
    **dict.fromkeys(("°K", "degK", "ΔK"), "K"),
    **dict.fromkeys(("mil", "mils"), "thou"),
    **{word.title() + plural: word for word in _WRITTEN_OUT for plural in ("", "s")},
}
_CAPITALS = {s.casefold(): s for s in "kN kPa MPa GPa kW km mph bar psi ksi lbf kgf Hz deg rad sec".split()}  # noqa: SIM905
# These symbols have a second meaning. It is tried only where the usual meaning makes a conversion impossible.
_SECOND_MEANINGS = {"nm": "N m", "n": "N", "lb": "lbf", "lbs": "lbf", "kg": "kgf", "kn": "knot", "g": "gram"}
# These units differ from country to country. Each of pint's names maps to what the user should write instead.
_AMBIGUOUS = {
    "ton": "t, short_ton or long_ton",
    "force_ton": "tf, short_ton_force or long_ton_force",
    "hundredweight": "lb or kg",
    **dict.fromkeys(("gallon", "quart", "pint"), "US_liquid_gallon or imperial_gallon"),
}
# Pint treats these units as plain numbers. But a logger's count is not a fraction, and a level is a logarithm.
_COUNTS = ("count", "bit", "byte")
_LEVELS = ("dB", "dBm", "dBW", "dBu", "Np", "octave", "decade")
_MOMENT = re.compile(r"([kKMm]?|da|c)N(mm|cm|[mM])|([kK])n(m)")
_TERM = re.compile(r"[ *·⋅∙•.×-]*(?:(Δ?°[CFK]?(?![^\W\d])|[^\W\d]+|%|‰)(?:\^|\*\*)?([-+]?\d(?!\d))?|1(?!\d))")
_FREQUENCIES = ("hz", "khz", "1/s", "s-1", "s^-1", "1/sec")
_PREFERRED = ("N", "Nm", "MPa", "kW", "m", "m/s", "m/s²", "s", "1/s")


def _tidy(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).replace("−", "-").replace("⁄", "/")
    return re.sub(r" ?/ ?", "/", " ".join(text.split()))


def _standard_spelling(unit: str) -> str:
    text = _tidy(unit)
    return text if text == "Mg" else _WHOLE.get(text.casefold(), text)


def same(one: str, other: str) -> bool:
    """Return whether two spellings are known to name the same unit, such as "kph" and "km/h".

    This is quick, because the unit library pint is not loaded.
    """
    return _standard_spelling(one) == _standard_spelling(other)


def is_frequency(unit: str) -> bool:
    """Return whether a unit is a spelling of Hz, kHz or 1/s. For a shaft speed, such a unit counts revolutions."""
    return _tidy(unit).casefold() in _FREQUENCIES


def temperature_difference(unit: str) -> str:
    """Return the unit of a difference of two values: Δ°C for °C, Δ°F for °F, and otherwise the unit itself."""
    return {"degC": "Δ°C", "degF": "Δ°F"}.get(_standard_spelling(unit), unit)


def is_temperature(unit: str) -> bool:
    """Return whether a unit is °C, °F or K. The unit of a temperature difference, such as Δ°C, does not count."""
    return _standard_spelling(unit) in ("degC", "degF", "K")


def _registry() -> Any:
    with _LOADING:  # Units from two registries cannot be mixed, so only one thread may create the registry.
        return _loaded_registry()


@cache
def _loaded_registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    for level in _LEVELS:  # Each level gets its own dimension, so that it converts to nothing else.
        registry.define(f"level_{level} = [level_{level}] = {level}_")
    return registry


def _symbol(symbol: str, second_meaning: bool) -> Any:
    if second_meaning and symbol in _SECOND_MEANINGS:
        return _parse(_SECOND_MEANINGS[symbol])
    if moment := _MOMENT.fullmatch(symbol):
        prefix, length = moment[1] or moment[3] or "", moment[2] or moment[4]
        return _symbol(prefix.replace("K", "k") + "N", False) * _symbol(length.lower(), False)
    if symbol in _LEVELS:
        return _registry().Unit(f"level_{symbol}")
    name = _SYMBOLS.get(symbol, symbol)
    if symbol != "mPa":
        name = _CAPITALS.get(name.casefold(), name)
    full_name = _registry().get_name(name)
    if (choices := _AMBIGUOUS.get(full_name.removeprefix("kilo"))) and not re.match("short|US", name):
        raise UnitError(f"{symbol!r} has different sizes in different countries. Write {choices}")
    return _registry().Unit(full_name)


@cache
def _parse(unit: str, second_meaning: bool = False) -> Any:
    """Return the unit object of the library pint for a text such as "kN/mm2".

    Pint gets only single symbols such as "kN", because its parser would evaluate any arithmetic in a file's header.
    """
    import pint

    text = unit if second_meaning and unit in _SECOND_MEANINGS else _standard_spelling(unit)
    parsed = _registry().dimensionless
    unknown = UnitError(f"{unit[:40]!r} is not a unit that loadspec knows")
    if len(text) > 60:
        raise unknown
    for depth, part in enumerate(text.replace("mV/V", "‰").split("/")):
        part = part.removeprefix("(").removesuffix(")")
        terms = list(_TERM.finditer(part))
        if "".join(term[0] for term in terms) != part:
            raise unknown
        try:
            for term in (term for term in terms if term[1]):
                # Within a compound unit, such as µm/m/°C, a degree is a difference of temperatures.
                symbol = term[1] if term[1] == text else temperature_difference(term[1])
                parsed *= _symbol(symbol, second_meaning) ** (int(term[2] or 1) * (-1 if depth else 1))
        except pint.PintError:
            raise unknown from None
    return parsed


def _combined(product: Product, second_meaning: bool = False) -> Any:
    unit = _registry().dimensionless
    for spelling, power in product:
        alone = len(product) == 1 and power == 1
        unit *= _parse(spelling if alone else temperature_difference(spelling), second_meaning) ** power
    return unit


def _angle_power(unit: Any) -> float:
    """Return the exponent of the angle in a unit: 1 for rad/s, and 0 for N. The library pint gives an angle no dimension."""
    return dict(_registry().Quantity(1.0, unit).to_root_units().unit_items()).get("radian", 0)


def _is_count(unit: Any) -> bool:
    return any(name in _COUNTS for name, _ in _registry().Quantity(1.0, unit).unit_items())


def spelled(product: Product) -> str:
    """Return a product of units as text. The product is a list of (unit, exponent) pairs.

    >>> spelled([("kN", 1), ("mm", -2)])
    'kN/mm^2'
    """

    def term(unit: str, power: float) -> str:
        enclosed = f"({unit})" if "/" in unit and (len(product) > 1 or power != 1) else unit
        return enclosed if abs(power) == 1 else f"{enclosed}^{abs(power):g}"

    above = "·".join(term(unit, power) for unit, power in product if power > 0)
    below = "".join(f"/{term(unit, power)}" for unit, power in product if power < 0)
    return (above or "1") + below if below else above


def convert(values: Any, unit: str | Product, to: str | Product) -> Any:
    """Return `values` converted from `unit` to the unit `to`. An empty unit means a number without a unit.

    >>> convert(1.5, "kN-m", "Nm"), round(convert(50, "Hz", "min⁻¹"), 9)
    (1500.0, 3000.0)
    """
    source, target = ([(u, 1.0)] if isinstance(u, str) else list(u) for u in (unit, to))
    old, new = spelled(source), spelled(target)
    # A temperature difference stays a difference, however the new unit is written.
    if old.startswith("Δ") and len(target) == 1:
        target = [(temperature_difference(target[0][0]), target[0][1])]
    if same(old, spelled(target)):
        return values
    import pint

    mismatch = f"{old or 'a plain number'} cannot be converted to {new or 'a plain number'}"
    for second_meanings in ((False, False), (True, False), (False, True)):
        try:
            given, wanted = _combined(source, second_meanings[0]), _combined(target, second_meanings[1])
            if given.dimensionality == wanted.dimensionality:
                break
        except UnitError:
            if not any(spelling in _SECOND_MEANINGS for spelling, _ in (*source, *target)):
                raise
    else:
        raise UnitError(mismatch)
    if given.dimensionless and len(source) == 1 and old and new and ("V/V" in old) != ("V/V" in new):
        raise UnitError(f"{mismatch} without the bridge's gauge factor")
    if given.dimensionless and old and new and _is_count(given) != _is_count(wanted):
        raise UnitError(f"{mismatch} without the sensor's calibration")
    if extra_angles := _angle_power(wanted) - _angle_power(given):
        if extra_angles == 1 and len(source) == 1 and is_frequency(old):
            given = given * _registry().turn
        elif extra_angles == -1 and is_frequency(new):
            wanted = wanted * _registry().turn
        elif given.dimensionless and old and new:
            raise UnitError(mismatch)
        elif extra_angles > 0 and old and not any("[mass]" in _parse(u).dimensionality for u, _ in source):
            raise UnitError(
                f"{old} does not say whether it counts radians or revolutions, so it cannot be converted to {new}"
            )
    try:
        return _registry().convert(values, given, wanted)
    except pint.PintError:
        raise UnitError(mismatch) from None


def measures(unit: str | Product, like: str) -> bool:
    """Return whether `unit` is known and can be converted to the unit `like`."""
    try:
        convert(1.0, unit, like)
    except UnitError:
        return False
    return True


def is_share(unit: str) -> bool:
    """Return whether a unit is a fraction of a whole, as % and µm/m are."""
    return bool(unit) and measures(unit, "%") and not math.isclose(scale(unit, ""), 1)


def scale(unit: str | Product, to: str | Product) -> float:
    """Return the factor that converts a difference of two values from `unit` to the unit `to`."""
    return float(convert(1.0, unit, to) - convert(0.0, unit, to))


def usual_scales(unit: str) -> list[float]:
    """Return the factors with which people convert a unit to SI by hand, such as 2π/60 for rpm.

    The list is empty for an unknown unit, and for N, Nm, m, s and Hz.
    """
    if unit in ("N", "Nm", "m", "s", "Hz"):  # These are SI units already, so pint need not be loaded.
        return []
    if _standard_spelling(unit) == "rpm":
        return [math.tau / 60, 1 / 60, math.tau]
    try:
        one = _registry().Quantity(1.0, _parse(temperature_difference(unit)))
        return [float(one.to_base_units().magnitude)]
    except UnitError:
        return []


def cancelled(product: Product) -> float | None:
    """Return the number that a product of units equals if its units cancel, such as 1000 for kN/N. Otherwise return None."""
    try:
        unit = _combined(product)
    except UnitError:
        return None
    if not unit.dimensionless or _angle_power(unit):
        return None
    # A strain times a percentage is still a strain.
    if all(power > 0 and _parse(u).dimensionless for u, power in product):
        return None
    return float(_registry().convert(1.0, unit, ""))


def is_single(product: Product) -> bool:
    """Return whether a list of (unit, exponent) pairs is empty, or is one unit with the exponent 1, such as [("kN", 1)]."""
    return len(product) < 2 and all(power == 1 for _, power in product)


def simplified(product: Product) -> tuple[float, str]:
    """Return a factor and a simple unit that together equal a product of units. For example, kN times m gives (1000.0, "Nm")."""
    if is_single(product):
        return 1.0, spelled(product).replace("ΔK", "K")
    try:
        unit = _combined(product)
    except UnitError:
        return 1.0, spelled(product)
    angular = {1: ("rad", "rpm", "rad/s²")}.get(int(_angle_power(unit)), ())
    contains_force = "[mass]" in unit.dimensionality  # In a torque or a power, a radian counts as 1.
    for usual in (*(spelling for spelling, _ in product), *angular, "", *_PREFERRED):
        if any(usual.endswith((f"/{other}", f"/({other})")) for other, power in product if power > 0):
            continue  # For example, N/% times % must give N.
        wanted = _parse(temperature_difference(usual))
        if wanted.dimensionality != unit.dimensionality:
            continue
        angle = _angle_power(wanted)
        if angle == _angle_power(unit) or (contains_force and not angle):
            # A ratio of two like quantities is a plain number, whatever unit they are in.
            if usual and wanted.dimensionless and not angle and sum(p for _, p in product) != 1:
                continue
            return float(_registry().convert(1.0, unit, wanted)), temperature_difference(usual)
    root = _registry().Quantity(1.0, unit).to_base_units()
    symbols = [(_registry().get_symbol(name).rstrip("_"), power) for name, power in root.unit_items()]
    return float(root.magnitude), spelled(symbols)
