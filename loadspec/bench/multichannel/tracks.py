"""The drive files of a test schedule: one lap of each track, and the order in which a rig plays them."""

from collections.abc import Mapping, Sequence

import numpy as np

from loadspec.base.checks import Floats
from loadspec.bench import joins
from loadspec.bench.multichannel.life import Gauge
from loadspec.bench.multichannel.playlist import Arranger, Playlist, mixed
from loadspec.bench.schedule import Schedule
from loadspec.signal.channel import Channel
from loadspec.signal.excerpts import Chain


def schedule_playlist(
    schedule: Schedule, tracks: Mapping[str, Sequence[Channel]], step: float, max_rate: Floats
) -> tuple[Playlist, Floats]:
    """Return the laps of the `tracks` as drive files in playing order, and their damage divided by the target's.

    The ratios are for the directions that the files must match. No join is steeper than each channel's `max_rate`.
    """
    target, laps = schedule.target, {name: schedule.repeats[name] for name in tracks}
    samples = {name: np.array([channel.values for channel in channels]) for name, channels in tracks.items()}
    gauge = Gauge(target.scales, np.array([target.slope]), listed=target.directions)
    due = np.where(np.isfinite(schedule.damage_ratios), schedule.factor * target.damage, 0)[:, None]
    home = None
    if len(laps) > 1:
        times = [laps[name] * values.shape[1] for name, values in samples.items()]
        home = np.average([values.mean(axis=1) for values in samples.values()], axis=0, weights=times)
    steepest = np.minimum(joins.steepest_steps(Chain(list(samples.values()))), max_rate * step)
    arranger = Arranger(gauge, due, step, steepest, home)
    repeats = {
        arranger.file("track", name, values, np.array([[0, values.shape[1]]]), laps[name]): laps[name]
        for name, values in samples.items()
    }
    order = arranger.with_leads(mixed(repeats, arranger.rounds(repeats, *schedule.ratios)))
    return Playlist(target.names, target.units, step, order), arranger.ratios(order)
