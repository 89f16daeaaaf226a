"""The gearbox test: steps of torque and speed on a rotating rig, from the life's revolutions at torque."""

from dataclasses import replace
from typing import Any

from loadspec.base.words import counted, duration, number, quantity
from loadspec.bench.gearbox import gearbox_programme
from loadspec.counting.revolutions import FLANKS, Revolutions, join, revolution_histogram
from loadspec.signal.alignment import align
from loadspec.signal.segments import sample_seconds
from loadspec.study.benches.bench import Bench
from loadspec.study.output.tables import HOURS, ResultTable, Row, columns
from loadspec.study.steps.compile import Compiled
from loadspec.study.steps.life import Assessed
from loadspec.study.steps.measure import Measured

REVOLUTIONS = ResultTable(
    lambda load: load.revolutions.to_frame().to_dict("records") if load.revolutions else []
)
GEARBOX = ResultTable(
    lambda load: load.gearbox_steps,
    columns(
        gear=("Gear", lambda gear: gear if isinstance(gear, str) else f"{gear:g}"),
        flank="Flank",
        torque="Torque []",
        speed_rpm=("Speed [rpm]", round),
        revolutions=("Revolutions", lambda turns: number(turns, 3)),
        hours=HOURS,
    ),
)


class GearboxTest(Bench):
    """The test of a load whose settings name a `speed`."""

    tables = {"revolutions": REVOLUTIONS, "gearbox": GEARBOX}

    def build(self, load: Compiled) -> Compiled:
        if not (asked := load.settings).speed:
            return load
        turns = _revolutions(load, asked.speed)
        steps = gearbox_programme(turns, asked.programme.levels, asked.gear_slope) if turns else []
        return replace(load, revolutions=turns, gearbox_steps=steps)

    def results(self, load: Assessed) -> dict[str, Any]:
        if not (turns := load.revolutions):
            return {}
        found: dict[str, Any] = {"total": turns.total, "slope": load.settings.gear_slope}
        for flank in FLANKS:
            torque = turns.equivalent_torque(found["slope"], flank)
            found[flank] = {"revolutions": turns.flank(flank).total, "equivalent_torque": torque}
        return {"revolutions": found | {"histogram": REVOLUTIONS.rows(load), "programme": GEARBOX.rows(load)}}

    def sentences(self, load: Assessed) -> list[str]:
        return gearbox(load)

    def sheet(self, load: Assessed, page: Any) -> None:
        if load.gearbox_steps:
            page.heading(f"Gearbox test of {load.name}")
            page.text(gearbox(load))
            page.table(gearbox_steps(load))

    def details(self, load: Assessed, page: Any, plots: Any) -> None:
        if not load.revolutions:
            return
        page.heading(f"Gearbox rig for {load.name}")
        page.text(
            "A tooth is loaded once a turn, so gears feel revolutions at torque (the load-duration distribution), not "
            "rainflow cycles. Each goes to the next torque level up, in the number that does the same damage."
        )
        page.text(revolutions(load), gearbox(load))
        caption = "The life's revolutions: the record's, repeated. Negative torque loads the coast flank."
        page.figure(plots.revolutions(load.revolutions), caption)
        page.table(gearbox_steps(load), "The steps, as in gearbox.csv.")


def _revolutions(load: Measured, speed: str) -> Revolutions:
    """The life's revolutions at torque: each condition's, times its factor."""
    parts, gear = [], load.settings.gear
    for group, factors in zip(load.groups, load.factors, strict=True):
        for run in group.kept:
            record, codes = run.record, run.codes
            assert record.others and record.modes
            gears = align(record.modes[gear], record.cleaned, hold=True) if gear else None
            counted = revolution_histogram(record.cleaned, record.others[speed], gear=gears)
            parts.append(
                replace(counted, seconds=sample_seconds(record.cleaned) * factors[codes])[codes >= 0]
            )
    return join(parts)


def revolutions(load: Assessed) -> str:
    """The life's revolutions and equivalent torques."""
    life, slope = load.revolutions, load.settings.gear_slope
    if life is None:
        return ""
    flanks = [
        f"{number(life.flank(flank).total, 3)} load the {flank} flank, at an equivalent torque of "
        f"{quantity(life.equivalent_torque(slope, flank), load.unit)}"
        for flank in FLANKS
        if life.flank(flank).total
    ]
    return (
        f"The shaft turns {number(life.total, 3)} times in the life."
        + f" Of these, {'; '.join(flanks)} (slope {slope:g})." * bool(flanks)
    )


def gearbox(load: Assessed) -> list[str]:
    """What a gearbox rig has to run, if there is a speed."""
    steps = load.gearbox_steps
    hours = duration(3600 * sum(step["hours"] for step in steps))
    return [
        f"For the gears, a rotating rig runs {counted(len(steps), 'step')} of torque and speed in {hours}."
    ] * bool(steps)


def gearbox_steps(load: Assessed) -> list[Row]:
    """The steps of the gearbox rig."""
    return GEARBOX.shown(load.gearbox_steps, load.unit)
