"""The tables of a shaker test's report."""

import math
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from loadspec.base.words import duration, how_often, labelled, number, percent, quantity, span
from loadspec.study.tasks.shaker import Tailoring
from loadspec.vibration.shaker import LIMITS, ShakerTest

Rows = list[dict[str, Any]]
_SIDE_BY_SIDE = 3  # A table has room for this many tests.


def in_groups(tests: Sequence[ShakerTest]) -> list[Sequence[ShakerTest]]:
    """Return the tests in groups that fit side by side into one table."""
    return [tests[first : first + _SIDE_BY_SIDE] for first in range(0, len(tests), _SIDE_BY_SIDE)]


def _demand(test: ShakerTest, key: str) -> str:
    needed = quantity(test.demands[key], LIMITS[key][1], 3)
    if key not in test.limits:
        return needed
    return f"{needed} ({'' if test.demands[key] <= test.limits[key] else 'ABOVE the '}limit {number(test.limits[key])})"


def overview(task: Tailoring, tests: Sequence[ShakerTest]) -> Rows:
    """Return the main figures of some tests, with a column for each."""

    def column(test: ShakerTest) -> dict[str, str]:
        cases, drive = test.life.cases, task.drives.get(test.name)
        qs, slopes = (cases.q, *(cases.q_range or ())), (cases.slope, *(cases.slope_range or ()))
        highest, allowed = number(test.highest_extreme_ratio), number(test.allowed_extreme)
        in_g = "" if test.unit == "g" else f"{quantity(test.rms, test.unit, 3)} = "
        played = {
            "Drive file": f"{how_often(drive.repeats)}, {duration(3600 * drive.hours)}" if drive else "none"
        }
        return {
            "Duration": duration(3600 * test.hours),
            **(played if task.drives else {}),
            "RMS acceleration": in_g + _demand(test, "acceleration"),
            "RMS velocity": quantity(test.rms_velocity, "m/s", 3),
            "Largest velocity": _demand(test, "velocity"),
            "RMS displacement": quantity(1000 * test.rms_displacement, "mm", 3),
            "Stroke, peak to peak": _demand(test, "stroke"),
            "Controller's line spacing": f"at most {quantity(test.resolution, 'Hz', 2)}",
            "Assumed part": f"Q {span(qs)}, slope {span(slopes)}",
            "Equivalent amplitude ÷ the life's": span(test.amplitude_ratio),
            "Extreme response ÷ the life's": f"up to {highest} (allowed {allowed})",
            "Shortest safe time": quantity(safe, "h", 3)
            if math.isfinite(safe := test.shortest_safe_hours)
            else "none",
        }

    columns = {test.name: column(test) for test in tests}
    return [
        {"": title} | {name: own[title] for name, own in columns.items()} for title in columns[tests[0].name]
    ]


def breakpoints(tests: Sequence[ShakerTest]) -> Rows:
    """Return the breakpoints of some tests side by side."""
    columns = {}
    for test in tests:
        columns[f"{test.name}: f [Hz]"] = [f"{value:g}" for value in test.frequency]
        columns[labelled(f"{test.name}: PSD", test.psd_unit)] = [f"{value:.3g}" for value in test.psd]
    return [dict(zip(columns, row, strict=True)) for row in zip_longest(*columns.values(), fillvalue="")]


def rules(task: Tailoring) -> dict[str, str]:
    """Return the rules by which the lab runs the tests."""
    rules = task.study.acceptance
    return {
        "Signal": "Gaussian, one axis at a time. The PSD is one-sided, and straight on log-log axes between its breakpoints.",
        "Tolerance": f"±{percent(rules.tolerance)} of the RMS and of the equivalent response amplitude, beyond random scatter.",
        **({"Failure": rules.failure_criterion} if rules.failure_criterion else {}),
        **({"Inspection": rules.inspection_interval} if rules.inspection_interval else {}),
    }


def durations(test: ShakerTest) -> Rows:
    """Return the level and the extreme response that tests of other durations would have."""
    return [
        {
            "Duration": duration(3600 * row["hours"]),
            labelled("RMS", test.unit): number(row["rms"], 3),
            "Extreme response ÷ the life's": number(row["extreme_ratio"], 3),
        }
        for row in test.durations
    ]


def sensitivity(test: ShakerTest) -> Rows:
    """Return the lowest amplitude ratio and the hours that are needed, with a row for each slope and a column for each Q."""
    rows: dict[float, dict[str, Any]] = {}
    for case in test.sensitivity:
        cell = f"{case['lowest_ratio']:.2f} ({quantity(case['hours'], 'h', 2)}){' *' * case['covered']}"
        rows.setdefault(case["slope"], {"Slope": number(case["slope"])})[f"Q = {case['q']:g}"] = cell
    return list(rows.values())
