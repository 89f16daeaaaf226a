"""The tables and figures of the chapter on Yang's paper."""

from collections.abc import Mapping, Sequence

import numpy as np

from loadspec import plots
from loadspec.base.checks import Flags
from loadspec.base.errors import LoadspecError
from loadspec.base.words import counted, duration, labelled, number, quantity
from loadspec.bench.stages import StagedSpectrum
from loadspec.conditioning.stationarity import UnitRoot
from loadspec.counting.cycles import Cycles
from loadspec.counting.spectrum import cumulative_spectrum
from loadspec.examples.printed import yang2023 as printed
from loadspec.extrapolation.diagnostics.validation import Validation
from loadspec.extrapolation.methods.peaks import pareto
from loadspec.extrapolation.methods.peaks.excursions import Side
from loadspec.extrapolation.methods.peaks.pot import ParetoTail, fit_tail
from loadspec.extrapolation.methods.peaks.thresholds import Search, code_length, grey_grade
from loadspec.notebook.pages import page, story, tables
from loadspec.signal.channel import Channel
from loadspec.study.benches import block
from loadspec.study.steps.life import Assessed

__all__ = [
    "agreement",
    "candidates",
    "chance_of_range",
    "conditioning",
    "evidence",
    "fits",
    "grade_scatter",
    "levels",
    "mean_excess",
    "numbers",
    "printed_fits",
    "programme",
    "redrawn",
    "searches",
    "spectrum_gap",
    "stages",
    "stationarity",
    "work_stages",
]

Searches = Mapping[
    str, Mapping[str, Search]
]  # The keys are the name of the tail, and then the method of search.
Intervals = Mapping[str, tuple[float, float]]


def numbers(values: Mapping[str, float | None], caption: str, of_run: bool = True) -> None:
    """Show a table of named numbers. A value of None is left out. `of_run` is False for the paper's printed numbers."""
    rows = [
        {"Quantity": name, "Value": number(value, 3)} for name, value in values.items() if value is not None
    ]
    page.table(rows, caption, of_run=of_run)


def conditioning(steps: Mapping[str, Channel], label: str) -> None:
    """Show the recording `label` after each step of its conditioning, as a figure and as a table of statistics."""
    page.figure(
        plots.histories(dict(steps)),
        f"The recording “{label}” at each step (compare the paper's Figures 3 to 5).",
    )
    rows = tables.statistics(dict(steps))
    for row, channel in zip(rows, steps.values(), strict=True):
        row[labelled("Median", channel.unit)] = float(np.median(channel.values))
    page.table(rows, "The statistics at each step (compare the paper's Table 2).")


def stationarity(test: UnitRoot | None) -> None:
    """Show the result of the augmented Dickey-Fuller test. None means that the record is too short for it."""
    if test is None:
        page.text("The record is too short, so the test is skipped.")
        return
    finding = "does not wander" if test.p_value < 0.05 else "may wander"
    p_value = number(test.p_value, 3) if test.p_value else "almost 0"
    page.text(f"The test gives a p-value of {p_value}, so the mean {finding}.")


def candidates(
    smooth: Channel, cleaned: Channel, upper: Sequence[float] | None, lower: Sequence[float] | None
) -> tuple[dict[str, Side], dict[str, tuple[float, float]]]:
    """Return the tails of `smooth` that can be fitted, and the interval of candidate thresholds of each, both by name.

    `upper` and `lower` are intervals that the user gives. `cleaned` is the record before its trend was removed. A sentence
    is shown for each tail that is skipped.
    """
    sides, intervals = {}, {}
    for sign, given in ((1, upper), (-1, lower)):
        side = Side(smooth.values, sign)
        skipped = f"The {side.name} tail is skipped and stays as it is, because"
        # Removing the trend hides an end stop, so it is looked for in the record before that step.
        if not given and Side(cleaned.values, sign).saturated:
            page.text(skipped, "the load runs against an end stop there.")
            continue
        try:
            low, high = sorted(given or side.linear_interval())
        except LoadspecError:
            page.text(skipped, "it has too few excursions.")
            continue
        if not given and (low < cleaned.values.min() or high > cleaned.values.max()):
            page.text(skipped, "conditioning has moved it outside the measured range.")
            continue
        sides[side.name], intervals[side.name] = side, (low, high)
    return sides, intervals


