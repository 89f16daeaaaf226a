"""The tables of the first page. They hold all that a lab needs to run the test, and that an engineer needs to sign it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from loadspec.base.words import (
    counted,
    duration,
    how_often,
    labelled,
    listing,
    number,
    percent,
    quantity,
    span,
)
from loadspec.bench.sequence import DriveSequence
from loadspec.counting.cycles import Cycles
from loadspec.extrapolation.result import Extrapolation
from loadspec.fatigue.damage import pseudo_damage
from loadspec.fatigue.demonstration import in_per_cent
from loadspec.fatigue.sn_curve import SNCurve
from loadspec.io.names import fold
from loadspec.notebook.pages import page, story
from loadspec.signal.channel import Finding
from loadspec.study.benches import BENCHES, block
from loadspec.study.division import BETWEEN_CONDITIONS
from loadspec.study.output import results
from loadspec.study.output.drive_files import drive_files as names_of
from loadspec.study.output.drive_files import named_signals
from loadspec.study.result import StudyResult
from loadspec.study.settings.duty import Band, Condition, Selection
from loadspec.study.sources.common_units import common_units
from loadspec.study.steps.life import Assessed
from loadspec.study.steps.measure import Measured, by_damage

Rows = list[dict[str, Any]]
_MOST_LISTED = 9  # The first page spells out a sequence of drive files that has at most this many rows.
_MOST_NAMED = 3  # A condition names at most this many of its files or windows. The appendix has them all.


def _ends(pair: Sequence[float]) -> str:
    return " to ".join(number(end, 3) for end in pair)


def _units(run: StudyResult) -> dict[str, str]:
    """Return the unit of each channel, by its name in lower case. The thresholds of a condition are in these units."""
    written = [source.written for source in run.inputs]
    found = {fold(name): unit for units in written for name, unit in units.items()}
    found |= {fold(name): unit for name, unit in run.study.units.items()}
    return found | common_units(run.study, written) | {fold(load.name): load.unit for load in run.loads}


def _criteria(selection: Selection, units: dict[str, str]) -> list[str]:
    """Return in words each criterion by which a condition or a segment selects its samples."""
    criteria = []
    for name, test in selection.where.items():
        if isinstance(test, Band):
            bounds = test.model_dump(exclude_none=True).items()
            words = " and ".join(f"{key.replace('_', ' ')} {value:.12g}" for key, value in bounds)
            criteria.append(f"{name} {words} {units.get(fold(name), '')}".rstrip())
        else:
            criteria.append(f"{name} is {' or '.join(m if isinstance(m, str) else f'{m:g}' for m in test)}")
    if selection.windows:
        criteria.append(
            "seconds " + listing([f"{a:.12g} to {b:.12g}" for a, b in selection.windows], _MOST_NAMED)
        )
    return criteria


def _found_by(condition: Condition, labels: list[str], shared: bool, units: dict[str, str]) -> str:
    """Return the text that says how a condition's samples were chosen."""
    criteria = _criteria(condition, units) or ["all other samples" if shared else "all samples"]
    words = "; ".join(criteria) + (f" in {listing(labels, _MOST_NAMED)}" if condition.files else "")
    segments = [
        f"{segment.name} ({'; '.join(_criteria(segment, units)) or 'the rest'})"
        for segment in condition.segments
    ]
    return words + (f". Segments: {listing(segments)}" if segments else "")


def _duty_of(load: Measured, units: dict[str, str]) -> Iterator[dict[str, Any]]:
    groups = list(zip(load.groups, load.factors, strict=True))
    life = sum(float(factors @ group.measured) for group, factors in groups)
    for group, factors in groups:
        labels = sorted(run.record.label for run in group.kept)
        for condition, measured, factor in zip(group.conditions, group.measured, factors, strict=True):
            share_title = "Share" if condition.share else "Share, as measured"
            yield {
                "Condition": condition.name,
                "Chosen by": _found_by(condition, labels, len(group.conditions) > 1, units),
                share_title: f"{100 * measured * factor / life:.4g}%",
                "Measured": story.length(load, measured),
                "In the life": story.length(load, measured * factor),
                "Factor": number(factor),
            }


