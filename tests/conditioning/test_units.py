import subprocess
import sys

import numpy as np
import pytest

from loadspec.base import units
from loadspec.base.errors import UnitError

POUND = 0.45359237 * 9.80665


@pytest.mark.parametrize(
    ("spellings", "to", "factor"),
    [
        ("Nm|N·m|N⋅m|N*m|N.m|N-m|N m|NM|nm", "kNm", 1e-3),
        ("kNm|kN-m|kN·m|KNm|KNM|knm|kN m", "Nm", 1e3),
        ("Nmm|N-mm|mNm", "Nm", 1e-3),
        ("lbf-ft|lb-ft|ft-lb|ft·lbf|ftlb|lbft", "Nm", POUND * 0.3048),
        ("kN|KN|kn", "N", 1e3),
        ("lbf|lb|lbs", "N", POUND),
        ("daN", "N", 10),
        ("kph|km/h|KPH|kmh|Km/h|km/hr|km / h", "m/s", 1 / 3.6),
        ("mph|MPH|mi/h", "km/h", 1.609344),
        ("min⁻¹|1/min|min-1|U/min|RPM|r/min|rev/min", "rad/s", np.pi / 30),
        ("Hz|1/s|s⁻¹|rps|rev/s", "rpm", 60),
        ("rpm|min⁻¹", "Hz", 1 / 60),
        ("deg/s|°/s", "rpm", 1 / 6),
        ("µε|με|µm/m|um/m|microstrain|ue|ppm", "%", 1e-4),
        ("g|G", "m/s²", 9.80665),
        ("m/s2|m/s^2|m/s/s|m/s**2|m s-2|ms⁻²", "g", 1 / 9.80665),
        ("g", "kg", 1e-3),
        ("g/s", "kg/h", 3.6),
        ("MPa|N/mm²|N/mm2|Mpa|MPA", "bar", 10),
        ("mPa", "Pa", 1e-3),
    ],
)
def test_loggers_spellings(spellings, to, factor):
    for spelling in spellings.split("|"):
        assert units.convert(2.0, spelling, to) == pytest.approx(2 * factor, rel=1e-12), spelling


def test_temperatures_have_their_offset():
    assert units.convert(np.array([0.0, 100]), "°C", "°F") == pytest.approx([32, 212])
    assert units.convert(20.0, "C", "K") == pytest.approx(293.15)


@pytest.mark.parametrize(
    ("unit", "to"),
    [
        ("N", "Nm"),
        ("Nm", "mm"),
        ("km/h", "rpm"),
        ("g", "N"),
        ("deg", "%"),
        ("µε", "MPa"),
        ("", "N"),
        ("bananas", "N"),
        ("9**9**9", "N"),
        ("m" * 999, "m"),
    ],
)
def test_a_mismatch_or_nonsense_is_an_error(unit, to):
    with pytest.raises(UnitError, match=r"cannot be converted|not a unit that"):
        units.convert(1.0, unit, to)


def test_pint_is_loaded_only_for_a_conversion(drive):
    code = f"""
import sys, loadspec as ls
study = dict(files={str(drive)!r}, factor=9, speed="Motor Speed")
ls.run_study(study, derived="S = 2 * {{Motor Torque}}").to_dict()
print("pint" in sys.modules)
ls.run_study(study, derived="S [kNm] = 2 * {{Motor Torque}}")
print("pint" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["False", "True"]
