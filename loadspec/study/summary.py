"""The cycles, statistics and findings that a study keeps of each recording, whether it was read whole or in chunks."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from loadspec.base.checks import Floats
from loadspec.conditioning.saturation import Extremes, Stops
from loadspec.conditioning.stationarity import Stretches
from loadspec.counting.cycles import Cycles
from loadspec.counting.rainflow import Located
from loadspec.signal.channel import Channel, Finding
from loadspec.study.division import Spans

STAGES = -1  # In `Summary.shares`, this key holds the division into the stages of a staged spectrum.


@dataclass(frozen=True, eq=False)
class Share:
    """The cycles and totals of those samples of one recorded load that lie in a set of operating conditions.

    Attributes
    ----------
    count
        The rainflow count of the samples that lie in any of these conditions.
    spans
        The condition and segment that each sample lies in.
    sums
        The totals of "samples", "seconds", "kilometres" and "load" for each condition or segment. An unknown total is absent.
    power
        The PSD in each condition, as `BandPower.finish` returns it, or None if it is unknown.
    responses
        The response spectra in each condition, as `ResponseCounter.finish` returns them. Only a shaker test has them.
    """

    count: Located
    spans: Spans
    sums: dict[str, Floats]
    power: dict[str, Any] | None = None
    responses: dict[str, Any] | None = None


@dataclass(frozen=True, eq=False)
class Summary:
    """One load of one recording, after cleaning and rainflow counting as a repeated record.

    A summary holds all that the later steps need, so that the samples of a long recording can be discarded.

    Attributes
    ----------
    raw, cleaned
        The signal before and after cleaning. If the samples were discarded, these are only a few points for a plot.
    observations, changes
        The findings about what was noticed in the signal, and about what was done to it.
    count
        The cycles, with their positions in the signal.
    binned
        True if `count` is not the exact count, because it was binned or a notebook replaced it.
    shares
        The cycles and totals within each of the study's groups of conditions, by the number of the group.
    saturation
        The `extremes` as they were before any smoothing filter, because smoothing hides an end stop.
    smoothed_stops
        The end stops that smoothing has hidden.
    extremes_at
        The sample numbers of the minimum and the maximum.
    excerpt
        The first cleaned samples, for the backtest.
    uses
        The names of the file's channels on which this load's results depend.
    others, modes
        The channels that were read with this load, after and before their false samples were replaced. Both are None if
        the samples were discarded.
    remarks
        The findings that a notebook has added.
    recounted
        True if a notebook has replaced the cycles.
    is_table
        True if the file held counted cycles. It then has no samples, and its cycles have no order in time.
    """

    label: str
    raw: Channel
    cleaned: Channel
    observations: tuple[Finding, ...]
    changes: tuple[Finding, ...]
    count: Located
    binned: bool
    shares: dict[int, Share]
    samples: int
    seconds: float | None
    rate: float | None
    stretches: Stretches
    extremes: Extremes
    saturation: Extremes
    smoothed_stops: Stops
    extremes_at: tuple[int, int]
    excerpt: Floats
    uses: list[str]
    others: dict[str, Channel] | None = None
    modes: dict[str, Channel] | None = None
    remarks: tuple[Finding, ...] = ()
    recounted: bool = False
    is_table: bool = False

    @property
    def cycles(self) -> Cycles:
        """The rainflow cycles of the whole recording."""
        return self.count.cycles

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The findings about this load in this recording."""
        return (*self.observations, *self.remarks, *self.changes)

    @property
    def cleaning_ratio(self) -> float | None:
        """The damage after cleaning divided by the damage as read, or None if no sample was changed."""
        ratios = [finding.damage_ratio for finding in self.changes if finding.damage_ratio is not None]
        return math.prod(ratios) if ratios else None

    @property
    def length(self) -> int:
        """The number of cleaned samples. After upsampling, this is more than were read."""
        return int(self.stretches.samples.sum())

    @property
    def order(self) -> tuple[float, ...]:
        """The sort key that gives this recording its place when several recordings are joined end to end.

        The order is practically random. It is meant to stay the same if the files are renamed or listed in another order,
        or if the load has another unit or sign.
        """
        return sum(self.extremes_at) / self.length % 1, self.length, *self.extremes.levels

    @property
    def statistics(self) -> dict[str, float]:
        """The minimum, maximum, mean and standard deviation of the cleaned samples."""
        values = (*self.extremes.levels, *self.stretches.overall())
        return dict(zip(("minimum", "maximum", "mean", "deviation"), values, strict=True))


class ClockSpan(NamedTuple):
    """The `first` and `last` time of a file and its usual time `step`, in seconds.

    The file's time zero is `epoch` seconds after the start of 1970.
    """

    epoch: float
    first: float
    last: float
    step: float


@dataclass(frozen=True, eq=False)
class Part:
    """One file of a recording. Adding `shift` to its times puts them on the clock of the first file."""

    label: str
    file: str
    provenance: dict[str, Any]
    shift: float = 0.0


@dataclass(frozen=True, eq=False)
class Input:
    """One recording of a study, with the cycles, statistics and findings of each of its loads.

    Attributes
    ----------
    label
        The short name of the recording in messages and tables.
    loads
        For each load, the name or pattern by which the study asked for it.
    written
        The unit of each channel, as the file gives it.
    provenance
        Where the data came from, such as the file's path and hash.
    file
        The name of the recording in the study.
    vehicle, weight, distance
        The vehicle, the weight and the kilometres that a fleet's settings give to this recording.
    converted
        The channels that were converted to another unit. Their false samples were replaced before the conversion.
    joined
        The files that were joined into this recording, if there are several. `file` and `provenance` then describe the
        first of them.
    """

    label: str
    summaries: dict[str, Summary]
    loads: dict[str, str]
    written: dict[str, str]
    provenance: dict[str, Any]
    file: str = ""
    vehicle: str = ""
    weight: float = 1.0
    distance: float | None = None
    converted: tuple[str, ...] = ()
    clock: ClockSpan | None = None
    joined: tuple[Part, ...] = ()

    @property
    def parts(self) -> tuple[Part, ...]:
        """The files that the recording was read from. Most recordings have one."""
        return self.joined or (Part(self.label, self.file, self.provenance),)
