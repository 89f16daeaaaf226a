"""Events, such as kerb strikes: recordings that are added to the life as measured, a given number of times."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from loadspec.base.errors import SignalError, located, quietly
from loadspec.base.words import number, quantity
from loadspec.conditioning.accounting import NOTABLE
from loadspec.counting.cycles import Cycles, superpose
from loadspec.io.names import fold
from loadspec.signal.channel import Finding
from loadspec.study.settings.duty import EventSettings
from loadspec.study.settings.study import Study
from loadspec.study.sources.common_units import stated, units_of_lap
from loadspec.study.sources.opening import open_sources, provenance
from loadspec.study.sources.reduce import summarise
from loadspec.study.summary import Input, Summary

_KEPT = {
    "read",
    "units",
    "derived",
    "stream",
    "counts",
    "directions",
    "slope",
    "sn_curve",
    "clean",
    "limits",
    "shaker",
}
# These findings ask whether a record can be extrapolated. An event never is, and it may well start and end at rest.
_NOT_FOR_EVENTS = ("non-stationary", "drift", "doubtful-spikes", "dead")


@dataclass(frozen=True, eq=False)
class Event:
    """One kind of event in one load, which occurs `repeats` times in the life.

    `cycles` are those of one event. With several recordings, they are the average of these. `inputs` says where each
    recording came from, by its label. For a shaker test, `responses` holds the label, the unit and the response spectra of each.
    """

    name: str
    repeats: float
    cycles: Cycles
    inputs: dict[str, dict[str, Any]]
    findings: list[Finding]
    responses: list[tuple[str, str, dict[str, Any] | None]] = field(default_factory=list)


def event_study(study: Study, event: EventSettings, names: Sequence[str] = (), despike: bool = True) -> Study:
    """Return the study that only reads, cleans and counts the recordings of an event.

    If the study names no channels, its loads have the given `names`.
    """
    settings = study.model_dump(include=_KEPT, exclude_unset=True)
    own = [entry.model_dump(include={"name", *_KEPT}, exclude_unset=True) for entry in study.channels]
    settings["channels"] = own or [{"name": name} for name in names if name not in study.sums]
    for scope in (settings, *settings["channels"]) if not despike else ():
        scope["clean"] = scope.get("clean", {}) | {"despike": False}
    variant = Study.model_validate(settings | {"files": event.files})
    variant.tables.update(study.tables)
    return variant


def read_events(study: Study, inputs: Sequence[Input]) -> dict[str, list[Event]]:
    """Read, clean and count the study's events. Return them for each load of the `inputs`, in that load's unit."""
    found: dict[str, list[Event]] = {name: [] for name in inputs[0].summaries}
    for event in study.events:
        with located(f"The event {event.name!r}"), quietly():
            cleaned, origins = _summaries(study, event, inputs, despike=True)
            doubted = any(_is_spike(summary) for recording in cleaned for summary in recording.values())
            whole = _summaries(study, event, inputs, despike=False)[0] if doubted else cleaned
            for name, events in found.items():
                pairs = [
                    (one.get(fold(name)), other.get(fold(name)))
                    for one, other in zip(cleaned, whole, strict=True)
                ]
                if not all(map(all, pairs)):
                    raise SignalError(f"one of its recordings has no load {name!r}.")
                events.append(_event(event, pairs, origins, inputs[0].summaries[name].cleaned.unit))  # type: ignore[arg-type]
            if not any(events[-1].cycles.max_amplitude for events in found.values()):
                raise SignalError("its recordings have no cycles.")
    return found


def _summaries(
    study: Study, event: EventSettings, inputs: Sequence[Input], despike: bool
) -> tuple[list[dict[str, Summary]], dict[str, dict[str, Any]]]:
    """Return the loads of each recording of an event, by their names in lower case, and where the recordings came from."""
    origins = {}
    variant, found = event_study(study, event, list(inputs[0].loads), despike), []
    only = () if study.sums else [fold(name) for name in inputs[0].loads]
    for source in open_sources(variant, only=only):
        common = units_of_lap(study, [recording.written for recording in inputs], source.written)
        source.study = variant.model_copy(update={"units": study.units | common})
        summaries = summarise(source, common, lambda _: None).summaries
        lacking = [name for name, unit in source.written.items() if not unit and fold(name) in common]
        remarks = tuple(
            Finding(
                "unit-assumed", f"{name!r} has no unit. It is taken to be {common[fold(name)]}.", "warning"
            )
            for name in lacking
            if not stated(study, name)
        )
        origins[source.label] = provenance(source)
        found.append({fold(name): replace(summary, remarks=remarks) for name, summary in summaries.items()})
    return found, origins


def _is_spike(summary: Summary) -> bool:
    """Return whether cleaning has taken much of a recording's damage as spikes. They may be the event itself."""
    lost = {f.kind for f in summary.changes if f.damage_ratio is not None and f.damage_ratio < 1 - NOTABLE}
    return "spikes" in lost and "markers" not in lost


def _event(
    event: EventSettings, recordings: Sequence[tuple[Summary, Summary]], origins: dict[str, Any], unit: str
) -> Event:
    """Return one load's event. Each recording is given as cleaned, and with its spikes kept."""
    summaries = [whole if _is_spike(cleaned) else cleaned for cleaned, whole in recordings]
    findings = [
        finding.about(f"In the event {event.name!r} ({summary.label})")
        for (cleaned, _), summary in zip(recordings, summaries, strict=True)
        for finding in (*_kept_spike(cleaned, summary), *summary.findings)
        if finding.kind not in _NOT_FOR_EVENTS
    ]
    parts = [
        summary.cycles.to(unit) if unit and summary.cycles.unit else summary.cycles for summary in summaries
    ]
    cycles = replace(superpose(parts).scaled(1 / len(parts)), unit=unit, _measured=None)
    responses = [(own.label, own.cleaned.unit, own.shares[0].responses) for own in summaries]
    return Event(event.name, event.repeats, cycles, origins, findings, responses)


def _kept_spike(cleaned: Summary, kept: Summary) -> Iterator[Finding]:
    if kept is not cleaned:
        message = (
            f"The largest amplitude, {quantity(kept.cycles.max_amplitude, kept.cycles.unit)}, comes from lone samples that "
            f"look like spikes. They were kept, because an event may be that short. Without them it is "
            f"{number(cleaned.cycles.max_amplitude)}. If they are false, remove them with --invalid or --sigma."
        )
        yield Finding("event-spikes", message, "warning")
