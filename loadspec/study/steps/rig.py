"""A load's programmes as the study's rig runs them: their frequencies, their length, and their drive signals."""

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
    """The programme within the limits of the load's rig."""
    rig, drive = load.settings.rig, load.settings.drive
    frequency = programme.frequency or load.settings.programme.frequency
    programme = replace(programme, frequency=frequency)
    if not (rig.max_load or rig.max_rate):
        return programme
    rate = sample_rate(frequency, drive.rate) if drive.formats else None
    return on_rig(programme, rig.max_load, rig.max_rate or programme.max_rate, rate)


def blocks_a_part(load: Measured, repeats: int) -> int:
    """How often each part sees a block of which so many are one life: the demonstration's length, rounded up."""
    asked = load.study.demonstration
    return max(math.ceil(round(repeats * asked.plan.lives, 9)), 1) if asked else repeats


def _max_rate(load: Measured, programme: Programme, reach: float) -> float | None:
    """The rig's, less what rounding to 16 bits may add to one step."""
    drive = load.settings.drive
    if not (programme.max_rate and programme.frequency and drive.integers):
        return programme.max_rate
    grain = reach / FULL_SCALE * sample_rate(programme.frequency, drive.rate)
    return max(programme.max_rate - grain, programme.max_rate / 2)


def block_drive(load: Measured, programme: Programme) -> Drive:
    """One block, with the repeats for one part's whole test."""
    max_rate = _max_rate(load, programme, max(map(abs, programme.cycles.extremes)))
    whole = replace(programme, repeats=blocks_a_part(load, programme.repeats), max_rate=max_rate)
    return drive_signal(whole, rate=load.settings.drive.rate, name=load.name, leads=True)


def shuffled_drive(load: Measured, programme: Programme, cycles: Cycles) -> Drive:
    """The cycles behind a programme in random order, for one part's whole test."""
    lives = blocks_a_part(load, programme.repeats) / programme.repeats
    assert programme.frequency
    settings = programme.frequency, load.settings.drive.rate, load.study.seed, load.slope, load.name
    drive = random_drive(
        cycles.scaled(lives), *settings, _max_rate(load, programme, max(map(abs, cycles.extremes)))
    )
    return replace(drive, channel=drive.channel.noting(*_too_large(load, drive)))


def _too_large(load: Measured, drive: Drive) -> Iterator[Finding]:
    """Single cycles reach further than the levels that stand for them."""
    most, reach = load.settings.rig.max_load, float(np.abs(drive.channel.values).max())
    if most and reach > most:
        message = (
            f"The rig cannot play the drive signal: it reaches {quantity(reach, load.unit)}, "
            f"and the rig's largest load is {number(most)}."
        )
        yield Finding("rig-load", message, "warning")
