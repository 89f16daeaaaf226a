"""The report's tables, as rows for `show.table`."""

from typing import Any

import numpy as np

from loadspec.bench.programme import Programme
from loadspec.bench.stages import StagedSpectrum
from loadspec.channel import Channel
from loadspec.counting.cycles import Cycles
from loadspec.extrapolation.backtest import Trial
from loadspec.extrapolation.cluster_kde import ClusterKernels
from loadspec.extrapolation.validation import Validation, relative_error
from loadspec.fatigue.damage import damage_ratio, pseudo_damage
from loadspec.report import story
from loadspec.study.results import condition_rows, run_rows
from loadspec.study.rotation import GearLife
from loadspec.study.run import Run
from loadspec.study.steps import Load
from loadspec.words import duration, labelled, number, percent

Rows = list[dict[str, Any]]


def statistics(channels: dict[str, Channel]) -> Rows:
    """Extremes, mean and standard deviation of each signal."""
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
    """Size, reach and damage of each set of cycles."""
    return [
        {
            "Spectrum": title,
            "Cycles": cycles.total,
            labelled("Largest amplitude", cycles.unit): cycles.max_amplitude,
            f"Pseudo-damage (k = {slope:g})": pseudo_damage(cycles, slope),
        }
        for title, cycles in counts.items()
    ]


def levels(programme: Programme) -> Rows:
    """The programme, a row a level."""
    loads = {"amplitude": "Amplitude", "mean": "Mean", "minimum": "Min.", "maximum": "Max."}
    return [
        {
            "Level": row["level"],
            **{labelled(title, programme.unit): row[key] for key, title in loads.items()},
            "Cycles a block": row["cycles_per_block"],
            "Cycles in all": row["cycles"],
            "Damage": f"{row['damage_share']:.1%}",
        }
        for row in programme.rows()
    ]


def block(programme: Programme) -> Rows:
    """One block, a row a step."""
    return [
        {
            "Step": step,
            "Level": row + 1,
            labelled("Amplitude", programme.unit): programme.amplitude[row],
            labelled("Mean", programme.unit): programme.mean[row],
            "Cycles": cycles,
            **({"Time": duration(cycles / programme.frequency)} if programme.frequency else {}),
        }
        for step, (row, cycles) in enumerate(programme.steps(), 1)
    ]


def slope_sensitivity(load: Load) -> Rows:
    """The programme's damage over the life's, if the part's slope is not the one assumed."""
    test = load.mean_stress.apply(load.programme.cycles) if load.mean_stress else load.programme.cycles
    slopes = [load.slope + change for change in (-2, -1, 0, 1, 2, 4) if load.slope + change > 0]
    return [
        {
            "True slope": "Damage ratio",
            **{f"{k:g}": f"{damage_ratio(test, load.life.cycles, k):.2f}" for k in slopes},
        }
    ]


def validation(checks: Validation, unit: str) -> Rows:
    """Statistics of the amplitudes, extrapolated beside their reference."""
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
    """Zhang's measures of fit; 1 is perfect for each."""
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


def miner(load: Load) -> Rows:
    """Miner's sums by each rule."""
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


def inputs(run: Run) -> Rows:
    """The first 30 files, with the start of each one's SHA-256."""
    return [
        {"Recording": source.label, "SHA-256": source.provenance.get("sha256", "simulated")[:16]}
        for source in run.inputs[:30]
    ]


def conditions(load: Load) -> Rows:
    """Each block of the life."""
    return [
        {
            "Block": block.name,
            "Measured": story.length(load, row["measured_length"])
            if row["measured_length"] and not block.segment
            else "",
            "Factor": row["factor"],
            "Cycles counted": row["measured"]["cycles"],
            labelled("Largest amplitude in the life", load.unit): row["extrapolated"]["max_amplitude"],
            "Damage": f"{row['damage_share']:.1%}",
        }
        for (block, _), row in zip(load.parts, condition_rows(load), strict=True)
    ]


