"""The block programme, which every load gets, with its drive signal, its tables and its sentences."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from loadspec.base.words import counted, duration, how_often, labelled, listing, number, percent, quantity
from loadspec.bench.drive import Drive
from loadspec.bench.programme import Programme
from loadspec.bench.sequence import DriveSequence
from loadspec.bench.shortening import shorten
from loadspec.counting.cycles import Cycles
from loadspec.draw.style import panels, styled
from loadspec.extrapolation.diagnostics.warnings import FAR_REACH
from loadspec.fatigue.damage import pseudo_damage
from loadspec.fatigue.demonstration import Demonstration, demonstration_test, in_per_cent
from loadspec.fatigue.slopes import USUAL_SLOPES
from loadspec.signal.channel import Finding
from loadspec.study.benches.bench import Bench
from loadspec.study.output.tables import SHARE, Column, ResultTable, Row, columns, picked
from loadspec.study.settings.bench import DemonstrationSettings
from loadspec.study.steps.compile import Compiled, omission_slope, programme_for, stands_for
from loadspec.study.steps.extrapolate import Extrapolated
from loadspec.study.steps.life import Assessed
from loadspec.study.steps.measure import Measured
from loadspec.study.steps.rig import block_drive, for_a_part, for_rig, shuffled_drive
from loadspec.study.steps.step import IGNORED

_OF_LEVELS = "each level's amplitude, and of its largest load for peaks and valleys"
_LEVEL = columns(level="Level", amplitude="Amplitude []", mean="Mean []")
_TOTALS = columns(
    minimum="Min. []",
    maximum="Max. []",
    cycles_per_block="Cycles a block",
    cycles="Cycles in a life",
    damage_share=SHARE,
)
PROGRAMME = ResultTable(lambda load: load.programme.rows(), _LEVEL + _TOTALS, lambda load: load.programme)
BLOCK = ResultTable(
    lambda load: load.programme.step_rows(),
    [Column("step", "Step"), *_LEVEL, Column("cycles", "Cycles")],
    PROGRAMME.programme,
)


class BlockTest(Bench):
    """A test with blocks of sine waves at a few levels. The step `programme` has already computed the levels."""

    tables = {"programme": PROGRAMME, "block": BLOCK}

    def build(self, load: Compiled) -> Compiled:
        programme, settings, drives = load.programme, load.settings, dict[str, Drive | DriveSequence]()
        spectrum = _represented_cycles(load, programme)
        if settings.programme.keep_damage is not None:
            programme = _with_omission(load, settings.programme.keep_damage, spectrum)
        if settings.drive.formats and settings.drive.order == "random":
            drives["drive"] = shuffled_drive(load, programme, spectrum)
        elif settings.drive.formats:
            drives["drive"] = block_drive(load, programme)
        findings = [*load.findings, *_far_reach(load, load.design_spectrum), *programme.findings]
        findings += [finding for drive in drives.values() for finding in drive.findings]
        if not drives and (unused := settings.drive.model_dump(exclude_defaults=True)):
            message = f"The drive signal's {listing(list(unused))} had no effect, because there is no drive file. Give --drive."
            findings.append(Finding(IGNORED, message, "warning"))
        return replace(load, programme=programme, drives=drives, findings=findings)

    def results(self, load: Assessed) -> dict[str, Any]:
        programme, part = load.programme, for_a_part(load, load.programme)
        test = {
            "confidence": load.settings.programme.confidence,
            **picked(programme, "repeats", "frequency", "hours", "damage_ratio", "resolution"),
            "repeats_a_part": part.repeats,
            "block": [{"level": row["level"], "cycles": row["cycles"]} for row in BLOCK.rows(load)],
            **picked(programme, "slopes", "ratios"),
            "damage_by_slope": damage_by_slope(load, programme),
            "hours_a_part": part.hours,
            "lives_a_part": part.lives_done,
            "reliability_shown": reliability_shown(load, programme).reliability
            if load.study.demonstration
            else None,
            **load.settings.acceptance.model_dump(),
        }
        return {"programme": PROGRAMME.rows(load), "test": test}

    def sentences(self, load: Assessed) -> list[str]:
        return [*demonstration(load), test_plan(load), *held(load, load.programme), *drives(load)]

    def sheet(self, load: Assessed, page: Any) -> None:
        page.heading(f"Programme of {load.name}")
        page.aside(_chart(load), "The life's spectrum, and the steps of the programme.")
        page.text(demonstration(load))
        page.text(test_plan(load), order(load))
        page.table(damage_over_slope(load, load.programme))
        page.text(single_part(load))
        page.table(run_sheet(load.programme, load))
        page.facts(acceptance(load))


@styled
def _chart(load: Assessed) -> Any:
    """Draw the spectrum of the life and that of the programme, small enough for the first page."""
    figure, (axes,) = panels()
    figure.set_size_inches(3.6, 1.85)
    load.design_spectrum._draw(axes, label="Life")
    load.programme._draw(axes)
    axes.legend(loc="upper right", borderaxespad=0)
    return figure


def _with_omission(load: Compiled, keep: float, spectrum: Cycles) -> Programme:
    """Return the programme with a finding that says which small cycles it omits, and how much time that saves.

    The finding is added only if the programme was really made from the shortened `spectrum`. A notebook may have used another.
    """
    programme = load.programme
    shortened = shorten(load.design_spectrum, keep, omission_slope(load.slope, programme.slopes))
    if spectrum.total != shortened.cycles.total:
        return programme
    message = str(shortened.finding)
    if not load.settings.programme.hours:
        unshortened = for_rig(load, programme_for(load, load.design_spectrum))
        saved = duration(3600 * max((unshortened.hours or 0) - (programme.hours or 0), 0))
        message += f" This shortens one life of the block programme by {saved}."
    return replace(programme, findings=(replace(shortened.finding, message=message), *programme.findings))


def _represented_cycles(load: Extrapolated, programme: Programme) -> Cycles:
    """Return the spectrum that the programme was made from, or the programme's own cycles if its levels were changed later."""
    spectrum = programme.spectrum
    return spectrum if spectrum is not None and stands_for(load, programme, spectrum) else programme.cycles


