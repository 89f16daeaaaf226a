"""The input of a paper's method: one recording of a load, and which samples lie in each condition, segment and stage."""

from dataclasses import dataclass, replace

import numpy as np

from loadspec.base.checks import Flags
from loadspec.bench.selection import ranges
from loadspec.conditioning.cleaning import clean
from loadspec.counting.revolutions import in_rpm
from loadspec.signal.alignment import align
from loadspec.signal.channel import Channel
from loadspec.signal.segments import sample_seconds
from loadspec.study.division import Division, Spans
from loadspec.study.mission import Run
from loadspec.study.steps.measure import Measured
from loadspec.study.summary import STAGES


@dataclass(frozen=True, eq=False)
class Measurement:
    """One recording of one load. The paper's method starts from `signal`, and loadspec's method starts from `cleaned`.

    `conditions`, `segments` and `stages` map each name to a boolean array, which is True for the samples that belong to it.
    The `segments` are grouped by condition. If the study defines none, a single entry covers all samples. `speed` is in rpm,
    at the times of the signal. `is_cleaned` is True if `signal` is the cleaned signal.
    """

    label: str
    signal: Channel
    cleaned: Channel
    conditions: dict[str, Flags]
    segments: dict[str, dict[str, Flags]]
    stages: dict[str, Flags]
    speed: Channel | None
    is_cleaned: bool

    def seconds(self, flags: Flags) -> float | None:
        """Return the duration in seconds of the samples where `flags` is True, or None if the run has no time base."""
        return float(sample_seconds(self.signal)[flags].sum()) if self.signal.step else None


def stretches(signal: Channel, flags: Flags) -> list[Channel]:
    """Return the unbroken pieces of a signal in which the `flags` are True."""
    return [signal[start:end] for start, end in ranges(flags)]


def _cells(division: Division, spans: Spans, length: int) -> dict[str, dict[str, Flags]]:
    """Return, by condition and segment, a boolean array that marks its samples. Segments without samples are left out."""
    codes = np.repeat(spans.cells, np.diff(spans.starts, append=length))
    found: dict[str, dict[str, Flags]] = {}
    for code, (condition, segment) in enumerate(division.cells):
        if (flags := codes == code).any():
            found.setdefault(condition, {})[segment or condition] = flags
    return found


def measurement(load: Measured, run: Run, despikes_itself: bool) -> Measurement:
    """Return one recording of a load as a `Measurement`, which is the input of a paper's method.

    `despikes_itself` says that the method removes spikes in its own way. It then gets the signal with its spikes, unless the
    user has asked for any cleaning.
    """
    record, settings = run.record, load.settings
    signal = record.cleaned
    is_cleaned = bool(not despikes_itself or settings.clean.options or settings.clean.invalid)
    if not is_cleaned:
        signal = clean(record.raw, despike=False, slope=load.slope)
    segments = _cells(run.division, run.share.spans, record.length)
    stages = {"whole record": np.ones(record.length, bool)}
    if settings.staged:
        (stages,) = _cells(
            Division([settings.staged.condition]), record.shares[STAGES].spans, record.length
        ).values()
    speed = None
    if settings.speed and record.others:
        turning = align(record.others[settings.speed], signal)
        speed = Channel(turning.name, "rpm", in_rpm(turning), signal.time)
    conditions = {name: np.any(list(parts.values()), axis=0) for name, parts in segments.items()}
    return Measurement(
        record.label,
        replace(signal, findings=()),
        record.cleaned,
        conditions,
        segments,
        stages,
        speed,
        is_cleaned,
    )
