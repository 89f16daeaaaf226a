"""Choosing one unit for a channel whose unit differs between the recordings of a study."""

import difflib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from loadspec.base import units
from loadspec.base.errors import UnitError
from loadspec.base.words import counted
from loadspec.io.names import fold, split_unit
from loadspec.signal.channel import Finding
from loadspec.study.settings.study import Study

Written = Mapping[str, str]  # This holds the unit of each channel, as its file gives it.


class UnsettledUnitError(UnitError):
    """The recordings give a channel in different units, and the study must say which one is meant.

    No single recording is at fault, so skipping one is no remedy.
    """


def _of(name: str, written: Written) -> str | None:
    return next((unit for other, unit in written.items() if fold(other) == fold(name)), None)


def stated(study: Study, name: str) -> str | None:
    """Return the unit that the study's `units` gives to a channel, or None."""
    return _of(name, study.units)


def common_units(study: Study, recordings: Sequence[Written]) -> dict[str, str]:
    """Return the unit to convert to, for each channel whose unit differs between recordings.

    The keys are the channels' names in lower case. The unit is the one that the study states. Without one, it is the first
    unit to which the most recordings can be converted.
    A single recording with an incompatible unit is then the one that is refused.
    """
    seen: dict[str, Counter[str]] = {}
    for written in recordings:
        for name, unit in written.items():
            seen.setdefault(fold(name), Counter())[unit] += 1

    def most_reachable(uses: Counter[str]) -> str:
        return max(
            filter(None, uses), key=lambda to: sum(n for u, n in uses.items() if units.measures(u, to))
        )

    return {name: stated(study, name) or most_reachable(uses) for name, uses in seen.items() if len(uses) > 1}


def require_one_unit(study: Study, name: str, common: Mapping[str, str], what: str) -> None:
    """Raise an error if the recordings give a channel in different units and the study does not say which one to use.

    Call this for a number in the channel's unit, such as a threshold. `what` names that number in the message.
    """
    if (unit := common.get(fold(name))) and not stated(study, name):
        raise UnsettledUnitError(
            f"{what} is a number in the unit of {name!r}, but the recordings give that channel in different units. Say which "
            f"one is meant in the study, as in units: {{{name}: {unit}}}."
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
    """Return the units that a test track's channels are converted to. They are the units of the `target` recordings."""
    common = common_units(study, target)
    for name, unit in (pair for written in target for pair in written.items()):
        # Where the study replaces the target's label, it replaces the same label on a track.
        if _of(name, lap) not in (None, unit) and (wanted := stated(study, name) or unit):
            common.setdefault(fold(name), wanted)
    return common


def unit_findings(
    study: Study, name: str, recordings: Mapping[str, Written], relied_on: bool
) -> Iterator[Finding]:
    """Yield findings on a channel's unit if it was replaced, assumed or converted.

    `relied_on` says that the study's settings hold numbers in this unit. A conversion is then a warning, unless the study
    states the unit.
    """
    written = {
        label: unit for label, in_file in recordings.items() if (unit := _of(name, in_file)) is not None
    }
    given = stated(study, name)
    common = common_units(study, [{name: unit} for unit in written.values()]).get(fold(name))
    if common is None:
        file_unit = next(iter(written.values()), "")
        if not (given and file_unit and units.measures(file_unit, given)):
            return
        if abs(units.convert(1.0, file_unit, given) - 1) > 1e-9:
            message = f"The file gives {name!r} in {file_unit}, but `units` says {given}. The values were not converted."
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
            message += (
                f" The study's settings for this channel, such as limits, are taken to be in {common}; confirm that under "
                "`units`."
            )
        yield Finding("unit-converted", message, "warning" if doubtful else "note", len(others))