def runs(load: Load) -> Rows:
    """The repeatability of the runs; of the first 30."""
    return [
        {
            "Run": row["recording"],
            "Length": story.length(load, row["length"]),
            **{
                labelled(t, load.unit): row[k]
                for k, t in (("maximum", "Max."), ("mean", "Mean"), ("deviation", "Std. dev."))
            },
            f"Damage {story.per(load)}": row["damage_rate"],
            "Used": row["used"],
        }
        for row in run_rows(load)[:30]
    ]


def clusters(model: ClusterKernels, most: int = 12) -> Rows:
    """The search and the bandwidths behind the clusters; of many, the first and last."""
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
    return rows if len(rows) <= most else rows[: most // 2] + rows[-most // 2 :]


def stages(spectrum: StagedSpectrum) -> Rows:
    """A staged spectrum, a row a stage."""
    titles = {"mean": "Mean", "amplitude": "Equivalent amplitude", "load": "Equivalent load"}
    unit = spectrum.stages[0].cycles.unit
    return [
        {
            "Stage": row["stage"],
            "Measured": row["measured_seconds"] and duration(row["measured_seconds"]),
            **{labelled(title, unit): row[key] for key, title in titles.items()},
            "Cycles": round(row["cycles"]),
        }
        for row in spectrum.rows()
    ]


def stage_levels(spectrum: StagedSpectrum, count: Any = 8, spacing: str = "equal") -> Rows:
    """Each stage's levels: a row of amplitudes and one of cycles."""
    rows = []
    for stage in spectrum.stages:
        amplitudes, counts = stage.levels(count, spacing)
        for name, title, cells in (
            (stage.name, labelled("amplitude", stage.cycles.unit), [number(a, 3) for a in amplitudes]),
            ("", "cycles", [round(n) for n in counts]),
        ):
            rows.append({"Stage": name, "Level": title, **{str(i): cell for i, cell in enumerate(cells, 1)}})
    return rows


def gearbox(load: Load) -> Rows:
    """The steps of the gearbox rig."""
    return [
        {
            **(
                {}
                if step["gear"] is None
                else {"Gear": step["gear"] if isinstance(step["gear"], str) else f"{step['gear']:g}"}
            ),
            "Flank": step["flank"],
            labelled("Torque", load.unit): step["torque"],
            "Speed [rpm]": round(step["speed_rpm"]),
            "Revolutions": number(step["revolutions"], 3),
            "Duration": duration(3600 * step["hours"]),
        }
        for step in load.gearbox_steps
    ]


def gears(lives: list[GearLife]) -> Rows:
    """Each gear's Miner sums and life."""
    titles = {
        "gear": "Gear",
        "peak_torque": "Peak torque [Nm]",
        "root_damage": "Root damage",
        "pitting_damage": "Pitting damage",
        "fails_by": "Fails by",
        "blocks": "Life [blocks]",
        "kilometres": "Life [km]",
    }
    return [
        {title: row[key] for key, title in titles.items() if row[key] is not None}
        for row in (x.row() for x in lives)
    ]


def backtest(trials: list[Trial]) -> Rows:
    """Each method's mean |ln(predicted / true)|, and the least and greatest ratio."""
    rows = []
    for method in dict.fromkeys(trial.method for trial in trials):
        own = [trial for trial in trials if trial.method == method]
        row: dict[str, Any] = {"Method": method, "Parts": len(own)}
        for key, title in (("max_amplitude", "Largest amplitude"), ("damage", "Damage")):
            ratios = np.array([getattr(trial, key) for trial in own])
            row[f"{title}: error"] = f"{np.abs(np.log(ratios)).mean():.2f}"
            row[f"{title}: predicted / true"] = f"{ratios.min():.2f} to {ratios.max():.2f}"
        rows.append(row)
    return rows
