"""The tables and figures of the chapter on Ma's paper.

A function that shows a number on which a verdict rests also returns that number, so the two cannot differ.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from loadspec import plots
from loadspec.base.checks import Floats
from loadspec.base.markup import Rows
from loadspec.base.words import counted, labelled, number, percent
from loadspec.bench.programme import Programme
from loadspec.counting.cycles import Cycles
from loadspec.counting.matrices import Matrix
from loadspec.counting.rainflow import rainflow
from loadspec.examples.printed import ma2022 as printed
from loadspec.extrapolation.result import Extrapolation
from loadspec.fatigue.damage import damage_ratio, pseudo_damage
from loadspec.notebook.chapter import Chapter
from loadspec.notebook.pages import page, story
from loadspec.notebook.pages.papers.ma2022_gears import gear_duties, gear_lives, gear_routes, torque_durations
from loadspec.notebook.pages.papers.ma2022_printed import field_intervals, pairs, table_2, table_4, table_7
from loadspec.notebook.runs import Measurement, stretches
from loadspec.signal.channel import Channel
from loadspec.study.steps.measure import Measured

__all__ = [
    "bandwidths",
    "burrs",
    "choice",
    "damage_steps",
    "field_intervals",
    "furthest_from_one",
    "gear_duties",
    "gear_lives",
    "gear_routes",
    "held_out",
    "kernels",
    "levels",
    "matrices",
    "pairs",
    "record",
    "repeatability",
    "split",
    "table_2",
    "table_4",
    "table_7",
    "title",
    "torque_durations",
]

Portion = tuple[str, str]  # The name of a load and an operating mode.
Runs = Mapping[tuple[str, str], Measurement]  # A key is the name of a load and the label of a run.
Signals = Mapping[tuple[str, str], Channel]  # The keys are those of Runs.


def title(portion: Portion) -> str:
    """Return the title of a portion, which is given as the name of its load and its mode."""
    return f"{portion[1]}: {portion[0]}"


def furthest_from_one(ratios: Iterable[float]) -> float | None:
    """Return the ratio that differs from 1 by the largest factor, or None if there is no ratio."""
    return max(ratios, key=lambda ratio: abs(np.log(ratio)) if ratio else np.inf, default=None)


def record(chapter: Chapter, runs: Runs) -> None:
    """Say where the data come from, and draw each load of the first run."""
    page.text(story.provenance(chapter.result))
    _, first = next(iter(runs))
    signals = {name: run.signal for (name, label), run in runs.items() if label == first}
    page.figure(plots.histories(signals), f"The loads of {first}.")


def burrs(runs: Runs, deburred: Signals, gated: Signals) -> float | None:
    """Show what the five-sigma rule and the gate do. Return the share of the glitches that the rule removes.

    A glitch is a sample that loadspec's own cleaning replaces. If there is none, the result is None.
    """
    key = next(iter(runs))
    before, after = runs[key].signal, gated[key]
    middle = int(np.abs(before.values - after.values).argmax())
    page.figure(
        plots.histories({"Before": before, "After": after}, slice(max(middle - 400, 0), middle + 400)),
        f"{key[0]} in {key[1]}, around the sample that changes most (the paper's Figure 2). "
        "Each panel has its own scale.",
    )
    removed = glitches = caught = 0
    for key, run in runs.items():
        is_removed = deburred[key].values != run.signal.values
        is_glitch = run.cleaned.values != run.signal.values
        removed += int(is_removed.sum())
        glitches += int(is_glitch.sum())
        caught += int((is_removed & is_glitch).sum())
    said = [f"In all loads and runs together, the five-sigma rule replaces {counted(removed, 'sample')}."]
    if any(run.is_cleaned for run in runs.values()):
        said.append("The cleaning that you asked for came first, so the rule works on a cleaned load.")
    else:
        said.append(f"loadspec's own cleaning finds {counted(glitches, 'glitch', 'glitches')}.")
    if glitches:
        said.append(
            f"The rule catches {caught:,} of them, which is a share of {number(caught / glitches, 3)}."
        )
    if removed > caught:
        said.append(
            f"It also replaces {counted(removed - caught, 'sample')} that loadspec keeps as real load."
        )
    page.text(said)
    return caught / glitches if glitches else None


def _spread(statistics: Sequence[Sequence[float]]) -> float:
    """Return the largest difference between runs in the maxima, means or standard deviations, divided by the mean of the last."""
    return float(np.ptp(statistics, axis=1).max() / np.mean(statistics[2]))


def repeatability(
    chapter: Chapter,
    joined: Mapping[Portion, Mapping[str, Channel]],
    damage: Mapping[Portion, Mapping[str, float]],
) -> tuple[float | None, float]:
    """Show the statistics and the pseudo-damage of each portion in each run. Both are given by portion, and then by run.

    Return the largest difference between the runs in a maximum, a mean or a standard deviation, in standard deviations of
    that portion. The first value is for these data, or None with one run. The second is for the paper's Table 2.
    """
    order = [run.record.label for run in chapter.loads[0].groups[0].runs]
    rows, spreads = [], {}
    for portion, signals in joined.items():
        statistics = [(x.values.max(), x.values.mean(), x.values.std()) for x in signals.values()]
        for (label, signal), (highest, mean, sigma) in zip(signals.items(), statistics, strict=True):
            row = {"Portion": labelled(title(portion), signal.unit), "Run": order.index(label) + 1}
            row |= {"Maximum": highest, "Mean": mean, "σ": sigma}
            rows.append(row | {"Pseudo-damage": number(damage[portion][label], 3)})
        if len(signals) > 1:
            spreads[portion] = _spread(np.transpose(statistics).tolist())
    page.table(
        rows, "Each portion in each run (the paper's Tables 2 and 3). A portion without cycles has no row.", 3
    )
    in_paper = max(_spread(statistics) for statistics in printed.TABLE_2_RUNS.values())
    if not spreads:
        return None, in_paper
    widest = max(spreads, key=lambda portion: spreads[portion])
    page.text(
        f"The runs differ most in the portion “{title(widest)}”. There, the maximum, the mean or σ changes from run to run by",
        f"{number(spreads[widest], 3)} times that portion's σ. In the paper's Table 2, the largest such change is",
        f"{number(in_paper, 3)} times σ.",
    )
    return spreads[widest], in_paper


def choice(chapter: Chapter, labels: Sequence[str], shares: Floats, chosen: str) -> None:
    """Say which run is used, and show the settings. `shares` has a row for each load and a column for each run."""
    if len(labels) > 1:
        column = labels.index(chosen)
        page.text(
            f"Run {column + 1} ({chosen}) is used from here on.",
            [
                f"For {load.name}, its damage per length is {percent(share)} of that of the most damaging run."
                for load, share in zip(chapter.loads, shares[:, column], strict=True)
            ],
        )
    else:
        page.text("There is only one run, so the choice is skipped.")
    chapter.show_settings()


def split(load: Measured, run: Measurement, gated: Channel, portions: Cycles) -> None:
    """Say how much damage the split into modes removes and adds. `portions` holds the cycles of all modes of the load."""
    if len(run.conditions) == 1:
        page.text(f"{load.name} has only one mode, so the split is skipped.")
        return
    inside = sum(
        pseudo_damage(rainflow(piece, "half"), load.slope)
        for flags in run.conditions.values()
        for piece in stretches(gated, flags)
    )
    # With half cycles on both sides, the difference is only what crosses from one stretch to the next.
    between = max(1 - inside / pseudo_damage(rainflow(gated, "half"), load.slope), 0)
    kept = damage_ratio(portions, rainflow(gated, "repeat"), load.slope)
    page.text(
        f"{load.name}: cutting the run at every change of mode takes away {percent(between)} of its damage.",
        f"After the stretches of each mode are joined, the portions hold {percent(kept)} of the run's damage.",
    )


def matrices(binned: Mapping[Portion, Matrix], caption: str) -> None:
    """Draw the rainflow matrix of each portion."""
    figure = plots.matrices({title(portion): matrix for portion, matrix in binned.items()})
    page.figure(figure, f"{caption} The vertical axis shows the range, which is twice the amplitude.")


def bandwidths(adaptive: Mapping[Portion, Any], fixed: Mapping[Portion, Any]) -> None:
    """Show the bandwidths of each portion's adaptive kernels, and draw both densities for the portion with the most cycles."""
    if not adaptive:
        page.text("No portion has enough cycles, so the kernels are skipped.")
        return
    rows = []
    for portion, model in adaptive.items():
        widen, cycles = model.local_factors, model.cycles
        rows.append(
            {
                "Portion": labelled(title(portion), cycles.unit),
                "Cycles": round(cycles.total),
                "h, amplitude": model.amplitude_bandwidth[0] / widen[0],
                "h, mean": model.mean_bandwidth[0] / widen[0],
                "Smallest λ": widen.min(),
                "Largest λ": widen.max(),
                "λ of the largest cycle": widen[cycles.amplitude.argmax()],
            }
        )
    page.table(rows, "The bandwidths h and the local factors λ.", 3)
    portion = max(adaptive, key=lambda portion: adaptive[portion].cycles.total)
    both = {"One bandwidth": fixed[portion], "Adaptive": adaptive[portion]}
    page.figure(
        plots.densities(both, adaptive[portion].cycles),
        f"The two densities for “{title(portion)}”. Each dot is an occupied cell of the matrix. "
        "From one contour to the next, the density changes by a factor of ten.",
    )


