"""The parts of a simulated driveline. All units are SI, except that engine speeds are in rpm."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.errors import SettingError
from loadspec.driveline.torsion import Modes, modes, referred


@dataclass(frozen=True)
class Shaft:
    """The connection between two neighbouring inertias. It is rigid unless it has a `stiffness`.

    `ratio` is a fixed reduction at the end toward the engine, and `gears` are the ratios of a gearbox at that end. A
    shaft with a `capacity` is a friction clutch. It carries that torque in Nm while it slips, and up to `holding` times
    as much while it is locked.
    """

    name: str
    stiffness: float = math.inf
    damping: float = 0.0
    ratio: float = 1.0
    gears: Sequence[float] = ()
    capacity: float | None = None
    holding: float = 1.2


@dataclass(frozen=True)
class Driveline:
    """A chain of inertias from the engine to the load, and the shafts between them. Each inertia is about its own axis."""

    inertias: Sequence[float]
    shafts: Sequence[Shaft]

    def __post_init__(self) -> None:
        modes(self.inertias, [shaft.stiffness for shaft in self.shafts])
        for shaft in self.shafts:
            for ratio in (shaft.ratio, *shaft.gears):
                checks.positive(f"A ratio of {shaft.name!r}", ratio)
            if not shaft.damping >= 0 or not shaft.holding >= 1:
                raise SettingError(
                    f"{shaft.name!r} needs a damping of at least 0 and a holding factor of at least 1."
                )
            if shaft.capacity is not None:
                checks.positive("capacity", shaft.capacity)
                if shaft.stiffness < math.inf:
                    raise SettingError(
                        f"The clutch {shaft.name!r} cannot have a stiffness. Give its damper a shaft of its own."
                    )
        clutches = sum(bool(shaft.capacity) for shaft in self.shafts)
        boxes = sum(bool(shaft.gears) for shaft in self.shafts)
        if clutches > 1 or boxes > 1 or (boxes and not 0 <= self.clutch <= self.gearbox):
            raise SettingError("A driveline can have one clutch at most, and one gearbox after that clutch.")

    @property
    def clutch(self) -> int:
        """The index of the clutch among the shafts, or -1 if there is no clutch."""
        return next((i for i, shaft in enumerate(self.shafts) if shaft.capacity), -1)

    @property
    def gearbox(self) -> int:
        """The index of the gearbox among the shafts, or -1 if there is no gearbox."""
        return next((i for i, shaft in enumerate(self.shafts) if shaft.gears), -1)

    @property
    def gears(self) -> int:
        """The number of gears. It is 1 without a gearbox."""
        return max([1, *(len(shaft.gears) for shaft in self.shafts)])

    def ratios(self, gear: int = 1) -> Floats:
        """Return the engine speed divided by the speed of each inertia. Gears are counted from 1."""
        gear = checks.whole("gear", gear, most=self.gears)
        steps = [shaft.ratio * (shaft.gears[gear - 1] if shaft.gears else 1) for shaft in self.shafts]
        return np.cumprod([1.0, *steps], dtype=float)

    def referred(self, gear: int = 1) -> tuple[Floats, Floats, Floats]:
        """Return the inertias, the stiffnesses and the dampings in this gear, referred to the engine shaft."""
        ratios = self.ratios(gear)
        stiffness = [shaft.stiffness for shaft in self.shafts]
        damping = [shaft.damping for shaft in self.shafts]
        return referred(self.inertias, ratios), referred(stiffness, ratios[1:]), referred(damping, ratios[1:])

    def modes(self, gear: int = 1) -> Modes:
        """Return the torsional modes in this gear, with the clutch locked."""
        return modes(*self.referred(gear)[:2])

    def rigid(self) -> "Driveline":
        """Return the same driveline with every shaft made rigid."""
        return replace(self, shafts=[replace(shaft, stiffness=math.inf) for shaft in self.shafts])


@dataclass(frozen=True)
class Engine:
    """An engine, described by its map of mean torque and by the harmonics of its torque.

    `torques` has one column for each of the `speeds` in rpm, and one row for each throttle position. The positions are
    equally spaced from 0 to 1. Each harmonic is a tuple (order, amplitude, phase), and is a function of the crank angle (Bai,
    Eq. 7).
    """

    speeds: Sequence[float]
    torques: Sequence[Sequence[float]]
    harmonics: Sequence[tuple[float, float, float]] = ()

    def __post_init__(self) -> None:
        speeds = checks.finite_vector("speeds", self.speeds)
        rows = [checks.finite_vector("torques", row) for row in self.torques]
        is_rising = speeds.size >= 2 and np.all(np.diff(speeds) > 0)
        if not is_rising or len(rows) < 2 or any(row.size != speeds.size for row in rows):
            raise SettingError(
                "An engine map needs two or more rising speeds, and two or more rows with one torque for each speed."
            )


@dataclass(frozen=True)
class Vehicle:
    """The vehicle, whose road load acts on the last inertia of the driveline (Bai, Eq. 8).

    That inertia turns with the wheels, and it must include mass × wheel radius². `drag_area` is C_D A in m², and
    `grade` is the slope of the road in radians. `braking` is the deceleration at full brake in m/s².
    """

    mass: float
    wheel_radius: float
    rolling: float = 0.012
    drag_area: float = 0.7
    grade: float = 0.0
    braking: float = 4.0
