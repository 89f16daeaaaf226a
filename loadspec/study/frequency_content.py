"""What editing has done to the frequency content of a life: to its PSD, and to the damage spectrum of an acceleration."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.bench.multichannel.life import RecordedRun
from loadspec.bench.multichannel.result import MultichannelTest
from loadspec.conditioning.band_power import BandPower, averaged
from loadspec.signal.channel import Channel
from loadspec.signal.excerpts import blocks
from loadspec.vibration.cases import Cases
from loadspec.vibration.counter import SAMPLES_A_PERIOD, ResponseCounter
from loadspec.vibration.spectra import ResponseSpectra

_FREQUENCIES = 30
_LOWEST = 1 / 25
_FEWEST_SAMPLES = 16  # A shorter recording has no response spectrum.


def _sides(test: MultichannelTest) -> dict[str, list[RecordedRun]]:
    """Return the recordings of the life and the files of the test, each with how often it recurs in one life."""
    files = test.playlist.repeats.items()
    played = [
        RecordedRun(f.name, f.samples, np.empty((1, 0)), [f.name], np.array([n / test.life.lives]))
        for f, n in files
    ]
    return {"Life": [*test.life.runs, *test.life.events], "Test": played}


def _chunks(run: RecordedRun, row: int, step: float) -> Iterator[tuple[Floats, Floats, Ints]]:
    """Yield one channel of a run in chunks: its samples, their times at even steps, and their conditions."""
    for start, block in blocks(run.samples):
        places = np.arange(start, start + block.shape[1])
        codes = run.codes[np.searchsorted(run.starts, places, "right") - 1]
        yield np.ascontiguousarray(block[row]), step * places.astype(float), codes


def densities(test: MultichannelTest, row: int) -> dict[str, tuple[Floats, Floats]]:
    """Return the PSD of one channel, averaged over the life and over the test. A history that is too short has none."""
    found = {}
    for side, runs in _sides(test).items():
        parts: list[tuple[Any, Floats]] = []
        for run in runs:
            power = BandPower(len(run.conditions))
            for chunk in _chunks(run, row, test.life.step):
                power.add(*chunk)
            parts.append((power.finish(), run.factors * run.lengths))
        if mean := averaged(parts):
            found[side] = np.array(mean["frequency"]), np.array(mean["density"])
    return found


def damage_spectra(test: MultichannelTest, row: int, q: float) -> dict[str, ResponseSpectra]:
    """Return the response spectra of one acceleration over the life and over the test, at the slope of the life.

    The life is that of the repeated recordings, even if the test was extrapolated.
    """
    life, highest = test.life, 1 / (SAMPLES_A_PERIOD * test.life.step)
    cases = Cases(np.geomspace(_LOWEST * highest, highest, _FREQUENCIES), q, life.slope)
    name = life.names[row]
    unit = life.units[row]
    found: dict[str, Any] = {}
    for side, runs in _sides(test).items():
        for run in (run for run in runs if run.samples.shape[1] >= _FEWEST_SAMPLES):
            counter = ResponseCounter(cases, name, len(run.conditions))
            for values, time, codes in _chunks(run, row, life.step):
                counter.add(Channel(name, unit, values, time), codes)
            count = counter.finish()
            parts = (
                run.factors[code] * ResponseSpectra.counted(cases, count, name, unit, code)
                for code in run.present
            )
            found[side] = sum(parts, found.get(side, 0))
    return found
