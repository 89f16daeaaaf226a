"""Fitting a load's programmes to the study's test rig: their frequencies, their length and their drive signals."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from loadspec.base.words import number, quantity
from loadspec.bench.drive import Drive, drive_signal
from loadspec.bench.pacing import sample_rate
from loadspec.bench.programme import Programme
from loadspec.bench.reconstruction import random_drive
from loadspec.bench.rig import on_rig
from loadspec.counting.cycles import Cycles
from loadspec.io.formats.rpc3 import FULL_SCALE
from loadspec.signal.channel import Finding
from loadspec.study.steps.measure import Measured


def for_rig(load: Measured, programme: Programme) -> Programme:
    """Return the programme with its frequencies fitted to the limits of the load's rig."""
    rig, drive = load.settings.rig, load.settings.drive
    frequency = programme.frequency or load.settings.programme.frequency
    programme = replace(programme, frequency=frequency)
    if not (rig.max_load or rig.max_rate):
        return programme
    rate = sample_rate(frequency, drive.rate) if drive.formats else None
    return on_rig(programme, rig.max_load, rig.max_rate or programme.max_rate, rate)


def blocks_a_part(load: Measured, repeats: int) -> int:
    """Return how many blocks each tested part must run, if `repeats` blocks are one life.

    A reliability demonstration multiplies this by the number of lives that it needs. The result is rounded up.
    """
    asked = load.study.demonstration
    return max(math.ceil(round(repeats * asked.plan.lives, 9)), 1) if asked else repeats


def _max_rate(load: Measured, programme: Programme, peak: float) -> float | None:
    """Return the largest rate of load change for a drive signal whose largest absolute load is `peak`.

    This is the rig's limit. For a 16-bit file it is reduced by the rate that rounding may add between two samples.
    """
    drive = load.settings.drive
    if not (programme.max_rate and programme.frequency and drive.integers):
        return programme.max_rate
    rounding_rate = peak / FULL_SCALE * sample_rate(programme.frequency, drive.rate)
    return max(programme.max_rate - rounding_rate, programme.max_rate / 2)


def block_drive(load: Measured, programme: Programme) -> Drive:
    """Return the drive signal of one block, with the number of repeats for the whole test of one part."""
    max_rate = _max_rate(load, programme, max(map(abs, programme.cycles.extremes)))
    whole = replace(programme, repeats=blocks_a_part(load, programme.repeats), max_rate=max_rate)
    return drive_signal(whole, rate=load.settings.drive.rate, name=load.name, leads=True)


def shuffled_drive(load: Measured, programme: Programme, cycles: Cycles) -> Drive:
    """Return a drive signal with the cycles behind a programme in random order, for the whole test of one part."""
    lives = blocks_a_part(load, programme.repeats) / programme.repeats
    assert programme.frequency
    settings = programme.frequency, load.settings.drive.rate, load.study.seed, load.slope, load.name
    drive = random_drive(
        cycles.scaled(lives), *settings, _max_rate(load, programme, max(map(abs, cycles.extremes)))
    )
    return replace(drive, channel=drive.channel.noting(*_too_large(load, drive)))


def _too_large(load: Measured, drive: Drive) -> Iterator[Finding]:
    """Yield a warning if a drive signal exceeds the rig's largest load.

    This can happen even if the programme fits, because single cycles can exceed the level into which they were merged.
    """
    max_load, peak = load.settings.rig.max_load, float(np.abs(drive.channel.values).max())
    if max_load and peak > max_load:
        message = (
            f"The rig cannot play the drive signal: it reaches {quantity(peak, load.unit)}, "
            f"and the rig's largest load is {number(max_load)}."
        )
        yield Finding("rig-load", message, "warning")
