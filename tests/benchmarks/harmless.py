"""Changes to a record that do no harm, and so should not change its life."""

import numpy as np
import trials
from scipy.signal import butter, sosfiltfilt

import loadspec as ls

RECORDS = [*trials.SOURCES, "wheelchair_wheel", "car_boost"]
KEPT = 0.98  # of the damage and of the largest amplitude, by a gate or a filter


def noise(values, seed=0):
    """An equal length of idling: white noise about the mean, whose deviation is 1% of the largest amplitude."""
    return values.mean() + 0.005 * np.ptp(values) * np.random.default_rng(seed).standard_normal(values.size)


def fifth(values):
    """A copy at a fifth of the size, about the same mean."""
    return values.mean() + (values - values.mean()) / 5


def scattered(values, idle, pieces=20):
    pairs = zip(np.array_split(values, pieces), np.array_split(idle, pieces), strict=True)
    return np.concatenate([piece for pair in pairs for piece in pair])


def eighths(values, seed=0):
    pieces = np.array_split(values, 8)
    return np.concatenate([pieces[n] for n in np.random.default_rng(seed).permutation(8)])


def strongest(values, change, strengths):
    """The last of the `strengths` whose `change` keeps the damage and the largest amplitude, or None."""
    before, found = ls.rainflow(values, "repeat"), None
    for strength in strengths:
        after = ls.rainflow(change(values, strength), "repeat")
        ratios = np.array([ls.damage_ratio(after, before), after.max_amplitude / before.max_amplitude])
        if np.abs(ratios - 1).max() > 1 - KEPT:
            break
        found = strength
    return found


def gated(values, gate):
    return ls.clean(values, despike=False, gate=gate).values


def filtered(values, share):
    """Low-pass filtered at this share of half the sample rate."""
    return sosfiltfilt(butter(4, share, output="sos"), values)


GATES, CUT_OFFS = np.arange(1, 50) / 100, (0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.05)


def versions(values):
    """The record, and each harmless version of it."""
    found = {"unchanged": values, "noise": np.append(values, noise(values))}
    found |= {"scattered noise": scattered(values, noise(values)), "fifth": np.append(values, fifth(values))}
    for name, change, strengths in (("gate", gated, GATES), ("filter", filtered, CUT_OFFS)):
        if strength := strongest(values, change, strengths):
            found[name] = change(values, strength)
    return found | {"eighths": eighths(values)}


def trials_of(folder, name):
    """For the fit. The true life is unknown, so the unchanged record's largest amplitude stands in for it."""
    for values in trials.channels(folder, name):
        for change, record in versions(values).items():
            yield trials.Trial(name, change, record, 1000, np.ptp(values) / 2, np.nan)
