"""Cutting channels with different sample rates into chunks that cover the same stretch of time."""

from collections.abc import Hashable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from loadspec.signal.alignment import join, same_clock
from loadspec.signal.channel import Channel

# A chunk shares this many samples with each neighbour, so that it can be interpolated and differentiated at its ends.
MARGIN = 16
Key = TypeVar("Key", bound=Hashable)


def aligned(
    streams: Sequence[Iterator[dict[Key, Channel]]],
) -> Iterator[tuple[dict[Key, Channel], dict[Key, slice]]]:
    """Yield chunks in which the channels of all streams cover the same stretch of time.

    Neighbouring chunks overlap. So each channel comes with its "core", the slice of its samples without that overlap.
    """
    firsts = [(stream, next(stream, {})) for stream in streams]
    waiting = {key: channel for _, batch in firsts for key, channel in batch.items()}
    live, done = {stream: list(batch) for stream, batch in firsts if batch}, dict.fromkeys(waiting, 0)
    while live:
        ends, lagging = _next_cut(waiting, live)
        batches = {stream: next(stream, None) for stream in lagging}
        live = {stream: keys for stream, keys in live.items() if batches.get(stream, True)}
        cores = {key: slice(done[key], max(ends[key], done[key])) for key in waiting}
        if all(batches.values()) and any(core.stop > core.start for core in cores.values()):
            yield {key: waiting[key].part(slice(core.stop + MARGIN)) for key, core in cores.items()}, cores
            done = {key: min(core.stop, MARGIN) for key, core in cores.items()}
            waiting = {
                key: waiting[key].part(slice(core.stop - done[key], None)) for key, core in cores.items()
            }
        for batch in batches.values():
            waiting |= {key: join([waiting[key], channel]) for key, channel in (batch or {}).items()}
    yield waiting, {key: slice(done[key], len(channel)) for key, channel in waiting.items()}


def _next_cut(
    waiting: dict[Key, Channel], live: dict[Iterator, list[Key]]
) -> tuple[dict[Key, int], list[Iterator]]:
    """Return how many samples of each channel belong to the next chunk, and which streams must be read to go further."""
    channels = list(waiting.values())
    if all(same_clock(channels[0], c) for c in channels) or any(c.time is None for c in channels):
        end = min(len(waiting[key]) for keys in live.values() for key in keys) - MARGIN
        return {key: min(end, len(channel)) for key, channel in waiting.items()}, list(live)
    times = {key: channel.seconds("Reading several rates in chunks") for key, channel in waiting.items()}

    def reach(key: Key) -> float:
        spare = 1 if waiting[key].held else MARGIN
        return times[key][-spare] if times[key].size >= spare else -np.inf

    horizons = {stream: min(map(reach, keys)) for stream, keys in live.items()}
    horizon = min(horizons.values())
    ends = {key: int(np.searchsorted(time, horizon)) for key, time in times.items()}
    return ends, [stream for stream in live if horizons[stream] == horizon]
