"""The life of a study's loads together, as the input of a multi-channel test."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.errors import SignalError, located, quietly
from loadspec.base.kernels import in_parallel
from loadspec.base.words import listing, span
from loadspec.bench.editing import slopes_to_hold, uneven_steps
from loadspec.bench.multichannel.life import MultichannelLife, RecordedRun
from loadspec.counting.cycles import Cycles, superpose
from loadspec.counting.directions import half_sphere
from loadspec.counting.projections import Projections, counts, in_classes
from loadspec.extrapolation.job import bounds
from loadspec.signal.channel import Finding
from loadspec.study.customer_mix import customer_mix
from loadspec.study.directions import NO_CYCLES, in_the_mix, of_customer, scales_of
from loadspec.study.result import StudyResult
from loadspec.study.run import measure_sums
from loadspec.study.sources.events import event_recordings
from loadspec.study.sources.histories import AlignedLoads, history_of, in_memory
from loadspec.study.sources.reduce import Progress
from loadspec.study.sources.workers import Workers
from loadspec.study.steps.compile import design_spectrum
from loadspec.study.steps.extrapolate import EXTRAPOLATE, Extrapolated
from loadspec.study.steps.measure import Measured

# Recordings can be played in one test if their sample rates differ by at most this share.
_RATE_TOLERANCE = 0.01
# Added loads stay this share below the rig's limits, because a 16-bit file rounds them.
_ROUNDING_MARGIN = 1e-4


class Spectra(NamedTuple):
    """The cycles of one load or direction over the life, without the events.

    For a fleet, they are those of the percentile customer.
    """

    repeated: Cycles
    extrapolated: Cycles | None = None

    @property
    def life(self) -> Cycles:
        """The extrapolated cycles if there are any, and otherwise the repeated ones."""
        return self.repeated if self.extrapolated is None else self.extrapolated

    def times(self, scale: float) -> "Spectra":
        """Return the spectra with all loads multiplied by `scale`."""
        scaled = (own and Cycles(scale * own.start, scale * own.end, own.count) for own in self)
        return Spectra(*scaled)  # type: ignore[arg-type]


def extrapolated(loads: Sequence[Measured]) -> list[Extrapolated]:
    """Return the loads, extrapolated as `loadspec compile` does it."""
    with quietly():
        return in_parallel(EXTRAPOLATE.run, loads)


def spectra_of(load: Measured) -> Spectra:
    """Return the cycles of a load over the life. They include the extrapolated ones if the load was extrapolated."""
    fleet, life = load.study.fleet, None
    if isinstance(load, Extrapolated):
        life = design_spectrum(
            load, (load.customer_life[1] if load.customer_life else load.extrapolation).without_events, ""
        )
    repeated = (of_customer if fleet else in_the_mix)(load).scaled(load.factor or 1)
    return Spectra(repeated, life)


def spectra_by_direction(
    measured: StudyResult,
    loads: Sequence[Measured],
    weights: Floats,
    progress: Progress,
    workers: Workers | None,
) -> list[Spectra]:
    """Return the cycles over the life in each direction. The first rows of `weights` must be the single `loads`.

    If the loads were extrapolated, each direction is extrapolated too, as if it were a further load.
    """
    found = [spectra_of(load).times(weights[row, row]) for row, load in enumerate(loads)]
    is_extrapolated = isinstance(loads[0], Extrapolated)

    def of_sum(load: Measured | None) -> Spectra:
        if load is None:  # The channels cancel each other.
            return Spectra(NO_CYCLES, NO_CYCLES if is_extrapolated else None)
        return spectra_of(EXTRAPOLATE.run(load) if is_extrapolated else load)

    # Only the channels are checked for implausible loads, because their limits also bound the directions.
    study = measured.study.model_copy(update={"insist": True})
    with quietly():
        for batch in measure_sums(study, loads, weights[len(loads) :], workers):
            found += in_parallel(of_sum, batch)
            progress(
                f"{'extrapolated' if is_extrapolated else 'counted'} {len(found)} of {len(weights)} directions"
            )
    return found


def event_runs(measured: StudyResult, names: Sequence[str]) -> Iterator[tuple[RecordedRun, AlignedLoads]]:
    """Yield each recording of each event, with its share of the event's repeats."""
    for event in measured.study.events:
        recordings = event_recordings(measured.study, event, measured.inputs)
        for summaries in recordings:
            with located(f"The event {event.name!r}"):
                history = in_memory(summaries, names)
            factor = np.array([event.repeats / len(recordings)])
            yield (
                RecordedRun(history.base.label, history.samples, history.clock, [event.name], factor),
                history,
            )


def whole_life(
    measured: StudyResult,
    loads: Sequence[Measured],
    like: Projections,
    progress: Progress,
    workers: Workers | None,
) -> Projections:
    """Return the damage of a life with its events, in the directions of `like` and for the measured length.

    If the loads were extrapolated, it is the damage of the extrapolated life.
    """
    lives = [own.life for own in spectra_by_direction(measured, loads, like.weights, progress, workers)]
    for run, _ in event_runs(measured, like.names):
        events = counts(list(run.samples[:, :]), like.weights)
        lives = [
            superpose([replace(life, unit=""), own.scaled(run.factors[0])])
            for life, own in zip(lives, events, strict=True)
        ]
    damage, largest = in_classes(lives, like.slope)
    extremes = np.sort(
        np.array([life.extremes for life in lives[: len(loads)]]) / like.scales[:, None], axis=1
    )
    return replace(
        like, by_amplitude=damage / (loads[0].factor or 1), max_amplitude=largest, extremes=extremes
    )


