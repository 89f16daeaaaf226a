"""What a shaker has really run: its level over time, and the response spectra of its measured acceleration."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.errors import SignalError
from loadspec.base.words import number
from loadspec.signal.channel import Channel
from loadspec.vibration.clock import Block, Blocks
from loadspec.vibration.counter import ResponseCounter
from loadspec.vibration.random_response import variance
from loadspec.vibration.shaker import ShakerTest
from loadspec.vibration.spectra import ResponseSpectra

_INDEPENDENT = 50  # A window holds this many independent values, so its RMS scatters by 7%.
_PERIODS = 8  # A window lasts at least this many periods of the lowest frequency.


class Played(NamedTuple):
    """The `spectra` of a shaker's log, its lowest and highest acceleration, and its successive windows.

    Each window has its `seconds`, and its `power` in the test's band divided by the specified power.
    """

    spectra: ResponseSpectra
    extremes: tuple[float, float]
    seconds: Floats
    power: Floats


def bandwidth(test: ShakerTest) -> float:
    """Return the width in Hz of the flat PSD whose RMS scatters as the test's does, by 1 / (2 √(width × seconds))."""
    return test.rms**4 / variance(test.frequency, test.psd**2)


def _windows(test: ShakerTest, blocks: Iterable[Block], length: float) -> Iterator[tuple[float, float]]:
    """Yield the seconds and the energy of windows of about this `length`. Noise far outside the test's band is left out."""
    for block in blocks:
        if 2 * test.frequency[-1] * block.step >= 1:
            raise SignalError(
                f"The log is sampled at {number(1 / block.step)} Hz, so it cannot show a test up to "
                f"{number(test.frequency[-1])} Hz. Record at more than twice that frequency."
            )
        for values in np.array_split(block.values, max(round(block.values.size * block.step / length), 1)):
            lines = np.fft.rfftfreq(values.size, block.step)
            inside = (lines >= test.frequency[0] / 4) & (lines <= 1.5 * test.frequency[-1])
            energy = 2 * block.step / values.size * np.square(np.abs(np.fft.rfft(values)[inside])).sum()
            yield values.size * block.step, energy


def played(test: ShakerTest, files: Iterable[Iterable[Channel]]) -> Played:
    """Return what the files of a log hold. Each comes in chunks, in the unit of the test. Missing samples are left out."""
    cases = replace(test.life.cases, q_range=None, slope_range=None, sensitivity=False)
    counter, blocks, windows = ResponseCounter(cases, test.name), Blocks(), list[tuple[float, float]]()
    length, low, high = max(_INDEPENDENT / bandwidth(test), _PERIODS / test.frequency[0]), np.inf, -np.inf
    for chunks in files:
        for chunk in chunks:
            if not len(chunk := chunk.part(np.isfinite(chunk.values))):
                continue
            time = chunk.seconds("The check of a shaker test") if chunk.time is None else chunk.time
            windows += _windows(test, blocks.add(chunk.values, time, np.zeros(len(chunk), np.int16)), length)
            counter.add(chunk)
            low, high = min(low, chunk.min()), max(high, chunk.max())
        windows += _windows(test, blocks.finish(), length)
        counter.end_recording()
    spectra = ResponseSpectra.counted(cases, counter.finish(), test.name, test.unit)
    seconds, energy = np.array(windows).T
    # At a high sample rate, a block is shorter than a window. Several are then joined.
    joined = np.unique((np.cumsum(seconds) - seconds / 2) // length, return_inverse=True)[1]
    seconds, energy = (np.bincount(joined, own).astype(float) for own in (seconds, energy))
    return Played(spectra, (float(low), float(high)), seconds, energy / seconds / test.rms**2)
