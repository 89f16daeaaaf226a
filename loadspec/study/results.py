"""results.json: the numbers of a run, and where they came from."""

import json
import math
import platform
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

import loadspec
from loadspec.counting.cycles import Cycles, superpose
from loadspec.counting.rainflow import rainflow
from loadspec.counting.revolutions import FLANKS
from loadspec.counting.spectrum import exceedances
from loadspec.fatigue.damage import pseudo_damage
from loadspec.study.inputs import fingerprint
from loadspec.study.life import REFERENCE_CYCLES
from loadspec.study.run import Run
from loadspec.study.steps import Load

FORMAT_VERSION = 1


def results(run: Run, paper: str | None = None) -> dict[str, Any]:
    """Everything in results.json. This takes every step that has not run yet; for a `paper`, only up to counting."""
    packages = {name: version(name) for name in ("numpy", "scipy", "numba", "pyarrow")}
    return {
        "format_version": FORMAT_VERSION,
        "provenance": {
            "inputs": [source.provenance for source in run.inputs]
            + [fingerprint(Path(dbc)) for dbc in run.study.read.dbc],
            "settings": run.study.model_dump(mode="json"),
            "seed": run.study.seed,
            "versions": {"loadspec": loadspec.__version__, "python": platform.python_version(), **packages},
        },
        **({"paper": paper} if paper else _parts(run)),
        "channels": {
            load.name: _measurement(load) if paper else _measurement(load) | _channel(load)
            for load in run.loads
        },
    }


def _parts(run: Run) -> dict[str, Any]:
    rows = {"gears": [gear.row() for gear in run.gears], "field": [check.row() for check in run.field]}
    rows["skipped"] = [asdict(skipped) for skipped in run.skipped]
    return {**rows, "findings": [asdict(finding) for finding in run.findings]}


def half_cycle_damage(load: Load) -> float:
    """The measured pseudo-damage with each residue as half cycles, as most other programs count it."""
    parts = [
        [rainflow(s.cycles.residue, rule) for g in load.groups for s in g.kept] for rule in ("half", "repeat")
    ]
    half, repeat = (pseudo_damage(superpose(part), load.slope) for part in parts)
    return pseudo_damage(load.measured, load.slope) - repeat + half


def _summary(cycles: Cycles, slope: float) -> dict[str, Any]:
    low, high = cycles.extremes
    return {
        "damage": pseudo_damage(cycles, slope),
        "max_amplitude": cycles.max_amplitude,
        "cycles": cycles.total,
        "minimum": low,
        "maximum": high,
    }


def condition_rows(load: Load) -> list[dict[str, Any]]:
    """Each block: its condition's measured length and factor, its cycles, and its part in the life's damage."""
    lengths = {c.name: float(x) for g in load.groups for c, x in zip(g.conditions, g.measured, strict=True)}
    return [
        {
            "condition": block.condition,
            "segment": block.segment,
            "measure": load.measure,
            "measured_length": lengths.get(block.condition),
            "factor": block.factor,
            "method": part.method,
            "measured": _summary(block.measured, load.slope),
            "extrapolated": _summary(part.cycles, load.slope),
            "damage_share": part.damage / load.extrapolation.damage,
        }
        for block, part in load.parts
    ]


def run_rows(load: Load) -> list[dict[str, Any]]:
    """Each run's statistics, to judge how well the runs of a condition repeat."""
    rows = []
    for group in load.groups:
        for split, length, used in zip(group.splits, group.lengths.sum(1), group.used, strict=True):
            damage = pseudo_damage(split.cycles, load.slope)
            rows.append(
                {
                    "recording": split.record.label,
                    "conditions": [condition.name for condition in group.conditions],
                    "length": float(length),
                    **split.record.statistics,
                    "damage": damage,
                    "damage_rate": damage / length if length else None,
                    "used": bool(used),
                }
            )
    return rows


def _staged(load: Load) -> dict[str, Any]:
    spectrum, asked = load.staged, load.settings.staged
    assert spectrum and asked
    rows = spectrum.rows()
    for row, stage in zip(rows, spectrum.stages, strict=True):
        amplitudes, counts = stage.levels(asked.levels, asked.spacing)
        row["levels"] = {"amplitude": amplitudes.tolist(), "cycles": counts.tolist()}
    hours = spectrum.programme(load.settings.programme.frequency).hours
    return {
        "stages": rows,
        "acceleration": spectrum.acceleration,
        "time_saved": spectrum.time_saved,
        "hours": hours,
    }


