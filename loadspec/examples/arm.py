"""Simulated forces in three axes at the ball joint of a suspension arm, on a customer's drive and on test tracks."""

from typing import Literal

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.examples.signals import band_noise, random_blows, ringing
from loadspec.signal.channel import Channel

RATE = 200.0
Route = Literal["customer", "cobbles", "potholes", "slalom", "braking"]
# Each road has a roughness in kN, a number of potholes per second, a cornering force in kN and a braking force in kN.
_PLAIN_ROAD = (0.15, 0.0, 0.15, 0.15)
TRACKS = {
    "cobbles": (0.6, 0.0, 0.1, 0.1),
    "potholes": (0.2, 0.5, 0.1, 0.1),
    "slalom": (0.15, 0.0, 0.85, 0.15),
    "braking": (0.15, 0.0, 0.15, 0.95),
}
_ROUTES = ("customer", *TRACKS)
_STRETCH = 10  # The customer's road keeps its kind for so many seconds.


def _road(rng: np.random.Generator, time: Floats) -> Floats:
    """Return the roughness, the rate of potholes, the cornering force and the braking force along the customer's drive.

    Two stretches in five are like one of the tracks, but a little milder.
    """
    kinds = np.array([_PLAIN_ROAD] * 6 + list(0.9 * np.array(list(TRACKS.values()))))
    stretches = kinds[rng.permutation(int(time[-1] / _STRETCH) + 1) % len(kinds)]
    # Each stretch is constant until its last second, in which it changes to the next stretch.
    knots = (_STRETCH * np.arange(len(stretches))[:, None] + [0, _STRETCH - 1]).ravel()
    return np.array([np.interp(time, knots, np.repeat(column, 2)) for column in stretches.T])


def three_axes(route: Route = "customer", seed: int = 0, seconds: float | None = None) -> list[Channel]:
    """Return the simulated forces Fx (along the car), Fy (across) and Fz (up), in kN at 200 Hz.

    Parameters
    ----------
    route : {"customer", "cobbles", "potholes", "slalom", "braking"}
        The route to simulate. "customer" is twenty minutes of mixed driving. Each other route is one lap of a track,
        which takes 90 s.
    seed : int
        Seed for the random numbers.
    seconds : float, optional
        Length of the record, if it should differ from the usual length of the route.

    Examples
    --------
    >>> [channel.name for channel in three_axes("cobbles")]
    ['Fx', 'Fy', 'Fz']
    """
    seed = checks.whole("seed", seed, 0)
    rng = np.random.default_rng([seed, _ROUTES.index(checks.one_of("route", route, _ROUTES))])
    usual = 1200 if route == "customer" else 90
    size = max(int(checks.positive("seconds", usual if seconds is None else seconds) * RATE), 2)
    time = np.arange(size) / RATE
    road, potholes, cornering, braking = _road(rng, time) if route == "customer" else TRACKS[route]

    def noise(low: float, high: float) -> Floats:
        return band_noise(rng, size, RATE, low, high)

    bumps = road * noise(6, 14)
    blows = 1.5 * ringing(random_blows(rng, size, potholes / RATE, 0.25), RATE, 12, 0.2)
    turning, slowing = cornering * noise(0.1, 0.6), braking * noise(0.1, 0.6)
    # A bump pushes the wheel up and back at once, and cornering and braking move weight onto it.
    forces = {
        "Fx": -0.5 * bumps - 0.8 * blows - slowing + 0.3 * road * noise(8, 25),
        "Fy": turning + 0.5 * road * noise(5, 20),
        "Fz": 4 + bumps + blows + 0.5 * turning + 0.3 * slowing,
    }
    return [Channel(name, "kN", force.round(4), time) for name, force in forces.items()]


def recordings() -> dict[str, list[Channel]]:
    """Return the simulated drive of the customer."""
    return {"simulated customer": three_axes()}


STUDY = {
    "files": ["simulated customer"],
    "channels": ["Fx", "Fy", "Fz"],
    "target": {"hours": 3000},
    "directions": {},
    "schedule": {"tracks": [{"name": name, "file": name} for name in TRACKS]},
}