def _far_reach(load: Extrapolated, design: Cycles) -> Iterator[Finding]:
    """Yield a warning if a programme that is made harsher by `confidence` goes far beyond the largest measured amplitude.

    The extrapolation has a similar warning, but that one checks only the expected lifetime spectrum.
    """
    reach, confidence = design.max_amplitude / load.repeated.max_amplitude, load.settings.programme.confidence
    if confidence and reach > FAR_REACH:
        message = (
            f"At {percent(confidence)} confidence, the programme's largest amplitude is {number(reach, 2)} times the largest "
            f"measured: {quantity(design.max_amplitude, load.unit, 3)}. Check that the real load can be so large."
        )
        yield Finding("far-reach", message, "warning")


def test_plan(load: Assessed) -> str:
    """Return the sentences that say how to run the block programme, and name any confidence or omitted cycles."""
    programme = load.programme
    remarks = ""
    if confidence := load.settings.programme.confidence:
        ratio = pseudo_damage(load.design_spectrum, load.slope) / load.extrapolation.damage
        remarks = f" It is compiled at {percent(confidence)} confidence, for {number(ratio, 3)} times the expected damage."
    if (keep := load.settings.programme.keep_damage) is not None:
        remarks += f" The smallest cycles are omitted, keeping at least {percent(keep)} of the damage."
    return f"{_plan(load, programme)}{remarks}"


