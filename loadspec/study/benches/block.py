"""The block programme, which every load gets, with its drive signal, its tables and its sentences."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from loadspec.base.words import counted, duration, how_often, labelled, listing, number, percent, quantity
from loadspec.bench.programme import Programme
from loadspec.bench.shortening import shorten
from loadspec.counting.cycles import Cycles
from loadspec.extrapolation.diagnostics.warnings import FAR_REACH
from loadspec.fatigue.damage import damage_ratio, pseudo_damage
from loadspec.fatigue.demonstration import demonstration_test, in_per_cent
from loadspec.signal.channel import Finding
from loadspec.study.benches.bench import Bench
from loadspec.study.output.tables import SHARE, Column, ResultTable, Row, columns, picked
from loadspec.study.steps.compile import SAME_DAMAGE, Compiled, corrected, harshness, programme_for
from loadspec.study.steps.extrapolate import Extrapolated
from loadspec.study.steps.life import Assessed
from loadspec.study.steps.rig import block_drive, blocks_a_part, for_rig, shuffled_drive
from loadspec.study.steps.step import IGNORED

_LEVEL = columns(level="Level", amplitude="Amplitude []", mean="Mean []")
_TOTALS = columns(
    minimum="Min. []",
    maximum="Max. []",
    cycles_per_block="Cycles a block",
    cycles="Cycles in a life",
    damage_share=SHARE,
)
PROGRAMME = ResultTable(
    lambda load: load.programme.rows(), _LEVEL + _TOTALS, lambda load: load.programme.repeats
)
BLOCK = ResultTable(
    lambda load: load.programme.step_rows(),
    [Column("step", "Step"), *_LEVEL, Column("cycles", "Cycles")],
    PROGRAMME.repeats,
)


class BlockTest(Bench):
    """A test with blocks of sine waves at a few levels. The step `programme` has already computed the levels."""

    tables = {"programme": PROGRAMME, "block": BLOCK}

    def build(self, load: Compiled) -> Compiled:
        programme, settings, drives = load.programme, load.settings, {}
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
        test = {
            "confidence": load.settings.programme.confidence,
            **picked(load.programme, "repeats", "frequency", "hours", "damage_ratio", "resolution"),
            "repeats_a_part": blocks_a_part(load, load.programme.repeats),
            "block": [{"level": row["level"], "cycles": row["cycles"]} for row in BLOCK.rows(load)],
        }
        return {"programme": PROGRAMME.rows(load), "test": test}

    def sentences(self, load: Assessed) -> list[str]:
        return [*demonstration(load), test_plan(load), *drives(load)]

    def sheet(self, load: Assessed, page: Any) -> None:
        page.heading(f"Programme of {load.name}")
        page.text(demonstration(load))
        page.text(test_plan(load), order(load))
        page.table(run_sheet(load.programme))
        page.text(single_part(load))


def _with_omission(load: Compiled, keep: float, spectrum: Cycles) -> Programme:
    """Return the programme with a finding that says which small cycles it omits, and how much time that saves.

    The finding is added only if the programme was really made from the shortened `spectrum`. A notebook may have used another.
    """
    programme, shortened = load.programme, shorten(load.design_spectrum, keep, load.slope)
    if spectrum.total != shortened.cycles.total:
        return programme
    unshortened = for_rig(load, programme_for(load, load.design_spectrum))
    saved = duration(3600 * max((unshortened.hours or 0) - (programme.hours or 0), 0))
    message = f"{shortened.finding} This shortens the block programme by {saved}."
    return replace(programme, findings=(replace(shortened.finding, message=message), *programme.findings))


def _represented_cycles(load: Extrapolated, programme: Programme) -> Cycles:
    """Return the spectrum that the programme was made from, or the programme's own cycles if its levels were changed later."""
    spectrum = programme.spectrum
    if spectrum is None or abs(harshness(load, programme, spectrum) - 1) > SAME_DAMAGE:
        return programme.cycles
    return spectrum


def _far_reach(load: Extrapolated, design: Cycles) -> Iterator[Finding]:
    """Yield a warning if a programme that is made harsher by `confidence` goes far beyond the largest measured amplitude.

    The extrapolation has a similar warning, but that one checks only the expected lifetime spectrum.
    """
    reach, confidence = design.max_amplitude / load.measured.max_amplitude, load.settings.programme.confidence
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
    """Return the sentence that gives the size and the order of a block, its repeats and the test time."""
    size = counted(programme.cycles_per_block.sum(), "cycle")
    order = "the listed" if programme.in_order else "low-high-low"
    whole = counted(programme.count.sum(), "cycle")
    time = f"{duration((programme.hours or 0) * 3600)} at {programme.pace}"
    if load.study.demonstration:
        return f"A block has {size}, in {order} order. One life is {counted(programme.repeats, 'block')}: {whole}, or {time}."
    return f"Run a block of {size} {how_often(programme.repeats)}, in {order} order: {whole} in all, which takes {time}."


def order(load: Assessed) -> str:
    """Return the sentences that explain how to read the table of the programme."""
    lowest = load.programme.amplitude.size
    waves = "The cycles are sine waves, and an amplitude is half a range."
    if lowest == 1 or load.programme.in_order:
        return waves
    return f"In each block, run the “cycles up” from level {lowest} to level 1, then the “cycles down” on the way back. {waves}"


