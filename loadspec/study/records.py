"""One recording of one load, taken through inspection, cleaning and counting."""

from dataclasses import dataclass, field

from loadspec.channel import Channel, Finding
from loadspec.checks import Ints
from loadspec.conditioning import inspection
from loadspec.conditioning.alignment import align
from loadspec.conditioning.cleaning import clean
from loadspec.counting.cycles import Cycles
from loadspec.counting.rainflow import rainflow_positions
from loadspec.errors import SettingError, SignalError
from loadspec.study.inputs import Input
from loadspec.study.settings import LoadSettings
from loadspec.words import counted


@dataclass(frozen=True, eq=False)
class Record:
    """As read, cleaned, and `counted` as a repeated record, with the samples of each cycle's ends."""

    source: Input
    raw: Channel
    cleaned: Channel
    observations: tuple[Finding, ...]
    counted: tuple[Cycles, Ints, Ints]
    companions: dict[str, Channel] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """The recording's short name."""
        return self.source.label

    @property
    def cycles(self) -> Cycles:
        """All its cycles."""
        return self.counted[0]

    @property
    def changes(self) -> tuple[Finding, ...]:
        """What cleaning did."""
        return self.cleaned.findings[len(self.raw.findings) :]

    @property
    def seconds(self) -> float | None:
        """The time in which something was measured."""
        duration = self.cleaned.duration
        return None if duration is None else duration - inspection.gap_seconds(self.cleaned)

    def channel(self, name: str) -> Channel:
        """Another channel of the recording. A speed is cleaned too, since one marker could add miles."""
        if name not in self.companions:
            other = self.source.channels[name]
            self.companions[name] = other if other.held or inspection.is_dead(other) else clean(other)
        return self.companions[name]

    def aligned(self, name: str) -> Channel:
        """A mode or gear channel as it was read, held at the load's times."""
        return align(self.source.channels[name], self.cleaned, hold=True)

    @property
    def companion_findings(self) -> list[Finding]:
        """What was bridged in the other channels that were used."""
        return [
            Finding(
                finding.kind,
                f"Bridged {counted(finding.count or 0, 'false sample')} of {other.name!r}.",
                count=finding.count,
            )
            for other in self.companions.values()
            for finding in other.findings
            if finding.kind in ("missing", "markers", "spikes")
        ]


def prepare(source: Input, name: str, settings: LoadSettings) -> Record:
    """Clean, inspect and count one channel of one recording."""
    raw = source.channels[name]
    try:
        cleaned = clean(raw, slope=settings.slope, **settings.clean.model_dump())
    except (SignalError, SettingError) as error:
        raise type(error)(f"{source.label}: {error}") from None
    observations = inspection.inspect(cleaned, settings.slope, settings.limits or (None, None))
    return Record(source, raw, cleaned, (*raw.findings, *observations), rainflow_positions(cleaned, "repeat"))
