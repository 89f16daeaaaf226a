"""One recording of one load, taken through inspection, cleaning and counting."""

from dataclasses import dataclass, field

import numpy as np

from loadspec.alignment import align
from loadspec.channel import Channel, Finding
from loadspec.checks import Floats, Ints
from loadspec.conditioning import inspection
from loadspec.conditioning.cleaning import clean
from loadspec.conditioning.stationarity import Stretches, stretch_statistics
from loadspec.counting.cycles import Cycles
from loadspec.counting.rainflow import rainflow_positions
from loadspec.errors import SettingError, SignalError
from loadspec.extrapolation.backtest import LONGEST
from loadspec.study.settings import LoadSettings
from loadspec.words import counted


@dataclass(frozen=True, eq=False)
class Record:
    """As read, cleaned, and `counted` as a repeated record, with the samples of each cycle's ends.

    Of a digest, which was never in memory whole, `raw` and `cleaned` are only outlines to draw, and
    `others`, the file's other channels, is None. `excerpt` is the start of the cleaned samples.
    """

    label: str
    raw: Channel
    cleaned: Channel
    observations: tuple[Finding, ...]
    changes: tuple[Finding, ...]
    counted: tuple[Cycles, Ints, Ints]
    samples: int
    seconds: float | None
    rate: float | None
    stretches: Stretches
    excerpt: Floats
    others: dict[str, Channel] | None = None
    kilometres: float | None = None
    _companions: dict[str, Channel] = field(default_factory=dict)

    @property
    def cycles(self) -> Cycles:
        """All its cycles."""
        return self.counted[0]

    @property
    def statistics(self) -> dict[str, float]:
        """Of the cleaned samples."""
        mean, deviation = self.stretches.overall()
        extremes = {"minimum": float(self.cleaned.values.min()), "maximum": float(self.cleaned.values.max())}
        return {**extremes, "mean": mean, "deviation": deviation}

    def other(self, name: str) -> Channel:
        """Another channel of the recording, as it was read."""
        if self.others is None:
            raise SettingError(
                f"{self.label} was read in chunks, so {name!r} cannot be used together with its load."
            )
        return self.others[name]

    def channel(self, name: str) -> Channel:
        """The same, cleaned unless it is a mode, since one marker in a speed could add miles."""
        if name not in self._companions:
            other = self.other(name)
            self._companions[name] = other if other.held or inspection.is_dead(other) else clean(other)
        return self._companions[name]

    def aligned(self, name: str) -> Channel:
        """A mode or gear channel, held at the load's times."""
        return align(self.other(name), self.cleaned, hold=True)

    @property
    def companion_findings(self) -> list[Finding]:
        """What was bridged in the other channels that were used."""
        return [
            Finding(
                f.kind, f"Bridged {counted(f.count or 0, 'false sample')} of {other.name!r}.", count=f.count
            )
            for other in self._companions.values()
            for f in other.findings
            if f.kind in ("missing", "markers", "spikes")
        ]


def prepare(label: str, channels: dict[str, Channel], name: str, settings: LoadSettings) -> Record:
    """Clean, inspect and count one of a recording's `channels`."""
    raw = channels[name]
    try:
        cleaned = clean(raw, slope=settings.slope, **settings.clean.model_dump())
    except (SignalError, SettingError) as error:
        raise type(error)(f"{label}: {error}") from None
    count = rainflow_positions(cleaned, "repeat")
    stretches = stretch_statistics(cleaned, slope=settings.slope, counted=count)
    observations = inspection.inspect(cleaned, settings.slope, settings.limits or (None, None), stretches)
    return Record(
        label,
        raw,
        cleaned,
        (*raw.findings, *observations),
        cleaned.findings[len(raw.findings) :],
        count,
        len(raw),
        inspection.measured_seconds(cleaned),
        raw.rate,
        stretches,
        np.array(cleaned.values[:LONGEST]),
        channels,
    )
