"""One unit for each channel, where a study's recordings give several."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from loadspec.channel import Finding
from loadspec.conditioning import units
from loadspec.io.names import fold
from loadspec.study.settings.study import Study
from loadspec.words import counted

Written = Mapping[str, str]  # the unit of each channel, as its file has it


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
