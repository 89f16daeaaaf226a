"""The tables and figures of the chapter on Zhang 2024."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from loadspec import plots
from loadspec.base.words import counted, labelled, number, percent
from loadspec.counting.cycles import Cycles
from loadspec.counting.matrices import range_mean_matrix
from loadspec.examples.printed import zhang2024 as printed
from loadspec.extrapolation.diagnostics.validation import Validation
from loadspec.extrapolation.result import Extrapolation
from loadspec.notebook.pages import page, story, tables
from loadspec.notebook.pages.claims import Claim
from loadspec.study.benches import block
from loadspec.study.result import StudyResult

__all__ = [
    "bandwidths",
    "counts",
    "damage",
    "deciding_numbers",
    "errors",
    "factors",
    "gains",
    "goodness_of_fit",
    "printed_errors",
    "programmes",
    "searches",
    "statistics",
    "worst_load",
]

Prediction = tuple[str, str]  # The name of a load, and the title of a method.
Checks = Mapping[Prediction, Sequence[Validation]]

_CLUSTERS, _FIXED, _REPEATED = "Clusters", "One bandwidth", "Repeated"
_STATISTICS = {"mean": "Mean", "deviation": "Standard deviation", "maximum": "Maximum"}
_MOST_CLUSTERS = 12


def _names(predictions: Mapping[Prediction, object]) -> list[str]:
    return list(dict.fromkeys(name for name, _ in predictions))


def counts(
    every: Mapping[str, Cycles], early: Mapping[str, Cycles], fitted: Sequence[str], share: float
) -> None:
    """Show the matrix of `every` cycle of each load, and the gated cycles of the `early` part, which is `share` of the record.

    A sentence names each load that is not among the `fitted` ones.
    """
    page.figure(
        plots.matrices({name: range_mean_matrix(cycles, 48) for name, cycles in every.items()}),
        "All cycles of the whole record, as a range-mean matrix (the paper's Figure 5).",
    )
    for name in every:
        if name not in fitted:
            page.text(
                f"The first part of {name} has too few cycles above the gate, so its fit and checks are skipped."
            )
    if fitted:
        page.figure(
            plots.points({name: early[name] for name in fitted}),
            f"The cycles above the gate in the first {percent(share)} of the record. Each point is one cycle "
            "(the paper's Figures 1 and 6).",
        )


def searches(fits: Mapping[Prediction, Extrapolation]) -> None:
    """Show how the clusters of the first load were found, a table of them, and a figure of every load's clusters."""
    models = {name: fits[name, _CLUSTERS].model for name in _names(fits)}
    if not models:
        return
    name, model = next(iter(models.items()))
    rounds = [found for found in dict.fromkeys(model.clustering.rounds) if found]
    curves = {
        f"Round {order}": (np.arange(1, len(found.history) + 1), found.history)
        for order, found in enumerate(rounds[:4], 1)
    }
    if curves:
        page.figure(
            plots.lines({"": curves}, "Rank j of the neighbour", "Number of clusters"),
            f"The first rounds of the search for {name}. A round ends when four ranks in a row give the same number.",
        )
    rows = [
        {"Rank j" if title == "K" else title: value for title, value in row.items()}
        for row in tables.clusters(model, _MOST_CLUSTERS)
    ]
    total = len(model.clustering.rounds)
    shortened = " Only the first six and the last six are listed." if total > _MOST_CLUSTERS else ""
    page.table(rows, f"{name} has {counted(total, 'cluster')} (the paper's Tables 1 and 2).{shortened}", 3)
    page.figure(
        plots.clusters(models),
        "The colour shows the round in which a cycle's cluster was found (the paper's Figure 7).",
    )


def bandwidths(fits: Mapping[Prediction, Extrapolation]) -> None:
    """Show each load's bandwidths in amplitude by both methods, and say if many cycles get almost no bandwidth."""
    rows, remarks = [], []
    for name in _names(fits):
        model, fixed = fits[name, _CLUSTERS].model, fits[name, _FIXED].model.amplitude_bandwidth[0]
        widths, cycles = model.amplitude_bandwidth, model.cycles
        rows.append(
            {
                "Load": labelled(name, cycles.unit),
                "Clusters": len(model.clustering.rounds),
                "Narrowest": widths.min(),
                "Widest": widths.max(),
                "At the largest cycle": widths[cycles.amplitude.argmax()],
                _FIXED: fixed,
            }
        )
        if (share := cycles[widths < fixed / 100].total / cycles.total) > 0.05:
            remarks.append(
                f"In {name}, {percent(share)} of the cycles get less than a hundredth of the one bandwidth, so they are "
                "in effect only repeated. The rule gives such a bandwidth to a cluster of nearly equal values. A coarse "
                "sensor leaves such clusters after the drift is removed."
            )
    page.table(rows, "The clusters' bandwidths in amplitude, and the one bandwidth for all cycles.", 3)
    page.text(remarks)


