"""How each kind of result is drawn on one pair of axes."""

from functools import singledispatch
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from loadspec import checks
from loadspec.bench.drive import Drive
from loadspec.bench.editing import EditedHistory
from loadspec.bench.programme import Programme
from loadspec.bench.reconstruction import TurningPoints
from loadspec.bench.schedule import Schedule
from loadspec.bench.shortening import Shortened
from loadspec.bench.stages import StagedSpectrum
from loadspec.channel import Channel
from loadspec.conditioning.dwell import TimeAtLevel
from loadspec.conditioning.spectra import PowerSpectrum
from loadspec.counting.counter import Counter
from loadspec.counting.cycles import Cycles
from loadspec.counting.matrices import Matrix, centres
from loadspec.counting.projections import Projections
from loadspec.counting.revolutions import Revolutions
from loadspec.counting.spectrum import CumulativeSpectrum, LevelCrossings
from loadspec.driveline.torsion import Modes
from loadspec.extrapolation.diagnostics.backtest import Backtest
from loadspec.extrapolation.diagnostics.sufficiency import Sufficiency
from loadspec.extrapolation.diagnostics.validation import Validation
from loadspec.extrapolation.duty_cycle import DutyCycle
from loadspec.extrapolation.methods.kernel.kernels import Kernels
from loadspec.extrapolation.methods.parametric import Parametric
from loadspec.extrapolation.methods.peaks.pot import Tails
from loadspec.extrapolation.result import Extrapolation
from loadspec.extrapolation.tail_model.spectrum import Tail
from loadspec.fatigue.demonstration import Demonstration
from loadspec.fatigue.field import FieldLife
from loadspec.fatigue.life import FatigueLife
from loadspec.fatigue.sn_curve import SNCurve
from loadspec.plots import bench, cycles, driveline, kernels, multiaxial, signals
from loadspec.plots.style import DASHES, GREY, label, plain, unless_given


@singledispatch
def draw(result: Any, axes: Axes, **style: Any) -> None:
    """Draw a result. Each view takes matplotlib's own keywords."""
    raise NotImplementedError(type(result).__name__)


def _dashed(axes: Axes, style: dict[str, Any]) -> dict[str, Any]:
    """Spectra run close together, so each further one gets other dashes."""
    return style if "ls" in style else {"linestyle": DASHES[len(axes.lines) % len(DASHES)]} | style


@draw.register
def _(channel: Channel, axes: Axes, **style: Any) -> None:
    steps = "steps-post" if channel.held else "default"
    signals.draw_history(axes, channel, **unless_given(style, label=plain(channel.name), drawstyle=steps))
    if channel.labels:
        axes.set_yticks(range(len(channel.labels)), [plain(word, 20) for word in channel.labels])


@draw.register
def _(drive: Drive, axes: Axes, **style: Any) -> None:
    draw(drive.channel, axes, **style)


@draw.register
def _(points: TurningPoints, axes: Axes, **style: Any) -> None:
    draw(Channel("Load", "", np.asarray(points)), axes, **style)
    axes.set_xlabel("Turning point")


@draw.register
def _(counted: Cycles, axes: Axes, kind: str = "spectrum", slope: float = 5, **style: Any) -> None:
    if checks.one_of("kind", kind, ("spectrum", "damage", "points")) == "spectrum":
        cycles.draw_spectrum(axes, counted, **_dashed(axes, style))
    elif kind == "damage":
        cycles.draw_damage(axes, counted, checks.positive("slope", slope), **_dashed(axes, style))
    else:
        kernels.draw_points(axes, counted, **style)


@draw.register
def _(holder: Shortened | DutyCycle, axes: Axes, **style: Any) -> None:
    draw(holder.cycles, axes, **style)


@draw.register
def _(counter: Counter, axes: Axes, **style: Any) -> None:
    draw(counter.cycles(), axes, **style)


@draw.register
def _(spectrum: CumulativeSpectrum, axes: Axes, **style: Any) -> None:
    count = np.diff(spectrum.cycles, prepend=0)
    draw(Cycles.from_amplitudes(spectrum.amplitude, 0, count, spectrum.unit), axes, **style)


