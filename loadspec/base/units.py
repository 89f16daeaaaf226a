"""Units as loggers spell them, converted through pint. Pint is slow to load, so equal spellings never need it."""

import math
import re
import threading
import unicodedata
from collections.abc import Sequence
from functools import cache
from typing import Any

from loadspec.base.errors import UnitError

# Spellings with their powers. Nothing is cancelled, so a speed over a radius is never taken for a frequency.
Product = Sequence[tuple[str, float]]

_LOADING = threading.Lock()
# Whole spellings, in any case, that pint lacks or reads as something else.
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
    **{
        f"{word.title()}{s}": word
        for word in ("newton", "volt", "pascal", "meter", "watt")
        for s in ("", "s")
    },
}
_CAPITALS = {s.casefold(): s for s in "kN kPa MPa GPa kW km mph bar psi ksi lbf kgf Hz deg rad sec".split()}  # noqa: SIM905
# What a symbol may also mean. It is tried only where the usual meaning would be a mismatch.
_OTHERWISE = {"nm": "N m", "n": "N", "lb": "lbf", "lbs": "lbf", "kg": "kgf", "kn": "knot", "g": "gram"}
# Pint's names of units that differ from country to country, and what to write instead.
_UNCLEAR = {
    "ton": "t, short_ton or long_ton",
    "force_ton": "tf, short_ton_force or long_ton_force",
    "hundredweight": "lb or kg",
    **dict.fromkeys(("gallon", "quart", "pint"), "US_liquid_gallon or imperial_gallon"),
}
# Pint counts these as plain numbers. But a logger's count is no share of anything, and a level is a logarithm.
_TALLIES = ("count", "bit", "byte")
_LEVELS = ("dB", "dBm", "dBW", "dBu", "Np", "octave", "decade")
_MOMENT = re.compile(r"([kKMm]?|da|c)N(mm|cm|[mM])|([kK])n(m)")
_TERM = re.compile(r"[ *·⋅∙•.×-]*(?:(Δ?°[CFK]?(?![^\W\d])|[^\W\d]+|%|‰)(?:\^|\*\*)?([-+]?\d(?!\d))?|1(?!\d))")
_FREQUENCIES = ("hz", "khz", "1/s", "s-1", "s^-1", "1/sec")
_USUAL = ("N", "Nm", "MPa", "kW", "m", "m/s", "m/s²", "s", "1/s")


def _tidy(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).replace("−", "-").replace("⁄", "/")
    return re.sub(r" ?/ ?", "/", " ".join(text.split()))


def _usual(unit: str) -> str:
    text = _tidy(unit)
    return text if text == "Mg" else _WHOLE.get(text.casefold(), text)


def same(one: str, other: str) -> bool:
    """Whether two spellings are plainly of one unit."""
    return _usual(one) == _usual(other)


def is_frequency(unit: str) -> bool:
    """Whether a unit is spelled Hz or 1/s. Of a shaft, that counts revolutions."""
    return _tidy(unit).casefold() in _FREQUENCIES


def temperature_difference(unit: str) -> str:
    """The unit of a difference: itself, except on a scale whose zero is arbitrary."""
    return {"degC": "Δ°C", "degF": "Δ°F"}.get(_usual(unit), unit)


def is_temperature(unit: str) -> bool:
    """Whether a unit is that of a temperature, and not only of a difference between two."""
    return _usual(unit) in ("degC", "degF", "K")


def _registry() -> Any:
    with _LOADING:  # two threads must not each make one, as pint keeps their units apart
        return _loaded_registry()


@cache
def _loaded_registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    for level in _LEVELS:  # each gets a dimension of its own, so that it converts to nothing else
        registry.define(f"level_{level} = [level_{level}] = {level}_")
    return registry


def _symbol(symbol: str, otherwise: bool) -> Any:
    if otherwise and symbol in _OTHERWISE:
        return _parse(_OTHERWISE[symbol])
    if moment := _MOMENT.fullmatch(symbol):
        prefix, length = moment[1] or moment[3] or "", moment[2] or moment[4]
        return _symbol(prefix.replace("K", "k") + "N", False) * _symbol(length.lower(), False)
    if symbol in _LEVELS:
        return _registry().Unit(f"level_{symbol}")
    name = _SYMBOLS.get(symbol, symbol)
    if symbol != "mPa":
        name = _CAPITALS.get(name.casefold(), name)
    full_name = _registry().get_name(name)
    if (choices := _UNCLEAR.get(full_name.removeprefix("kilo"))) and not re.match("short|US", name):
        raise UnitError(f"{symbol!r} has different sizes in different countries. Write {choices}")
    return _registry().Unit(full_name)


@cache
def _parse(unit: str, otherwise: bool = False) -> Any:
    """Only single symbols reach pint, whose own parser would work out any arithmetic in a file's header."""
    import pint

    text, found = unit if otherwise and unit in _OTHERWISE else _usual(unit), _registry().dimensionless
    unknown = UnitError(f"{unit[:40]!r} is no unit that loadspec knows")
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
                found *= _symbol(symbol, otherwise) ** (int(term[2] or 1) * (-1 if depth else 1))
        except pint.PintError:
            raise unknown from None
    return found


def _combined(product: Product, otherwise: bool = False) -> Any:
    unit = _registry().dimensionless
    for spelling, power in product:
        alone = len(product) == 1 and power == 1
        unit *= _parse(spelling if alone else temperature_difference(spelling), otherwise) ** power
    return unit


