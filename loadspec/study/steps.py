"""The steps of the chain for one load channel. The notebooks and `loadspec compile` both take these."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from loadspec.bench.drive import Drive, drive_signal
from loadspec.bench.gearbox import gearbox_programme
from loadspec.bench.programme import Programme, block_programme
from loadspec.bench.reconstruction import random_drive
from loadspec.bench.shortening import Shortened, shorten
from loadspec.bench.stages import StagedSpectrum
from loadspec.channel import Finding
from loadspec.checks import Floats
from loadspec.conditioning.segments import sample_seconds
from loadspec.counting.cycles import Cycles, superpose
from loadspec.counting.revolutions import Revolutions, join, revolution_histogram
from loadspec.errors import SettingError, SignalError
from loadspec.extrapolation.combination import combine
from loadspec.extrapolation.interface import Extrapolation, extrapolate
from loadspec.extrapolation.job import TooFewCycles
from loadspec.extrapolation.validation import Validation, doubts, validate
from loadspec.fatigue.damage import damage_ratio
from loadspec.fatigue.mean_stress import MeanStress
from loadspec.study import duty
from loadspec.study.inputs import Input
from loadspec.study.life import Life, assess_life
from loadspec.study.records import Record, prepare
from loadspec.study.settings import LoadSettings, Study
from loadspec.study.staging import staged_spectrum
from loadspec.words import duration

NO_FACTOR = (
    "No factor was given. It is the part's life over the measured length: for one hour measured and "
    "a life of 1,000 hours, give --factor 1000. A study file may give a `target` instead."
)


ZHANG_FACTORS = (10, 20, 30, 50, 100)


class Load:
    """A load channel on its way through the chain. Each step runs once, when first asked for."""

    def __init__(self, key: str, inputs: dict[str, Input], settings: LoadSettings, study: Study) -> None:
        self.key, self.inputs, self.settings, self.study = key, inputs, settings, study
        channels = {source.label: source.channels[key] for source in inputs.values()}
        self.name, self.slope = next(iter(channels.values())).name, settings.slope
        units = {channel.unit: label for label, channel in channels.items() if channel.unit}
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
        records = [prepare(source, self.key, self.settings) for source in self.inputs.values()]
        if not any(len(record.cycles) for record in records):
            raise SignalError(
                f"{records[0].label}: channel {self.name!r} is dead. It reads "
                f"{records[0].cleaned.values[0]:g} throughout, so it has no cycles."
            )
        return records

    @cached_property
    def measure(self) -> str:
        """What lengths are measured in: the target's unit, or else time."""
        if self.study.target:
            return self.study.target.measure[0]
        return "hours" if all(record.cleaned.step for record in self.records) else "samples"

    @cached_property
    def groups(self) -> list[duty.Group]:
        """The runs, shared among their conditions, and pooled or chosen."""
        records, groups = dict(zip(self.inputs, self.records, strict=True)), []
        for files, conditions in self.study.groups.items():
            splits = [duty.Split(records[file], conditions, self.slope) for file in files]
            lengths = np.array(
                [s.length(self.measure, self.study.road_speed, i) for i, s in enumerate(splits)]
            )
            groups.append(duty.Group.choose(splits, lengths, self.study.runs, self.slope))
        return groups

    @cached_property
    def measured(self) -> Cycles:
        """The cycles of the runs that are used."""
        return superpose([split.cycles for group in self.groups for split in group.kept])

    @property
    def measured_length(self) -> float:
        """Their length, in `measure`."""
        return float(sum(group.measured.sum() for group in self.groups))

    @property
    def factor(self) -> float | None:
        """The life over the measured length, if the life was given."""
        return self.study.target.measure[1] / self.measured_length if self.study.target else self.study.factor

    @cached_property
    def factors(self) -> list[Floats]:
        """Each condition's factor, group by group."""
        study = self.study
        if study.target:
            return duty.condition_factors(self.groups, study.target.measure[1])
        if study.factor is None:
            raise SettingError(NO_FACTOR)
        if any(condition.share for condition in study.conditions):
            return duty.condition_factors(self.groups, study.factor * self.measured_length)
        return [np.full(len(group.conditions), study.factor) for group in self.groups]

    @cached_property
    def parts(self) -> list[tuple[duty.Block, Extrapolation]]:
        """Each block of cycles with its own extrapolation."""
        blocks = [
            b
            for group, factors in zip(self.groups, self.factors, strict=True)
            for b in duty.blocks(group, factors)
        ]
        if not blocks:
            raise SignalError(f"Channel {self.name!r} has no cycles in any condition.")
        whole = (
            len(blocks) == len(self.records) == 1 and blocks[0].measured.total == self.records[0].cycles.total
        )
        signals = [self.records[0].cleaned] if whole else [block.weighted for block in blocks]
        return [(block, self._extrapolate(signals[n], block.factor, n)) for n, block in enumerate(blocks)]

    def _extrapolate(self, signal: Any, factor: float, number: int = 0) -> Extrapolation:
        settings = self.settings
        shared: dict[str, Any] = {
            "slope": self.slope,
            "seed": self.study.seed + 7919 * number,
            "limits": settings.limits,
        }
        try:
            return extrapolate(signal, factor, settings.method, **shared, **settings.method_options)
        except TooFewCycles:
            repeated = extrapolate(signal, factor, "linear", **shared)
        message = (
            f"There are too few cycles to fit by {settings.method}, so they are only repeated: "
            "none is larger than measured."
        )
        return replace(repeated, findings=(*repeated.findings, Finding("few-cycles", message, "warning")))

    @cached_property
    def extrapolation(self) -> Extrapolation:
        """The cycles of the whole life."""
        named = [(block.name, part) for block, part in self.parts]
        return combine(named, self.measured, self.factor or 1.0)

    @cached_property
    def by_condition(self) -> dict[str, Cycles]:
        """The life's cycles by condition; by segment where there is only one condition."""
        single = len({block.condition for block, _ in self.parts}) == 1
        found: dict[str, list[Cycles]] = {}
        for block, part in self.parts:
            found.setdefault(block.name if single else block.condition, []).append(part.cycles)
        return {name: superpose(parts) for name, parts in found.items()}

    @cached_property
    def repeated(self) -> Cycles:
        """The measured cycles repeated to the length of the life: what any method is held against."""
        return superpose([block.weighted.scaled(block.factor) for block, _ in self.parts])

    @cached_property
    def damage_by_factor(self) -> dict[int, float]:
        """The damage over that of the record repeated, if the life were each of Zhang's factors."""
        ratios = {}
        for factor in ZHANG_FACTORS:
            scale = factor / self.extrapolation.factor
            life = superpose([part.redrawn(scale * part.factor) for _, part in self.parts])
            ratios[factor] = damage_ratio(life, self.repeated.scaled(scale), self.slope)
        return ratios

    @cached_property
    def validation(self) -> Validation:
        """The extrapolation against the repeated measurement."""
        return validate(self.extrapolation.cycles, self.repeated, self.slope)

    @cached_property
    def shortened(self) -> Shortened | None:
        """The life without its smallest cycles, if that was asked for."""
        keep = self.settings.programme.keep_damage
        return None if keep is None else shorten(self.extrapolation.cycles, keep, self.slope)

    @property
    def tested(self) -> Cycles:
        """The cycles that the test stands for."""
        return (self.shortened or self.extrapolation).cycles

    @cached_property
    def programme(self) -> Programme:
        """The block programme for the life."""
        options = self.settings.programme.model_dump(exclude={"keep_damage"})
        compile_ = partial(block_programme, slope=self.slope, mean_stress=self.mean_stress, **options)
        programme = compile_(cycles=self.tested)
        if self.shortened is None:
            return programme
        saved = (compile_(cycles=self.extrapolation.cycles).hours or 0) - (programme.hours or 0)
        omission = self.shortened.finding
        message = f"{omission} The block programme, which gathers them anyway, is {duration(3600 * max(saved, 0))} shorter."
        return replace(programme, findings=(replace(omission, message=message), *programme.findings))

    @cached_property
    def staged(self) -> StagedSpectrum | None:
        """The staged spectrum, if one was asked for."""
        if self.settings.staged is None:
            return None
        factor = self.extrapolation.factor
        return staged_spectrum(
            self.kept, self.settings.staged, self.slope, factor, lambda *job: self._extrapolate(*job).cycles
        )

    @cached_property
    def drives(self) -> dict[str, Drive]:
        """The drive signals that were asked for, by their key in the results."""
        asked, frequency = self.settings.drive, self.settings.programme.frequency
        if not asked.formats:
            return {}
        if asked.order == "random":
            drives = {
                "drive": random_drive(
                    self.tested, frequency, asked.rate, self.study.seed, self.slope, self.name
                )
            }
        else:
            drives = {"drive": drive_signal(self.programme, frequency, asked.rate, self.name)}
        if self.staged:
            drives["staged_drive"] = drive_signal(self.staged.programme(), frequency, asked.rate, self.name)
        return drives

    @cached_property
    def revolutions(self) -> Revolutions | None:
        """The life's revolutions at torque, if a speed is named: each condition's, times its factor."""
        speed, gear = self.settings.speed, self.settings.gear
        if speed is None:
            return None
        parts = []
        for group, factors in zip(self.groups, self.factors, strict=True):
            for split in group.kept:
                record = split.record
                counted = revolution_histogram(
                    record.cleaned, record.channel(speed), gear=record.aligned(gear) if gear else None
                )
                seconds = sample_seconds(record.cleaned) * factors[split.codes]
                parts.append(replace(counted, seconds=seconds)[split.codes >= 0])
        return join(parts)

    @cached_property
    def gearbox_steps(self) -> list[dict[str, Any]]:
        """The torque-speed-duration programme for those revolutions."""
        if self.revolutions is None:
            return []
        return gearbox_programme(self.revolutions, self.settings.programme.levels, self.settings.gear_slope)

    @cached_property
    def kilometres(self) -> float | None:
        """The measured distance, if it is known."""
        study = self.study
        if not study.road_speed and not all(c.distance for group in self.groups for c in group.conditions):
            return None
        runs = [(split, i) for group in self.groups for i, split in enumerate(group.splits) if group.used[i]]
        return float(sum(split.length("distance", study.road_speed, i).sum() for split, i in runs))

    @cached_property
    def life(self) -> Life:
        """Equivalent loads and, given an S-N curve, Miner's sums."""
        return assess_life(
            self.extrapolation.cycles, self.programme, self.settings.sn_curve, self.mean_stress
        )

    @property
    def kept(self) -> list[Record]:
        """The recordings that are used."""
        return list(dict.fromkeys(split.record for group in self.groups for split in group.kept))

    @property
    def seconds(self) -> float | None:
        """Their measured time, if each has a time base."""
        times = [record.seconds for record in self.kept]
        return None if None in times else sum(time or 0.0 for time in times)

    @cached_property
    def findings(self) -> list[Finding]:
        """Everything noticed on the way, in the order of the steps."""
        later = [
            *self.extrapolation.findings,
            *doubts(self.measured, self.extrapolation, self.validation),
            *self.programme.findings,
            *(self.staged.findings if self.staged else ()),
            *(finding for drive in self.drives.values() for finding in drive.channel.findings),
            *self.life.findings,
        ]
        return [*self.record_findings, *later]

    @cached_property
    def record_findings(self) -> list[Finding]:
        """What was noticed before any extrapolation."""
        left_out = [finding for group in self.groups for split in group.kept for finding in split.findings]
        found = [
            replace(finding, message=f"{record.label}: {finding}") if len(self.records) > 1 else finding
            for record in self.kept
            for finding in (*record.observations, *record.changes, *record.companion_findings)
            # Where conditions share a record, they are expected to differ.
            if finding.kind not in ("non-stationary", "drift")
            or all(len(g.conditions) == 1 and not g.conditions[0].segments for g in self.groups)
        ]
        return [*found, *left_out]
