"""results.json: the numbers of a study, and where they came from."""

import json
import math
import platform
import re
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import loadspec
from loadspec.base.kernels import in_parallel
from loadspec.counting.cycles import superpose
from loadspec.counting.rainflow import rainflow
from loadspec.counting.revolutions import FLANKS
from loadspec.extrapolation.result import Extrapolation
from loadspec.fatigue.damage import pseudo_damage
from loadspec.io.export.writing import EXTENSIONS
from loadspec.study.output import tables
from loadspec.study.sources.opening import fingerprint
from loadspec.study.steps.life import Assessed
from loadspec.study.steps.measure import Measured
from loadspec.study.steps.rig import blocks_a_part

FORMAT_VERSION = 1


def results(result: Any, paper: str | None = None) -> dict[str, Any]:
    """Everything in results.json; for a `paper` whose notebook hands nothing on, only what was measured."""
    study, channels = result.study, {load.name: _measurement(load) for load in result.loads}
    provenance: dict[str, Any] = {
        "inputs": [source.provenance for source in result.files]
        + [fingerprint(Path(dbc)) for _, dbc in study.read.databases],
        "settings": study.model_dump(mode="json"),
        "seed": study.seed,
        "versions": versions(),
    }
    provenance |= {f"{change}_notebooks": names for change, names in result.notebooks.items()}
    head: dict[str, Any] = {"format_version": FORMAT_VERSION, "provenance": provenance}
    if result.paper:
        head["paper"], provenance["paper_parameters"] = result.paper["name"], result.paper["parameters"]
    if paper:
        return {**head, "paper": paper, "channels": channels}
    lives = in_parallel(_life, result.loads)
    for load, life, stem in zip(result.loads, lives, file_stems(result.names), strict=True):
        channels[load.name] |= life | _optional(load, stem)
    if result.directions:
        head["directions"] = _directions(result)
    if study.demonstration:
        plan = study.demonstration.plan
        head["demonstration"] = asdict(plan) | {"reliability_shown": plan.shown}
    return head | {
        "gears": tables.GEARS.rows(result),
        "field": [check.row() for check in result.field],
        "skipped": [asdict(skipped) for skipped in result.skipped],
        "findings": tables.FINDINGS.rows(result),
        "channels": channels,
    }


def _directions(result: Any) -> dict[str, Any]:
    """With the study as it was given, so that `compare` can count it again under other scales."""
    found = result.directions
    assert found
    factor = result[found.names[0]].factor
    rows = found.rows(factor)
    if result.customer_directions:
        for row, damage in zip(rows, result.customer_directions.damage, strict=True):
            row["customer_damage"] = factor * float(damage)
    return {
        "channels": found.names,
        "units": found.units,
        "scales": found.scales.tolist(),
        "slope": found.slope,
        "factor": factor,
        "worst": int(found.damage.argmax()) + 1,
        "rows": rows,
        "study": result.study.model_dump(mode="json", exclude_unset=True),
    }


def versions() -> dict[str, str]:
    """Of all that the numbers depend on."""
    packages = {name: version(name) for name in ("numpy", "scipy", "numba", "pyarrow")}
    return {"loadspec": loadspec.__version__, "python": platform.python_version(), **packages}


def half_cycle_damage(load: Measured) -> float | None:
    """The measured pseudo-damage with each residue as half cycles, as most other programs count it.

    None if a notebook has counted in a way of its own.
    """
    if any(record.recounted for record in load.kept):
        return None
    residues = [run.cycles.residue for group in load.groups for run in group.kept]
    half, repeat = (
        pseudo_damage(superpose([rainflow(residue, rule) for residue in residues]), load.slope)
        for rule in ("half", "repeat")
    )
    return pseudo_damage(load.measured, load.slope) - repeat + half


def file_stems(names: list[str]) -> list[str]:
    """A part of a file name for each channel: harmless on any system, and different in any case."""
    stems = [re.sub(r"\W+", "_", name).strip("_")[:40] or "channel" for name in names]
    folded = [stem.casefold() for stem in stems]
    return [f"{n}-{stem}" if folded.count(stem.casefold()) > 1 else stem for n, stem in enumerate(stems, 1)]


def _picked(source: Any, *names: str) -> dict[str, Any]:
    return {name: getattr(source, name) for name in names}


def _figures(life: Extrapolation) -> dict[str, Any]:
    return tables.summary(life.cycles, life.slope) | _picked(
        life, "damage_interval", "max_amplitude_interval"
    )


def _measurement(load: Measured) -> dict[str, Any]:
    measured = tables.summary(load.measured, load.slope) | {
        "damage_half_cycles": half_cycle_damage(load),
        "samples": sum(record.samples for record in load.kept),
        "seconds": load.seconds,
    }
    return {
        "unit": load.unit,
        "slope": load.slope,
        "measured": measured,
        "findings": tables.FINDINGS.rows(load),
    }


