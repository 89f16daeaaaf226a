"""The tables and figures of the chapter on Bai's paper.

The functions import `loadspec.plots` when they are called, so that a command that shows no page need not load matplotlib.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.words import labelled, quantity
from loadspec.driveline.torsion import critical_speeds
from loadspec.examples.printed import bai2017 as printed
from loadspec.notebook.pages import page, story
from loadspec.notebook.pages.papers.bai2017_truck import (
    CASES,
    clutch_limit,
    cycle_sizes,
    drives,
    engagement,
    extremes,
    shares,
    shifts,
    variations,
)
from loadspec.signal.channel import Channel
from loadspec.study.benches import block

if TYPE_CHECKING:
    from loadspec.conditioning.spectra import PowerSpectrum
    from loadspec.counting.cycles import Cycles
    from loadspec.counting.revolutions import Revolutions
    from loadspec.notebook.runs import Measurement
    from loadspec.study.result import StudyResult
    from loadspec.study.steps.measure import Measured

__all__ = [
    "bands",
    "clutch_limit",
    "cycle_sizes",
    "drives",
    "engagement",
    "extremes",
    "filters",
    "frequencies",
    "gear_damage",
    "programmes",
    "resonances",
    "shaft_damage",
    "shares",
    "shifts",
    "signals",
    "table_2",
    "variations",
]

_ORDERS, _RPM = (1, 4), (500, 2100)


def signals(runs: Mapping[str, "Measurement"]) -> None:
    """Draw each recording's loads and speeds, and the five seconds around the largest load."""
    from loadspec.plots.signals import histories

    for label in dict.fromkeys(run.label for run in runs.values()):
        together = [run for run in runs.values() if run.label == label]
        channels = [run.signal for run in together] + [run.speed for run in together]
        named = {channel.name: channel for channel in channels if channel}
        page.figure(histories(named), f"{label} (the paper's Figure 3).")
    lead = together[0].signal
    peak, second = int(np.abs(lead.values).argmax()), max(int(lead.rate or 100), 20)
    alike = {run.signal.name: run.signal for run in together if len(run.signal) == len(lead)}
    page.figure(
        histories(alike, slice(max(peak - 2 * second, 0), peak + 3 * second)),
        f"Around the largest value of {lead.name} (the paper's Figure 4).",
    )


def bands(
    torques: Mapping[str, Channel],
    spectra: Mapping[str, "PowerSpectrum"],
    edges: Mapping[str, float],
    per_period: float,
) -> None:
    """Draw each spectrum with the edge of its effective band, and list the sampling rate that the band needs."""
    rows = []
    for name, torque in torques.items():
        if name not in spectra:
            page.text(
                f"{name} is too short or has no time base, so its spectrum, filters and interpolation are skipped."
            )
            continue
        axes = spectra[name].plot(title=name)
        axes.axvline(edges[name], color="grey", linestyle=":")
        axes.set_xscale("log")
        figure: Any = axes.figure
        figure.set_figheight(2.4)
        page.figure(
            axes, "The PSD. The dotted line is the edge of the effective band (the paper's Figures 2 and 5)."
        )
        row = {"Load": name, "Effective band [Hz]": edges[name], "Rate needed [Hz]": edges[name] * per_period}
        rows.append(row | {"Rate of the record [Hz]": torque.rate})
    page.table(rows, "The sampling rate that each band needs.", digits=3)


def filters(
    rows: Sequence[Mapping[str, Any]],
    recorded: Mapping[str, Channel],
    filtered: Mapping[str, Channel],
    unfiltered: Mapping[str, Channel],
) -> None:
    """Show the `rows` of damage ratios, and draw the first load's largest peak before and after interpolation."""
    from loadspec.plots.charts import lines

    page.table(rows, "The damage after interpolation, divided by the damage of the record.", digits=3)
    for name, torque in list(recorded.items())[:1]:
        middle = int(np.abs(torque.values).argmax())
        coarse: Any = torque[max(middle - 15, 0) : middle + 15]
        curves = {"Samples": (coarse.time, coarse.values)}
        for title, versions in (("With the filters", filtered), ("Without the filters", unfiltered)):
            near = versions[name].between(coarse.time[0], coarse.time[-1])
            curves[title] = near.time, near.values
        figure = lines({"": curves}, "Time [s]", labelled("Load", torque.unit), points=["Samples"])
        page.figure(figure, f"The largest peak of {name}.")


def frequencies(
    as_printed: Mapping[int, Floats], doubled: Mapping[int, Floats], tyres: Mapping[int, float]
) -> None:
    """Show Table 1's natural frequencies beside the recomputed ones, with the tyres' share of the first mode's energy."""
    rows = [
        {
            "Gear": gear,
            "Printed [Hz]": ", ".join(map(str, row[3])),
            "Tyres as printed [Hz]": ", ".join(f"{value:.2f}" for value in as_printed[gear]),
            "Tyres twice as stiff [Hz]": ", ".join(f"{value:.2f}" for value in doubled[gear]),
            "Mode 1: energy in the tyres": f"{tyres[gear]:.1%}",
        }
        for gear, row in printed.TABLE_1.items()
    ]
    page.table(
        rows, "The paper's Table 1, recomputed. The last column is for the stiffer tyres.", of_run=False
    )