def mean_excess(sides: Mapping[str, Side], intervals: Intervals, unit: str) -> None:
    """Show the mean excess, the shape and the modified scale of each tail against the threshold."""
    if not sides:
        return
    curves = {
        name: side.diagnose(np.linspace(side.span(share=1)[0], side.extreme, 60))
        for name, side in sides.items()
    }
    page.figure(
        plots.diagnostics(curves, intervals, unit),
        "The mean excess (compare the paper's Figures 6 and 7), and the fitted shape and modified scale. The blue bands "
        "reach two standard errors to each side. The orange bands hold the candidate thresholds.",
    )


def searches(found: Searches, intervals: Intervals, step: float, unit: str) -> None:
    """Show the results of the grid, the genetic algorithm and the scan for each tail. `step` is the step of Eq. 13."""
    if not found:
        page.text("There is no tail to fit, so the search is skipped.")
        return
    axis = labelled("Threshold", unit)
    rows = [
        {"Tail": name, "Search": method, axis: search.threshold, "Grade": search.grade}
        | {
            "Gain over the grid": f"{search.grade / three['grid'].grade - 1:+.2%}",
            "Fits made": search.grades.size,
        }
        for name, three in found.items()
        for method, search in three.items()
    ]
    page.table(rows, "The best threshold of each search (compare the paper's Table 5).")
    grades, progress = {}, {}
    for name, three in found.items():
        (low, high), best, title = intervals[name], three["genetic"], f"{name.capitalize()} tail"
        at_end = best.threshold in three["scan"].thresholds[[0, -1]]
        page.text(
            f"The {name} candidates run from {number(low)} to {quantity(high, unit)}.",
            f"With a step of {quantity(step, unit)}, Eq. 13 gives {code_length(low, high, step)} bits.",
            "The best threshold lies at an end of this interval, so a better one may lie outside."
            if at_end
            else "",
        )
        scan, grid = (
            (s.thresholds[s.grades > 0], s.grades[s.grades > 0]) for s in (three["scan"], three["grid"])
        )
        grades[title] = {"Scan": scan, "Grid": grid, "Genetic algorithm": (best.threshold, best.grade)}
        generations = np.arange(1, len(best.progress) + 1)
        progress[title] = {
            "Best": (generations, best.progress[:, 0]),
            "Mean": (generations, best.progress[:, 1]),
        }
    figure = plots.lines(grades, axis, "Grade", points=["Grid", "Genetic algorithm"])
    page.figure(figure, "The grade at every candidate threshold (compare the paper's Table 3).")
    figure = plots.lines(progress, "Generation", "Grade")
    page.figure(figure, "The best and the mean grade of each generation (compare the paper's Figure 8).")


def grade_scatter(tail: ParetoTail, other: float, resolution: float, seed: int, samples: int = 100) -> float:
    """Return the standard deviation of the difference between the grades at two thresholds, if only chance acts.

    `tail` is the fit at the threshold nearer to the middle of the load, and `other` is the second threshold. The simulated
    excesses follow that fit exactly, so the Pareto distribution is equally right at both thresholds.
    """
    rng, shift, differences = np.random.default_rng(seed), abs(other - tail.threshold), []
    for _ in range(samples):
        excesses = np.sort(tail.law.excess_at(1 - rng.random(tail.excesses.size)))
        pair = excesses, excesses[excesses > shift] - shift
        if pair[1].size >= 3:
            inner, outer = (grey_grade(y, pareto.fit(y).quantiles(y.size), resolution) for y in pair)
            differences.append(inner - outer)
    return float(np.std(differences)) if len(differences) > 1 else float("nan")


