"""What a user types in a notebook: every result shows itself, and the documentation is whole."""

import inspect
import re
from html import escape
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import smooth_noise

import loadspec as ls
from loadspec import examples, plots, show
from loadspec.base.errors import LoadspecWarning
from loadspec.draw.style import to_png
from loadspec.driveline.torsion import modes
from loadspec.signal.result import Result

NAME, UNIT = "<b>$T_$ 扭矩", "Nm"
TIME = np.arange(20_000) / 100
TORQUE = ls.Channel(NAME, UNIT, 200 + 80 * smooth_noise(20_000), TIME)
FRAME = pd.DataFrame({"time [s]": TIME, f"{NAME} [Nm]": TORQUE.values, "F [kN]": smooth_noise(20_000, 1)})
CYCLES = ls.rainflow(TORQUE, "repeat")


def shaken():
    return ls.response_spectra(TORQUE.renamed(NAME, "g"), np.geomspace(5, 25, 40))


def study(**settings):
    return ls.run_study(FRAME, channels=[NAME, "F"], factor=100, **settings)


RESULTS = {
    "channel": lambda: TORQUE,
    "words": lambda: ls.Channel("Mode", "", [0, 1, np.nan], labels=("EV", NAME), held=True),
    "recording": lambda: ls.read(FRAME),
    "two rates": lambda: ls.read([TORQUE, TORQUE[::7].renamed("slow")]),
    "cycles": lambda: CYCLES,
    "no cycles": lambda: ls.rainflow([1, 1]),
    "counter": lambda: ls.Counter().add(TORQUE),
    "matrix": lambda: ls.from_to_matrix(CYCLES),
    "spectrum": lambda: ls.cumulative_spectrum(CYCLES),
    "crossings": lambda: ls.level_crossings(TORQUE),
    "time at level": lambda: ls.time_at_level(TORQUE),
    "psd": lambda: ls.psd(TORQUE),
    "revolutions": lambda: ls.revolution_histogram(TORQUE, 1500),
    "life": lambda: ls.extrapolate(TORQUE, 100),
    **{
        m: lambda m=m: ls.extrapolate(TORQUE, 10, m).model
        for m in ("tail", "adaptive-kde", "parametric", "pot")
    },
    "validation": lambda: ls.validate(2 * CYCLES, CYCLES),
    "sufficiency": lambda: ls.sufficiency(ls.extrapolate(TORQUE, 100)),
    "backtest": lambda: ls.backtest(TORQUE, methods=["linear"]),
    "programme": lambda: ls.block_programme(1000 * CYCLES, frequency=5),
    "shortened": lambda: ls.shorten(CYCLES),
    "drive": lambda: ls.drive_signal(TORQUE, 5),
    "points": lambda: ls.reconstruct(CYCLES),
    "curve": lambda: ls.SNCurve(5, 100, rule="original"),
    "part's life": lambda: ls.fatigue_life(CYCLES, ls.SNCurve(5, 100)),
    "equivalent": lambda: ls.fatigue_life(CYCLES),
    "demonstration": lambda: ls.demonstration_test(0.9, 0.9, shape=2, parts=5),
    "success run": lambda: ls.demonstration_test(0.9, 0.9),
    "directions": lambda: ls.projections([TORQUE, FRAME["F [kN]"]]),
    "edited": lambda: ls.edit_history([TORQUE]),
    "schedule": lambda: ls.optimise_schedule([TORQUE], {NAME: [TORQUE[:5000]]}, 10, bands=2),
    "response spectra": shaken,
    "shaker test": lambda: ls.shaker_test(shaken(), 1, 0.06),
    "shaker check": lambda: ls.verify(test := ls.shaker_test(shaken(), 1, 0.06), test.history(216)),
    "field": lambda: ls.field_life([80, 100, 130], [90]),
    "field, no failure": lambda: ls.field_life([], [90, 70], shape=2),
    "weld": lambda: ls.SNCurve.weld("D", "dnv", scatter=0.2),
    "S-N fit": lambda: ls.fit_sn([200, 200, 100, 100, 100], [2e4, 4e4, 6e5, 9e5, 2e6], [0, 0, 0, 0, 1]),
    "modes": lambda: modes([1, 2, 3], [100, 200]),
    "comparison": lambda: ls.compare({NAME: FRAME, "b": study()}),
    "compared load": lambda: ls.compare({NAME: FRAME, "b": study()})[NAME],
    "study": study,
    "load": lambda: study()["F"],
    "stages": lambda: study(staged={"stages": [{"name": NAME, "windows": [0, 50]}]})["F"].staged,
    "duty cycle": lambda: ls.Step("extrapolate", FRAME, "F", factor=10).inputs[0][0],
}


@pytest.fixture(autouse=True)
def no_figure_is_left():
    yield
    plt.close("all")


