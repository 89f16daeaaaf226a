import numpy as np
import pytest
from pylife.stress import equistress

import loadspec as ls
from loadspec.conditioning.formulas.evaluation import Derivation
from loadspec.conditioning.formulas.syntax import parse

TIME = np.arange(2001) / 1000
WAVE = np.sin(2 * np.pi * TIME)
CHANNELS = {
    name: ls.Channel(name, unit, values, TIME)
    for name, unit, values in (
        ("T", "Nm", 100 * WAVE),
        ("n", "min⁻¹", np.full(TIME.size, 3000.0)),
        ("f", "Hz", np.full(TIME.size, 50.0)),
        ("v", "kph", 36 * TIME),
        ("a", "g", WAVE),
        ("F [left]", "kN", WAVE),
        ("F right", "N", 500 * WAVE),
        ("pedal", "%", np.full(TIME.size, 50.0)),
        ("raw", "", WAVE),
        ("hot", "°C", np.full(TIME.size, 80.0)),
    )
} | {
    "slow": ls.Channel("slow", "m", [0, 4], [0, 2]),
    "Mode": ls.Channel("Mode", "", [0, 1], [0, 1], held=True, labels=("EV", "Hybrid")),
}


def derive(text, channels=CHANNELS):
    return Derivation(parse(text))(channels)


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("X [kNm] = 9.665 * {T}", "kNm", 0.9665 * WAVE),
        ("X = -{T} / 2 + 10", "Nm", 10 - 50 * WAVE),
        ("X = {F [left]} + {F right}", "kN", 1.5 * WAVE),
        ("X = {F right} * 300 [mm]", "Nm", 150 * WAVE),
        ("X [kN] = 1500 [kg] * {a}", "kN", 1.5 * 9.80665 * WAVE),
        ("X [kW] = {T} * {n}", "kW", 10 * np.pi * WAVE),
        ("X [kW] = {T} * {f}", "kW", 10 * np.pi * WAVE),
        ("X = {T} * {n}", "kW", 10 * np.pi * WAVE),
        ("X [Nm] = 10 [kW] / {n}", "Nm", 100 / np.pi),
        ("X [rpm] = 10 [kW] / (100 [Nm] + 0 * {T})", "rpm", 3000 / np.pi),
        ("X = {T} * {pedal}", "Nm", 50 * WAVE),
        ("X = {F right} / 2 [kN]", "", WAVE / 4),
        ("X [N] = 2.5 * {raw}", "N", 2.5 * WAVE),
        ("X [K] = {hot} - 20 [°C]", "K", 60),
        ("X [K] = {hot}", "K", 353.15),
        ("X = sqrt({F right}^2 + {F [left]}**2)", "N", np.hypot(500, 1000) * np.abs(WAVE)),
        ("X = -2^2 * {raw}", "", -4 * WAVE),
        ("X = where({v} > 36, {T}, 0)", "Nm", np.where(TIME > 1, 100 * WAVE, 0)),
        ("X = {v} >= 9.999 [m/s] & {T} < 1", "", (TIME >= 1) & (100 * WAVE < 1)),
        ("X = not 0.5 < time <= 1 or {raw} > 9", "", ~((TIME > 0.5) & (TIME <= 1))),
        ("X = {T} * ({Mode} == 'ev')", "Nm", 100 * WAVE * (TIME < 1)),
        ("X = clip(abs({T}), 10, 0.05 [kNm])", "Nm", np.clip(np.abs(100 * WAVE), 10, 50)),
        ("X = max({T}, 0, -{T})", "Nm", np.abs(100 * WAVE)),
        ("X = {raw} * sin(30 [deg])", "", WAVE / 2),
        ("X [deg] = atan2({F right}, 0.5 [kN])", "deg", np.degrees(np.arctan(WAVE))),
        ("X [m/s²] = derivative({v})", "m/s²", 10),
        ("X [m] = integral({v})", "m", 5 * TIME**2),
        ("X = {slow} * {raw}", "m", 2 * TIME * WAVE),
        ("X = shaft_speed({v}, 250 [mm], 4)", "rpm", 4 * 10 * TIME / 0.25 * 30 / np.pi),
    ],
)
def test_against_closed_forms(text, unit, expected):
    made = derive(text)
    assert made.unit == unit and np.array_equal(made.time, TIME)
    assert made.values == pytest.approx(np.broadcast_to(expected, TIME.shape).astype(float), abs=1e-9)