def held_out(
    adaptive: Mapping[Portion, Any], fixed: Mapping[Portion, Any], unseen: Mapping[Portion, Sequence[Cycles]]
) -> float | None:
    """Show how well the two densities predict the `unseen` cycles, which come from the runs that were not used.

    Return the geometric mean, over all these cycles, of the adaptive density divided by the density with one bandwidth.
    Without such cycles, the result is None.
    """
    rows, logarithms, counts = [], [], []
    for portion, model in adaptive.items():
        if not unseen[portion]:
            continue
        cycles = sum(unseen[portion][1:], unseen[portion][0])
        # A cycle far from all kernels has a density that rounds to zero.
        wide, plain = (
            np.maximum(fit.density(cycles.amplitude, cycles.mean), 1e-300) for fit in (model, fixed[portion])
        )
        logarithms.append(np.average(np.log(wide) - np.log(plain), weights=cycles.count))
        counts.append(cycles.total)
        rows.append((title(portion), cycles.total, logarithms[-1]))
    if not rows:
        page.text("There is no other run to predict, so this comparison is skipped.")
        return None
    rows.append(("All portions", sum(counts), np.average(logarithms, weights=counts)))
    page.table(
        [
            {
                "Portion": name,
                "Cycles of other runs": round(count),
                "Adaptive ÷ one bandwidth": number(np.exp(mean), 3),
            }
            for name, count, mean in rows
        ],
        "The ratio of the two densities at the cycles of the other runs, as a geometric mean.",
    )
    return float(np.exp(rows[-1][2]))