@pytest.mark.parametrize("name", RESULTS)
@pytest.mark.filterwarnings("error:Glyph")
def test_every_result_shows_itself(name):
    result = RESULTS[name]()
    assert isinstance(result, Result)
    assert len(result.to_frame()) or name == "no cycles"
    assert len(repr(result)) < 260 or name == "points"
    assert "<table" in result._repr_html_() and "<b>$" not in result._repr_html_()
    own = plt.subplots()[1]
    assert result.plot(own, title=NAME) is own and (own.has_data() or name == "no cycles")
    assert len(plt.get_fignums()) == 1
    for axes in (own, result.plot()):
        assert to_png(axes.figure).startswith(b"\x89PNG")


def test_a_summary_has_the_figures_and_the_warnings():
    life = ls.extrapolate(TORQUE[:200], 100)
    warnings = [finding.message for finding in life.findings if finding.severity == "warning"]
    assert warnings and all(escape(message) in life._repr_html_() for message in warnings)
    assert f"{life.max_amplitude:.3g} Nm (90% interval" in repr(life) and f"{len(warnings)} warning" in repr(
        life
    )


def test_two_methods_overlay_in_their_own_colours_with_a_legend():
    axes = plt.subplots()[1]
    lives = [ls.extrapolate(TORQUE, 100, method) for method in ("tail", "kde")]
    for life in lives:
        life.plot(axes)
    assert [line.get_ydata().max() for line in axes.lines] == [life.max_amplitude for life in lives]
    assert axes.lines[0].get_color() != axes.lines[1].get_color() and len(axes.collections) == 1
    assert {"Life (tail)", "Life (kde)"} < {text.get_text() for text in axes.get_legend().get_texts()}


def test_an_overlay_is_converted_to_the_unit_of_the_axes():
    axes = CYCLES.to("kNm").plot(CYCLES.plot())
    assert axes.get_ylabel() == "Amplitude [Nm]"
    assert axes.lines[1].get_ydata().max() == pytest.approx(CYCLES.max_amplitude)


@pytest.mark.parametrize("other", [ls.rainflow(ls.Channel("F", "N", [0, 1, 0])), ls.level_crossings(CYCLES)])
def test_an_overlay_of_something_else_warns_and_keeps_both_titles(other):
    with pytest.warns(LoadspecWarning, match="already show Amplitude"):
        assert other.plot(CYCLES.plot()).get_ylabel().startswith("Amplitude [Nm]; ")


def test_a_history_is_not_drawn_across_a_wide_gap():
    cut = ls.Channel("F", "N", np.arange(100), np.arange(100))
    drawn = cut[(cut < 10) | (cut > 60)].plot().lines[0].get_ydata()
    assert np.flatnonzero(np.isnan(drawn)).tolist() == [10]


def test_a_slider_starts_at_the_default_and_leaves_no_figure(monkeypatch):
    shown, drawn = [], []
    monkeypatch.setattr("IPython.display.display", lambda bundle, **_: shown.append(bundle))

    @plots.slider(slope=(3, 9, 0.5))
    def figure(slope=12):
        drawn.append(slope)
        CYCLES.plot(kind="damage", slope=slope)

    assert drawn == [12] and not plt.get_fignums()
    assert {"image/png", "application/vnd.jupyter.widget-view+json"} < set(shown[0])


FUNCTIONS = [name for name in ls.__all__ if inspect.isfunction(getattr(ls, name))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_is_documented_in_full(name):
    function = getattr(ls, name)
    text, signature = inspect.getdoc(function), inspect.signature(function)
    sections = dict(zip(*[iter(re.split(r"^(\w+)\n-{4,}\n", text, flags=re.M)[1:])] * 2, strict=True))
    wanted = {"Parameters", "References", "Examples"} | (
        {"Returns"} if signature.return_annotation else set()
    )
    assert wanted <= set(sections) and ">>>" in sections["Examples"]
    heads = (line.partition(" :")[0] for line in sections["Parameters"].splitlines() if line[:1].strip())
    assert [own.lstrip("*") for head in heads for own in head.split(", ")] == list(signature.parameters)
    for parameter in signature.parameters.values():
        assert parameter.name != "signal" or "Channel" in str(parameter.annotation)
        assert not isinstance(parameter.default, str) or "Literal" in str(parameter.annotation)


def test_the_reference_lists_every_public_name():
    reference = (Path(__file__).parents[1] / "book" / "api.md").read_text("utf-8")
    assert set(ls.__all__) <= set(re.findall(r":: loadspec\.(\w+)", reference))
    for module in (plots, show, examples):
        assert f"automodule:: {module.__name__}\n" in reference
        assert all(getattr(module, name).__doc__ for name in module.__all__)