def test_calculus_on_uneven_steps():
    time = np.cumsum(np.random.default_rng(0).uniform(1e-4, 2e-4, 20_000))
    x = {"x": ls.Channel("x", "mm", np.sin(5 * time), time)}
    assert derive("v [mm/s] = derivative({x})", x).values == pytest.approx(5 * np.cos(5 * time), abs=3e-3)
    assert derive("s [mm s] = integral({x})", x).values == pytest.approx((1 - np.cos(5 * time)) / 5, abs=1e-6)


@pytest.mark.parametrize(("layout", "angles"), [("rosette45", (0, 45, 90)), ("rosette60", (0, 60, 120))])
def test_rosettes_give_back_the_stress_that_strained_them(layout, angles):
    x, y, xy = np.random.default_rng(0).normal(0, 100, (3, 500))
    young, poisson = 70_000, 0.33
    ex, ey, shear = (x - poisson * y) / young, (y - poisson * x) / young, xy * 2 * (1 + poisson) / young
    gauges = {
        name: ls.Channel(
            name, "µε", 1e6 * (ex * np.cos(a) ** 2 + ey * np.sin(a) ** 2 + shear * np.sin(a) * np.cos(a))
        )
        for name, a in zip("abc", np.radians(angles), strict=True)
    }
    tensors, zero = np.array([[x, xy], [xy, y]]).transpose(2, 0, 1), np.zeros(500)
    normal, along = np.array([[np.cos(0.5), np.sin(0.5)], [-np.sin(0.5), np.cos(0.5)]])
    pylife = (x, y, zero, xy, zero, zero)
    for call, expected in {
        "max_principal(%s)": np.linalg.eigvalsh(tensors)[:, 1],
        "min_principal(%s)": np.linalg.eigvalsh(tensors)[:, 0],
        "abs_max_principal(%s)": equistress.abs_max_principal(*pylife),
        "signed_von_mises(%s)": equistress.signed_mises_abs_max_principal(*pylife),
        "signed_tresca(%s)": equistress.signed_tresca_abs_max_principal(*pylife),
        "normal_stress(%s, 0.5 [rad])": tensors @ normal @ normal,
        "shear_stress(%s, 0.5 [rad])": tensors @ normal @ along,
    }.items():
        made = derive("S = " + call % f"{layout}({{a}}, {{b}}, {{c}}, 70 [GPa], 0.33)", gauges)
        assert made.unit == "MPa" and made.values == pytest.approx(expected, abs=1e-8), call


