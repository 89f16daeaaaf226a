"""The gear lives in the chapter on Ma's paper, and the reasons for their sizes."""

from collections.abc import Mapping, Sequence

import numpy as np

from loadspec import plots
from loadspec.base import units
from loadspec.base.checks import Floats
from loadspec.base.markup import Rows
from loadspec.base.words import listing, number, span
from loadspec.notebook.chapter import Chapter
from loadspec.notebook.level_gears import GearDuty, duties_from_levels
from loadspec.notebook.pages import page
from loadspec.signal.segments import sample_seconds

_LONGEST = 10  # A life of more than this many design lives is not given as a number.


def _assumed(chapter: Chapter) -> str:
    return " The sizes of the gears are assumed." if chapter.result.simulated else ""


def gear_duties(chapter: Chapter, levels: Rows) -> list[GearDuty]:
    """Show the path of each torque through the gears. Return how hard each loaded gear works under the levels."""
    if (train := chapter.result.study.gear_train) is None:
        page.text("No gear train was given, so the gear lives are skipped.")
        return []
    paths = [
        {"Mode": mode, "Source": name, "Path": " → ".join(path)}
        for mode, flows in train.paths.items()
        for name, path in flows.items()
    ]
    page.table(paths, "The power flows (the paper's Figure 6).", of_run=False)
    return duties_from_levels(train, levels)


def _design_life(chapter: Chapter) -> tuple[float, str]:
    """Return the design life and its unit, which is km if the distance is known."""
    load = chapter.loads[0]
    return (load.factor or 1) * (load.kilometres or 1), "km" if load.kilometres else "records"


def _life(damage: float, design: float) -> str:
    return number(design / damage, 3) if damage * _LONGEST >= 1 else f"over {number(_LONGEST * design, 3)}"


def gear_lives(chapter: Chapter, duties: Sequence[GearDuty]) -> None:
    """Show each gear's load, Miner sum and life under the levels, and say why the lives differ."""
    if not duties:
        return
    design, unit = _design_life(chapter)
    rows = [
        {
            "Gear": duty.name,
            "Fails by": duty.fails_by,
            "Revolutions r": number(duty.revolutions, 3),
            "Equivalent ÷ knee torque": number(duty.equivalent, 3),
            "Highest ÷ knee torque": number(duty.highest, 3),
            "Miner's sum D": number(duty.damage, 3),
            f"Life [{unit}]": _life(duty.damage, design),
        }
        for duty in duties
    ]
    caption = "The gears under the levels (the paper's Table 6). The next table checks these lives against the record."
    page.table(rows, caption + _assumed(chapter))
    weakest, strongest = (pick(duties, key=lambda duty: duty.damage) for pick in (max, min))
    said = []
    curves = {(duty.slope, duty.knee_cycles, duty.rule) for duty in (weakest, strongest)}
    is_one_line = len(curves) == 1 and weakest.rule == "elementary"
    if is_one_line and weakest.damage > _LONGEST * strongest.damage > 0:
        torques = weakest.equivalent / strongest.equivalent
        said += [
            f"Measured against its own knee, {weakest.name} carries {number(torques, 3)} times the torque of {strongest.name}.",
            f"The slope of {weakest.slope:g} turns this into a factor of {number(torques**weakest.slope, 2)} in damage.",
            f"Its teeth are also loaded {number(weakest.revolutions / strongest.revolutions, 3)} times as often.",
        ]
    if lasting := [duty for duty in duties if duty.highest < 1 and 0 < duty.damage * _LONGEST < 1]:
        said += [
            f"The levels stay below the knee for {listing([duty.name for duty in lasting])}.",
            f"There, the formula gives {span([design / duty.damage for duty in lasting], 2)} {unit}.",
            "Such a number is no prediction. It says only that fatigue under these levels does not limit the gear.",
        ]
    page.text(said)


def gear_routes(chapter: Chapter, miner: Mapping[str, Mapping[str, float]]) -> dict[str, float]:
    """Show the Miner sums of `Chapter.gear_damage` side by side. Return the first divided by the second, for each gear.

    A gear that has no damage by either route has no ratio.
    """
    if not miner:
        return {}
    by_levels, by_turns = miner.values()
    design, unit = _design_life(chapter)
    ratios = {
        gear: by_levels[gear] / damage if damage else np.inf
        for gear, damage in by_turns.items()
        if damage or by_levels[gear]
    }
    rows = [
        {
            "Gear": gear,
            "D from the levels": number(damage, 3),
            "D from the record": number(by_turns[gear], 3),
            "Levels ÷ record": number(ratios[gear], 3) if gear in ratios else None,
            f"Life from the record [{unit}]": _life(by_turns[gear], design),
        }
        for gear, damage in by_levels.items()
    ]
    page.table(rows, f"Miner's sum D over the design life, by both routes.{_assumed(chapter)}")
    early = [[gear for gear, damage in route.items() if damage > 1] for route in (by_levels, by_turns)]
    page.text(
        f"By {route}, {listing(gears) if gears else 'no gear'} would fail within the design life."
        for route, gears in zip(("the levels", "the record's revolutions"), early, strict=True)
    )
    return ratios


def _duration_curve(torque: Floats, turns: Floats) -> tuple[Floats, Floats]:
    """Return percentages of the revolutions, and the torque that each percentage reaches or exceeds."""
    order, shares = np.argsort(-torque), np.linspace(0, 1, 1001)[:-1]
    reached = np.cumsum(turns[order]) / turns.sum()
    return 100 * shares, torque[order][np.searchsorted(reached, shares, side="right")]


def torque_durations(chapter: Chapter, levels: Rows) -> None:
    """Draw for each portion how many of its revolutions reach each torque, in the record and under the levels."""
    if chapter.result.study.gear_train is None:
        return
    charts = {}
    for load in chapter.loads:
        (run,) = chapter.runs(load)
        for mode, flags in run.conditions.items():
            rows = [row for row in levels if (row["channel"], row["mode"]) == (load.name, mode)]
            if not (rows and run.speed and rows[0]["speed_rpm"] and rows[0]["hours"]):
                continue
            turns = (np.abs(run.speed.values) * sample_seconds(run.cleaned))[flags]
            amplitudes, hours = (np.array([row[key] for row in rows]) for key in ("amplitude", "hours"))
            charts[f"{mode}: {load.name}"] = {
                "The record": _duration_curve(
                    units.convert(run.cleaned.values[flags], load.unit, "Nm"), turns
                ),
                "The levels": _duration_curve(units.convert(amplitudes, load.unit, "Nm"), hours),
            }
    if charts:
        page.figure(
            plots.lines(charts, "Share of the revolutions [%]", "Torque [Nm]"),
            "The share of each portion's revolutions in which the torque reaches a given value. "
            "The two routes agree only if the two curves agree at the high torques.",
        )