def evidence(sides: Mapping[str, Side], found: Searches, resolution: float, seed: int) -> list[float]:
    """Show and return, for each tail, the genetic algorithm's gain in grade divided by the scatter that chance causes."""
    rows, ratios = [], []
    for name, side in sides.items():
        grid, genetic = found[name]["grid"], found[name]["genetic"]
        inner, outer = sorted((grid.threshold, genetic.threshold), reverse=side.sign < 0)
        gain, scatter = (
            genetic.grade - grid.grade,
            grade_scatter(fit_tail(side, inner), outer, resolution, seed),
        )
        ratios.append(gain / scatter if scatter else 0.0)
        cells = {"Gain in grade": gain, "Scatter by chance": scatter, "Gain / scatter": ratios[-1]}
        rows.append({"Tail": name} | {title: number(value, 3) for title, value in cells.items()})
    page.table(rows, "The genetic algorithm's gain over the grid, compared with chance.")
    return ratios


def fits(sides: Mapping[str, Side], found: Searches, unit: str) -> None:
    """Show the table of the Pareto fits at the thresholds that the grid and the genetic algorithm have chosen."""
    rows = []
    for name, side in sides.items():
        for method in ("grid", "genetic"):
            tail = fit_tail(side, found[name][method].threshold)
            end = tail.threshold + tail.sign * tail.law.end_point
            rows.append(
                {
                    "Tail": name,
                    "Search": method,
                    labelled("Threshold", unit): tail.threshold,
                    "Excursions": tail.excesses.size,
                    "Shape": tail.law.shape,
                    labelled("Scale", unit): tail.law.scale,
                    labelled("End point", unit): number(end) if np.isfinite(end) else "none",
                }
            )
    page.table(rows, "The fits (compare the paper's Tables 4 and 6).")


def redrawn(smooth: Channel, history: Channel, longer: Mapping[int, Channel]) -> None:
    """Show a redrawn `history` over the record `smooth` in close-up, and the `longer` histories by their repetitions."""
    middle = int(np.abs(history.values - smooth.values).argmax())
    figure = plots.overlaid(
        {"Conditioned": smooth, "Redrawn": history}, slice(max(middle - 150, 0), middle + 150)
    )
    page.figure(
        figure,
        "The place where redrawing has changed the load most. Between the thresholds, nothing changes.",
    )
    titled = {counted(repetitions, "repetition"): channel for repetitions, channel in longer.items()}
    page.figure(
        plots.histories(titled, same_scale=True),
        "Redrawn repetitions of the record, or of its first million samples (compare the paper's Figure 10).",
    )


def spectrum_gap(cycles: Cycles, reference: Cycles, start: float) -> float:
    """Return the largest difference in amplitude between two cumulative spectra, divided by the reference's largest amplitude.

    The spectra are compared at equal numbers of cycles, from `start` cycles up to the total of the `reference`.
    """
    counts = np.geomspace(start, max(reference.total, start), 400)
    first, second = (
        np.append(spectrum.amplitude, 0)[np.searchsorted(spectrum.cycles, counts - 1e-6)]
        for spectrum in map(cumulative_spectrum, (cycles, reference))
    )
    return float(np.abs(first - second).max() / reference.max_amplitude)


def agreement(cycles: Cycles, reference: Cycles, checks: Mapping[str, Validation]) -> None:
    """Show the spectrum of ten redrawn repetitions with that of ten plain ones, and the histograms of the `checks`."""
    figure = plots.spectra({"Ten repetitions, redrawn": cycles, "Ten repetitions, unchanged": reference})
    page.figure(
        figure, "The cumulative spectra of the first draw and of the record (compare the paper's Figure 11)."
    )
    figure = plots.histograms(checks, reference.unit, "Conditioned")
    page.figure(figure, "The amplitudes and the means of the cycles (compare the paper's Figure 12).")