def _angles(unit: Any) -> float:
    """The power of angle in a unit, which pint counts as no dimension."""
    return dict(_registry().Quantity(1.0, unit).to_root_units().unit_items()).get("radian", 0)


def _is_tally(unit: Any) -> bool:
    return any(name in _TALLIES for name, _ in _registry().Quantity(1.0, unit).unit_items())


def spelled(product: Product) -> str:
    """A product as text.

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
    """`values` in another unit. No unit at all is that of a plain number.

    >>> convert(1.5, "kN-m", "Nm"), round(convert(50, "Hz", "min⁻¹"), 9)
    (1500.0, 3000.0)
    """
    source, target = ([(u, 1.0)] if isinstance(u, str) else list(u) for u in (unit, to))
    old, new = spelled(source), spelled(target)
    if old.startswith("Δ") and len(target) == 1:  # a difference stays one, whatever the new unit is called
        target = [(temperature_difference(target[0][0]), target[0][1])]
    if same(old, spelled(target)):
        return values
    import pint

    mismatch = f"{old or 'a plain number'} cannot be converted to {new or 'a plain number'}"
    for readings in ((False, False), (True, False), (False, True)):
        try:
            own, wanted = _combined(source, readings[0]), _combined(target, readings[1])
            if own.dimensionality == wanted.dimensionality:
                break
        except UnitError:
            if not any(spelling in _OTHERWISE for spelling, _ in (*source, *target)):
                raise
    else:
        raise UnitError(mismatch)
    if own.dimensionless and len(source) == 1 and old and new and ("V/V" in old) != ("V/V" in new):
        raise UnitError(f"{mismatch} without the bridge's gauge factor")
    if own.dimensionless and old and new and _is_tally(own) != _is_tally(wanted):
        raise UnitError(f"{mismatch} without the sensor's calibration")
    if gained := _angles(wanted) - _angles(own):
        if gained == 1 and len(source) == 1 and is_frequency(old):
            own = own * _registry().turn
        elif gained == -1 and is_frequency(new):
            wanted = wanted * _registry().turn
        elif own.dimensionless and old and new:
            raise UnitError(mismatch)
        elif gained > 0 and old and not any("[mass]" in _parse(u).dimensionality for u, _ in source):
            raise UnitError(
                f"{old} does not say whether it counts radians or revolutions, as {new} must know"
            )
    try:
        return _registry().convert(values, own, wanted)
    except pint.PintError:
        raise UnitError(mismatch) from None


def measures(unit: str | Product, like: str) -> bool:
    """Whether a unit is known, and of the same kind as another."""
    try:
        convert(1.0, unit, like)
    except UnitError:
        return False
    return True


def is_share(unit: str) -> bool:
    """Whether a unit is a fraction of a whole, as % and µm/m are."""
    return bool(unit) and measures(unit, "%") and not math.isclose(scale(unit, ""), 1)


def scale(unit: str | Product, to: str | Product) -> float:
    """What a difference is multiplied by in a conversion."""
    return float(convert(1.0, unit, to) - convert(0.0, unit, to))


def usual_scales(unit: str) -> list[float]:
    """The factors by which people take a unit to SI by hand. None for one that is unknown."""
    if unit in ("N", "Nm", "m", "s", "Hz"):  # which need no pint
        return []
    if _usual(unit) == "rpm":
        return [math.tau / 60, 1 / 60, math.tau]
    try:
        return [
            float(_registry().Quantity(1.0, _parse(temperature_difference(unit))).to_base_units().magnitude)
        ]
    except UnitError:
        return []


def cancelled(product: Product) -> float | None:
    """The factor to a plain number, if the units cancel, as in kN/N."""
    try:
        unit = _combined(product)
    except UnitError:
        return None
    if not unit.dimensionless or _angles(unit):
        return None
    # A strain times a percentage is still a strain.
    if all(power > 0 and _parse(u).dimensionless for u, power in product):
        return None
    return float(_registry().convert(1.0, unit, ""))


def is_single(product: Product) -> bool:
    """Whether a product is just one unit as somebody has spelled it, or none."""
    return len(product) < 2 and all(power == 1 for _, power in product)


def simplified(product: Product) -> tuple[float, str]:
    """A usual unit for a product, and the factor that takes values to it."""
    if is_single(product):
        return 1.0, spelled(product).replace("ΔK", "K")
    try:
        unit = _combined(product)
    except UnitError:
        return 1.0, spelled(product)
    angular = {1: ("rad", "rpm", "rad/s²")}.get(int(_angles(unit)), ())
    of_force = "[mass]" in unit.dimensionality  # in a torque or a power, a radian counts as 1
    for usual in (*(spelling for spelling, _ in product), *angular, "", *_USUAL):
        if any(usual.endswith((f"/{other}", f"/({other})")) for other, power in product if power > 0):
            continue  # N/% times % is N
        wanted = _parse(temperature_difference(usual))
        alike = wanted.dimensionality == unit.dimensionality
        if alike and (_angles(wanted) == _angles(unit) or (of_force and not _angles(wanted))):
            # A ratio of two like quantities is a plain number, whatever their own unit.
            if usual and wanted.dimensionless and not _angles(wanted) and sum(p for _, p in product) != 1:
                continue
            return float(_registry().convert(1.0, unit, wanted)), temperature_difference(usual)
    root = _registry().Quantity(1.0, unit).to_base_units()
    symbols = [(_registry().get_symbol(name).rstrip("_"), power) for name, power in root.unit_items()]
    return float(root.magnitude), spelled(symbols)