def resonances(natural: Mapping[int, Floats], shapes: Mapping[int, Floats]) -> None:
    """Draw the mode shapes and the Campbell diagram in first and top gear. Each row of `shapes[gear]` is one mode."""
    from loadspec.plots.charts import lines
    from loadspec.plots.driveline import campbell

    charts = {
        f"Gear {gear}": {
            f"Mode {mode}": (np.arange(1, 5), shape / shape[np.abs(shape).argmax()])
            for mode, shape in enumerate(shapes[gear], 1)
        }
        for gear in (1, 8)
    }
    caption = "Mode shapes. Inertia 1 is the engine, 2 the converter, 3 the gearbox with the axles, and 4 the vehicle."
    page.figure(lines(charts, "Inertia", "Relative angle"), caption, of_run=False)
    figure = campbell({f"Gear {gear}": list(natural[gear]) for gear in (1, 8)}, _ORDERS, _RPM)
    page.figure(figure, "The Campbell diagram. Each circle is a resonance.", of_run=False)
    met = [row | {"gear": gear} for gear in natural for row in critical_speeds(natural[gear], _ORDERS, _RPM)]
    top = max(met, key=lambda row: row["speed_rpm"])
    page.text(
        f"In all eight gears, the resonances lie at or below {top['speed_rpm']:,.0f} rpm.",
        f"At that speed, order {top['order']} meets mode {top['mode']} in gear {top['gear']}.",
    )


def shaft_damage(load: "Measured", corrected: Sequence["Cycles"]) -> None:
    """Draw the corrected cycles of the three cases, or of one record, and the damage that they do."""
    from loadspec.plots.cycles import cumulative_damage

    ultimate = load.mean_stress and load.mean_stress.ultimate
    page.figure(
        cumulative_damage(_titled(corrected), load.slope),
        f"{load.name} after Goodman's correction, at slope {load.slope:g} and with an ultimate load of "
        f"{quantity(ultimate or np.inf, load.unit)} (the paper's Figures 11 and 12).",
    )


def _titled(results: Sequence[Any]) -> dict[str, Any]:
    """Name the results of the three cases, or of one record. The fullest case comes first, because it is the reference."""
    return dict(zip(CASES[::-1] if len(results) > 1 else ["Record"], results[::-1], strict=True))


def gear_damage(load: "Measured", revolutions: Sequence["Revolutions"]) -> None:
    """Draw the revolutions at each torque in the three cases, or in one record, and the damage that they do."""
    from loadspec.plots.charts import lines

    if not revolutions:
        page.text(f"No speed was named for {load.name} (--speed), so the damage of gears is skipped.")
        return
    slope, histograms, cumulative = load.settings.gear_slope, {}, {}
    # All cases get the same bins, because the revolutions in bins of unequal width cannot be compared.
    edges = np.histogram_bin_edges(
        [end(counts.torque) for counts in revolutions for end in (np.min, np.max)], 64
    )
    for title, counts in _titled(revolutions).items():
        turns = np.histogram(counts.torque, edges, weights=counts.turns)[0]
        histograms[title] = (edges[:-1] + edges[1:]) / 2, np.where(turns > 0, turns, np.nan)
        order = np.argsort(counts.torque)
        torque = counts.torque[order]
        damage = np.cumsum(counts.turns[order] * torque.clip(0) ** slope)
        shown = np.linspace(0, torque.size - 1, 2000).astype(int)
        cumulative[title] = torque[shown], 100 * damage[shown] / (revolutions[-1].damage(slope) or 1)
    axis = labelled("Torque", revolutions[-1].unit)
    figure = lines({"": histograms}, axis, "Revolutions in the bin", log="y")
    page.figure(figure, f"{load.name} (the paper's Figures 13a and 14a).")
    figure = lines({"": cumulative}, axis, "Damage up to this torque [%]")
    page.figure(figure, f"{load.name}, at slope {slope:g} (the paper's Figures 13b and 14b).")


def programmes(result: "StudyResult") -> None:
    """Show each load's block programme and warnings, and then the findings of the whole study."""
    for load in page.each(result.loads):
        page.text(block.test_plan(load), block.drives(load), story.miner(load))
        page.table(block.levels(load.programme), "As in programme.csv.")
        if load.revolutions:
            page.text(
                "For the gears, gearbox.csv has steps from the unfiltered record,",
                f"at a slope of {load.settings.gear_slope:g} (--gear-slope).",
            )
        page.warnings(load.findings)
    page.findings(result.findings)


def table_2(rms: Floats, ranges: Floats) -> None:
    """Show the RMS values and the ranges of the paper's Table 2 beside the recomputed ones, in the table's order."""
    cases = [
        (shaft, case, row)
        for shaft, table in printed.TABLE_2.items()
        for case, row in zip(CASES, table, strict=True)
    ]
    rows = [
        {
            "Signal": f"{shaft}, {case.lower()}",
            "RMS, printed": f"{row[5]:.3f}",
            "RMS, recomputed": f"{root:.3f}",
            "Range, printed": f"{row[3]:.3f}",
            "Range, recomputed": f"{span:.3f}",
        }
        for (shaft, case, row), root, span in zip(cases, rms, ranges, strict=True)
    ]
    page.table(rows, "The paper's Table 2, in Nm.", of_run=False)
