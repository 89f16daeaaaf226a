"""The sentences of the report, computed from the study's results."""

from collections.abc import Sequence
from typing import Any, cast

from loadspec.base import words
from loadspec.base.names import METHODS, Method
from loadspec.base.words import (
    counted,
    duration,
    how_often,
    listing,
    number,
    percent,
    quantity,
    with_interval,
)
from loadspec.bench.drive import Drive
from loadspec.counting.cycles import Cycles
from loadspec.counting.spectrum import damage_spectrum
from loadspec.extrapolation.diagnostics.warnings import beyond_support, damage_range, is_amplitude_outside
from loadspec.extrapolation.result import Extrapolation
from loadspec.extrapolation.tail_model.growth import TESTED
from loadspec.extrapolation.tail_model.spectrum import Tail
from loadspec.fatigue.damage import pseudo_damage
from loadspec.fatigue.demonstration import in_per_cent
from loadspec.study.output.results import half_cycle_damage
from loadspec.study.output.tables import per as per
from loadspec.study.result import StudyResult
from loadspec.study.settings.multiaxial import WORST
from loadspec.study.steps.extrapolate import Extrapolated
from loadspec.study.steps.life import Assessed
from loadspec.study.steps.measure import Measured
from loadspec.study.summary import Summary

_VISIBLE = 1.005  # A smaller growth may not show in figures of three digits, so no sentence mentions it.


def provenance(run: StudyResult) -> str:
    """Return the sentence that says where the data come from."""
    if run.simulated:
        return "The data are simulated: an example that comes with loadspec, not a measurement."
    return f"The data come from {listing([source.label for source in run.inputs], 6)}."


def life_and_data(run: StudyResult) -> list[str]:
    """Return the sentences that say how long the life is, if all loads agree on that, and where the data come from."""
    lives = {life_length(load) for load in run.loads}
    if len(lives) > 1 and run.study.target:
        lives = {f"The life is {length(run.loads[0], run.study.target.measure[1])}."}
    labels, origin = [source.label for source in run.inputs], provenance(run)
    if len(labels) > 4 and not run.simulated:
        origin = f"The data come from {counted(len(labels), 'recording')}, {labels[0]} to {labels[-1]}, which the appendix lists."
    sentences = [*(lives if len(lives) == 1 else ()), origin]
    if vehicles := run.loads[0].vehicles:
        sentences.append(
            f"The life is that of the average of {counted(len(vehicles), 'vehicle')}, however long each was recorded."
        )
    return sentences


def signal(samples: int, rate: float | None, seconds: float | None) -> str:
    """Return the size of a signal in words, such as '6,000 samples at 100 Hz, over 60 s'."""
    if rate and seconds:
        return f"{counted(samples, 'sample')} at {quantity(rate, 'Hz')}, over {duration(seconds)}"
    return f"{counted(samples, 'sample')} and no time base"


def recording(record: Summary) -> str:
    """Return the sentence that gives the size and the sample rate of one recording."""
    return f"In {record.label}, {record.raw.name} has {signal(record.samples, record.rate, record.seconds)}."


def drive(made: Drive) -> str:
    """Return the size and the sample rate of a drive signal in words."""
    return signal(len(made.channel), made.channel.rate, made.channel.duration)


def span(cycles: Cycles) -> str:
    """Return the lowest and the highest load of some cycles in words, such as '-3 to 5 kN'."""
    low, high = cycles.extremes
    return f"{number(low)} to {quantity(high, cycles.unit)}"


def reach(load: Assessed) -> str:
    """Return the sentence that gives the lowest and the highest load over the life."""
    return f"Its loads run from {span(load.extrapolation.cycles)}."


