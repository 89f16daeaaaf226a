"""The tables of the report. Each function returns rows for `show.table`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from loadspec.base.words import labelled, percent
from loadspec.counting.cycles import Cycles
from loadspec.extrapolation.diagnostics.backtest import Backtest
from loadspec.extrapolation.diagnostics.validation import Validation, relative_error
from loadspec.fatigue.damage import pseudo_damage
from loadspec.notebook.pages import story
from loadspec.signal.channel import Channel
from loadspec.study.output import tables as defined
from loadspec.study.output.tables import Column
from loadspec.study.result import StudyResult
from loadspec.study.steps.gears import GearLife
from loadspec.study.steps.life import Assessed
from loadspec.study.summary import Summary

if TYPE_CHECKING:
    from loadspec.extrapolation.methods.kernel.cluster_kde import ClusterKernels

Rows = list[dict[str, Any]]


def statistics(channels: dict[str, Channel]) -> Rows:
    """Return the table of each signal's minimum, maximum, mean and standard deviation."""
    rows = []
    for title, channel in channels.items():
        values = channel.values[np.isfinite(channel.values)]
        measures = {
            "Minimum": values.min(),
            "Maximum": values.max(),
            "Mean": values.mean(),
            "Std. dev.": values.std(),
        }
        rows.append({"Signal": title, **{labelled(name, channel.unit): x for name, x in measures.items()}})
    return rows


def spectra(counts: dict[str, Cycles], slope: float) -> Rows:
    """Return the table of each spectrum's number of cycles, largest amplitude and pseudo-damage."""
    return [
        {
            "Spectrum": title,
            "Cycles": cycles.total,
            labelled("Largest amplitude", cycles.unit): cycles.max_amplitude,
            f"Pseudo-damage (k = {slope:g})": pseudo_damage(cycles, slope),
        }
        for title, cycles in counts.items()
    ]


def validation(checks: Validation, unit: str) -> Rows:
    """Return the table that compares the mean, the standard deviation and the largest of the amplitudes with the record's."""
    pairs = {"Mean": checks.mean, "Standard deviation": checks.deviation, "Largest": checks.maximum}
    return [
        {
            "Amplitudes": name,
            labelled("Extrapolated", unit): pair[0],
            labelled("Record", unit): pair[1],
            "Difference": percent(relative_error(*pair)),
        }
        for name, pair in pairs.items()
    ]


def agreement(checks: dict[str, Validation]) -> Rows:
    """Return the table of the goodness-of-fit values that Zhang et al. use, for each method. A value of 1 is a perfect fit."""
    return [
        {
            "Method": name,
            "Amplitude correlation": f"{check.amplitudes.correlation:.4f}",
            "Mean correlation": f"{check.means.correlation:.4f}",
            "R² of the spectrum": f"{check.r_squared:.4f}",
            "Damage ratio": f"{check.damage_ratio:.3f}",
        }
        for name, check in checks.items()
    ]


def miner(load: Assessed) -> Rows:
    """Return the table of Miner's sums and of the expected life, with one row for each variant of the rule."""
    life = load.life
    return [
        {
            "Miner's rule": rule,
            "Sum over the life": damage,
            "Sum over the programme": life.programme_miner[rule],
            "Expected life / required life": life.allowed_damage / damage if damage else float("inf"),
        }
        for rule, damage in life.miner.items()
    ]


def conditions(load: Assessed) -> Rows:
    """Return the table of the conditions and segments, with how often each recurs in the life and its fraction of the damage."""
    rows = defined.CONDITIONS.rows(load)
    for row in rows:
        length = None if row["segment"] else row["measured_length"]
        row |= {"segment": row["segment"] or None, "measured_length": length and story.length(load, length)}
    return defined.CONDITIONS.shown(rows, load.unit)


def runs(load: Assessed) -> Rows:
    """Return the table of each run's statistics and damage rate, which shows how well the runs agree."""
    rows = [row | {"length": story.length(load, row["length"])} for row in defined.RUNS.rows(load)]
    return defined.RUNS.shown(rows, load.unit, Column("damage_rate", f"Damage {story.per(load)}"))


def clusters(model: "ClusterKernels", most: int = 12) -> Rows:
    """Return the table of the clusters of cycles in Zhang's method, with the search parameters and kernel bandwidths of each.

    If there are more than `most` clusters, only the first and the last ones are listed. A row between them counts the rest.
    """
    rows = []
    for label, found in enumerate(model.clustering.rounds):
        members, unit = model.clustering.labels == label, model.cycles.unit
        rows.append(
            {
                "Cluster": label + 1,
                "Cycles": round(model.cycles.count[members].sum()),
                "K": found and found.k,
                labelled("Eps", unit): found and found.eps,
                "MinPts": found and found.min_points,
                labelled("Amplitude bandwidth", unit): model.amplitude_bandwidth[members][0],
                labelled("Mean bandwidth", unit): model.mean_bandwidth[members][0],
            }
        )
    if len(rows) <= most:
        return rows
    gap = dict.fromkeys(rows[0]) | {"Cluster": f"{len(rows) - most} more"}
    return [*rows[: most // 2], gap, *rows[-most // 2 :]]


def gears(lives: list[GearLife]) -> Rows:
    """Return the table of each gear's Miner sums and life."""
    return defined.GEARS.shown(life.row() for life in lives)


def backtest(trials: Backtest) -> Rows:
    """Return the table of each extrapolation method's errors in the backtest, in which a part of the record predicts the rest."""
    return trials._listing()


def skipped(run: StudyResult) -> Rows:
    """Return the table of a fleet's recordings that were skipped, with the reason for each."""
    return [{"Skipped": entry.recording, "Reason": entry.reason} for entry in run.skipped]


def cleaning(record: Summary) -> Rows:
    """Return the statistics of a recording before and after cleaning, or no rows if its samples were not kept."""
    return [] if record.others is None else statistics({"As read": record.raw, "Cleaned": record.cleaned})


def lives(load: Assessed) -> Rows:
    """Return the table that compares the lifetime spectrum with the record repeated and with the record itself."""
    return spectra(
        {"Life": load.extrapolation.cycles, "Record repeated": load.repeated, "Record": load.measured},
        load.slope,
    )


def checks(load: Assessed) -> Rows:
    """Return the table that compares the amplitudes of a load's lifetime spectrum with those of its record."""
    return validation(load.validation, load.unit)


def gear_lives(run: StudyResult) -> Rows:
    """Return the table of the Miner sums and the life of each gear in the study's gear train."""
    return gears(run.gears)