def _life(load: Assessed) -> dict[str, Any]:
    checks, precision, spectrum = load.validation, load.study.precision, tables.SPECTRUM.rows(load)
    return {
        "extrapolated": _figures(load.extrapolation)
        | _picked(load.extrapolation, "confidence", "method", "factor", "stationary")
        | {"own_tail": tables.summary(load.extrapolation.own_tail, load.slope)}
        | _picked(load.extrapolation, "untested_growth"),
        "conditions": tables.CONDITIONS.rows(load),
        "runs": tables.RUNS.rows(load),
        "recording_findings": tables.RECORDING_FINDINGS.rows(load),
        "spectrum": {key: [row[key] for row in spectrum] for key in spectrum[0]},
        "validation": _picked(checks, "damage_ratio", "r_squared")
        | {
            "amplitude_correlation": checks.amplitudes.correlation,
            "mean_correlation": checks.means.correlation,
        },
        "sufficiency": asdict(load.sufficiency)
        | {"precision": precision, "length_needed": load.sufficiency.length_needed(precision)},
        "programme": tables.PROGRAMME.rows(load),
        "test": {
            "confidence": load.settings.programme.confidence,
            **_picked(load.programme, "repeats", "frequency", "hours", "damage_ratio", "resolution"),
            "repeats_a_part": blocks_a_part(load, load.programme.repeats),
            "block": [{"level": row["level"], "cycles": row["cycles"]} for row in tables.BLOCK.rows(load)],
        },
        "life": {
            **_picked(load.life, "equivalent_amplitude", "equivalent_range", "equivalent_cycles"),
            "equivalent_frequency": load.study.equivalent.frequency,
            "equivalent_amplitude_interval": load.equivalent_interval(load.extrapolation),
            "record_equivalent_amplitude": load.equivalent_of(load.repeated),
            "record_equivalent_range": 2 * load.equivalent_of(load.repeated),
            "miner": load.life.miner or None,
            "lives": load.life.lives,
        },
    }


def _optional(load: Assessed, stem: str) -> dict[str, Any]:
    found, settings = dict[str, Any](), load.settings
    if load.staged and settings.staged:
        stages = tables.STAGES.rows(load)
        for row, stage in zip(stages, load.staged.stages, strict=True):
            amplitudes, counts = stage.levels(settings.staged.levels, settings.staged.spacing)
            row["levels"] = {"amplitude": amplitudes.tolist(), "cycles": counts.tolist()}
        found["staged"] = {
            "stages": stages,
            **_picked(load.staged, "acceleration", "time_saved"),
            "hours": load.staged_programme and load.staged_programme.hours,
        }
    if turning := load.revolutions:
        found["revolutions"] = {"total": turning.total, "slope": settings.gear_slope}
        for flank in FLANKS:
            torque = turning.equivalent_torque(settings.gear_slope, flank)
            found["revolutions"][flank] = {
                "revolutions": turning.flank(flank).total,
                "equivalent_torque": torque,
            }
        found["revolutions"] |= {
            "histogram": tables.REVOLUTIONS.rows(load),
            "programme": tables.GEARBOX.rows(load),
        }
    if load.customer and load.study.fleet:
        vehicle, life, programme = load.customer
        customer = {"percentile": load.study.fleet.percentile, "vehicle": vehicle.name, **_figures(life)}
        customer |= {"programme": tables.CUSTOMER.rows(load), "repeats": programme.repeats}
        found["fleet"] = {"vehicles": tables.VEHICLES.rows(load), "customer": customer}
    for kind, drive in load.drives.items():
        found[kind] = drive_files(load, kind, stem) | {
            "repeats": drive.repeats,
            "rate": drive.channel.rate,
            "samples": len(drive.channel),
            "hours": drive.hours,
            "damage_ratio": drive.damage_ratio,
        }
    return found


def drive_files(load: Assessed, kind: str, stem: str) -> dict[str, list[str]]:
    """The names of a drive signal's `files`, its `lead_in` and its `lead_out`, in each format."""
    prefix = kind.removesuffix("drive")
    names = {
        "files": f"{kind}-{stem}-x{load.drives[kind].repeats}",
        "lead_in": f"{prefix}lead-in-{stem}",
        "lead_out": f"{prefix}lead-out-{stem}",
    }
    return {
        key: [f"{name}.{EXTENSIONS[form]}" for form in load.settings.drive.formats]
        for key, name in names.items()
    }


def to_json(content: Any) -> str:
    """Strict JSON: a number that is not finite becomes null."""

    def strict(value: Any) -> Any:
        if isinstance(value, float):
            return value if math.isfinite(value) else None
        if isinstance(value, dict):
            return {key: strict(inner) for key, inner in value.items()}
        if isinstance(value, list | tuple):
            return [strict(inner) for inner in value]
        return value

    return json.dumps(strict(content), indent=2, allow_nan=False) + "\n"
