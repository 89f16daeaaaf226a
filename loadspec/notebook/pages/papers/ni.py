"""The tables and figures of the chapter on Ni's paper."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from loadspec import plots
from loadspec.base.words import counted, number, percent, quantity
from loadspec.counting.cycles import Cycles, superpose
from loadspec.counting.matrices import from_to_matrix
from loadspec.counting.rainflow import rainflow
from loadspec.extrapolation.methods.kernel.from_to_kde import SHAPES, FromToKernels, covariance
from loadspec.fatigue.damage import damage_ratio
from loadspec.notebook.pages import page, story
from loadspec.notebook.runs import Measurement
from loadspec.signal.channel import Finding
from loadspec.study.benches import block
from loadspec.study.result import StudyResult

__all__ = [
    "before_and_after",
    "empty_conditions",
    "factors",
    "history",
    "one_kernel",
    "predictions",
    "programme",
    "scores",
    "shapes",
    "spectra",
    "splitting",
    "title",
]

Portion = tuple[str, str]  # The names of a condition and of one of its segments.


def title(portion: Portion) -> str:
    """Return the name of a portion. A condition without segments is named only once.

    >>> title(("soil", "unloading")), title(("soil", "soil"))
    ('soil: unloading', 'soil')
    """
    return ": ".join(dict.fromkeys(portion))


def history(runs: Sequence[Measurement]) -> None:
    """Show one of the recordings. If it has segments, show its start with a colour for each segment."""
    divided = [run for run in runs if any(len(portions) > 1 for portions in run.segments.values())]
    run = (divided or runs)[len(divided or runs) // 2]
    if not divided:
        which = f"One of {len(runs)} recordings" if runs[1:] else "The record"
        page.figure(plots.histories({run.label: run.signal}), f"{which} (the paper's Figure 1).")
        page.text("No condition has segments, so the split into segments is skipped.")
        return
    segments = {
        f"{condition}: {name}" if len(run.segments) > 1 else name: flags
        for condition, portions in run.segments.items()
        for name, flags in portions.items()
    }
    codes = np.select(list(segments.values()), list(range(len(segments))), -1)
    ends = np.append(np.flatnonzero(np.diff(codes)) + 1, len(codes))
    end = ends[: 2 * len(segments)][-1]
    page.figure(
        plots.with_modes(run.signal, codes, list(segments), slice(end)),
        f"{'All' if end == len(codes) else 'The start'} of the recording “{run.label}” (the paper's Figure 1).",
    )


def factors(cycles: Mapping[str, float], factor_of: Mapping[str, float], total: float | None) -> None:
    """Show each condition's counted `cycles`, its factor and its cycles in the life. `total` is the life in cycles, if given."""
    in_life = {name: count * factor_of[name] for name, count in cycles.items()}
    rows = [
        {
            "Condition": name,
            "Share of the cycles": percent(count / (total or sum(in_life.values()))),
            "Cycles in the life": round(count),
            "Cycles counted": round(cycles[name]),
            "Factor": factor_of[name],
        }
        for name, count in in_life.items()
    ]
    page.table(rows, "The extrapolation factor of each condition.")


def empty_conditions(shares: Mapping[str, float], cycles: Mapping[str, float]) -> list[Finding]:
    """Return a warning for each condition that has a share of the life but no counted `cycles`."""
    return [
        Finding(
            "empty-condition",
            f"“{name}” has no cycle of its own, so the paper's method cannot extrapolate it. "
            f"Its {percent(share / sum(shares.values()))} of the life is left empty.",
            "warning",
        )
        for name, share in shares.items()
        if name not in cycles
    ]


def splitting(record: Cycles, joined: Cycles, alone: Cycles, slope: float) -> None:
    """Show the damage and the largest amplitude that are left when the portions are counted apart.

    All three are for the whole life. `record` is counted whole, `joined` is counted portion by portion, and `alone` is counted
    stretch by stretch.
    """
    ways = {
        "Each recording whole": record,
        "Each portion, with its stretches joined (used here)": joined,
        "Each stretch alone": alone,
    }
    rows = [
        {
            "What is counted": name,
            "Damage": percent(damage_ratio(cycles, record, slope)),
            "Largest amplitude": quantity(cycles.max_amplitude, record.unit),
        }
        for name, cycles in ways.items()
    ]
    page.table(
        rows, f"Three ways to count, each repeated for the whole life. The damage is at slope {slope:g}."
    )


