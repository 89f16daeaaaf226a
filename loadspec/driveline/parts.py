"""What a simulated driveline is made of. Units are SI, with engine speeds in rpm."""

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
    """What joins two neighbouring inertias; rigid unless it has a stiffness.

    `ratio` is a fixed reduction at its engine end, and `gears` are those of a gearbox there. With a
    `capacity` (Nm) it is a friction clutch, which holds `holding` times as much while locked.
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
    """Inertias from the engine to the load, each about its own axis, and the shafts between them."""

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
            if shaft.capacity is not None and (
                checks.positive("capacity", shaft.capacity) and shaft.stiffness < math.inf
            ):
                raise SettingError(
                    f"The clutch {shaft.name!r} cannot have a stiffness. Give its damper a shaft of its own."
                )
        clutches, boxes = sum(bool(s.capacity) for s in self.shafts), sum(bool(s.gears) for s in self.shafts)
        if clutches > 1 or boxes > 1 or (boxes and not 0 <= self.clutch <= self.gearbox):
            raise SettingError("A driveline takes one clutch at most, and one gearbox behind it.")

    @property
    def clutch(self) -> int:
        """The clutch's position among the shafts, or -1."""
        return next((i for i, shaft in enumerate(self.shafts) if shaft.capacity), -1)

    @property
    def gearbox(self) -> int:
        """The gearbox's position among the shafts, or -1."""
        return next((i for i, shaft in enumerate(self.shafts) if shaft.gears), -1)

    @property
    def gears(self) -> int:
        """How many gears there are."""
        return max([1, *(len(shaft.gears) for shaft in self.shafts)])

    def ratios(self, gear: int = 1) -> Floats:
        """The engine's speed over each inertia's, in a gear counted from 1."""
        gear = checks.whole("gear", gear, most=self.gears)
        return np.cumprod(
            [1.0, *(s.ratio * (s.gears[gear - 1] if s.gears else 1) for s in self.shafts)], dtype=float
        )

    def referred(self, gear: int = 1) -> tuple[Floats, Floats, Floats]:
        """Inertias, stiffnesses and dampings as the engine sees them."""
        ratios = self.ratios(gear)
        stiffness, damping = (
            np.array([(shaft.stiffness, shaft.damping) for shaft in self.shafts]).reshape(-1, 2).T
        )
        return referred(self.inertias, ratios), referred(stiffness, ratios[1:]), referred(damping, ratios[1:])

    def modes(self, gear: int = 1) -> Modes:
        """With the clutch locked."""
        return modes(*self.referred(gear)[:2])

    def rigid(self) -> "Driveline":
        """The same without its springs."""
        return replace(self, shafts=[replace(shaft, stiffness=math.inf) for shaft in self.shafts])


@dataclass(frozen=True)
class Engine:
    """Mean torque at each of `speeds` (rpm), a row for each of equally spaced throttles from 0 to 1.

    Each harmonic is an order, an amplitude and a phase, and follows the crank angle (Bai, Eq. 7).
    """

    speeds: Sequence[float]
    torques: Sequence[Sequence[float]]
    harmonics: Sequence[tuple[float, float, float]] = ()

    def __post_init__(self) -> None:
        speeds = checks.finite_vector("speeds", self.speeds)
        rows = [checks.finite_vector("torques", row) for row in self.torques]
        if (
            speeds.size < 2
            or np.any(np.diff(speeds) <= 0)
            or len(rows) < 2
            or any(r.size != speeds.size for r in rows)
        ):
            raise SettingError(
                "An engine map needs two or more rising speeds, and two or more rows with a torque for each."
            )


@dataclass(frozen=True)
class Vehicle:
    """Road load on the last inertia, which turns with the wheels and includes mass × radius² (Bai, Eq. 8).

    `drag_area` is C_D A in m², `grade` is in radians, and `braking` is the full deceleration in m/s².
    """

    mass: float
    wheel_radius: float
    rolling: float = 0.012
    drag_area: float = 0.7
    grade: float = 0.0
    braking: float = 4.0