@draw.register
def _(matrix: Matrix, axes: Axes, **style: Any) -> None:
    cycles.draw_matrix(axes, matrix, **style)


@draw.register
def _(crossings: LevelCrossings, axes: Axes, **style: Any) -> None:
    cycles.draw_crossings(axes, crossings, **_dashed(axes, style))


@draw.register
def _(dwell: TimeAtLevel, axes: Axes, **style: Any) -> None:
    axes.plot(dwell.edges, np.append(dwell.seconds, 0), drawstyle="steps-post", **style)
    axes.set(xlabel=label("Load", dwell.unit), ylabel="Time at level [s]")


@draw.register
def _(counted: Revolutions, axes: Axes, **style: Any) -> None:
    turns, edges = np.histogram(counted.torque, counted.torque_edges(), weights=counted.turns)
    axes.plot(np.append(edges[0], edges), np.r_[0, turns, 0], drawstyle="steps-post", **style)
    axes.set(
        xlabel=label("Torque", counted.unit), ylabel="Revolutions", yscale="log" if turns.any() else "linear"
    )


@draw.register
def _(spectrum: PowerSpectrum, axes: Axes, **style: Any) -> None:
    axes.plot(spectrum.frequency, spectrum.density, **style)
    unit = f"({spectrum.unit})²/Hz" if spectrum.unit else "1/Hz"
    axes.set(xlabel="Frequency [Hz]", ylabel=label("Power density", unit), yscale="log")


@draw.register
def _(
    life: Extrapolation, axes: Axes, kind: str = "spectrum", band: bool | None = None, **style: Any
) -> None:
    """Several bands would hide each other, so only the first life on the axes gets one unless `band` says so."""
    with_band = not axes.collections if band is None else band
    checks.one_of("kind", kind, ("spectrum", "growth", "damage", "points"))
    view = "spectrum" if kind == "growth" else kind
    draw(life.cycles, axes, kind=view, **unless_given(style, label=f"Life ({life.method})", slope=life.slope))
    if with_band and view == "spectrum":
        cycles.draw_band(axes, life, life.max_amplitude, axes.lines[-1].get_color())
    if kind == "growth":
        draw(life.repeated, axes, label="Record repeated", color=GREY)
        cycles.draw_growth(axes, life)


@draw.register
def _(programme: Programme, axes: Axes, kind: str = "spectrum", **style: Any) -> None:
    if checks.one_of("kind", kind, ("spectrum", "block")) == "block":
        bench.draw_block(axes, programme, **style)
    else:
        draw(programme.cycles, axes, **unless_given(style, label="Programme"))


@draw.register
def _(spectrum: StagedSpectrum, axes: Axes, **style: Any) -> None:
    bench.draw_stages(axes, spectrum, **style)


@draw.register
def _(found: Projections, axes: Axes, **style: Any) -> None:
    multiaxial.draw_directions(axes, found, **style)


@draw.register
def _(edited: EditedHistory, axes: Axes, **style: Any) -> None:
    multiaxial.draw_kept(axes, edited, **style)


@draw.register
def _(schedule: Schedule, axes: Axes, **style: Any) -> None:
    bands = schedule.band_ratios.T
    series = {f"Band {n}" if len(bands) > 1 else "Schedule": own for n, own in enumerate(bands, 1)}
    multiaxial.draw_ratios(axes, schedule.target.names, series, schedule.ratios, **style)


@draw.register
def _(curve: SNCurve, axes: Axes, **style: Any) -> None:
    amplitude = curve.knee_amplitude * np.array([4, 1, 1 - 1e-9, 0.2])
    lives = np.minimum(curve.cycles_to_failure(amplitude), 1e30)
    # Three decades beyond the knee show what the rule does there.
    shown = np.geomspace(lives[0], 1e3 * curve.knee_cycles, 200)
    height = np.exp(np.interp(np.log(shown), np.log(lives), np.log(amplitude), right=np.nan))
    axes.plot(shown, height, **_dashed(axes, {"label": f"S-N, {curve.rule}"} | style))
    axes.set(xscale="log", yscale="log", xlabel="Cycles", ylabel=axes.get_ylabel() or "Amplitude")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set_ylim(bottom=curve.knee_amplitude / 10, auto=False)