def shapes() -> None:
    """Show the four shapes of a kernel in the from-to plane."""
    page.figure(
        plots.shapes({shape: covariance(shape, 1.3, 1 / 1.3) for shape in SHAPES}),
        "Our four shapes, at one and two standard deviations. A step across the dashed diagonal changes a cycle's range. "
        "A step along it changes the cycle's mean.",
        of_run=False,
    )


def one_kernel(model: FromToKernels) -> FromToKernels:
    """Return a model with the same kernel around a single cycle from 0 to 0, so that its density is the kernel itself."""
    return replace(
        model,
        cycles=Cycles(np.zeros(1), np.zeros(1), np.ones(1)),
        amplitude_bandwidth=model.amplitude_bandwidth[:1],
        mean_bandwidth=model.mean_bandwidth[:1],
    )


def before_and_after(portion: Portion, before: Cycles, after: Cycles, shape: str, bins: int) -> None:
    """Show the from-to matrix of one portion as it was counted, and as drawn for the life with a kernel of this `shape`."""
    span = (before + after).extremes
    pair = {"Counted": before, "Drawn for the life": after}
    page.figure(
        plots.matrices({name: from_to_matrix(cycles, bins, span) for name, cycles in pair.items()}),
        f"The most damaging of the smoothed portions is “{title(portion)}”. The kernel's shape is “{shape}” "
        "(the paper's Figure 2).",
    )
    page.text(
        f"The {counted(before.total, 'cycle')} of this portion become {number(after.total)} cycles.",
        f"Their largest amplitude goes from {number(before.max_amplitude)} to {quantity(after.max_amplitude, after.unit)}.",
    )


def scores(models: Mapping[Portion, FromToKernels]) -> None:
    """Show how far each shape's score falls short of the best, for each portion. The `models` were fitted with every shape."""
    rows = []
    for portion, model in models.items():
        best = max(model.scores.values())
        shortfalls = {shape.capitalize(): f"{best - score:.3f}" for shape, score in model.scores.items()}
        rows.append({"Portion": title(portion), **shortfalls, "Best": model.shape})
    page.table(
        rows,
        "How far the score of each shape falls short of the best score. A shortfall of 0.01 means that the density at a "
        "left-out cycle is about 1% lower.",
    )


def spectra(life: Cycles, portions: Mapping[Portion, Cycles], record: Cycles) -> None:
    """Show the cumulative spectra of the whole `life`, of each condition's `portions` together, and of the repeated `record`."""
    curves = {"Sum of all portions (Eq. 7)": life}
    conditions = dict.fromkeys(condition for condition, _ in portions)
    if len(conditions) > 1:
        for name in conditions:
            curves[name] = superpose(
                [cycles for (condition, _), cycles in portions.items() if condition == name]
            )
    page.figure(
        plots.spectra(curves | {"Record, counted whole and repeated": record}),
        "The lifetime spectrum (the “Figure 7” of the paper's text).",
    )


def predictions(ratios: Mapping[str, Sequence[tuple[float, float]]]) -> None:
    """Show how well each method predicts unseen cycles.

    `ratios` holds, for each method and portion, the largest amplitude and the damage, each as predicted divided by measured.
    """
    rows = []
    for method, pairs in ratios.items():
        amplitude, damage = np.transpose(pairs)
        rows.append(
            {
                "Method": method,
                "Portions": len(pairs),
                "Ratio of largest amplitudes": np.median(amplitude),
                "Damage ratio": np.median(damage),
                "Error factor of the damage": np.median(np.maximum(damage, 1 / damage)),
            }
        )
    page.table(
        rows, "The prediction divided by the unseen cycles. Each number is the median over the portions.", 3
    )
    if not rows:
        page.text("No portion has enough cycles, so this check is skipped.")


def programme(result: StudyResult) -> None:
    """Show the test plan, the levels, the drive signal and the warnings of the study's one load."""
    (load,) = result.loads
    page.text(block.test_plan(load), block.drives(load), story.miner(load))
    page.table(block.levels(load.programme), "The levels of the programme, as in programme.csv.")
    for drive in load.drives.values():
        played = drive.repeats * rainflow(drive.channel, "repeat")
        ratio = damage_ratio(played, load.programme.cycles, load.slope)
        page.figure(
            drive.plot(),
            f"The drive signal. When it is counted again, its repetitions do {ratio:.1%} of the programme's damage.",
        )
    page.warnings(load.findings)
    page.findings(result.findings)
