"""The gearbox test, in which a rotating rig runs steps of torque and speed. They come from the revolutions at torque."""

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
    """The further test of a load whose settings name a `speed` channel."""

    tables = {"revolutions": REVOLUTIONS, "gearbox": GEARBOX}

    def build(self, load: Compiled) -> Compiled:
        if not (settings := load.settings).speed:
            return load
        turns = _revolutions(load, settings.speed)
        steps = gearbox_programme(turns, settings.programme.levels, settings.gear_slope) if turns else []
        return replace(load, revolutions=turns, gearbox_steps=steps)

    def results(self, load: Assessed) -> dict[str, Any]:
        if not (turns := load.revolutions):
            return {}
        figures: dict[str, Any] = {"total": turns.total, "slope": load.settings.gear_slope}
        for flank in FLANKS:
            torque = turns.equivalent_torque(figures["slope"], flank)
            figures[flank] = {"revolutions": turns.flank(flank).total, "equivalent_torque": torque}
        return {
            "revolutions": figures | {"histogram": REVOLUTIONS.rows(load), "programme": GEARBOX.rows(load)}
        }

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
            "A tooth is loaded once a turn, so gears are damaged by revolutions at torque (the load-duration distribution), "
            "not by rainflow cycles. The revolutions are moved up to the next torque level, and their number is reduced "
            "so that they do the same damage."
        )
        page.text(revolutions(load), gearbox(load))
        caption = (
            "The revolutions of the record, repeated for the life. Negative torque loads the coast flank."
        )
        page.figure(plots.revolutions(load.revolutions), caption)
        page.table(gearbox_steps(load), "The steps, as in gearbox.csv.")


def _revolutions(load: Measured, speed: str) -> Revolutions:
    """Return the shaft's revolutions at each torque over the life.

    The measured revolutions of each condition are multiplied by how often that condition recurs in the life.
    """
    parts, gear = [], load.settings.gear
    for group, factors in zip(load.groups, load.factors, strict=True):
        for run in group.kept:
            record, codes = run.record, run.codes
            assert record.others and record.modes
            gears = align(record.modes[gear], record.cleaned, hold=True) if gear else None
            measured = revolution_histogram(record.cleaned, record.others[speed], gear=gears)
            seconds = sample_seconds(record.cleaned) * factors[codes]
            parts.append(replace(measured, seconds=seconds)[codes >= 0])
    return join(parts)


def revolutions(load: Assessed) -> str:
    """Return the sentences that give the revolutions over the life, and the equivalent torque of each flank."""
    life, slope = load.revolutions, load.settings.gear_slope
    if life is None:
        return ""
    flanks = [
        f"{number(life.flank(flank).total, 3)} load the {flank} flank, at an equivalent torque of "
        f"{quantity(life.equivalent_torque(slope, flank), load.unit)}"
        for flank in FLANKS
        if life.flank(flank).total
    ]
    total = f"The shaft turns {number(life.total, 3)} times in the life."
    return f"{total} Of these, {'; '.join(flanks)} (slope {slope:g})." if flanks else total


def gearbox(load: Assessed) -> list[str]:
    """Return the sentence that says what the gearbox rig has to run, or nothing if the load has no gearbox test."""
    if not (steps := load.gearbox_steps):
        return []
    hours = duration(3600 * sum(step["hours"] for step in steps))
    return [
        f"For the gears, a rotating rig runs {counted(len(steps), 'step')} of torque and speed in {hours}."
    ]


def gearbox_steps(load: Assessed) -> list[Row]:
    """Return the table of the steps that the gearbox rig runs."""
    return GEARBOX.shown(load.gearbox_steps, load.unit)