@pytest.mark.parametrize(("bore", "text"), [(0, ""), (0.03, ", 3 [cm]")])
def test_a_shafts_torque_from_its_shear_strain(bore, text):
    # τ = T r / J, and γ = τ / G. Gauges at ±45° read ±γ / 2, so a rosette must find that same τ.
    stress = 1200 * WAVE * 0.02 / (np.pi * (0.04**4 - bore**4) / 32)
    strain = {"g": ls.Channel("g", "µm/m", 1e6 * stress / 80e9)}
    assert derive(f"T = shaft_torque({{g}}, 80 [GPa], 40 [mm]{text})", strain).values == pytest.approx(
        1200 * WAVE
    )
    found = derive("S [Pa] = max_principal(rosette45(0 * {g}, {g} / 2, 0 * {g}, 208 [GPa], 0.3))", strain)
    assert found.values == pytest.approx(np.abs(stress))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("X = {T} + {v}", "kph cannot be converted to Nm"),
        ("X [N] = {T}", "Nm cannot be converted to N"),
        ("X [N] = 1500 * {a}", "g cannot be converted to N"),
        ("X = {T} + {raw}", "without a unit"),
        ("X = log({T})", "cannot be converted to a plain number"),
        ("X [rpm] = {v} / 0.3 [m]", "radians or revolutions"),
        ("X = shaft_speed({v}, 0.3)", "rolling radius needs a unit"),
        ("X = max_principal(rosette45({raw}, {raw}, {raw}, 210 [GPa], 0.3))", "strain needs a unit"),
        ("X = rosette45({pedal}, {pedal}, {pedal}, 210 [GPa], 0.3)", "Choose one"),
        ("X = shaft_torque({pedal}, 80 [GPa], 4 [mm], 5 [mm])", "bore"),
        ("X = 2 * {Mode}", "words can only be compared"),
        ("X = integral(sqrt({raw}))", "no value at 0.5"),
        ("2 * {T}", "not a definition"),
        ("X = 2 * T", r"stands in braces: \{T\}"),
        ("X = 2", "uses no channel"),
        ("X = 9,665 * {T}", "decimal mark"),
        ("X = 2 {T}", "cannot be read"),
        ("X = {T", "not opened or not closed"),
        ("X = sqr({T})", "Did you mean 'sqrt'"),
        ("X = where({T})", r"where\(test, yes, no\)"),
        ("X = __import__('os').getcwd() + {T}", "may hold only"),
        ("X = {T}.values", "may hold only"),
        ("X = open('f') + {T}", "no function 'open'"),
        ("X = (lambda: {T})()", "no meaning"),
        ("X = {T} if {T} else 0", "may hold only"),
        ("X = {T} # note", "no meaning"),
        ("X = {T} * 9**9**9**9", "absurdly large"),
        ("X = {T} / (1 - 1) * (1 / 0)", "not a number"),
        ("X = {T} * 1e999", "beyond 1e100"),
        ("X = {T} ** 1000", "only be raised to one fixed power"),
        ("X = " + "(" * 900 + "{T}" + ")" * 900, "cannot be read"),
        ("X = " + "-" * 3000 + "{T}", "cannot be read|within one another"),
        ("X = " + "{T} + " * 10**5 + "1", "at most 4,000 characters"),
    ],
    ids=lambda text: text[:40],
)
def test_what_is_no_formula_is_refused_with_its_cause(text, message):
    with pytest.raises(ls.LoadspecError, match=message):
        derive(text)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("X [kW] = {T} * {n} / 9550", "twice"),
        ("X [kW] = 0.95 * {T} * {n} * 2 * pi / 60", "twice"),
        ("X [W] = 2 * pi * {f} * {T}", "twice"),
        ("X = {T} * {pedal} / 100", "twice"),
        ("X [kN] = 1500 [kg] * {a} * 9.81", "twice"),
        ("X = {v} / 3.6", "twice"),
        ("X [kNm] = 9.665 * {T} / 1000", "twice"),
        ("X = (1 - {pedal}) * {T}", "1% or 100%"),
        ("X = {hot} + 10 [K]", "temperature or a difference"),
        ("X = {f} * 0.3 [m]", "revolutions or cycles"),
        ("X = {f}^2", "revolutions or cycles"),
        ("X = derivative({f})", "revolutions or cycles"),
        ("X = shaft_torque({raw} [mV/V], 80 [GPa], 60 [mm])", "gauge factor"),
    ],
)
def test_what_could_be_read_in_two_ways_is_refused(text, reason):
    with pytest.raises(ls.LoadspecError, match=reason):
        derive(text)


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("X = {n} / 60 [1]", "min⁻¹", 50),
        ("X = (100 - {pedal}) * {T}", "Nm", 50 * WAVE),
        ("X = {F right} / 2 [kN] - 1", "", WAVE / 4 - 1),
        ("X = 100 [Nm/deg] * {raw} [Grad]", "Nm", 100 * WAVE),
        ("X = {raw} [mV/V] * 500 [N/(mV/V)]", "N", 500 * WAVE),
        ("X [m/s] = {f} [rpm] * 1 [m]", "m/s", 100 * np.pi),
        ("X = sin(2 * pi * {f} * time / 50)", "", WAVE),
    ],
)
def test_and_said_plainly_it_is_worked_out(text, unit, expected):
    found = derive(text)
    assert found.unit == unit and found.values == pytest.approx(
        np.broadcast_to(expected, TIME.shape), abs=1e-9
    )


def test_the_order_of_the_operands_does_not_choose_the_clock():
    kept = (TIME < 0.5) | (TIME > 0.9)
    channels = CHANNELS | {"G": ls.Channel("G", "Nm", WAVE[kept], TIME[kept])}
    assert np.array_equal(derive("X = {G} + {T}", channels).time, derive("X = {T} + {G}", channels).time)
