"""The files of `loadspec shaker`, and reading a test back from its section of results.json."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from loadspec.bench.drive import Drive
from loadspec.io.export import csv_tables
from loadspec.study.output.bench_files import write_drives
from loadspec.study.output.drive_files import drive_files, named_signals
from loadspec.study.output.results import file_stems
from loadspec.study.output.tables import picked
from loadspec.vibration.cases import Cases
from loadspec.vibration.shaker import ShakerTest
from loadspec.vibration.spectra import ResponseSpectra


def _spectra(test: ShakerTest) -> dict[str, list[float]]:
    life = test.life
    columns = {
        "frequency": life.frequency,
        "life_damage": life.damage,
        "life_equivalent_amplitude": life.equivalent_amplitude(),
        "test_equivalent_amplitude": life.equivalent_amplitude() * test.amplitude_ratio,
        "amplitude_ratio": test.amplitude_ratio,
        "life_extreme": life.extreme,
        "lifetime_extreme": life.lifetime_extreme,
        "test_extreme": test.extreme,
        "life_shock": life.shock,
    }
    return {key: column.tolist() for key, column in columns.items()}


def _figures(test: ShakerTest, parts: Mapping[str, ResponseSpectra]) -> dict[str, Any]:
    cases = test.life.cases
    return {
        **picked(
            test, "unit", "hours", "rms", "rms_velocity", "rms_displacement", "demands", "limits", "margin"
        ),
        **picked(cases, "q", "slope", "q_range"),
        "slopes": cases.slope_range,
        "life_hours": test.life.seconds / 3600,
        "frequency": test.frequency.tolist(),
        "psd": test.psd.tolist(),
        "extreme_ratio": float(test.extreme_ratio.max()),
        "shortest_safe_hours": test.shortest_safe_hours if np.isfinite(test.shortest_safe_hours) else None,
        **picked(test, "allowed_extreme", "sensitivity", "durations"),
        "spectra": _spectra(test),
        "damage_by_part": {name: part.damage.tolist() for name, part in parts.items()},
    }


def write_shaker_files(
    folder: Path,
    tests: Sequence[ShakerTest],
    drives: Mapping[str, Drive],
    parts: Mapping[str, Mapping[str, ResponseSpectra]],
    measured: Any,
) -> dict[str, Any]:
    """Write each test's breakpoints and drive files, and the tables of all tests. Return their section of results.json."""
    channels, spectra, sensitivity = {}, [], []
    for test, stem in zip(tests, file_stems([test.name for test in tests]), strict=True):
        figures = channels[test.name] = {
            "file": f"breakpoints-{stem}.csv",
            **_figures(test, parts[test.name]),
        }
        csv_tables.write_rows(folder / figures["file"], test.rows())
        about, columns = {"channel": test.name, "unit": test.unit}, figures["spectra"]
        spectra += [
            about | dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        ]
        sensitivity += [{"channel": test.name} | row for row in test.sensitivity]
        if drive := drives.get(test.name):
            files = drive_files(
                named_signals("drive", stem, drive), measured[test.name].settings.drive.formats
            )
            figures["drive"] = (
                files | picked(drive, "repeats", "hours", "damage_ratio") | {"rate": drive.channel.rate}
            )
    csv_tables.write_rows(folder / "spectra.csv", spectra)
    csv_tables.write_rows(folder / "sensitivity.csv", sensitivity)
    signals = [{"drive": drives[test.name]} if test.name in drives else {} for test in tests]
    write_drives(
        [
            (test.name, measured[test.name].settings.drive, own)
            for test, own in zip(tests, signals, strict=True)
        ],
        folder,
    )
    return {"factor": measured.loads[0].factor, "channels": channels}


def stored_test(name: str, figures: Mapping[str, Any]) -> ShakerTest:
    """Return the test that one channel's `figures` in results.json describe, with the life at the assumed Q and slope.

    If a drive file was written, the test lasts as long as its repeats.
    """
    spectra = {key: np.array(column, float) for key, column in figures["spectra"].items()}
    cases = Cases(spectra["frequency"], figures["q"], figures["slope"])
    damages = spectra["life_damage"] * (2 * np.pi * cases.frequency) ** (2 * cases.slope)
    extremes, shocks, unit = spectra["life_extreme"][None], spectra["life_shock"][None], figures["unit"]
    life = ResponseSpectra(
        cases, damages[None, None], extremes, shocks, 3600 * figures["life_hours"], name, unit
    )
    frequency, psd = np.array(figures["frequency"], float), np.array(figures["psd"], float)
    return ShakerTest(
        frequency, psd, figures.get("drive", figures)["hours"], name, unit, life, figures["margin"]
    )
