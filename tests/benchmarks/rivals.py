"""Two extreme-value methods that loadspec does not offer, in plain forms, as rivals for the largest amplitude."""

import numpy as np


def metastatistical(counted, factor):
    """Simplified metastatistical extreme values: a Weibull law through the upper tenth of the ordinary cycles."""
    amplitude = np.sort(counted.cycles.amplitude)
    amplitude = amplitude[amplitude > 0.05 * amplitude[-1]]
    size = amplitude.size
    if size < 20:
        return amplitude[-1]
    upper = slice(size - max(size // 10, 10), None)
    depth = -np.log(1 - np.arange(1, size + 1) / (size + 1))
    line = np.polyfit(np.log(depth[upper]), np.log(amplitude[upper]), 1)
    return max(np.exp(np.polyval(line, np.log(np.log(size * factor / np.log(2))))), amplitude[-1])


def acer(counted, factor):
    """Average conditional exceedance rates of second order, fitted by q exp(-a x^c) with c from 1 to 5."""
    amplitude = counted.cycles.amplitude[np.argsort(counted.positions.max(1), kind="stable")]
    top = amplitude.max()
    levels = np.linspace(0.3, 0.98, 30)
    count = np.array([np.sum((amplitude[1:] > x * top) & (amplitude[:-1] <= x * top)) for x in levels])
    levels, count = levels[count > 0], count[count > 0]
    if np.unique(count).size < 4:
        return top
    fits = [
        (np.polyfit(levels**c, np.log(count), 1, w=np.sqrt(count), full=True), c)
        for c in np.linspace(1, 5, 17)
    ]
    ((slope, start), *_), power = min(fits, key=lambda fit: fit[0][1][0])
    return top * max((np.log(np.log(2) / factor) - start) / slope, 1) ** (1 / power)


RIVALS = {"SMEV": metastatistical, "ACER": acer}