def count(load: Assessed) -> str:
    """Return the sentences that say what rainflow counting found: the cycles, the largest amplitude and the damage."""
    cycles = load.measured
    amplitudes, share = damage_spectrum(cycles, load.slope)
    other = half_cycle_damage(load)
    as_half = "" if other is None else f"; with the residue as half cycles it would be {number(other)}"
    half = amplitudes[(share >= 0.5).argmax()]
    return (
        f"{load.name} has {counted(cycles.total, 'cycle')}, the largest with an amplitude of "
        f"{quantity(cycles.max_amplitude, load.unit)}. At a slope of {load.slope:g} the pseudo-damage is "
        f"{number(pseudo_damage(cycles, load.slope))}{as_half}. At least half of it comes from the "
        f"{counted(cycles.count[cycles.amplitude >= half].sum(), 'cycle')} of {quantity(half, load.unit)} or more."
    )


def length(load: Measured, amount: float) -> str:
    """Return a distance, a duration or a number of cycles or samples as text, such as '300 km'. `load.measure` says which."""
    if load.measure == "hours":
        return duration(3600 * amount)
    if load.measure == "samples" and not load.has_order:
        return quantity(amount / 2, "cycles")
    return quantity(amount, "km" if load.measure == "distance" else load.measure)


def life_length(load: Assessed) -> str:
    """Return the sentence that says how long the life is, compared with the record."""
    factor, measured = load.extrapolation.factor, load.measured_length
    if load.is_given:
        return f"The life is the given spectrum of {counted(load.measured.total, 'cycle')}."
    if load.measure == "samples":
        return f"The life is {number(factor)} times the record."
    return f"The life is {length(load, measured * factor)}: {number(factor)} times the {length(load, measured)} recorded."


def method(load: Extrapolated) -> str:
    """Return the sentence that names each extrapolation method that was used, and says what it does."""
    if load.is_given:
        return "Nothing was extrapolated, because the given cycles are the whole life."
    names = dict.fromkeys(part.method for _, part in load.extrapolated_parts)
    described = (f"{name}, which {METHODS[cast(Method, name)]}" for name in names)
    return f"The method is {'; for some parts of the duty cycle it is '.join(described)}."


def culprit(load: Assessed) -> list[str]:
    """Return the sentence that names the condition with the most damage, or nothing if there is only one condition."""
    shares = {
        name: pseudo_damage(c, load.slope) / load.extrapolation.damage
        for name, c in load.by_condition.items()
    }
    worst = max(shares, key=lambda name: shares[name])
    if len(shares) == 1 or (load.events and not load.study.conditions):
        return []
    return [f"The largest part of the damage, {percent(shares[worst])}, comes from {worst!r}."]


def events(load: Assessed) -> list[str]:
    """Return a sentence for each event, with its count, its largest amplitude and its share of the damage."""
    return [
        f"The life has the event {stratum.name!r} {how_often(stratum.weight)}, as measured. It has amplitudes of up to "
        f"{quantity(part.max_amplitude, load.unit, 3)}, "
        f"and does {percent(part.damage / load.extrapolation.damage)} of the damage."
        for stratum, part in load.parts[len(load.extrapolated_parts) :]
    ]


def verdict(load: Assessed) -> str:
    """Return the sentence that gives the largest amplitude and the pseudo-damage over the life, with their intervals."""
    life = load.extrapolation
    if load.is_given:
        return (
            f"{life_length(load)} It has a largest amplitude of {quantity(life.max_amplitude, load.unit, 3)}, "
            f"and a pseudo-damage of {number(life.damage, 3)} at slope {load.slope:g}."
        )
    amplitudes, damages = (
        " to ".join(number(end, 3) for end in ends)
        for ends in (life.max_amplitude_interval, life.damage_interval)
    )
    widened = (
        " The amplitude's interval was widened to include the estimate." if is_amplitude_outside(life) else ""
    )
    return (
        f"Over the life, expect a largest amplitude of {quantity(life.max_amplitude, load.unit, 3)} "
        f"({percent(life.confidence)} interval {amplitudes}; {number(load.measured.max_amplitude, 3)} in the record), "
        f"and a pseudo-damage of {number(life.damage, 3)} ({damages}) at slope {load.slope:g}.{widened}"
    )


