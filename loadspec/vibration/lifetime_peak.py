"""The largest response that a life may bring, if its record is only a short sample of a random vibration.

A stationary Gaussian vibration spreads its damage evenly over the time. A random vibration whose level changes does the same
damage with higher peaks, and its largest peak grows faster with time. So the Gaussian vibration gives two low, cautious
estimates: one from the life's damage, and one from the measured peak. The higher of the two is taken.
"""

import math

import numpy as np

from loadspec.base.checks import Floats
from loadspec.vibration.gaussian import largest_peak

RISK = 0.01  # This share of Gaussian lives has a larger response than the estimate.
# A record may be a single shock if it has fewer periods of the lowest frequency than this, and is shorter than this.
_LEAST_PERIODS, _LEAST_SECONDS = 100, 20
# On a scale from a tone's peak at 0 to a Gaussian peak at 1, a response begins to count as random, and counts fully.
_RANDOM = 0.4, 0.6
# Unless a Gaussian peak is this many times a tone's of equal damage, the two look alike.
_LEAST_CONTRAST = 1.1


def lifetime_peak(
    frequency: Floats, damage: Floats, slope: float, measured: Floats, seconds: float, repeats: float
) -> Floats:
    """Return the largest response in a life of so many `seconds`, which are `repeats` times the record's length.

    `damage` is the life's, and `measured` is the record's largest response. That response is kept for a shock or a tone,
    whose peaks do not grow with time.
    """
    if seconds / repeats < min(_LEAST_PERIODS / frequency.min(), _LEAST_SECONDS):
        return measured
    cycles = np.maximum(frequency * seconds, 1)
    tone = (damage / cycles) ** (1 / slope)
    deviation = tone / math.sqrt(2) / math.gamma(1 + slope / 2) ** (1 / slope)
    gaussian = largest_peak(deviation**2, cycles / repeats)
    place = np.divide(
        measured - tone, gaussian - tone, out=np.zeros_like(tone), where=gaussian > _LEAST_CONTRAST * tone
    )
    # By Rice's formula, the magnitude crosses this level RISK times in a life.
    level = deviation * np.sqrt(2 * np.log(2 * cycles / RISK))
    level = np.maximum(level, measured * largest_peak(1, cycles) / largest_peak(1, cycles / repeats))
    return measured + np.interp(place, _RANDOM, (0, 1)) * np.maximum(level - measured, 0)