def statistics(
    checks: Checks, drawn: Mapping[Prediction, Sequence[Cycles]], whole: Mapping[str, Cycles]
) -> None:
    """Show the first load's draws as points, and the amplitudes' statistics in the `whole` record and each prediction."""
    rows = []
    for (name, title), own in checks.items():
        load = labelled(name, whole[name].unit)
        pairs = {
            heading: np.median([getattr(c, key) for c in own], axis=0) for key, heading in _STATISTICS.items()
        }
        if title == _CLUSTERS:
            row = {"Load": load, "Cycles of": "Whole record", "Number": round(whole[name].total)}
            rows.append(row | {heading: pair[1] for heading, pair in pairs.items()})
        row = {"Load": load, "Cycles of": title, "Number": round(drawn[name, title][0].total)}
        rows.append(row | {heading: pair[0] for heading, pair in pairs.items()})
    for name in _names(checks)[:1]:
        clouds = {title: drawn[name, title][0] for title in (_CLUSTERS, _FIXED)}
        page.figure(
            plots.points({"Whole record": whole[name]} | clouds, columns=3),
            f"{name}: the whole record, and the first draw of each method (the paper's Figure 8).",
        )
    page.table(rows, "The number of cycles and the statistics of their amplitudes (the paper's Table 3).", 3)


def errors(found: Mapping[Prediction, Mapping[str, float]]) -> None:
    """Show the relative error of each prediction in the mean, the standard deviation and the maximum of the amplitudes."""
    rows = [
        {"Load": name, "Method": title} | {heading: percent(own[key]) for key, heading in _STATISTICS.items()}
        for (name, title), own in found.items()
    ]
    page.table(rows, "The errors of these statistics (the paper's Table 4).")


def goodness_of_fit(
    found: Mapping[Prediction, Mapping[str, float]],
    checks: Checks,
    drawn: Mapping[Prediction, Sequence[Cycles]],
    whole: Mapping[str, Cycles],
) -> None:
    """Show the first load's histograms and spectra, and a table of each prediction's correlations and R².

    `found` has the keys "amplitudes" and "means" for the correlations, and "r_squared".
    """
    names, rows = _names(found), []
    for name in names[:1]:
        first = {title: checks[name, title][0] for title in (_CLUSTERS, _FIXED)}
        page.figure(
            plots.histograms(first, whole[name].unit, "Whole record"),
            f"{name}: the histograms of the first draws (the paper's Figure 9).",
        )
        page.figure(
            plots.spectra({title: drawn[name, title][0] for title in first} | {"Whole record": whole[name]}),
            f"{name}: the cumulative spectra of the first draws (the paper's Figure 10).",
        )
    for (name, title), own in found.items():
        lowest = whole[name].amplitude.min()
        spilled = np.median([draw[draw.amplitude < lowest].total / draw.total for draw in drawn[name, title]])
        row = {"Load": name, "Method": title, "ρ, amplitudes": own["amplitudes"], "ρ, means": own["means"]}
        rows.append(row | {"R²": own["r_squared"], "Cycles below the gate": percent(spilled)})
    page.table(rows, "The correlations and R² (the paper's Table 5).")
    if names:
        wins = sum(found[n, _REPEATED]["r_squared"] > found[n, _CLUSTERS]["r_squared"] for n in names)
        page.text(
            "Simply repeating the first part gives a higher R² than the clusters do in "
            f"{wins} of {counted(len(names), 'load')}."
        )


def gains(by_bins: Mapping[int, Sequence[float]]) -> None:
    """Say in how many loads the clusters have the higher R². `by_bins` gives each load's gain in R², by the number of bins."""
    wins = {bins: sum(gain > 0 for gain in found) for bins, found in by_bins.items()}
    page.text(
        [
            f"With {bins} bins, the clusters have the higher R² in {wins[bins]} of {counted(len(found), 'load')}."
            for bins, found in by_bins.items()
        ],
        "The ranking therefore depends on the bins, and is weak evidence." * (len(set(wins.values())) > 1),
    )