def has_grown(life: Extrapolation) -> bool:
    """Return whether the tail model has raised the largest amplitude visibly above the measured one."""
    return isinstance(life.model, Tail) and life.max_amplitude > _VISIBLE * life.repeated.max_amplitude


def growth(load: Assessed) -> list[str]:
    """Return the sentences that say why the tail model raises the largest amplitude, and by how much.

    They also say how much of this growth was never tested on real records. For any other method, return nothing.
    """
    life, unit = load.extrapolation.without_events, load.unit
    if not has_grown(life):
        return []
    measured, with_tail, whole = (
        cycles.max_amplitude for cycles in (life.repeated, life.own_tail, life.cycles)
    )
    opening = "Apart from the events, the" if load.events else "The"
    sentences = [
        f"{opening} record's own tail raises the largest amplitude from {number(measured, 3)} to {quantity(with_tail, unit, 3)}."
    ]
    if life.stationary:
        sentences.append(
            "The load was declared stationary, so there is no allowance for harsher use than was measured."
        )
    elif whole <= _VISIBLE * with_tail:
        sentences.append("The allowance for harsher use than was measured adds almost nothing for this load.")
    else:
        sentences.append(
            f"The allowance for harsher use than was measured raises it to {quantity(whole, unit, 3)}. "
            "If the life holds only the measured use, as on a test track, give --stationary to leave the allowance out."
        )
    if life.untested_growth > _VISIBLE:
        sentences.append(
            f"Real records have tested this growth for lives of up to {TESTED} times the record's length. Such a life "
            f"would reach {quantity(whole / life.untested_growth, unit, 3)} here. The rest was tested only on simulated loads."
        )
    return sentences


def enough(load: Assessed) -> str:
    """Return the sentences that say how precisely the damage is known, and how much more has to be recorded."""
    if load.is_given:
        return "The spectrum is taken as exact, so the figures have no intervals."
    found, precision = load.sufficiency, load.study.precision
    times = found.length_needed(precision)
    known, wanted = damage_range(load.extrapolation), f"±{percent(precision)}"
    least, most = found.damage_range
    if times <= 1 and max(1 - least, most - 1) <= precision:
        return f"{known}, which meets the wanted {wanted}."
    if beyond := beyond_support(load.extrapolation):
        known += f". This interval was widened to include the estimate, which is {beyond}"
    if times <= 1:
        return f"{known}. The record is long enough for {wanted}, but the estimate is not in the middle of the interval."
    advice = f"record at least {number(times, 2)} times as much: {length(load, (times - 1) * load.measured_length)} more"
    if beyond:
        return f"{known}. For the record itself to give the damage within {wanted}, {advice}."
    return f"{known}. For {wanted}, {advice}."


def premises(load: Assessed) -> list[str]:
    """Return the notes on what the results assume: how a table was read, a limit from the record, or one recording."""
    notes = (finding for finding in load.extrapolation.findings if finding.severity == "note")
    found = [finding.message for finding in notes if finding.kind in ("limit-taken", "one-recording")]
    return [finding.message for finding in load.findings if finding.kind == "counted"][:1] + found


def concentration(load: Assessed) -> str:
    """Return the sentence that says how much of the measured damage comes from the few largest cycles."""
    one, three, ten = (percent(share) for share in load.sufficiency.largest_shares.values())
    shares = f"largest measured cycle does {one} of the damage, the three largest {three}, and the ten largest {ten}."
    if load.study.conditions or load.study.fleet:
        return f"Over all that was measured, without the weights that the life gives its parts, the {shares}"
    return f"The {shares}"


