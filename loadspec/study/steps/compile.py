"""A load with its bench tests, and the spectrum that those tests must stand for."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from loadspec.base.errors import SignalError
from loadspec.base.words import number, percent, quantity
from loadspec.bench.drive import Drive
from loadspec.bench.programme import Programme, block_programme
from loadspec.bench.stages import StagedSpectrum
from loadspec.counting.cycles import Cycles
from loadspec.counting.revolutions import Revolutions
from loadspec.extrapolation.diagnostics.warnings import supported_amplitude
from loadspec.extrapolation.result import Extrapolation
from loadspec.fatigue.damage import damage_ratio
from loadspec.study.steps.extrapolate import Extrapolated
from loadspec.study.steps.measure import Measured
from loadspec.study.steps.rig import for_rig
from loadspec.study.strata import Stratum

SAME_DAMAGE = 0.01  # twice what rounding to whole cycles may move


class Customer(NamedTuple):
    """A vehicle of a fleet, a life spent like its recordings, and the programme for that."""

    vehicle: Stratum
    life: Extrapolation
    programme: Programme


@dataclass(frozen=True, eq=False, repr=False)
class Compiled(Extrapolated):
    """The block `programme` for the `design_spectrum`: the life's cycles, or harsher ones if a confidence is asked for.

    The rest is there if the study asks for it. `drives` go by their key in the results.
    A kind of test that has no field of its own keeps its result in `tests`, under its name.
    """

    design_spectrum: Cycles
    programme: Programme
    customer: Customer | None = None
    staged: StagedSpectrum | None = None
    drives: dict[str, Drive] = field(default_factory=dict)
    revolutions: Revolutions | None = None
    gearbox_steps: list[dict[str, Any]] = field(default_factory=list)
    tests: dict[str, Any] = field(default_factory=dict)

    @property
    def staged_programme(self) -> Programme | None:
        """Any stages in whole cycles, as the rig runs them."""
        return for_rig(self, self.staged.programme(self.programme.frequency)) if self.staged else None

    def _listing(self) -> list[dict[str, Any]]:
        return self.programme._listing()


def design_spectrum(load: Extrapolated, life: Extrapolation, part: str) -> Cycles:
    """The cycles that a test must stand for, if the record supports them."""
    check_supported(load, life, part)
    if (confidence := load.settings.programme.confidence) is None:
        return life.cycles
    cycles = life.at_confidence(confidence)
    check_supported(load, life, f"the programme at {percent(confidence)} confidence", cycles)
    return cycles


def programme_for(load: Measured, cycles: Cycles, **options: Any) -> Programme:
    """`block_programme` with the load's settings, unless the `options` say otherwise."""
    settings = load.settings.programme.model_dump(exclude={"keep_damage", "confidence"})
    settings |= {"slope": load.slope, "mean_stress": load.mean_stress}
    return block_programme(cycles, **(settings | options))


def harshness(load: Extrapolated, programme: Programme, cycles: Cycles) -> float:
    """The programme's damage over that of some cycles, after any mean-stress correction."""
    if rule := load.mean_stress:
        return damage_ratio(rule.apply(programme.cycles), rule.apply(cycles), load.slope)
    return damage_ratio(programme.cycles, cycles, load.slope)


def check_supported(load: Measured, life: Extrapolation, part: str, harsher: Cycles | None = None) -> None:
    """No bench files for a load that the record gives no ground for: the life's, or a `harsher` one made from it."""
    largest = life.max_amplitude if harsher is None else harsher.max_amplitude
    if load.settings.insist or largest <= (supported := supported_amplitude(life)):
        return
    other = "use loadspec's own method (auto)"
    if harsher is not None:
        other = "measure for longer, ask for less confidence"
    raise SignalError(
        f"Channel {load.name!r}{f', in {part}' if part else ''}: the method {life.method!r} gives a largest amplitude of "
        f"{quantity(largest, load.unit, 3)}. The largest measured is {number(life.measured.max_amplitude, 3)}, "
        f"which supports at most {number(supported, 3)}, so nothing was written. Give the load's physical limits "
        f"(--limits LOW HIGH), {other}, or --insist."
    )