def _plan(load: Assessed, programme: Programme) -> str:
    """Return the sentences that give the size and the order of a block, its repeats and the test time."""
    size = counted(programme.cycles_per_block.sum(), "cycle")
    order = "the listed" if programme.in_order else "low-high-low"
    whole = counted(programme.count.sum(), "cycle")
    time = f"{duration((programme.hours or 0) * 3600)} at {programme.pace}"
    blocks, rare = counted(programme.repeats, "block"), ""
    if programme.has_rare_levels:
        size = f"up to {size}"
        rows = [row["level"] - 1 for row in programme.rows() if row["every"] > 1]
        part = for_a_part(load, programme)
        places = (
            f"level {row + 1} only in block{'s' * (' ' in part.blocks_of(row))} {part.blocks_of(row)}"
            for row in rows
        )
        rare = f" {'Each part runs' if load.study.demonstration else 'Run'} {'; '.join(places)}."
    if load.study.demonstration:
        whose = "The programme" if load.settings.programme.keep_damage else "One life"
        return f"A block has {size}, in {order} order. {whose} is {blocks}: {whole}, or {time}.{rare}"
    return f"Run a block of {size} {how_often(programme.repeats)}, in {order} order: {whole} in all, which takes {time}.{rare}"


def held(load: Assessed, programme: Programme) -> list[str]:
    """Return the sentence that gives the damage of a designed programme over its range of slopes."""
    if not programme.slopes:
        return []
    lowest, highest = programme.slopes
    slopes = (
        f"every S-N slope from {lowest:g} to {highest:g}"
        if lowest < highest
        else f"an S-N slope of {lowest:g}"
    )
    knee = ", with the knee of the S-N curve and without it" if programme.curve else ""
    return [f"The programme does {programme.damage_span} times the damage of the life at {slopes}{knee}."]


def order(load: Assessed) -> str:
    """Return the sentences that explain how to read the table of the programme."""
    lowest = load.programme.amplitude.size
    waves = "The cycles are sine waves, and an amplitude is half a range."
    if lowest == 1 or load.programme.in_order:
        return waves
    return f"In each block, run the “cycles up” from level {lowest} to level 1, then the “cycles down” on the way back. {waves}"


def drives(load: Assessed) -> list[str]:
    """Return, for each drive signal, the sentences that say what its files hold and how to play them."""
    sentences = []
    for kind, drive in load.drives.items():
        holds, rate = "one block", quantity(drive.channel.rate or 0, "Hz", 6)
        if kind == "drive" and load.settings.drive.order == "random":
            holds = "the life's own cycles in random order, not the levels"
        files = (
            f"The {kind.replace('_', ' ')} file holds {holds}, in {counted(len(drive.channel), 'sample')} at {rate}. "
            f"Play its lead-in once, the file {how_often(drive.repeats)}, and its lead-out once"
        )
        if isinstance(drive, DriveSequence):
            files = (
                f"The drive files hold {counted(len(drive.blocks), 'different block')}, at {rate}. "
                "Play them in the order of sequence.csv"
            )
        sentences.append(
            f"{files}: {duration(3600 * drive.hours)}, with {drive.damage_ratio:.1%} of the damage intended."
        )
    return sentences


def reliability_after(asked: DemonstrationSettings, lives: float) -> Demonstration:
    """Return the demonstration that the parts really give, if each part's test does the damage of so many `lives`."""
    plan = asked.plan
    # Without a Weibull shape, a longer test than one life shows no more than one life does.
    lives = lives if plan.shape else 1.0
    return demonstration_test(
        None, plan.confidence, plan.shape, lives=lives, parts=plan.parts, failures=plan.failures
    )


def reliability_shown(load: Assessed, programme: Programme) -> Demonstration:
    """Return the demonstration that the study's parts really give, from the damage that each part's test does."""
    assert load.study.demonstration
    return reliability_after(load.study.demonstration, for_a_part(load, programme).lives_done)


def demonstration(load: Assessed) -> list[str]:
    """Return the sentences that say how many parts to test for how long, and which reliability that shows."""
    if load.study.demonstration is None:
        return []
    lives, slope = for_a_part(load, load.programme).lives_done, None if load.programme.slopes else load.slope
    return demonstration_sentences(
        load.study.demonstration, lives, for_each_part(load, load.programme), slope
    )