def backtest(load: Assessed, trials: Sequence[Any] | None = None) -> str:
    """Return the sentence on how often the intervals contained the true value when part of a record predicted the rest.

    The `trials` are those of a backtest. By default, they are the load's trials of every method.
    """
    held = [trial.held for trial in (load.backtest if trials is None else trials) if trial.held]
    if not held:
        return "There is no backtest, because it needs one long record in time order."
    largest, damage = (sum(column) for column in zip(*held, strict=True))
    alone = (
        f" This is on one recording of {len(load.kept):,} alone, the most damaging." if load.kept[1:] else ""
    )
    return f"Of {len(held)} predictions, the interval held the largest amplitude in {largest} and the damage in {damage}.{alone}"


def validation(load: Assessed) -> str:
    """Return the sentence that says how far the lifetime spectrum differs from the record repeated."""
    checks = load.validation
    change = checks.maximum[0] / checks.maximum[1] - 1
    reach = "the same as"
    if abs(change) > 1e-9:
        reach = f"{percent(abs(change))} {'above' if change > 0 else 'below'}"
    return (
        f"The extrapolated life does {number(checks.damage_ratio, 3)} times the damage of the record repeated, "
        f"and its largest amplitude is {reach} the record's."
    )


def equivalent_basis(load: Assessed) -> str:
    """Return the cycles that the equivalent load refers to, in words such as '1e6 cycles' or '1 Hz (1.8e7 cycles)'."""
    frequency, cycles = load.study.equivalent.frequency, f"{number(load.life.equivalent_cycles, 3)} cycles"
    basis = f"{frequency:g} Hz ({cycles})" if frequency else cycles
    return f"{basis}, at zero mean" if load.mean_stress else basis


def equivalent(load: Assessed) -> str:
    """Return the sentences that give the damage-equivalent load, as an amplitude and as a range."""
    life, frequency = load.life, load.study.equivalent.frequency
    ends, damage = load.equivalent_interval(load.extrapolation), "The life's damage"
    amplitude = with_interval(life.equivalent_amplitude, ends, load.study.confidence, load.unit)
    if confidence := load.settings.programme.confidence:
        amplitude = quantity(life.equivalent_amplitude, load.unit, 3)
        damage = f"The damage at {percent(confidence)} confidence"
    if load.is_given:
        amplitude = quantity(life.equivalent_amplitude, load.unit, 3)
    if load.mean_stress:
        amplitude += " about zero mean"
    repeated = quantity(2 * load.equivalent_of(load.repeated), load.unit, 3)
    cycles = counted(float(f"{life.equivalent_cycles:.6g}"), "cycle")
    if frequency:
        cycles += f", which is {frequency:g} Hz throughout the life,"
    return (
        f"{damage} is done by {cycles} at a constant amplitude of {amplitude}. "
        f"That is a range of {quantity(life.equivalent_range, load.unit, 3)}."
    ) + ("" if load.is_given else f" The record merely repeated gives a range of {repeated}.")