def _event_rows(run: StudyResult, like: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield the rows of the events, with the columns of the row `like`."""
    for event in run.loads[0].events:
        yield dict.fromkeys(like, "") | {
            "Condition": event.name,
            "Chosen by": f"an event, added as measured in {listing(list(event.inputs), _MOST_NAMED)}",
            "Measured": counted(len(event.inputs), "event"),
            "In the life": counted(event.repeats, "event"),
            "Factor": number(event.repeats / len(event.inputs)),
        }


def conditions_and_events(run: StudyResult, load: Measured) -> Rows:
    """Return the table of the operating conditions of one load, followed by the events. It is empty if there are neither."""
    if not (run.study.conditions or run.study.events):
        return []
    rows = list(_duty_of(load, _units(run)))
    return [*rows, *_event_rows(run, rows[0])]


def duty(run: StudyResult[Assessed]) -> Rows:
    """Return the table of the operating conditions, with the criteria, the fraction of the life and the lengths of each.

    If these differ between the loads, each load has its own rows.
    """
    if not (run.study.conditions or run.study.events):
        return []
    units = _units(run)
    each = [list(_duty_of(load, units)) for load in run.loads]
    if any(rows != each[0] for rows in each):
        rows = [{"Load": name, **row} for name, rows in zip(run.names, each, strict=True) for row in rows]
        return [*rows, *_event_rows(run, rows[0])]
    rows = each[0]
    if any(stratum.condition == BETWEEN_CONDITIONS for load in run.loads for stratum, _ in load.parts):
        between = "cycles that span a change of condition, by the smaller of the two factors"
        rows.append(dict.fromkeys(rows[0], "") | {"Condition": BETWEEN_CONDITIONS, "Chosen by": between})
    rows += _event_rows(run, rows[0])
    if len(run) > 1:  # Damage shares differ by load, and each load's sheet names its most damaging condition.
        return rows
    (load,), shares = run.loads, dict[str, float]()
    for stratum, part in load.parts:
        shares[stratum.condition] = shares.get(stratum.condition, 0) + part.damage / load.extrapolation.damage
    return [row | {"Damage": percent(shares.get(row["Condition"], 0))} for row in rows]


def _figures(load: Assessed, cycles: Cycles, equivalent: float) -> list[str]:
    """Return one spectrum's column in the table of key figures, as texts.

    It has the largest amplitude, the extreme loads, the pseudo-damage, and the equivalent amplitude and range.
    """
    figures = (number(x, 3) for x in (pseudo_damage(cycles, load.slope), equivalent, 2 * equivalent))
    return [number(cycles.max_amplitude, 3), _ends(cycles.extremes), *figures]


def _intervals(life: Extrapolation, equivalent: tuple[float, float]) -> list[str]:
    """Return the confidence intervals of a lifetime spectrum, as texts for one column in the table of key figures."""
    ranges = [2 * end for end in equivalent]
    return [_ends(life.max_amplitude_interval), "", *map(_ends, (life.damage_interval, equivalent, ranges))]


def key_figures(load: Assessed) -> Rows:
    """Return the table of a load's main results over the life, with their confidence intervals.

    Further columns give the same results for the repeated record and, in a fleet, for the percentile customer.
    """
    life, basis = load.extrapolation, story.equivalent_basis(load)
    names = [
        "Largest amplitude",
        "Lowest and highest load",
        f"Equivalent amplitude, {basis}",
        f"Equivalent range, {basis}",
    ]
    names = [labelled(name, load.unit) for name in names]
    interval = f"{percent(life.confidence)} interval"
    is_weighted = load.study.fleet or any(condition.share for condition in load.study.conditions)
    confidence, assessed = load.settings.programme.confidence, load.life.equivalent_amplitude
    expected = _figures(load, life.cycles, load.equivalent_of(life.cycles) if confidence else assessed)
    record_title = "Record repeated, by shares" if is_weighted else "Record repeated"
    record_title += ", and events" if load.events else ""
    life_title = "Average vehicle" if load.customer else "Life"
    columns = {
        "": [*names[:2], f"Pseudo-damage at slope {load.slope:g}", *names[2:]],
        record_title: _figures(load, load.repeated, load.equivalent_of(load.repeated)),
        life_title: expected,
        interval: _intervals(life, load.equivalent_interval(life)),
    }
    if load.is_given:
        columns = {title: cells for title, cells in columns.items() if title not in (record_title, interval)}
    if confidence:
        columns[f"Tested, at {percent(confidence)} confidence"] = _figures(
            load, load.design_spectrum, assessed
        )
    if load.customer and load.study.fleet:
        customer = load.customer.life
        columns[f"{load.study.fleet.percentile:g}% customer"] = _figures(
            load, customer.cycles, load.equivalent_of(customer.cycles)
        )
        columns[f"Its {interval}"] = _intervals(customer, load.equivalent_interval(customer))
    largest, *others = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    parts = [
        dict.fromkeys(columns, "") | {"": name, life_title: added} for name, added in _growth_parts(life)
    ]
    return [largest, *parts, *others]


def _growth_parts(life: Extrapolation) -> list[tuple[str, str]]:
    """Return by how much the extrapolation raises the largest measured amplitude, as two pairs of a title and an amount.

    The first amount comes from the record's own largest cycles. The second allows for use that is harsher than was measured.
    The list is empty unless the tail model was fitted. It is also empty if the life has events, which may hide the growth.
    """
    if not story.has_grown(life) or life.events is not None:
        return []
    amplitudes = [cycles.max_amplitude for cycles in (life.repeated, life.own_tail, life.cycles)]
    # The parts are differences of the rounded figures, so that they add up on the page.
    from_tail, allowance = np.diff([float(f"{amplitude:.3g}") for amplitude in amplitudes])
    return [
        ("Of this, growth of the record's own tail", number(from_tail, 3)),
        ("Of this, allowance for harsher use", "none" if life.stationary else number(allowance, 3)),
    ]


def overview(run: StudyResult[Assessed]) -> Rows:
    """Return a table with one row for each load, with its largest amplitude, its intervals and its test."""
    interval = f"{percent(run.study.confidence)} interval"
    return [
        {
            "Load": labelled(load.name, load.unit),
            "Largest amplitude": number(load.extrapolation.max_amplitude, 3),
            interval: _ends(load.extrapolation.max_amplitude_interval),
            f"Damage's {interval}": f"× {span(load.sufficiency.damage_range, 2)}",
            "The test's loads": _ends(load.programme.cycles.extremes),
            "For each part": block.for_each_part(load, load.programme),
        }
        for load in run.loads
    ]


def drive_files(run: StudyResult[Assessed]) -> Rows:
    """Return the table of each drive signal's files, in the order in which they are played."""
    rows = []
    for load, stem in zip(run.loads, results.file_stems(run.names), strict=True):
        for kind, drive in load.drives.items():
            files = names_of(named_signals(kind, stem, drive), load.settings.drive.formats)
            names = {key: ", ".join(own) for key, own in files.items()}
            is_shuffled = kind == "drive" and load.settings.drive.order == "random"
            played = (
                f"{names['files']}, {how_often(drive.repeats)}{' (cycles in random order)' * is_shuffled}"
            )
            if isinstance(drive, DriveSequence):
                order = ", ".join(f"{name}\u00a0×\u00a0{repeats}" for name, repeats in drive.order)
                order = (
                    f"in the order {order}"
                    if len(drive.order) <= _MOST_LISTED
                    else "in the order of sequence.csv"
                )
                played = f"{files['files'][0]} and the other blocks, {order}"
            rows.append(
                {
                    "Drive files: play once": names["lead_in"],
                    "Then": played,
                    "Then once": names["lead_out"],
                    "Rate": quantity(drive.channel.rate or 0, "Hz", 6),
                    "Time": duration(3600 * drive.hours),
                    "Damage": f"{drive.damage_ratio:.1%}",
                }
            )
    return rows


def _curve(curve: SNCurve, load: Assessed) -> str:
    knee = f"{curve.knee_amplitude:.6g} {load.unit}".rstrip()
    sentences = [
        curve.name,
        f"Knee at an amplitude of {knee} and {counted(float(f'{curve.knee_cycles:.4g}'), 'cycle')}",
        curve.second_slope and f"Slope {curve.second_slope:g} below it",
        curve.cutoff_amplitude and f"Cut-off at {quantity(curve.cutoff_amplitude, load.unit)}",
        (curve.scatter or curve.survival != 0.5)
        and f"The curve holds for {in_per_cent(curve.survival)} survival",
        curve.scatter and f"Scatter {curve.scatter:.3g} in log N",
        f"Failure at a Miner's sum of {load.life.allowed_damage:g} ({curve.rule} rule)",
    ]
    return " ".join(f"{sentence}." for sentence in sentences if sentence)


def slope_origin(load: Measured) -> str:
    """Return the words that say where the S-N slope of a load comes from."""
    if load.settings.sn_curve and load.settings.sn_curve.weld:
        return "that of the weld class"
    return "as given" if "slope" in load.settings.model_fields_set else "loadspec's default"


def _slope(load: Assessed) -> str:
    return " ".join([f"{load.slope:g}, {slope_origin(load)}.", *block.held(load, load.programme)])


def how_corrected(load: Assessed) -> str:
    """Return the name of the load's mean-stress correction, with its settings."""
    if (rule := load.mean_stress) is None:
        return "No correction: damage goes by amplitude alone. The levels keep their means."
    parts = [{"swt": "Smith-Watson-Topper", "fkm": "FKM"}.get(rule.rule, rule.rule.capitalize())]
    if rule.rule in ("goodman", "gerber"):
        parts.append(f"with an ultimate load of {rule.ultimate:g} {load.unit}".rstrip())
    if rule.rule == "fkm":
        parts.append(f"with a sensitivity of {rule.sensitivity:g}")
    if rule.symmetric:
        parts.append("for either sign of the mean")
    return ", ".join(parts) + "."


_CLEANING = {
    "sigma": "samples beyond {:g} standard deviations replaced",
    "hampel": "Hampel filter at {:g} deviations",
    "detrend": "trend of degree {:g} removed",
    "highpass": "high-pass at {:g} Hz",
    "lowpass": "low-pass at {:g} Hz",
    "upsample": "upsampled to {:g} Hz",
    "gate": "gate at {:g} of the range",
}


def how_cleaned(load: Measured) -> str:
    """Return the sentences that say how the load was cleaned, and how much of its damage that left."""
    if load.name in load.study.sums:
        return "That of the channels which it is the sum of."
    if all(record.is_table for record in load.kept):
        return "None, because the cycles were given."
    asked = load.settings.clean
    steps = ["Only missing samples replaced"]
    if asked.despike:
        steps = ["Missing samples, markers and lone spikes replaced"]
    if asked.invalid:
        steps.append(f"{listing([f'{value:g}' for value in asked.invalid])} taken as no value")
    steps += [words.format(asked.options[key]) for key, words in _CLEANING.items() if key in asked.options]
    if any(f.kind.startswith("edited") for record in load.kept for f in record.changes):
        steps.append("then as the edited notebook does")
    if not (changed := sum(record.cleaning_ratio is not None for record in load.kept)):
        return f"{'; '.join(steps)}. No sample had to be changed."
    after = np.array([pseudo_damage(record.cycles, load.slope) for record in load.kept])
    left = after.sum() / np.sum(after / [record.cleaning_ratio or 1.0 for record in load.kept])
    where = f" in {changed:,} of {len(load.kept):,} recordings" if load.kept[1:] else ""
    return f"{'; '.join(steps)}. This changed samples{where}. The damage is now {number(100 * left, 3)}% of what it was."


def _limits(load: Assessed) -> str:
    """Return the sentences that give the lower and the upper limit of the load, and say where each came from."""
    job, sentences = load.extrapolation._job, []
    sides = zip(
        ("Lower", "Upper"), (-1, 1), job.limits, job.stops, load.extrapolation.cycles.extremes, strict=True
    )
    for (name, sign, given, seen, reached), measured in zip(sides, load.measured.extremes, strict=True):
        if sign * seen < sign * given:
            origin = "read from the record, which levels off there"
            if load.unit == "%" and seen in (0, 100) and seen != measured:
                origin = "since the load is a percentage"
            if sign * (reached - seen) > 0.01 * np.ptp(load.measured.extremes):
                origin += "; the method passes it"
            sentences.append(f"{name}: {number(seen)} {load.unit}".rstrip() + f", {origin}.")
        elif np.isfinite(given):
            sentences.append(f"{name}: {given:g} {load.unit}".rstrip() + ", as given.")
        else:
            sentences.append(f"{name}: none.")
    is_free = not np.isfinite([*job.limits, *job.stops]).any()
    return "None were given, and the record shows none." if is_free else " ".join(sentences)


def assumptions(load: Assessed) -> dict[str, str]:
    """Return the assumptions behind the figures, by topic. Each says what was used and where it came from."""
    study, settings = load.study, load.settings
    residue = "The residue is closed as if the record were repeated."
    if any(record.recounted for record in load.kept):
        residue = "The cycles and their residue are as the edited notebook counts them."
    if len(load.kept) < len(load.records):
        residue += f" Only the most damaging runs are used: {len(load.kept):,} of {counted(len(load.records), 'recording')}."
    are_tables = all(record.is_table for record in load.kept)
    sample = f" The intervals allow for the scatter between {study.sample_of}." if study.sample_of else ""
    if load.extrapolation.stationary:
        sample += " The load is stationary, as given: the life holds only the use that was measured."
    found = {
        "S-N slope": _slope(load),
        "Counting": "The cycles were given as counted." if are_tables else f"Rainflow. {residue}",
        "Mean stress": how_corrected(load),
        "Cleaning": how_cleaned(load),
        "Extrapolation": story.method(load) + sample,
        "Load limits": _limits(load),
    }
    if load.is_given and not settings.limits:
        del found["Load limits"]
    if curve := load.life.curve:
        found["S-N curve"] = _curve(curve, load)
    limits = {
        "Largest load {:g} {}": settings.rig.max_load,
        "Largest rate {:g} {} a second": load.programme.max_rate,
    }
    if rig := [f"{words.format(value, load.unit).rstrip()}." for words, value in limits.items() if value]:
        found["Rig"] = " ".join(rig)
    return found


def placed_warnings(subject: StudyResult | Assessed) -> list[tuple[str, Finding]]:
    """Return every warning of a study or of one load, each as a pair of its place and the finding.

    The place names the load and the recording, where there are several. The most damaging recordings come first.
    """
    if isinstance(subject, StudyResult):
        found = []
        for load in subject.loads:
            for place, finding in placed_warnings(load):
                if len(subject) > 1:
                    place, finding = " in ".join(filter(None, (load.name, place))), finding.about(load.name)
                found.append((place, finding))
        return found + [("", finding) for finding in subject.findings if finding.severity == "warning"]
    found = [(finding.recording or "", finding) for finding in subject.findings]
    ranks = {record.label: rank for rank, record in enumerate(by_damage(subject.records, subject.slope))}
    found.sort(key=lambda pair: ranks.get(pair[0], -1))
    kept = set(subject.kept)
    for record in (record for record in subject.records if record not in kept):
        place = f"{record.label} (not used)"
        found += [(place, finding.about(place)) for finding in record.findings]
    return [(place, finding) for place, finding in found if finding.severity == "warning"]


def every_warning(subject: Any) -> None:
    """Show all warnings of a study or of one load, grouped by kind. Recordings that were not used are included.

    A kind that occurs in many recordings or loads is shown in full for the first of them. The others are only named.
    """
    placed = placed_warnings(subject)
    page.by_kind(placed, "No check raised a warning.")
    if any(place or page.without_options(finding.message) != finding.message for place, finding in placed):
        page.text("The appendix gives every warning in full, with its remedy.")


def sheets(load: Assessed) -> None:
    """Show what the lab has to run for each kind of test that the study asks for, as on the first page."""
    for bench in BENCHES:
        bench.sheet(load, page)


def further_tests(result: StudyResult[Assessed]) -> None:
    """Show the tables and figures of each test other than the block programme, such as a staged spectrum."""
    from loadspec import plots  # A command that shows no page need not load matplotlib.

    for bench in BENCHES:
        for load in result.loads:
            bench.details(load, page, plots)
