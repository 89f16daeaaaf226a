"""One unit for each channel, where a study's recordings give several."""

import difflib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from loadspec.base import units
from loadspec.base.errors import UnitError
from loadspec.base.words import counted
from loadspec.io.names import fold, split_unit
from loadspec.signal.channel import Finding
from loadspec.study.settings.study import Study

Written = Mapping[str, str]  # the unit of each channel, as its file has it


class UnsettledUnitError(UnitError):
    """The study must say which unit is meant. No single recording is at fault."""


def _of(name: str, written: Written) -> str | None:
    return next((unit for other, unit in written.items() if fold(other) == fold(name)), None)


def stated(study: Study, name: str) -> str | None:
    """The unit that the study gives a channel."""
    return _of(name, study.units)


def common_units(study: Study, recordings: Sequence[Written]) -> dict[str, str]:
    """By folded name, for the channels on which recordings differ: the study's unit, or else the first one given.

    A unit that most recordings cannot be converted to is passed over, so that the odd recording is the one refused.
    """
    seen: dict[str, Counter[str]] = {}
    for written in recordings:
        for name, unit in written.items():
            seen.setdefault(fold(name), Counter())[unit] += 1

    def most_reachable(own: Counter[str]) -> str:
        return max(filter(None, own), key=lambda to: sum(n for u, n in own.items() if units.measures(u, to)))

    return {name: stated(study, name) or most_reachable(own) for name, own in seen.items() if len(own) > 1}


def require_one_unit(study: Study, name: str, common: Mapping[str, str], what: str) -> None:
    """Refuse a number that counts in a channel's unit, if only the order of the recordings would choose that unit."""
    if (unit := common.get(fold(name))) and not stated(study, name):
        raise UnsettledUnitError(
            f"{what} counts in the unit of {name!r}, but the recordings give that channel in different units. "
            f"Say which one is meant in the study, as in units: {{{name}: {unit}}}."
        )


def unused_units(study: Study, recordings: Sequence[Written]) -> Iterator[Finding]:
    """Yield a finding for each entry of `units` that names no channel which the study reads from a file."""
    used = {fold(name): name for written in recordings for name in written}
    for name in (name for name in study.units if fold(name) not in used):
        message = f"`units` names {name!r}, but the study reads no such channel from its files."
        if fold(name) in (fold(formula.name) for formula in study.formulas):
            yield Finding(
                "unit-unused", f"{message} Give the unit in its formula: {name} [unit] = ...", "warning"
            )
        elif close := difflib.get_close_matches(
            fold(split_unit(name)[0]), used.keys() - map(fold, study.units), 1
        ):
            yield Finding("unit-unused", f"{message} Did you mean {used[close[0]]!r}?", "warning")
        else:
            yield Finding("unit-unused", message)


def units_of_lap(study: Study, target: Sequence[Written], lap: Written) -> dict[str, str]:
    """Return the units that a track's channels are converted to. They are those that the target ends up in."""
    common = common_units(study, target)
    for name, unit in (pair for written in target for pair in written.items()):
        # Where the study replaces the target's label, it replaces the same label on a track.
        if _of(name, lap) not in (None, unit) and (wanted := stated(study, name) or unit):
            common.setdefault(fold(name), wanted)
    return common


def unit_findings(
    study: Study, name: str, recordings: Mapping[str, Written], relied_on: bool
) -> Iterator[Finding]:
    """What was assumed of a channel's unit. It is `relied_on` if the study holds numbers in it."""
    written = {label: unit for label, own in recordings.items() if (unit := _of(name, own)) is not None}
    given, common = (
        stated(study, name),
        common_units(study, [{name: u} for u in written.values()]).get(fold(name)),
    )
    if common is None:
        own = next(iter(written.values()), "")
        if given and own and units.measures(own, given) and abs(units.convert(1.0, own, given) - 1) > 1e-9:
            message = (
                f"The file gives {name!r} in {own}, but `units` says {given}. The values were not converted."
            )
            yield Finding("unit-replaced", message, "warning")
        return
    if (lacking := [label for label, unit in written.items() if not unit]) and not given:
        message = (
            f"{name!r} has no unit in {counted(len(lacking), 'recording')}, first {lacking[0]}. It is taken to be "
            f"{common}, as in the others. If that is right, say so under `units` in a study."
        )
        yield Finding("unit-assumed", message, "warning", len(lacking))
    if others := [label for label, unit in written.items() if unit and not units.same(unit, common)]:
        message = (
            f"Converted {name!r} to {common} in {counted(len(others), 'recording')}, first {others[0]} "
            f"(from {written[others[0]]})."
        )
        if doubtful := relied_on and not given:
            message += f" The study's own numbers for it count as {common}; confirm that under `units`."
        yield Finding("unit-converted", message, "warning" if doubtful else "note", len(others))
