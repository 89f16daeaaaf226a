"""The tables of the record that says whether a rig has run its test."""

from pathlib import Path
from typing import Any

from loadspec.base.words import labelled, listing, number, percent, span
from loadspec.bench.programme import Programme
from loadspec.bench.verification.result import signed
from loadspec.study.tasks.verify import RigCheck, ShakerCheck

Rows = list[dict[str, Any]]
_MOST_DIRECTIONS = 6  # Beside the channels, the record lists this many directions. achieved.csv has them all.
_MOST_FILES = 6
_BANDS = 6


def _deviation(share: float | None) -> str:
    return "" if share is None or share != share else signed(share)


def _by_band(check: ShakerCheck) -> Rows:
    """Return what a shaker has achieved, in a few bands of natural frequency."""
    size = -(-len(check.rows) // _BANDS)
    return [
        {
            "Natural frequency [Hz]": span(row["frequency"] for row in band),
            "Amplitude error": " to ".join(
                signed(end(row["deviation"] for row in band)) for end in (min, max)
            ),
            "Least damage ÷ specified": f"{min(row['damage_ratio'] for row in band):.3f}",
            "Least damage ÷ the life's": f"{min(row['life_damage_ratio'] for row in band):.3f}",
            "Extreme response ÷ expected": f"{max(row['extreme_ratio'] for row in band):.2f}",
        }
        for band in (check.rows[first : first + size] for first in range(0, len(check.rows), size))
    ]


def captions(check: RigCheck) -> tuple[str, str]:
    """Return the captions of the record's table and of its figure."""
    if isinstance(check, ShakerCheck):
        return (
            "The amplitude is the equivalent response amplitude of an oscillator, for the time that the shaker has run.",
            "The dashed lines are the tolerance, widened by the scatter of a random signal and by the error of the formulas.",
        )
    return (
        "The drift is the change of the error, from the start of the log to its end.",
        "The dashed lines are the tolerance.",
    )


def achieved(check: RigCheck) -> Rows:
    """Return the table of what was specified and achieved: for each level, or for each channel and the worst directions."""
    if isinstance(check, ShakerCheck):
        return _by_band(check)
    if check.is_history:
        channels = [row for row in check.rows if row["unit"] is not None]
        others = [row for row in check.rows if row["unit"] is None and row["deviation"] == row["deviation"]]
        others.sort(key=lambda row: -abs(row["deviation"]))
        return [
            {
                "Channel or direction": labelled(row["direction"], row["unit"] or ""),
                "Damage done ÷ specified": f"{row['damage_ratio']:.3f}",
                "Largest amplitude, specified": number(row["specified_max_amplitude"]),
                "Largest amplitude, achieved": number(row["max_amplitude"]),
                "Amplitude error": _deviation(row["deviation"]),
                "Drift": _deviation(row["drift"]),
            }
            for row in (*channels, *others[:_MOST_DIRECTIONS])
        ]
    programme = check.specification.test
    assert isinstance(programme, Programme)
    return [
        {
            "Level": row["level"],
            **{
                labelled(f"{name.capitalize()}, {state}", check.unit): ""
                if load is None
                else programme.written(load)
                for name in ("peak", "valley")
                for state, load in (("specified", row[f"specified_{name}"]), ("achieved", row[name]))
            },
            "Cycles, specified": row["specified_cycles"],
            "Cycles, achieved": row["cycles"],
            "Amplitude error": _deviation(row["deviation"]),
            "Drift": _deviation(row["drift"]),
        }
        for row in check.rows
    ]


def basis(check: RigCheck) -> dict[str, str]:
    """Return what was checked against what, with the start of each file's SHA-256 hash."""

    def named(file: dict[str, Any], parts: int) -> str:
        return f"{Path(*Path(file['path']).parts[-parts:]).as_posix()} (SHA-256 {file['sha256'][:12]}…)"

    given = check.specification
    origin = (
        named(given.origin, 2 if given.origin["path"].endswith(".json") else 1)
        if given.origin
        else "Given in Python"
    )
    load = f", for the load {given.name!r}" if given.name else ""
    logs = listing([named(file, 1) for file in check.logs], _MOST_FILES) or "Given in Python"
    rule = "of the amplitudes that explain the damage in each direction"
    if isinstance(check, ShakerCheck):
        rule = "of the RMS and of the equivalent response amplitude at each frequency, beyond random scatter"
    elif not check.is_history:
        rule = "of each level's amplitude, and of its largest load for peaks and valleys"
    return {
        "Specification": f"{origin}{load}.{' It was made from simulated data.' * given.simulated}",
        "Log": f"{logs}. Checked: {listing(list(map(repr, check.channels)), 8)}.",
        "Tolerance": f"±{percent(check.tolerance)} {rule}. It must hold throughout the test.",
    }
