"""The drive signal of a shaker test: a seeded history of its PSD, which is repeated until it has done the life's damage."""

import math
import zlib
from dataclasses import replace

import numpy as np

from loadspec.base.errors import SettingError
from loadspec.base.words import duration, how_often, percent
from loadspec.bench.drive import Drive
from loadspec.bench.pacing import FRAME
from loadspec.signal.channel import Channel, Finding
from loadspec.study.settings.study import Study
from loadspec.vibration.counter import ResponseCounter
from loadspec.vibration.profile import history_rate
from loadspec.vibration.shaker import ShakerTest

_PERIODS = 20_000  # With so many periods of the lowest frequency, its equivalent amplitude scatters by 1% at Q 10 and slope 8.
_USUAL_MOST = 2**23  # By default, a drive file has at most this many samples.
_LEAD_SECONDS, _LEAD_PERIODS = (
    5,
    20,
)  # A lead takes at least so long, and at least so many periods of the lowest frequency.
_NOTABLE = 0.1  # If making up for chance lengthens the test by this share, that is a warning.


def check_drive(study: Study, band: tuple[float, float] | None) -> None:
    """Refuse settings of the drive signal that a shaker test in this band cannot follow."""
    drives = [study.for_channel(channel).drive for channel in study.channels] or [study.drive]
    if any("order" in drive.model_fields_set for drive in drives):
        raise SettingError(
            "drive.order: a shaker's drive signal has no blocks that could be ordered. Remove this key."
        )
    asked = (study.shaker and study.shaker.drive_seconds) or any(
        drive.rate or drive.integers for drive in drives
    )
    if asked and not any(drive.formats for drive in drives):
        raise SettingError(
            "drive.formats: the drive signal has settings, but no format. Choose rpc3, dac or csv."
        )
    if band:
        for drive in drives:
            history_rate(band[1], drive.rate)


def _lead(values: np.ndarray, like: Channel, rate: float, rising: bool) -> Drive:
    fade = np.sin(np.linspace(0, np.pi / 2, values.size)) ** 2
    time = np.arange(values.size, dtype=float) / rate
    return Drive(Channel(like.name, like.unit, values * (fade if rising else fade[::-1]), time), frame=FRAME)


def shaker_drive(test: ShakerTest, study: Study, rate: float | None) -> Drive:
    """Return the drive signal of a test, in whole frames. Its leads fade the same signal in and out."""
    assert study.shaker
    low, seconds, rate = test.frequency[0], 3600 * test.hours, history_rate(test.frequency[-1], rate)
    repeats = math.ceil(
        seconds / (study.shaker.drive_seconds or min(_PERIODS / low, _USUAL_MOST / rate)) - 1e-9
    )
    size = FRAME * math.ceil(seconds / repeats * rate / FRAME)
    # Each axis gets its own random numbers, whatever its place among the channels.
    channel = test.history(size / rate, rate, study.seed << 32 | zlib.crc32(test.name.encode()))
    life, (rows, columns) = test.life, test.life.cases.covered
    counter = ResponseCounter(replace(life.cases, sensitivity=False), test.name)
    counter.add(channel)
    needed = float((life.damages[rows][:, columns] / counter.finish()["damage"][0]).max())
    if needed > repeats:
        longer = math.ceil(needed) / repeats - 1
        message = (
            f"By chance, the drive file of {duration(size / rate)} does too little damage at some frequency. So it must be "
            f"played {how_often(math.ceil(needed))} and not {how_often(repeats)}, which takes {percent(round(longer, 2))} longer."
        )
        remedy = " Make the file longer (--drive-seconds), or try another seed." * (longer > _NOTABLE)
        channel = channel.noting(Finding("drive-repeats", message + remedy, "warning" if remedy else "note"))
        repeats = math.ceil(needed)
    lead = np.arange(FRAME * math.ceil(max(_LEAD_SECONDS, _LEAD_PERIODS / low) * rate / FRAME))
    before, after = channel.values.take(lead - lead.size, mode="wrap"), channel.values.take(lead, mode="wrap")
    return Drive(
        channel,
        repeats,
        repeats / needed,
        FRAME,
        _lead(before, channel, rate, True),
        _lead(after, channel, rate, False),
    )
