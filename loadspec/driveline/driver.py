"""A simple model of a driver, who follows a target speed, pulls away, shifts gears and stops."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from loadspec.driveline.simulation import TICK, Command, Dashboard


@dataclass
class Driver:
    """A simulated driver who tries to keep to a target speed. One driver can serve only one simulation at a time.

    Attributes
    ----------
    times, speeds : list of float
        The target speed in km/h at each time in seconds. It is interpolated between the times.
    ratios : list of float
        The gear ratios of the gearbox.
    starting_gear : int
        The gear in which the driver pulls away, counted from 1.
    idle, shift_up, shift_down : float
        The idling speed of the engine, and the engine speeds at which the driver shifts, in rpm.
    opening, closing : float
        The seconds in which the clutch opens and closes for a shift. The driver lifts the throttle while it opens.
    gain : float
        The throttle that the driver gives for each km/h below the target speed.
    pressing : float, optional
        The seconds in which the driver presses the throttle from closed to full. By default, it is half of `opening`.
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
    gain: float = 0.3
    pressing: float | None = None
    _last: Command = field(default=Command(), init=False)
    _next_gear: int = field(default=0, init=False)
    _shifted: float = field(default=0.0, init=False)

    def __call__(self, dashboard: Dashboard) -> Command:
        if dashboard.time == 0:
            self._last, self._shifted = Command(0, 0, 0, self.starting_gear), -np.inf
            self._next_gear = self.starting_gear
        target = float(np.interp(dashboard.time, self.times, self.speeds))
        error, last = target - dashboard.road_speed, self._last
        gear, grip, throttle = last.gear, 1.0, self.gain * error
        if self._next_gear == gear and dashboard.time - self._shifted > 2 * self.closing + self.opening:
            self._next_gear = self._choose(dashboard, gear)
        if self._next_gear != gear:
            grip = throttle = 0.0
            if last.clutch == 0:
                gear, self._shifted = self._next_gear, dashboard.time
        elif dashboard.geared_speed < 1.1 * self.idle:
            # When pulling away, the clutch closes as the engine speeds up. When stopping, it opens.
            grip = (dashboard.engine_speed - self.idle) / self.idle if error > 0.3 else 0.0
            throttle = min(throttle, 0.6) if error > 0.3 else 0.0
        elif not dashboard.locked:
            throttle = min(throttle, 0.3)
        throttle = max(throttle, (self.idle - dashboard.engine_speed) / 200)
        self._last = Command(
            _toward(
                last.throttle, throttle, TICK / (self.pressing or self.opening / 2), TICK / self.opening * 2
            ),
            _toward(last.clutch, grip, TICK / self.closing, TICK / self.opening),
            _toward(last.brake, -0.1 * error - 0.1 if target else 0.3, TICK, TICK),
            gear,
        )
        return self._last

    def _choose(self, dashboard: Dashboard, gear: int) -> int:
        if dashboard.geared_speed > self.shift_up and gear < len(self.ratios):
            return gear + 1
        # The driver shifts down to the first gear that turns the engine fast enough.
        for candidate in range(gear, self.starting_gear, -1):
            if dashboard.geared_speed * self.ratios[candidate - 1] / self.ratios[gear - 1] >= self.shift_down:
                return candidate
        return self.starting_gear


def _toward(now: float, wanted: float, up: float, down: float) -> float:
    """Move a pedal toward its wanted position, by at most `up` or `down`, and keep it between 0 and 1."""
    return min(max(wanted, now - down, 0.0), now + up, 1.0)