def drives(load: Assessed) -> list[str]:
    """Return, for each drive signal, the sentences that say what its file holds and how to play it."""
    sentences = []
    for kind, drive in load.drives.items():
        holds, size = "one block", counted(len(drive.channel), "sample")
        if kind == "drive" and load.settings.drive.order == "random":
            holds = "the life's own cycles in random order, not the levels"
        sentences.append(
            f"The {kind.replace('_', ' ')} file holds {holds}, in {size} at {quantity(drive.channel.rate or 0, 'Hz', 6)}. "
            f"Play its lead-in once, the file {how_often(drive.repeats)}, and its lead-out once: "
            f"{duration(3600 * drive.hours)}, with {drive.damage_ratio:.1%} of the damage intended."
        )
    return sentences


def demonstration(load: Assessed) -> list[str]:
    """Return the sentences that say how many parts to test for how long, and which reliability that shows."""
    if load.study.demonstration is None:
        return []
    plan, repeats = load.study.demonstration.plan, load.programme.repeats
    # Whole blocks make the test a little longer than planned, so it shows a little more.
    lives = blocks_a_part(load, repeats) / repeats
    run = demonstration_test(
        None, plan.confidence, plan.shape, lives=lives, parts=plan.parts, failures=plan.failures
    )
    shown, asked = in_per_cent(run.reliability), load.study.demonstration.reliability
    if asked and in_per_cent(asked) != shown:
        shown += f" ({in_per_cent(asked)} was asked for)"
    outcome = "none fails"
    if plan.failures:
        outcome = f"no more than {plan.failures:,} {'fails' if plan.failures == 1 else 'fail'}"
    each = " each" if plan.parts > 1 else ""
    return [
        f"Test {counted(plan.parts, 'part')} for {for_each_part(load, load.programme)}{each}. "
        f"If {outcome}, that shows a reliability of {shown} over one life of this programme, "
        f"at {in_per_cent(plan.confidence)} confidence.",
        *map(str, run.findings),
    ]


def single_part(load: Assessed) -> list[str]:
    """Return the sentences that say how little one surviving part shows, if the study asks for no reliability."""
    if load.study.demonstration is not None:
        return []
    shown = demonstration_test(confidence=0.9, parts=1)
    return [
        "No reliability was asked for (--reliability). One part that survives one life shows a reliability of only "
        f"{in_per_cent(shown.reliability)}, at {in_per_cent(shown.confidence)} confidence."
    ]


def for_each_part(load: Assessed, programme: Programme) -> str:
    """Return the length of one part's test in words, such as '30 blocks (1.5 lives, 33 h)'."""
    blocks = blocks_a_part(load, programme.repeats)
    lives = blocks / programme.repeats
    time = duration(3600 * (programme.hours or 0) * lives)
    return f"{counted(blocks, 'block')} ({counted(float(f'{lives:.3g}'), 'life', 'lives')}, {time})"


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
    return PROGRAMME.shown(_with_written_loads(programme, programme.rows()), programme.unit)


def block(programme: Programme) -> list[Row]:
    """Return the table of one block, with one row for each step."""
    rows = _with_written_loads(programme, programme.step_rows())
    timed = [
        row | {"seconds": row["cycles"] / row["frequency"]} if "frequency" in row else row for row in rows
    ]
    more = Column("frequency", "Frequency [Hz]", "{:g}".format), Column("seconds", "Time", duration)
    return BLOCK.shown(timed, programme.unit, *more)


def ratio_by_slope(load: Assessed, changes: Sequence[float]) -> dict[float, float]:
    """Return the ratio of the programme's damage to the design spectrum's damage, at other S-N slopes.

    Each of the `changes` is added to the assumed slope. A slope that would not be positive is left out.
    """
    test, life = corrected(load, load.programme.cycles), corrected(load, load.design_spectrum)
    slopes = [load.slope + change for change in changes if load.slope + change > 0]
    return {slope: damage_ratio(test, life, slope) for slope in slopes}


def slope_sensitivity(load: Assessed) -> list[Row]:
    """Return a table of one row, with the programme's damage ratio if the true S-N slope is not the assumed one."""
    ratios = ratio_by_slope(load, (-2, -1, 0, 1, 2, 4))
    return [
        {"True slope": "Damage ratio", **{f"{slope:g}": f"{ratio:.2f}" for slope, ratio in ratios.items()}}
    ]


def run_sheet(programme: Programme) -> list[Row]:
    """Return the table from which the lab runs a programme, with one row for each level.

    For a low-high-low block, a row gives the cycles on the way up and the cycles on the way down separately.
    """
    steps, rows = programme.steps(), []
    top = steps.index(min(steps, key=lambda step: step[0]))
    up, down = dict(steps[: top + 1]), dict(steps[top + 1 :])
    loads = {"Amplitude": "amplitude", "Mean": "mean", "Min.": "minimum", "Max.": "maximum"}
    for row, level in enumerate(programme.rows()):
        cells = {"Level": level["level"]}
        for title, key in loads.items():
            cells[labelled(title, programme.unit)] = programme.written(level[key])
        if programme.in_order:
            cells["Cycles a block"] = level["cycles_per_block"]
        else:
            cells |= {"Cycles up": up.get(row, 0), "Cycles down": down.get(row, 0)}
        cells["Cycles in a life"] = level["cycles"]
        if "hours" in level:
            cells |= {
                "Frequency [Hz]": f"{level['frequency']:g}",
                "Time in a life": duration(3600 * level["hours"]),
            }
        rows.append(cells | {"Damage": percent(level["damage_share"])})
    return rows