def miner(load: Assessed) -> str:
    """Return the sentences that give the part's life by Miner's rule, or say that there is no S-N curve."""
    life = load.life
    if life.curve is None or life.lives is None:
        return "No S-N curve was given (--knee-amplitude or --weld), so the damage compares loads but predicts no life."
    confidence = load.settings.programme.confidence
    whose = (
        f"the lifetime spectrum at {percent(confidence)} confidence"
        if confidence
        else "the lifetime spectrum"
    )
    if load.customer:
        whose = whose.replace("the lifetime", "the average vehicle's lifetime")
    curve, damage = life.curve, life.miner[life.curve.rule]
    if damage:
        parts = "the part is" if curve.survival == 0.5 else f"{in_per_cent(curve.survival)} of the parts are"
        lengths = " or ".join(quantity(length, unit, 3) for unit, length in load.lasts.items())
        sentences = [
            f"Miner's sum of {whose} is {number(damage, 3)} ({curve.name or f'{curve.rule} rule'}), so {parts} expected "
            f"to last {f'{lengths}, which is ' if lengths else ''}{number(life.lives, 3)} times the required life."
        ]
    else:
        limit = "knee" if curve.rule == "original" else "cut-off"
        sentences = [
            f"No amplitude reaches the {limit} of the S-N curve, so Miner's rule predicts no failure."
        ]
    if life.confidence and life.miner_interval and life.lives_interval and life.miner_interval[1]:
        least, most = life.lives_interval
        lives = words.span([least, most]) if most < float("inf") else f"at least {number(least, 3)}"
        sentences.append(
            f"The load's {percent(life.confidence)} interval gives a sum of {words.span(life.miner_interval)}, and "
            f"{lives} times the life."
        )
    if life.failure_probability is not None:
        sentences.append(
            f"The probability of failure within the life is {words.chance(life.failure_probability)}."
        )
    if (customer := load.customer_fatigue) and load.study.fleet:
        said = f"For the {load.study.fleet.percentile:g}% customer, Miner's sum is {number(customer.miner_sum or 0, 3)}"
        if customer.failure_probability is not None:
            said += f", and the probability of failure is {words.chance(customer.failure_probability)}"
        sentences.append(f"{said}.")
    caveats = (finding.message for finding in load.findings if finding.kind == "life-overstated")
    return " ".join([*sentences, *caveats])


def gears(run: StudyResult) -> list[str]:
    """Return the sentence that names the gear which fails first, or nothing if the study has no gears."""
    if not run.gears:
        return []
    first = min(run.gears, key=lambda gear: gear.lives)
    row: dict[str, Any] = first.row()
    distance = f" ({quantity(row['kilometres'], 'km', 3)})" if row["kilometres"] else ""
    return [
        f"By revolutions at torque, the first gear to fail is {first.name} ({row['fails_by']}), "
        f"after {number(first.lives, 3)} times the life{distance}."
    ]


def _signed(value: float, digits: int) -> str:
    return f"{'-' if value < 0 else '+'} {abs(value):.{digits}g}"


def directions(run: StudyResult) -> list[str]:
    """Return the sentences that name the worst direction, define its load, and say how a rig applies that load."""
    if (found := run.directions) is None:
        return []
    single, (low, high) = found.damage[: len(found.names)], run[WORST].programme.cycles.extremes
    terms, on_rig = [], []
    for name, unit, share, scale in zip(found.names, found.units, found.worst, found.scales, strict=True):
        centre, each = run.study.found.centres[name], share / scale
        if share:
            terms.append(f"{_signed(share * scale, 4)} × ({name} {_signed(-centre, 10)})")
            reach = f"{words.span([centre + each * low, centre + each * high])} {unit}".rstrip()
            on_rig.append(f"{name} = {centre:.10g} {_signed(each, 4)} × S, which runs from {reach}")
        else:
            on_rig.append(f"{name} stays at {centre:.10g} {unit}".rstrip())
    is_given, advice = run.study.directions and run.study.directions.scales, []
    if not is_given and len(set(found.units)) == 1 and max(found.scales) > 2 * min(found.scales):
        advice = [
            f"These channels have one unit, but the default scales enlarge {found.names[found.scales.argmax()]} "
            f"{number(max(found.scales) / min(found.scales), 2)} times against {found.names[found.scales.argmin()]}. "
            f"To compare the channels at their true sizes, give --scales{' 1' * len(found.names)}."
        ]
    return [
        f"Of {len(found.directions):,} directions of {listing(found.names, 8)} "
        f"({'scaled as given' if is_given else 'each divided by its standard deviation'}), the worst is "
        f"{found.labels[found.damage.argmax()]}. In the record repeated, it does {found.damage.max() / single.max():.2f} "
        f"times the damage of the worst channel, {found.names[single.argmax()]}.",
        *advice,
        f"The load {WORST!r} is S = {' '.join(terms).removeprefix('+ ')}.",
        f"On a rig, {'; '.join(on_rig)}.",
    ]