def work_stages(history: Channel, flags: Mapping[str, Flags]) -> None:
    """Show the start of a history on a background that is coloured by stage. `flags` marks the samples of each stage."""
    if len(flags) == 1:
        page.text("There is only one stage, so the split is skipped.")
        return
    codes = np.select(list(flags.values()), range(len(flags)), -1)
    changes = np.flatnonzero(np.diff(codes))[: 2 * len(flags)]
    window = slice(changes[-1] if changes.size > len(flags) else None)
    figure = plots.with_modes(history, codes, list(flags), window)
    page.figure(figure, "The first passes through the stages (compare the paper's Figure 13).")


def levels(spectrum: StagedSpectrum) -> None:
    """Show the amplitude and the number of cycles of each level, for a spectrum whose cycles are already on levels."""
    rows = []
    for stage in spectrum.stages:
        for title, cells in (
            (labelled("amplitude", stage.cycles.unit), [number(a, 3) for a in stage.cycles.amplitude]),
            ("cycles", [number(n) for n in stage.cycles.count]),
        ):
            rows.append(
                {"Stage": stage.name, "Level": title} | {str(i): cell for i, cell in enumerate(cells, 1)}
            )
    page.table(rows, "The cycles of one repetition on their levels (compare the paper's Table 8).")


def stages(spectrum: StagedSpectrum, caption: str) -> None:
    """Show each stage's cycles and equivalent amplitude by the paper's equations, and the mean and the load that are ours."""
    unit = spectrum.stages[0].cycles.unit
    rows = [
        {
            "Stage": row["stage"],
            "One pass": duration(row["measured_seconds"]) if row["measured_seconds"] else None,
            "Cycles": round(row["cycles"]),
            labelled("Equivalent amplitude", unit): row["amplitude"],
            labelled("Our mean", unit): row["mean"],
            labelled("Our equivalent load", unit): row["load"],
        }
        for row in spectrum.rows()
    ]
    page.table(rows, f"{caption} The last two columns are this book's own, and are not in the paper.")


def programme(load: Assessed) -> None:
    """Show how to run the finished test of a load, with the table of its levels and its warnings."""
    page.text(block.test_plan(load), block.drives(load), story.miner(load))
    page.table(
        block.levels(load.programme), "The programme has one level for each stage, as in programme.csv."
    )
    page.text(
        "The lifetime spectrum in results.json consists of the stages' cycles on their levels.",
        "The checks in that file and the warnings below are about that spectrum, and not about a redrawn history.",
    )
    page.warnings(load.findings)


def printed_fits() -> None:
    """Show what each fit of the paper's Tables 4 and 6 implies, beside the largest excess that its Table 2 allows."""
    rows = []
    for title, table in (("Table 4", printed.TABLE_4), ("Table 6", printed.TABLE_6)):
        for name, sign in (("upper", 1), ("lower", -1)):
            threshold, scale, shape = table[name]
            law = pareto.Pareto(shape, scale / 100)
            loads = {
                "Mean excess of the fit [kN]": law.scale / (1 - shape),
                "Largest measured excess [kN]": abs(printed.EXTREMES[sign > 0] - threshold),
                "End point [kN]": threshold + sign * law.end_point,
            }
            rows.append(
                {"Fit": f"{title}, {name}", "Shape": shape} | {k: f"{v:.3f}" for k, v in loads.items()}
            )
    page.table(rows, "What the printed fits imply.", of_run=False)


def chance_of_range(span: float) -> float:
    """Return the probability that one peak and one valley, drawn from the fits of Table 6, are over `span` kN apart."""
    (high, *upper), (low, *lower) = printed.TABLE_6["upper"], printed.TABLE_6["lower"]
    peaks, valleys = (pareto.Pareto(shape, scale / 100) for scale, shape in (upper, lower))
    edges = np.linspace(0, peaks.end_point, 4001)
    needed = span - (high - low) - (edges[1:] + edges[:-1]) / 2
    return float(-np.diff(peaks.survival(edges)) @ valleys.survival(needed))
