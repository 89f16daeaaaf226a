"""What is kept of a recording, however it was read."""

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

STAGES = -1  # the key of the stages among a summary's shares


@dataclass(frozen=True, eq=False)
class Share:
    """A load as one division sees it: the count of the samples that lie in any cell, and where the cells are.

    `sums` holds each cell's "samples", "seconds", "kilometres" and "load", as far as they are known.
    """

    count: Located
    spans: Spans
    sums: dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Summary:
    """One load of one recording, cleaned and counted as a repeated record. `shares` go by the study's groups.

    Only of a record that is kept whole are `raw` and `cleaned` more than outlines to draw, and are there
    the `others` and `modes` that go with it. `excerpt` is the start of the cleaned samples. `saturation` holds the
    `extremes` as they were before any smoothing, which hides an end stop; `smoothed_stops` are those that it hid.
    A notebook may have added `remarks` of its own, or `recounted` the cycles.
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

    @property
    def cycles(self) -> Cycles:
        """All its cycles."""
        return self.count.cycles

    @property
    def findings(self) -> tuple[Finding, ...]:
        """All that was noticed in it, or done to it."""
        return (*self.observations, *self.remarks, *self.changes)

    @property
    def cleaning_ratio(self) -> float | None:
        """Its damage after cleaning over that as read; None if no sample was changed."""
        ratios = [finding.damage_ratio for finding in self.changes if finding.damage_ratio is not None]
        return math.prod(ratios) if ratios else None

    @property
    def length(self) -> int:
        """The cleaned samples, which upsampling makes more than were read."""
        return int(self.stretches.samples.sum())

    @property
    def order(self) -> tuple[float, ...]:
        """Its place when recordings are pooled. It is as good as random, but the same under any name, order, unit or sign."""
        return sum(self.extremes_at) / self.length % 1, self.length, *self.extremes.levels

    @property
    def statistics(self) -> dict[str, float]:
        """Of the cleaned samples."""
        values = (*self.extremes.levels, *self.stretches.overall())
        return dict(zip(("minimum", "maximum", "mean", "deviation"), values, strict=True))


class ClockSpan(NamedTuple):
    """A file's `first` and `last` time and its usual `step`, in seconds. Time zero is `epoch` seconds after 1970."""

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
    """One recording: a summary of each load, the name or pattern that asked for each of those `loads`, and the units
    as `written` in the file. `file` is its name in the study. The `converted` loads were mended before they got their unit here.
    If several files were `joined` into it, `file` and `provenance` are those of the first.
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
        """The files that it was read from. Most recordings have one."""
        return self.joined or (Part(self.label, self.file, self.provenance),)