def _revolutions(load: Load) -> dict[str, Any]:
    life, slope = load.revolutions, load.settings.gear_slope
    assert life
    flanks = {
        flank: {
            "revolutions": life.flank(flank).total,
            "equivalent_torque": life.equivalent_torque(slope, flank),
        }
        for flank in FLANKS
    }
    return {
        "total": life.total,
        "slope": slope,
        **flanks,
        "histogram": life.to_frame().to_dict("records"),
        "programme": load.gearbox_steps,
    }


def vehicle_rows(load: Load) -> list[dict[str, Any]]:
    """A fleet's vehicles, mildest first."""
    keys = ("weight", "length", "damage_rate")
    return [
        {
            "vehicle": v.name,
            "recordings": len(v.records),
            **{key: getattr(v, key) for key in keys},
            "measure": load.measure,
        }
        for v in load.vehicles
    ]


def _fleet(load: Load) -> dict[str, Any]:
    assert load.customer and load.study.fleet
    vehicle, life, programme = load.customer
    intervals = {key: getattr(life, key) for key in ("damage_interval", "max_amplitude_interval")}
    customer = {
        "percentile": load.study.fleet.percentile,
        "vehicle": vehicle.name,
        **_summary(life.cycles, load.slope),
        **intervals,
    }
    return {
        "vehicles": vehicle_rows(load),
        "customer": {**customer, "programme": programme.rows(), "repeats": programme.repeats},
    }


def _spectrum(load: Load) -> dict[str, list[float]]:
    both = {"measured": load.measured, "extrapolated": load.extrapolation.cycles}
    tops = [cycles.max_amplitude for cycles in both.values()]
    top = max(*tops, load.extrapolation.max_amplitude_interval[1])
    amplitudes, low, high = load.extrapolation.band(np.union1d(np.linspace(0, top, 201), tops))
    columns = {
        "amplitude": amplitudes,
        **{key: exceedances(cycles, amplitudes) for key, cycles in both.items()},
    }
    return {key: column[::-1].tolist() for key, column in (columns | {"low": low, "high": high}).items()}


def _measurement(load: Load) -> dict[str, Any]:
    return {
        "unit": load.unit,
        "slope": load.slope,
        "measured": {
            **_summary(load.measured, load.slope),
            "damage_half_cycles": half_cycle_damage(load),
            "samples": sum(record.samples for record in load.kept),
            "seconds": load.seconds,
        },
        "findings": [asdict(finding) for finding in load.record_findings],
    }


def _channel(load: Load) -> dict[str, Any]:
    life, programme, checks = load.life, load.programme, load.validation
    return {
        "extrapolated": {
            **_summary(load.extrapolation.cycles, load.slope),
            "confidence": load.extrapolation.confidence,
            "damage_interval": load.extrapolation.damage_interval,
            "max_amplitude_interval": load.extrapolation.max_amplitude_interval,
            "method": load.extrapolation.method,
            "factor": load.extrapolation.factor,
        },
        "conditions": condition_rows(load),
        "runs": run_rows(load),
        "spectrum": _spectrum(load),
        "validation": {
            "damage_ratio": checks.damage_ratio,
            "r_squared": checks.r_squared,
            "amplitude_correlation": checks.amplitudes.correlation,
            "mean_correlation": checks.means.correlation,
        },
        "sufficiency": {
            **asdict(load.sufficiency),
            "precision": load.study.precision,
            "length_needed": load.sufficiency.length_needed(load.study.precision),
        },
        "programme": programme.rows(),
        "test": {
            "confidence": load.settings.programme.confidence,
            "repeats": programme.repeats,
            "frequency": programme.frequency,
            "hours": programme.hours,
            "damage_ratio": programme.damage_ratio,
            "block": [{"level": row + 1, "cycles": cycles} for row, cycles in programme.steps()],
        },
        **({"staged": _staged(load)} if load.staged else {}),
        **({"revolutions": _revolutions(load)} if load.revolutions else {}),
        **({"fleet": _fleet(load)} if load.customer else {}),
        "life": {
            "equivalent_amplitude": life.equivalent_amplitude,
            "equivalent_cycles": REFERENCE_CYCLES,
            "miner": life.miner or None,
            "lives": life.lives,
        },
        "findings": [asdict(finding) for finding in load.findings],
    }


def to_json(content: Any) -> str:
    """Strict JSON: a number that is not finite becomes null."""

    def strict(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: strict(inner) for key, inner in value.items()}
        if isinstance(value, list | tuple):
            return [strict(inner) for inner in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(strict(content), indent=2, allow_nan=False) + "\n"