def _condition_runs(
    measured: StudyResult, loads: Sequence[Measured]
) -> Iterator[tuple[RecordedRun, AlignedLoads]]:
    """Yield each run that is used, with the condition of each of its samples."""
    first, names, read = loads[0], [load.name for load in loads], {}
    sources = dict(zip(first.records, measured.inputs, strict=True))
    for key, (group, factors) in enumerate(zip(first.groups, first.factors, strict=True)):
        for run in (run for run in group.runs if run in group.kept):
            if (source := sources[run.record]) not in read:
                read[source] = history_of(measured.study, measured.inputs, source, names)
            history = read[source]
            spans, size = history.base.shares[key].spans, history.samples.shape[1]
            starts = np.clip(spans.starts - history.first, 0, size)
            has_samples = np.diff(starts, append=size) > 0
            conditions = [c.name for c in group.conditions]
            codes = run.division.owners[spans.cells][has_samples]
            if (codes >= 0).any():
                yield (
                    RecordedRun(
                        source.label,
                        history.samples,
                        history.clock,
                        conditions,
                        factors,
                        starts[has_samples],
                        codes,
                    ),
                    history,
                )


def common_step(steps: dict[str, float]) -> float:
    """Return the time step of a test, from those of its recordings by name. Refuse recordings with different sample rates."""
    slowest, fastest = max(steps, key=steps.__getitem__), min(steps, key=steps.__getitem__)
    if steps[slowest] > (1 + _RATE_TOLERANCE) * steps[fastest]:
        rates = [1 / steps[slowest], 1 / steps[fastest]]
        raise SignalError(
            f"The recordings are sampled at {span(rates)} Hz, as {slowest} and {fastest} show, but the drive files of one test "
            f"need one rate. Give --upsample {rates[1]:.6g}."
        )
    return next(iter(steps.values()))


def rig_and_limits(loads: Sequence[Measured]) -> tuple[Floats, Floats]:
    """Return the lowest and highest load that may be added to each channel, and its largest change of load in a second."""
    load, rate = np.array(
        [(own.settings.rig.max_load or np.inf, own.settings.rig.max_rate or np.inf) for own in loads]
    ).T
    limits, load = np.array([bounds(own.settings.limits) for own in loads]), (1 - _ROUNDING_MARGIN) * load
    return np.clip(limits, -load[:, None], load[:, None]), (1 - 100 * _ROUNDING_MARGIN) * rate


def multichannel_life(
    measured: StudyResult, loads: Sequence[Measured], progress: Progress, workers: Workers | None
) -> tuple[MultichannelLife, list[Finding]]:
    """Return the life of some loads of a study, and the findings about putting them together.

    If the loads were extrapolated, the life holds the extrapolated cycles of each direction too.
    """
    study, names, scales = measured.study, [load.name for load in loads], scales_of(measured.study, loads)
    ranges = [load.settings.programme.slopes for load in loads if load.settings.programme.slopes]
    slopes, customer = (min(map(min, ranges)), max(map(max, ranges))) if ranges else None, None
    if study.fleet:
        customer, runs = customer_mix(
            measured, loads, scales, slopes_to_hold(loads[0].slope, slopes), progress
        )
    else:
        runs = list(_condition_runs(measured, loads))
    events = list(event_runs(measured, names))
    histories = {run.label: history for run, history in (*runs, *events)}
    step = common_step({label: history.step for label, history in histories.items()})
    life = MultichannelLife(
        names,
        [load.unit for load in loads],
        step,
        scales,
        loads[0].slope,
        [run for run, _ in runs],
        *rig_and_limits(loads),
        slopes,
        [run for run, _ in events],
        customer=customer,
        lives=study.demonstration.plan.lives if study.demonstration else 1.0,
    )
    if isinstance(loads[0], Extrapolated):
        spectra = spectra_by_direction(measured, loads, half_sphere(len(loads)) * scales, progress, workers)
        lives = [own.life.occurring() for own in spectra[: len(loads)]]
        largest = [cycles[np.array([cycles.amplitude.argmax()])] for cycles in lives]
        reach, extremes = (
            np.sort(np.array([cycles.extremes for cycles in side]) / scales[:, None], axis=1)
            for side in (largest, lives)
        )
        life = replace(life, extrapolated=[own.life for own in spectra], reach=reach, extremes=extremes)
    findings = [finding.about(label) for label, history in histories.items() for finding in history.findings]
    findings += uneven_steps([history.clock for history in histories.values()], step)
    return life, [*findings, *_other_runs(loads)]


def _other_runs(loads: Sequence[Measured]) -> Iterator[Finding]:
    """Warn if `runs: most-damaging` picks different runs for different loads."""
    first, *others = ({record.label for record in load.kept} for load in loads)
    if names := [repr(load.name) for load, labels in zip(loads[1:], others, strict=True) if labels != first]:
        message = (
            f"The test uses the runs that are the most damaging for {loads[0].name!r}. For {listing(names)}, other runs do more "
            "damage. To use all runs, leave out `runs: most-damaging`."
        )
        yield Finding("other-runs", message, "warning")
