"""The simulated draught force of a plough, in passes of five work stages through a field with uneven soil."""

import numpy as np
from scipy import ndimage

from loadspec.examples.signals import band_noise, random_blows, ringing
from loadspec.signal.channel import Channel

RATE = 100.0
# Each stage has a duration in seconds, a mean draught in kN, and a fluctuation of the draught in kN.
STAGES = {
    "entry": (4.0, 9.4, 0.70),
    "accelerating": (2.0, 10.9, 0.60),
    "steady": (5.5, 10.4, 0.55),
    "slowing": (1.5, 9.9, 0.60),
    "exit": (2.0, 9.3, 0.65),
}


def recordings() -> dict[str, list[Channel]]:
    """Return five minutes of simulated ploughing, in twenty furrows without the turns.

    The channels are the draught (the pulling force of the plough) and the work stage. The draught includes blows from
    stones, sensor drift and a few electrical spikes.
    """
    rng, passes = np.random.default_rng(0), 20
    seconds, mean, fluctuation = np.array(list(STAGES.values())).T
    stage = np.tile(np.repeat(np.arange(len(STAGES)), (seconds * RATE).astype(int)), passes)
    size = stage.size
    time = np.arange(size) / RATE
    soil = 0.75 * band_noise(rng, size, RATE, 1, 5) + 0.45 * band_noise(rng, size, RATE, 0, 0.4)
    stones = 0.9 * ringing(np.abs(random_blows(rng, size, 0.1 / RATE, 0.3)), RATE, 5, 0.35)
    force = ndimage.gaussian_filter1d(mean[stage], 0.3 * RATE) + fluctuation[stage] * soil + stones
    force += 1.2 * (time / time[-1]) ** 2
    force[rng.integers(0, size, 6)] += rng.choice([-1, 1], 6) * rng.uniform(4, 8, 6)
    draught = Channel("Draught", "kN", force.round(3), time)
    stages = Channel("Stage", "", stage.astype(float), time, held=True, labels=tuple(STAGES))
    return {"simulated field": [draught, stages]}


STUDY = {
    "files": ["simulated field"],
    "channels": ["Draught"],
    "target": {"cycles": 1e6},
    "slope": 7.1,
    "staged": {"stages": [{"name": name, "where": {"Stage": name}} for name in STAGES]},
}