def demonstration_sentences(
    settings: DemonstrationSettings, lives: float, test: str, slope: float | None
) -> list[str]:
    """Return the sentences of a demonstration in which each part runs the `test`, which does the damage of so many `lives`."""
    run = reliability_after(settings, lives)
    shown, asked = in_per_cent(run.reliability), settings.reliability
    if asked and in_per_cent(asked) != shown:
        shown += f" ({in_per_cent(asked)} was asked for)"
    outcome = "none fails"
    if run.failures:
        outcome = f"no more than {run.failures:,} {'fails' if run.failures == 1 else 'fail'}"
    each = " each" if run.parts > 1 else ""
    assumed = f" and a slope of {slope:g}" if slope else ""
    return [
        f"Test {counted(run.parts, 'part')} for {test}{each}. "
        f"If {outcome}, that shows a reliability of {shown} over one life, "
        f"at {in_per_cent(run.confidence)} confidence{assumed}.",
        *map(str, run.findings),
    ]


def single_part(load: Measured) -> list[str]:
    """Return the sentences that say how little one surviving part shows, if the study asks for no reliability."""
    if load.study.demonstration is not None:
        return []
    shown = demonstration_test(confidence=0.9, parts=1)
    return [
        "No reliability was asked for. One part that survives one life shows a reliability of only "
        f"{in_per_cent(shown.reliability)}, at {in_per_cent(shown.confidence)} confidence."
    ]


def for_each_part(load: Assessed, programme: Programme) -> str:
    """Return the length of one part's test in words, such as '30 blocks (1.5 lives of damage, 33 h)'."""
    part = for_a_part(load, programme)
    lives = counted(float(f"{part.lives_done:.3g}"), "life", "lives")
    return f"{counted(part.repeats, 'block')} ({lives} of damage, {duration(3600 * (part.hours or 0))})"


def further_test(load: Assessed, programme: Programme) -> str:
    """Return the sentences that say how another programme of the same load is run."""
    each = f" Each part runs {for_each_part(load, programme)}." if load.study.demonstration else ""
    return _plan(load, programme) + each


def _with_written_loads(programme: Programme, rows: list[Row]) -> list[Row]:
    """Return the rows with each load as text, with all the digits that the bench files have."""
    loads = ("amplitude", "mean", "minimum", "maximum")
    return [row | {key: programme.written(row[key]) for key in loads if key in row} for row in rows]


def levels(programme: Programme) -> list[Row]:
    """Return the table of the programme, with one row for each level."""
    rows = _with_written_loads(programme, programme.rows())
    return PROGRAMME.shown(rows, programme.unit, *_in_blocks(programme))


def _in_blocks(programme: Programme) -> list[Column]:
    """Return the column that says in which blocks each level runs, or no column if all levels run in all blocks."""
    column = Column("level", "In blocks", lambda level: programme.blocks_of(level - 1))
    return [column] if programme.has_rare_levels else []


def block(programme: Programme) -> list[Row]:
    """Return the table of one block, with one row for each step."""
    rows = _with_written_loads(programme, programme.step_rows())
    timed = [
        row | {"seconds": row["cycles"] / row["frequency"]} if "frequency" in row else row for row in rows
    ]
    more = Column("frequency", "Frequency [Hz]", "{:g}".format), Column("seconds", "Time", duration)
    return BLOCK.shown(timed, programme.unit, *more, *_in_blocks(programme))


