"""The sentences that tell a lab what to run."""

from loadspec.bench.programme import Programme
from loadspec.fatigue.damage import pseudo_damage
from loadspec.fatigue.demonstration import demonstration_test, in_per_cent
from loadspec.study.steps.life import Assessed
from loadspec.study.steps.rig import blocks_a_part, for_rig
from loadspec.words import counted, duration, how_often, listing, number, percent, quantity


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
    block = f"a block of {counted(programme.cycles_per_block.sum(), 'cycle')}"
    start = f"One life is {block}, run" if load.study.demonstration else f"Run {block}"
    return (
        f"{start} {how_often(programme.repeats)}, in {'the listed' if programme.in_order else 'low-high-low'} order: "
        f"{counted(programme.count.sum(), 'cycle')} in all, which takes {duration((programme.hours or 0) * 3600)} "
        f"at {programme.pace}."
    )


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


def demonstration(load: Assessed) -> str:
    """How many parts are to run for how long, and what that shows."""
    if load.study.demonstration is None:
        shown = demonstration_test(confidence=0.9, parts=1)
        return (
            "No reliability was asked for (--reliability). One part that survives one life shows a reliability of only "
            f"{in_per_cent(shown.reliability)}, at {in_per_cent(shown.confidence)} confidence."
        )
    plan = load.study.demonstration.plan
    outcome = (
        f"no more than {plan.failures:,} fail{'s' * (plan.failures == 1)}" if plan.failures else "none fails"
    )
    said = (
        f"Test {counted(plan.parts, 'part')} for {_for_each_part(load, load.programme)}{' each' * (plan.parts > 1)}. "
        f"If {outcome}, that shows a reliability of {in_per_cent(plan.reliability)} over one life of this programme, "
        f"at {in_per_cent(plan.confidence)} confidence."
    )
    return " ".join([said, *map(str, plan.findings)])


def _for_each_part(load: Assessed, programme: Programme) -> str:
    blocks = blocks_a_part(load, programme.repeats)
    lives = blocks / programme.repeats
    time = duration(3600 * (programme.hours or 0) * lives)
    return f"{counted(blocks, 'block')} ({counted(float(f'{lives:.3g}'), 'life', 'lives')}, {time})"


def _further_test(load: Assessed, programme: Programme) -> str:
    each = f" Each part runs {_for_each_part(load, programme)}." if load.study.demonstration else ""
    return _plan(load, programme) + each


def customer_test(load: Assessed) -> list[str]:
    """What the bench runs to stand for a fleet's percentile customer."""
    if load.customer is None or load.study.fleet is None:
        return []
    return [
        f"The programme above{', like the drive file,' * bool(load.drives)} is the average vehicle's. "
        f"For the {load.study.fleet.percentile:g}% customer, run this one in its place.",
        _further_test(load, load.customer.programme),
    ]


def staged_programme(load: Assessed) -> Programme:
    """The stages as a rig runs them."""
    assert load.staged
    return for_rig(load, load.staged.programme(load.programme.frequency))


def staged_test(load: Assessed) -> list[str]:
    """What the bench runs for a staged spectrum."""
    if not load.staged:
        return []
    names = [
        stage.name for stage, size in zip(load.staged.stages, load.staged.amplitude, strict=True) if size
    ]
    return [
        f"This is a test of its own, in place of the programme. Its levels are the stages {listing(list(map(repr, names)))}.",
        _further_test(load, staged_programme(load)),
    ]


def gearbox(load: Assessed) -> list[str]:
    """What a gearbox rig has to run, if there is a speed."""
    steps = load.gearbox_steps
    hours = duration(3600 * sum(step["hours"] for step in steps))
    return [
        f"For the gears, a rotating rig runs {counted(len(steps), 'step')} of torque and speed in {hours}."
    ] * bool(steps)