@draw.register
def _(life: FatigueLife, axes: Axes, **style: Any) -> None:
    if life.curve:
        bench.draw_sn_diagram(axes, life.curve, life.cycles, **style)
        return
    draw(life.cycles, axes, **unless_given(style, label="Spectrum"))
    axes.plot(life.equivalent_cycles, life.equivalent_amplitude, "o", label="Equivalent amplitude")


@draw.register
def _(plan: Demonstration, axes: Axes, **style: Any) -> None:
    options = plan.to_frame()
    (line,) = axes.plot(options["parts"], options["lives"], **style)
    axes.plot(plan.parts, plan.lives, "o", color=line.get_color())
    axes.set(xscale="log", xlabel="Parts tested", ylabel="Length of the test [lives]")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.tick_params(axis="x", which="minor", labelbottom=False)


@draw.register
def _(fit: FieldLife, axes: Axes, **style: Any) -> None:
    driveline.draw_weibull(axes, fit, **style)


@draw.register
def _(check: Validation, axes: Axes, kind: str = "amplitudes", **style: Any) -> None:
    pair = getattr(check, checks.one_of("kind", kind, ("amplitudes", "means")))
    if not axes.patches:
        axes.stairs(100 * pair.reference, pair.edges, fill=True, color=GREY, alpha=0.35, label="Reference")
    axes.plot(centres(pair.edges), 100 * pair.predicted, **unless_given(style, marker=".", label="Predicted"))
    axes.set(xlabel=label(kind[:-1].capitalize(), check.unit), ylabel="Share of the cycles [%]")


@draw.register
def _(found: Sufficiency, axes: Axes, **style: Any) -> None:
    precision = np.geomspace(0.05, 1, 40)
    axes.loglog([found.length_needed(own) for own in precision], 100 * precision, **style)
    axes.set(xlabel="Length to record, over that measured", ylabel="Damage known within ± [%]")


@draw.register
def _(trials: Backtest, axes: Axes, kind: str = "damage", **style: Any) -> None:
    ratios = [getattr(trial, checks.one_of("kind", kind, ("damage", "max_amplitude"))) for trial in trials]
    axes.plot(ratios, [trial.method for trial in trials], "o", **style)
    axes.axvline(1, color=GREY, linestyle="--")
    axes.set(
        xscale="log", xlabel=f"{'Damage' if kind == 'damage' else 'Largest amplitude'}, predicted over true"
    )


@draw.register
def _(modes: Modes, axes: Axes, **style: Any) -> None:
    for frequency, shape in zip(modes.frequencies[:6], modes.shapes, strict=False):
        axes.plot(
            np.arange(1, shape.size + 1),
            shape,
            **unless_given(style, marker="o", label=f"{frequency:.3g} Hz"),
        )
    axes.set(xlabel="Inertia", ylabel="Angle, over the largest")
    axes.locator_params(axis="x", integer=True)


@draw.register
def _(model: Kernels, axes: Axes, **style: Any) -> None:
    kernels.draw_density(axes, model, model.cycles, **style)


@draw.register
def _(model: Parametric, axes: Axes, **style: Any) -> None:
    shares = np.geomspace(1e-6, 1, 200)
    axes.semilogx(shares, model.amplitude_at(shares), **style)
    axes.set(xlabel="Share of the cycles at or above the amplitude", ylabel="Amplitude")


@draw.register
def _(tails: Tails, axes: Axes, **style: Any) -> None:
    axes.axline((0, 0), slope=1, color=GREY, linestyle="--", linewidth=1)
    for tail in tails:
        name = "Upper tail" if tail.sign > 0 else "Lower tail"
        axes.plot(
            tail.law.quantiles(tail.excesses.size),
            np.sort(tail.excesses),
            "+",
            **unless_given(style, label=name),
        )
    axes.set(xlabel="Fitted excess", ylabel="Measured excess")


@draw.register
def _(model: Tail, axes: Axes, **style: Any) -> None:
    axes.semilogx(np.arange(1, model.widths.size + 1), model.widths, **style)
    axes.set(xlabel="Rank of the measured cycle", ylabel="Std. dev. of ln(scale factor)")