def damage_by_slope(load: Assessed, programme: Programme) -> list[Row]:
    """Return the damage of a programme divided by that of its life, at the usual S-N slopes and at those of the study."""
    lowest, highest = programme.slopes or (load.slope, load.slope)
    ends = min(lowest, USUAL_SLOPES[0]), max(highest, USUAL_SLOPES[1])
    whole = np.arange(math.ceil(ends[0]), ends[1], math.ceil((ends[1] - ends[0]) / 7))
    slopes = np.union1d(whole, [*ends, lowest, highest])
    if programme.life is None:  # A step that an earlier release has saved does not hold it.
        programme = replace(programme, life=load.design_spectrum)
    straight = programme.damage_ratios(slopes)
    bent = programme.damage_ratios(slopes, knee=True) if programme.curve else np.full(slopes.size, np.nan)
    return [
        {"slope": slope, "damage_ratio": ratio, "with_knee": None if math.isnan(knee) else knee}
        for slope, ratio, knee in zip(slopes.tolist(), straight.tolist(), bent.tolist(), strict=True)
    ]


def damage_over_slope(load: Assessed, programme: Programme) -> list[Row]:
    """Return the table of a programme's damage ratios, with a column for each true slope that the part may have."""
    found, titles = (
        damage_by_slope(load, programme),
        {"damage_ratio": "Test ÷ life", "with_knee": "With the knee"},
    )
    return [
        {"Damage at slope": title, **{f"{row['slope']:g}": f"{row[key]:.2f}" for row in found}}
        for key, title in titles.items()
        if all(row[key] is not None for row in found)
    ]


def slope_sensitivity(load: Assessed) -> list[Row]:
    """Return the table of the block programme's damage ratio, if the true S-N slope is not the assumed one."""
    return damage_over_slope(load, load.programme)


def acceptance(load: Measured, measure: str = _OF_LEVELS) -> dict[str, str]:
    """Return the rules of the test by topic. A rule that the study does not give is left to be filled in by hand.

    `measure` says what the tolerance is a share of.
    """
    rules, blank = load.settings.acceptance, "Not given. To be agreed before the test:"
    lost = percent(round(1 - (1 - rules.tolerance) ** load.slope, 2))
    return {
        "Load tolerance": f"±{percent(rules.tolerance)} of {measure}. "
        f"At slope {load.slope:g}, amplitudes that low lose {lost} of the damage.",
        "Failure criterion": rules.failure_criterion or blank,
        "Inspection interval": rules.inspection_interval or blank,
    }


def run_sheet(programme: Programme, load: Assessed | None = None) -> list[Row]:
    """Return the table from which the lab runs a programme, with one row for each level.

    For a low-high-low block, a row gives the cycles on the way up and the cycles on the way down separately. If the `load`
    is given, the blocks of rare levels and the times are for the whole test of one part.
    """
    steps, rows, part = programme.steps(), [], for_a_part(load, programme) if load else programme
    top = steps.index(min(steps, key=lambda step: step[0]))
    up, down = dict(steps[: top + 1]), dict(steps[top + 1 :])
    loads = {"Amplitude": "amplitude", "Mean": "mean", "Min.": "minimum", "Max.": "maximum"}
    whole = (
        f"in {counted(programme.repeats, 'block')}"
        if load and load.settings.programme.keep_damage
        else "in a life"
    )
    for row, level in enumerate(programme.rows()):
        cells = {"Level": level["level"]}
        for title, key in loads.items():
            cells[labelled(title, programme.unit)] = programme.written(level[key])
        if programme.in_order:
            cells["Cycles a block"] = level["cycles_per_block"]
        else:
            cells |= {"Cycles up": up.get(row, 0), "Cycles down": down.get(row, 0)}
        if programme.has_rare_levels:
            cells["In blocks"] = part.blocks_of(row)
        cells[f"Cycles {whole}"] = level["cycles"]
        if part.repeats != programme.repeats:
            cells["Cycles a part"] = int(part.count[row])
        if programme.frequencies is not None:
            if np.ptp(programme.frequencies):
                cells["Frequency [Hz]"] = f"{level['frequency']:g}"
            cells["Time"] = duration(part.count[row] / level["frequency"])
        rows.append(cells | {"Damage": percent(level["damage_share"])})
    return rows