def damage(checks: Checks, expected: Mapping[Prediction, float]) -> None:
    """Show the `expected` damage ratio of each prediction beside those of its draws, and say whether one draw can rank them."""
    rows, widest = [], 0.0
    for (name, title), own in checks.items():
        ratios = [check.damage_ratio for check in own]
        widest = max(widest, max(ratios) - min(ratios))
        row = {"Load": name, "Method": title, "Expected": expected[name, title]}
        rows.append(row | {"Median": np.median(ratios), "Least": min(ratios), "Greatest": max(ratios)})
    page.table(
        rows,
        "The expected damage ratio, and the median, least and greatest ratio of the draws (the paper's Table 6).",
        3,
    )
    if rows:
        gap = max(abs(expected[name, _CLUSTERS] - expected[name, _FIXED]) for name in _names(checks))
        page.text(
            f"The expected ratios of the two kernel methods differ by up to {gap:.3f}.",
            f"The draws of one method differ by up to {number(widest, 2)}.",
            "A single draw therefore cannot show which method is better." if widest > gap else "",
        )


def factors(ratios: Mapping[Prediction, Sequence[Sequence[float]]]) -> None:
    """Show the damage ratios at the factors of the paper's Table 7. Each prediction has one list of draws for each factor."""
    for name in _names(ratios):
        rows = [
            {"Factor": factor}
            | {
                title: f"{np.median(own[row]):.3f} ({min(own[row]):.3f} to {max(own[row]):.3f})"
                for (load, title), own in ratios.items()
                if load == name
            }
            for row, factor in enumerate(printed.TABLE_7)
        ]
        page.table(
            rows,
            f"{name}: the median damage ratio of the draws, with the least and the greatest (the paper's Table 7).",
        )


def programmes(result: StudyResult) -> None:
    """Show each load's test plan, levels and warnings, and then the findings of the whole study."""
    for load in page.each(result.loads):
        page.text(block.test_plan(load), block.drives(load), story.miner(load))
        page.table(block.levels(load.programme), "The levels of the programme, as in programme.csv.")
        page.warnings(load.findings)
    page.findings(result.findings)


def printed_errors(recomputed: Mapping[tuple[int, str, int], tuple[float, bool]]) -> None:
    """Show the errors of the paper's Table 4 beside those that follow from its Table 3.

    A key is the wheel, the statistic and the method (0 for clusters, 1 for one bandwidth). Its value is the error in per
    cent, and whether the printed error agrees with it.
    """
    rows = []
    for wheel, errors_in_table in printed.TABLE_4.items():
        for statistic, pair in errors_in_table.items():
            row = {"Wheel": wheel, "Statistic": _STATISTICS[statistic]}
            for method, title in enumerate((_CLUSTERS, _FIXED)):
                error, agrees = recomputed[wheel, statistic, method]
                row[f"{title}: printed"] = f"{pair[method]:.1f}%"
                row[f"{title}: recomputed"] = f"{error:.2f}%" + ("" if agrees else " *")
            rows.append(row)
    caption = "The errors in the paper's Table 4, and those from its Table 3. A star marks a gap that rounding cannot explain."
    page.table(rows, caption, of_run=False)


def deciding_numbers(numbers: Mapping[str, Mapping[str, float]]) -> None:
    """Show the numbers that decide the verdicts. `numbers` gives each load's value, by the name of the measure."""
    names = list(dict.fromkeys(name for values in numbers.values() for name in values))
    rows = [
        {"Measure": measure} | {name: number(values[name]) if name in values else "" for name in names}
        for measure, values in numbers.items()
        if values
    ]
    page.table(rows, "The numbers that decide the verdicts.")


def worst_load(
    conclusion: str,
    paper: str,
    measure: str,
    values: Mapping[str, float],
    *,
    above: float | None = None,
    below: float | None = None,
) -> Claim:
    """Return a claim that must hold for every load, so that the load with the worst value decides.

    `values` gives each load's value of the `measure`. Give one bound: `above` or `below`. The claim is not testable if no load
    has a value.

    Examples
    --------
    >>> worst_load("The fit is good.", "Table 5", "R²", {"Left": 0.995, "Right": 0.98}, above=0.99).value
    0.98
    """
    known = [value for value in values.values() if not math.isnan(value)]
    worst = (max if above is None else min)(known, default=None)
    named = f"{measure}, in the worst load," if len(known) > 1 else measure
    reason = "There are too few cycles or clusters to give this number."
    return Claim(conclusion, paper, named, worst, above=above, below=below, reason=reason)
