"""The sentences that tell a lab what to run."""

from loadspec.base.words import counted, duration, how_often, listing, number, percent, quantity, span
from loadspec.bench.programme import Programme
from loadspec.fatigue.damage import pseudo_damage
from loadspec.fatigue.demonstration import demonstration_test, in_per_cent
from loadspec.study.result import StudyResult
from loadspec.study.settings.multiaxial import WORST
from loadspec.study.steps.life import Assessed
from loadspec.study.steps.rig import blocks_a_part


def test_plan(load: Assessed) -> str:
    """What the bench has to run."""
    programme = load.programme
    cover = ""
    if confidence := load.settings.programme.confidence:
        ratio = pseudo_damage(load.design_spectrum, load.slope) / load.extrapolation.damage
        cover = f" It is compiled at {percent(confidence)} confidence, for {number(ratio, 3)} times the expected damage."
    if (keep := load.settings.programme.keep_damage) is not None:
        cover += f" The smallest cycles are omitted, keeping at least {percent(keep)} of the damage."
    return f"{_plan(load, programme)}{cover}"


def _plan(load: Assessed, programme: Programme) -> str:
    size, order = (
        counted(programme.cycles_per_block.sum(), "cycle"),
        "the listed" if programme.in_order else "low-high-low",
    )
    whole, time = (
        counted(programme.count.sum(), "cycle"),
        f"{duration((programme.hours or 0) * 3600)} at {programme.pace}",
    )
    if load.study.demonstration:
        return f"A block has {size}, in {order} order. One life is {counted(programme.repeats, 'block')}: {whole}, or {time}."
    return f"Run a block of {size} {how_often(programme.repeats)}, in {order} order: {whole} in all, which takes {time}."


def order(load: Assessed) -> str:
    """How to read the table of the programme."""
    lowest, waves = (
        load.programme.amplitude.size,
        "The cycles are sine waves, and an amplitude is half a range.",
    )
    if lowest == 1 or load.programme.in_order:
        return waves
    return f"In each block, run the “cycles up” from level {lowest} to level 1, then the “cycles down” on the way back. {waves}"


def drives(load: Assessed) -> list[str]:
    """How to play each drive signal, and what it holds."""
    sentences = []
    for kind, made in load.drives.items():
        holds, size = "one block", counted(len(made.channel), "sample")
        if kind == "drive" and load.settings.drive.order == "random":
            holds = "the life's own cycles in random order, not the levels"
        sentences.append(
            f"The {kind.replace('_', ' ')} file holds {holds}, in {size} at {quantity(made.channel.rate or 0, 'Hz', 6)}. "
            f"Play its lead-in once, the file {how_often(made.repeats)}, and its lead-out once: "
            f"{duration(3600 * made.hours)}, with {made.damage_ratio:.1%} of the damage intended."
        )
    return sentences


def demonstration(load: Assessed) -> list[str]:
    """How many parts are to run for how long, and what that shows."""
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
    outcome = (
        f"no more than {plan.failures:,} fail{'s' * (plan.failures == 1)}" if plan.failures else "none fails"
    )
    return [
        f"Test {counted(plan.parts, 'part')} for {for_each_part(load, load.programme)}{' each' * (plan.parts > 1)}. "
        f"If {outcome}, that shows a reliability of {shown} over one life of this programme, "
        f"at {in_per_cent(plan.confidence)} confidence.",
        *map(str, run.findings),
    ]


def single_part(load: Assessed) -> list[str]:
    """How little the test shows if no reliability is asked for."""
    shown = demonstration_test(confidence=0.9, parts=1)
    return [
        "No reliability was asked for (--reliability). One part that survives one life shows a reliability of only "
        f"{in_per_cent(shown.reliability)}, at {in_per_cent(shown.confidence)} confidence."
    ] * (load.study.demonstration is None)


def for_each_part(load: Assessed, programme: Programme) -> str:
    """'30 blocks (1.5 lives, 33 h)'."""
    blocks = blocks_a_part(load, programme.repeats)
    lives = blocks / programme.repeats
    time = duration(3600 * (programme.hours or 0) * lives)
    return f"{counted(blocks, 'block')} ({counted(float(f'{lives:.3g}'), 'life', 'lives')}, {time})"


def _further_test(load: Assessed, programme: Programme) -> str:
    each = f" Each part runs {for_each_part(load, programme)}." if load.study.demonstration else ""
    return _plan(load, programme) + each


def customer_test(load: Assessed) -> list[str]:
    """What the bench runs to stand for a fleet's percentile customer."""
    if load.customer is None or load.study.fleet is None:
        return []
    return [
        f"The programme above is the average vehicle's. The one below is the {load.study.fleet.percentile:g}% customer's"
        f"{', and has no drive file' * bool(load.drives)}. To be run (tick one): ☐ the average vehicle's  ☐ the customer's.",
        _further_test(load, load.customer.programme),
    ]


def staged_test(load: Assessed) -> list[str]:
    """What the bench runs for a staged spectrum."""
    if not load.staged or not load.staged_programme:
        return []
    names = [
        stage.name for stage, size in zip(load.staged.stages, load.staged.amplitude, strict=True) if size
    ]
    faster = f"Every load is raised {load.staged.acceleration:g} times to shorten it." * (
        load.staged.acceleration != 1
    )
    return [
        f"This is a test of its own, in place of the programme. Its levels are the stages {listing(list(map(repr, names)))}.",
        faster,
        _further_test(load, load.staged_programme),
    ]


def gearbox(load: Assessed) -> list[str]:
    """What a gearbox rig has to run, if there is a speed."""
    steps = load.gearbox_steps
    hours = duration(3600 * sum(step["hours"] for step in steps))
    return [
        f"For the gears, a rotating rig runs {counted(len(steps), 'step')} of torque and speed in {hours}."
    ] * bool(steps)


def _signed(value: float, digits: int) -> str:
    return f"{'-' if value < 0 else '+'} {abs(value):.{digits}g}"


def directions(run: StudyResult) -> list[str]:
    """Which direction is the worst, what its load is, and what a rig makes of that."""
    if (found := run.directions) is None:
        return []
    single, (low, high) = found.damage[: len(found.names)], run[WORST].programme.cycles.extremes
    terms, on_rig = [], []
    for name, unit, share, scale in zip(found.names, found.units, found.worst, found.scales, strict=True):
        centre, each = run.study.found.centres[name], share / scale
        if share:
            terms.append(f"{_signed(share * scale, 4)} × ({name} {_signed(-centre, 10)})")
            reach = f"{span([centre + each * low, centre + each * high])} {unit}".rstrip()
            on_rig.append(f"{name} = {centre:.10g} {_signed(each, 4)} × s, which runs from {reach}")
        else:
            on_rig.append(f"{name} stays at {centre:.10g} {unit}".rstrip())
    is_given = run.study.directions and run.study.directions.scales
    return [
        f"Of {len(found.directions):,} directions of {listing(found.names, 8)} "
        f"({'scaled as given' if is_given else 'each over its standard deviation'}), the worst is "
        f"{found.labels[found.damage.argmax()]}. In the record repeated, it does {found.damage.max() / single.max():.2f} "
        f"times the damage of the worst channel, {found.names[single.argmax()]}.",
        f"The load {WORST!r} is s = {' '.join(terms).removeprefix('+ ')}.",
        f"On a rig, {'; '.join(on_rig)}.",
    ]