def kernels(
    fits: Mapping[Portion, Extrapolation],
    damage: Mapping[Portion, float],
    reach: Mapping[Portion, float],
    drawn: Mapping[Portion, Sequence[Cycles]],
) -> None:
    """Show what the kernels do to their own input: the ratios of `damage`, and of the largest amplitudes (`reach`)."""
    rows = []
    for portion in damage:
        damages = [pseudo_damage(draw, fits[portion].slope) for draw in drawn[portion]]
        has_scatter = len(damages) > 1 and min(damages) > 0
        rows.append(
            {
                "Portion": title(portion),
                "Factor F": number(fits[portion].factor),
                "Damage ÷ input": number(damage[portion], 3),
                "Largest amplitude ÷ input": number(reach[portion], 3),
                "Scatter of the draws": percent(max(damages) / min(damages) - 1) if has_scatter else None,
            }
        )
    page.table(
        rows,
        "The kernels against their own input, which is the portion's matrix repeated F times. No limits are applied to these "
        "two ratios. The scatter is the difference in damage between the harshest and the mildest draw.",
    )


def levels(
    rows: Rows,
    before: Mapping[Portion, Cycles],
    after: Mapping[Portion, Cycles],
    programmes: Mapping[Portion, Programme],
) -> None:
    """Show the levels of each portion, and what Goodman's rule does. `before` and `after` are the cycles around that rule."""
    summary = []
    for portion, programme in programmes.items():
        chosen = [row for row in rows if (row["channel"], row["mode"]) == portion]
        columns = {
            "Level": "level",
            labelled("Amplitude", chosen[0]["unit"]): "amplitude",
            "Cycles": "cycles",
        }
        if chosen[0]["hours"] is not None:
            columns["Loading time [h]"] = "hours"
        rpm = chosen[0]["speed_rpm"]
        speed = "No speed was named." if rpm is None else f"The speed is {rpm:,.0f} rpm."
        page.table(
            [{heading: row[key] for heading, key in columns.items()} for row in chosen],
            f"The levels of “{title(portion)}” (the paper's Tables 4 and 5). {speed}",
            3,
        )
        summary.append(
            {
                "Portion": title(portion),
                "Eq. 10 multiplies the damage by": number(
                    damage_ratio(after[portion], before[portion], programme.slope), 3
                ),
                "Cycles before Eq. 11": round(after[portion].total),
                "Cycles on the levels": round(programme.count.sum()),
            }
        )
    page.table(summary, "What Goodman's rule (Eq. 10) and the levels (Eq. 11) do to each portion.")


def damage_steps(chapter: Chapter, load: Measured, steps: Mapping[str, Cycles]) -> dict[str, float]:
    """Show the damage after each step and the overall ratio. Return each step's output divided by its input, in damage.

    `steps` holds the cycles for the whole life after each step, in order. One step must be called "Kernels".
    """
    usual = chapter.usual[load.name]
    stages = {"The record": usual.repeated, **steps}
    factors = {
        name: damage_ratio(after, before, load.slope)
        for (_, before), (name, after) in pairwise(stages.items())
    }
    start = list(stages).index("Kernels")
    beside = {
        name: (cycles, usual.repeated if order < start else usual.extrapolation.cycles)
        for order, (name, cycles) in enumerate(stages.items())
    }
    chapter.compare(load, beside, asked=["Any limits"])
    overall = damage_ratio(list(steps.values())[-1], usual.repeated, load.slope)
    said = [
        f"{load.name}: overall, the paper's lifetime spectrum does {number(overall, 3)} times the damage of the record repeated."
    ]
    lowest, highest = (pick(factors, key=lambda name: factors[name]) for pick in (min, max))
    loses, adds = factors[lowest] < 0.95, factors[highest] > 1.05
    if loses:
        said.append(f"The step “{lowest}” removes the most damage (× {number(factors[lowest], 3)}).")
    if adds:
        said.append(f"The step “{highest}” adds the most damage (× {number(factors[highest], 3)}).")
    if loses and adds:
        said.append("These changes have separate causes, so it is chance how far they cancel.")
    page.text(said)
    return factors
