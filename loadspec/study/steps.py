"""The steps of the chain for one load channel. The notebooks and `loadspec compile` both take these."""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

from loadspec.bench.drive import Drive, drive_signal
from loadspec.bench.gearbox import gearbox_programme
from loadspec.bench.programme import Programme, block_programme
from loadspec.bench.reconstruction import random_drive
from loadspec.bench.shortening import Shortened, shorten
from loadspec.bench.stages import StagedSpectrum
from loadspec.channel import Finding
from loadspec.counting.cycles import Cycles, superpose
from loadspec.errors import SignalError
from loadspec.extrapolation.backtest import Trial, backtest
from loadspec.extrapolation.combination import combine
from loadspec.extrapolation.interface import Counted, extrapolate
from loadspec.extrapolation.job import TooFewCycles
from loadspec.extrapolation.result import Extrapolation
from loadspec.extrapolation.sufficiency import Sufficiency, sufficiency
from loadspec.extrapolation.validation import Validation, doubts, validate
from loadspec.fatigue.damage import damage_ratio, pseudo_damage
from loadspec.study import duty, fleet
from loadspec.study.life import Life, assess_life
from loadspec.study.measurement import Measurement
from loadspec.study.staging import staged_spectrum
from loadspec.words import duration

ZHANG_FACTORS = (10, 20, 30, 50, 100)


class Customer(NamedTuple):
    """A vehicle of a fleet, a life spent like its recordings, and the programme for that."""

    vehicle: fleet.Vehicle
    life: Extrapolation
    programme: Programme


class Load(Measurement):
    """A measured load channel on its way through the rest of the chain."""

    @cached_property
    def parts(self) -> list[tuple[duty.Block, Extrapolation]]:
        """Each block of cycles with its own extrapolation."""
        blocks = self.blocks
        if not blocks:
            raise SignalError(f"Channel {self.name!r} has no cycles in any condition.")
        whole = (
            len(blocks) == len(self.records) == 1 and blocks[0].measured.total == self.records[0].cycles.total
        )
        history = self.records[0].cleaned if whole and self.records[0].others else None
        signals = [Counted(block.weighted, block.places, history) for block in blocks]
        return [(block, self._extrapolate(signals[n], block.factor, n)) for n, block in enumerate(blocks)]

    def _extrapolate(self, signal: Any, factor: float, number: int = 0) -> Extrapolation:
        settings = self.settings
        shared: dict[str, Any] = {
            "slope": self.slope,
            "seed": self.study.seed + 7919 * number,
            "limits": settings.limits,
            "confidence": self.study.confidence,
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
    def sufficiency(self) -> Sufficiency:
        """Whether enough was measured."""
        return sufficiency(self.extrapolation)

    @property
    def worst(self) -> tuple[duty.Block, Extrapolation]:
        """The block that does the most damage."""
        return max(self.parts, key=lambda pair: pair[1].damage)

    @cached_property
    def backtest(self) -> list[Trial]:
        """Every method on the most damaging recording: each quarter predicts the rest. A fleet has none."""
        record = max(self.kept, key=lambda record: pseudo_damage(record.cycles, self.slope))
        return backtest(record.excerpt, self.slope, self.settings.limits)

    @cached_property
    def design_spectrum(self) -> Cycles:
        """The life's cycles, or harsher ones if the programme is to be compiled at a confidence."""
        return self._harshened(self.extrapolation)

    @cached_property
    def shortened(self) -> Shortened | None:
        """The life without its smallest cycles, if that was asked for."""
        keep = self.settings.programme.keep_damage
        return None if keep is None else shorten(self.design_spectrum, keep, self.slope)

    @property
    def tested(self) -> Cycles:
        """The cycles that the test stands for."""
        return self.shortened.cycles if self.shortened else self.design_spectrum

    @cached_property
    def programme(self) -> Programme:
        """The block programme for the life."""
        programme = self._compile(self.tested)
        if self.shortened is None:
            return programme
        saved = (self._compile(self.design_spectrum).hours or 0) - (programme.hours or 0)
        omission = self.shortened.finding
        message = f"{omission} The block programme, which gathers them anyway, is {duration(3600 * max(saved, 0))} shorter."
        return replace(programme, findings=(replace(omission, message=message), *programme.findings))

    def _compile(self, cycles: Cycles) -> Programme:
        options = self.settings.programme.model_dump(exclude={"keep_damage", "confidence"})
        return block_programme(cycles, slope=self.slope, mean_stress=self.mean_stress, **options)

    @cached_property
    def customer(self) -> Customer | None:
        """The life and programme of a fleet's percentile customer."""
        if self.study.fleet is None:
            return None
        vehicle = fleet.at_percentile(self.vehicles, self.study.fleet.percentile)
        life = self._extrapolate(
            vehicle.counted(), (self.factor or 1.0) * self.measured_length / vehicle.length
        )
        return Customer(vehicle, life, self._compile(self._harshened(life)))

    def _harshened(self, life: Extrapolation) -> Cycles:
        confidence = self.settings.programme.confidence
        return life.cycles if confidence is None else life.at_confidence(confidence)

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
    def gearbox_steps(self) -> list[dict[str, Any]]:
        """The torque-speed-duration programme for those revolutions."""
        if self.revolutions is None:
            return []
        return gearbox_programme(self.revolutions, self.settings.programme.levels, self.settings.gear_slope)

    @cached_property
    def life(self) -> Life:
        """Equivalent loads and, given an S-N curve, Miner's sums."""
        return assess_life(self.design_spectrum, self.programme, self.settings.sn_curve, self.mean_stress)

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
