"""The steps of the chain for one load channel. The notebooks and `loadspec compile` both take these."""

from dataclasses import dataclass, replace
from functools import cached_property

from loadspec.bench.drive import Drive, drive_signal
from loadspec.bench.programme import Programme, block_programme
from loadspec.channel import Channel, Finding
from loadspec.conditioning import inspection
from loadspec.conditioning.cleaning import clean
from loadspec.counting.cycles import Cycles, superpose
from loadspec.counting.rainflow import rainflow
from loadspec.errors import SettingError, SignalError
from loadspec.extrapolation.interface import Extrapolation, extrapolate
from loadspec.extrapolation.validation import Validation, validate
from loadspec.fatigue.damage import damage_shares
from loadspec.fatigue.mean_stress import MeanStress
from loadspec.study.inputs import Input
from loadspec.study.life import Life, assess_life
from loadspec.study.settings import LoadSettings, Study
from loadspec.words import number, percent

NO_FACTOR = (
    "No factor was given. It is the part's life over the measured length: for one hour measured and "
    "a life of 1,000 hours, give --factor 1000."
)


@dataclass(frozen=True, eq=False)
class Record:
    """One recording of a load: as read, cleaned, and counted as a repeated record."""

    label: str
    raw: Channel
    cleaned: Channel
    observations: tuple[Finding, ...]
    cycles: Cycles

    @property
    def changes(self) -> tuple[Finding, ...]:
        """What cleaning did."""
        return self.cleaned.findings[len(self.raw.findings) :]

    @property
    def seconds(self) -> float | None:
        """The time in which something was measured."""
        duration = self.cleaned.duration
        return None if duration is None else duration - inspection.gap_seconds(self.cleaned)


def prepare(label: str, raw: Channel, settings: LoadSettings) -> Record:
    """Clean, inspect and count one recording."""
    try:
        cleaned = clean(raw, slope=settings.slope, **settings.clean.model_dump())
    except (SignalError, SettingError) as error:
        raise type(error)(f"{label}: {error}") from None
    if inspection.is_dead(cleaned):
        raise SignalError(
            f"{label}: channel {raw.name!r} is dead. It reads {cleaned.values[0]:g} throughout, so it has no cycles."
        )
    limits = settings.limits or (None, None)
    observations = inspection.inspect(cleaned, settings.slope, limits)
    return Record(label, raw, cleaned, (*raw.findings, *observations), rainflow(cleaned, "repeat"))


class Load:
    """A load channel on its way through the chain. Each step runs once, when first asked for."""

    def __init__(self, key: str, inputs: list[Input], settings: LoadSettings, study: Study) -> None:
        self.key, self.inputs, self.settings, self.study = key, inputs, settings, study
        first = inputs[0].channels[key]
        self.name, self.slope = first.name, settings.slope
        units = {source.channels[key].unit: source.label for source in inputs if source.channels[key].unit}
        if len(units) > 1:
            where = ", ".join(f"{unit} in {label}" for unit, label in units.items())
            raise SignalError(
                f"Channel {self.name!r} has different units: {where}. Convert the files to one."
            )
        self.unit = "".join(units)
        self.mean_stress = MeanStress(**settings.mean_stress.model_dump()) if settings.mean_stress else None

    @cached_property
    def records(self) -> list[Record]:
        """Inspect, clean and count each recording."""
        return [prepare(source.label, source.channels[self.key], self.settings) for source in self.inputs]

    @cached_property
    def measured(self) -> Cycles:
        """The cycles of all the recordings."""
        return superpose([record.cycles for record in self.records])

    @cached_property
    def extrapolation(self) -> Extrapolation:
        """The cycles of the whole life."""
        if self.study.factor is None:
            raise SettingError(NO_FACTOR)
        settings = self.settings
        signal = self.records[0].cleaned if len(self.records) == 1 else self.measured
        return extrapolate(
            signal,
            self.study.factor,
            settings.method,
            self.slope,
            self.study.seed,
            settings.limits,
            **settings.method_options,
        )

    @cached_property
    def repeated(self) -> Cycles:
        """The measured cycles repeated to the length of the life: what any method is held against."""
        return self.measured.scaled(self.extrapolation.factor)

    @cached_property
    def validation(self) -> Validation:
        """The extrapolation against the repeated measurement."""
        return validate(self.extrapolation.cycles, self.repeated, self.slope)

    @cached_property
    def programme(self) -> Programme:
        """The block programme for the life."""
        options = self.settings.programme.model_dump()
        return block_programme(
            self.extrapolation.cycles, slope=self.slope, mean_stress=self.mean_stress, **options
        )

    @cached_property
    def drives(self) -> dict[str, Drive]:
        """The drive signals that were asked for, by their key in the results."""
        if not self.settings.drive.formats:
            return {}
        return {"drive": drive_signal(self.programme, rate=self.settings.drive.rate, name=self.name)}

    @cached_property
    def life(self) -> Life:
        """Equivalent loads and, given an S-N curve, Miner's sums."""
        return assess_life(
            self.extrapolation.cycles, self.programme, self.settings.sn_curve, self.mean_stress
        )

    @property
    def seconds(self) -> float | None:
        """The measured time of all the recordings, if each has a time base."""
        times = [record.seconds for record in self.records]
        return None if None in times else sum(time or 0.0 for time in times)

    @cached_property
    def findings(self) -> list[Finding]:
        """Everything noticed on the way, in the order of the steps."""
        found = [
            replace(finding, message=f"{record.label}: {finding}") if len(self.records) > 1 else finding
            for record in self.records
            for finding in (*record.observations, *record.changes)
        ]
        return [
            *found,
            *self.extrapolation.findings,
            *self.doubts,
            *self.programme.findings,
            *(finding for drive in self.drives.values() for finding in drive.channel.findings),
            *self.life.findings,
        ]

    @property
    def doubts(self) -> list[Finding]:
        """What the validation has to say against the extrapolation."""
        doubts = []
        largest = float((damage_shares(self.measured, self.slope) / self.measured.count).max())
        if largest > 0.2:
            message = f"One measured cycle does {percent(min(largest, 1))} of the damage, so the result rests on one event."
            doubts.append(Finding("one-cycle", message, "warning"))
        ratio = self.validation.damage_ratio
        if not 1 / 1.5 < ratio < 1.5:
            message = (
                f"The method {self.extrapolation.method!r} gives {number(ratio, 3)} times the damage of the "
                "measurement repeated. That difference comes from the method, not from anything measured."
            )
            doubts.append(Finding("damage-shift", message, "warning", damage_ratio=ratio))
        return doubts
