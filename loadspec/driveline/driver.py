"""A simple driver: follows a speed, pulls away, shifts and stops."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from loadspec.driveline.simulation import TICK, Command, Dashboard


@dataclass
class Driver:
    """Aims at `speeds` (km/h), interpolated over `times` (s). One driver serves one drive at a time.

    `ratios` are the gearbox's. Engine speeds are in rpm. A shift lifts the throttle and opens the
    clutch in `opening` seconds, and closes it in `closing`.
    """

    times: Sequence[float]
    speeds: Sequence[float]
    ratios: Sequence[float] = (1.0,)
    starting_gear: int = 1
    idle: float = 800
    shift_up: float = 1800
    shift_down: float = 1050
    opening: float = 0.4
    closing: float = 1.0
    gain: float = 0.3  # of the throttle, for each km/h too slow
    _last: Command = field(default=Command(), init=False)
    _next_gear: int = field(default=0, init=False)
    _shifted: float = field(default=0.0, init=False)

    def __call__(self, seen: Dashboard) -> Command:
        if seen.time == 0:
            self._last, self._shifted = Command(0, 0, 0, self.starting_gear), -np.inf
            self._next_gear = self.starting_gear
        target = float(np.interp(seen.time, self.times, self.speeds))
        error, last = target - seen.road_speed, self._last
        gear, grip, throttle = last.gear, 1.0, self.gain * error
        if self._next_gear == gear and seen.time - self._shifted > 2 * self.closing + self.opening:
            self._next_gear = self._choose(seen, gear)
        if self._next_gear != gear:
            grip = throttle = 0.0
            if last.clutch == 0:
                gear, self._shifted = self._next_gear, seen.time
        elif seen.geared_speed < 1.1 * self.idle:
            # Pulling away, the clutch bites as the engine picks up; stopping, it opens.
            grip = (seen.engine_speed - self.idle) / self.idle if error > 0.3 else 0.0
            throttle = min(throttle, 0.6) if error > 0.3 else 0.0
        elif not seen.locked:
            throttle = min(throttle, 0.3)
        throttle = max(throttle, (self.idle - seen.engine_speed) / 200)
        self._last = Command(
            _toward(last.throttle, throttle, TICK / self.opening * 2, TICK / self.opening * 2),
            _toward(last.clutch, grip, TICK / self.closing, TICK / self.opening),
            _toward(last.brake, -0.1 * error - 0.1 if target else 0.3, TICK, TICK),
            gear,
        )
        return self._last

    def _choose(self, seen: Dashboard, gear: int) -> int:
        if seen.geared_speed > self.shift_up and gear < len(self.ratios):
            return gear + 1
        # Down to the first gear that turns the engine fast enough.
        speeds = [seen.geared_speed * ratio / self.ratios[gear - 1] for ratio in self.ratios]
        return next(
            (g for g in range(gear, self.starting_gear, -1) if speeds[g - 1] >= self.shift_down),
            self.starting_gear,
        )


def _toward(now: float, wanted: float, up: float, down: float) -> float:
    return min(max(wanted, now - down, 0.0), now + up, 1.0)
