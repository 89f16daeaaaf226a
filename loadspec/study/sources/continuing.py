"""Finding files in which each starts at the time at which the previous one ends, and reading them as one recording.

A logger often splits one long recording into such files.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise, takewhile
from operator import eq

import numpy as np

from loadspec.base.errors import SettingError
from loadspec.io.reading import read
from loadspec.io.recording import Recording
from loadspec.signal.alignment import join
from loadspec.signal.channel import Channel
from loadspec.study.settings.paths import by_name
from loadspec.study.settings.study import Study
from loadspec.study.summary import Input, Part

# A logger may lose a few samples while it opens the next file, and a header may give its start only to the second.
# So the gap between two files may be _STEPS time steps, or _SECONDS if that is at most _SHARE of the shorter file.
_STEPS, _SECONDS, _SHARE = 5, 1.0, 0.05
_RATES = 2  # If one file's time step is more than so many times another's, its steps would count as gaps.
Batch = dict[str, Channel]


def continuing(
    inputs: Sequence[Input], kind: Callable[[Input], Hashable], by_names: bool
) -> list[tuple[Part, ...]]:
    """Return each series of two or more files that continue each other, in the order of their clock.

    Only files of the same `kind`, with the same channels and units, can continue each other. With `by_names`, all files
    of one kind form a series. It is in the order of their names, unless their clocks give the order.
    """
    alike: dict[Hashable, list[Input]] = {}
    if by_names:
        for source in inputs:
            alike.setdefault(kind(source), []).append(source)
        return [_end_to_end(sources) for sources in alike.values() if len(sources) > 1]
    for source in inputs:
        if source.clock:
            key = (kind(source), *sorted(source.written.items()), *source.loads)
            alike.setdefault(key, []).append(source)
    return [series for sources in alike.values() for series in _series(sources)]


def difference(one: Input, other: Input) -> str:
    """Return the name of what prevents two files from being joined, such as "units", or an empty text if nothing does."""
    if one.written.keys() != other.written.keys() or list(one.loads) != list(other.loads):
        return "channels"
    if one.written != other.written:
        return "units"
    if one.clock and other.clock:
        return "" if _are_like_rates(one.clock.step, other.clock.step) else "sample rates"
    return "time columns" if one.clock or other.clock else ""


def _are_like_rates(step: float, other: float) -> bool:
    """Return whether files with these time steps can be joined. A file of one sample has a step of 0, and fits any other."""
    return max(step, other) <= _RATES * min(step, other) or min(step, other) == 0


def _end_to_end(sources: list[Input]) -> tuple[Part, ...]:
    """Return the files in the order of their names, each shifted so that it starts one time step after the previous one.

    If their clocks already join all the files, return that series instead.
    """
    sources = sorted(sources, key=lambda source: by_name(source.file))
    for earlier, later in pairwise(sources):
        if unlike := difference(earlier, later):
            raise SettingError(
                f"join: {later.label} cannot continue {earlier.label}, because their {unlike} differ. Leave out --join, and "
                "the files are counted as separate runs."
            )
    by_clock = _series(sources) if sources[0].clock else []
    if by_clock and len(by_clock[0]) == len(sources):
        return by_clock[0]
    parts = [sources[0].parts[0]]
    for earlier, later in pairwise(sources):
        shift = parts[-1].shift
        if earlier.clock and later.clock:
            shift += earlier.clock.last + earlier.clock.step - later.clock.first
        parts.append(replace(later.parts[0], shift=shift))
    return tuple(parts)


def _series(sources: list[Input]) -> list[tuple[Part, ...]]:
    """Return each series of consecutive files among files of one kind.

    Each file gets a `shift`: the seconds to add to its times, so that they count from the first file's time zero.
    """
    epoch, first, last, step = np.array([source.clock for source in sources]).T
    shifts: dict[tuple[int, int], float] = {}
    for earlier in range(len(sources)):
        shorter = np.minimum(last - first, last[earlier] - first[earlier])
        tolerance = np.maximum(_STEPS * step[earlier], np.minimum(_SECONDS, _SHARE * shorter))
        # Either each file's time starts again and its header has a later date, or the time runs on across the files.
        for shift in (epoch - epoch[earlier], np.zeros(len(sources))):
            gap = first + shift - last[earlier]
            for later in np.flatnonzero((np.abs(gap) <= tolerance) & (gap > -shorter / 2)).tolist():
                if _are_like_rates(step[earlier], step[later]):
                    overlap = step[earlier] - gap[later] if gap[later] < 0 else 0
                    shifts[earlier, later] = shift[later] + overlap
    following = _unambiguous(list(shifts), [source.file for source in sources])
    found = []
    for number in sorted(following.keys() - following.values()):
        parts = [sources[number].parts[0]]
        while number in following:
            shift = parts[-1].shift + float(shifts[number, following[number]])
            number = following[number]
            parts.append(replace(sources[number].parts[0], shift=shift))
        found.append(tuple(parts))
    return found


def _common_start(one: str, other: str) -> int:
    """Count the characters with which both names begin."""
    return len(list(takewhile(bool, map(eq, one, other))))


def _unambiguous(links: list[tuple[int, int]], names: list[str]) -> dict[int, int]:
    """Return the file that follows each file, chosen from the possible `links` (earlier, later).

    Two runs may be split at the same times. A file is then linked to the one whose name starts most like its own name.
    """
    likeness = {(one, other): _common_start(names[one], names[other]) for one, other in links}
    # Each file chooses its best link to a later file, and its best link from an earlier one. In a tie it chooses none.
    best: dict[tuple[int, int], tuple[int, tuple[int, int] | None]] = {}
    for link, score in likeness.items():
        for end in enumerate(link):
            if score >= (most := best.get(end, (-1, None))[0]):
                best[end] = score, link if score > most else None
    return dict(link for link in links if all(best[end][1] == link for end in enumerate(link)))


class Consecutive(Recording):
    """Several files that continue each other, read as one recording.

    The files are opened one at a time, because a logger may have written thousands. Each of the `openers` opens one file.
    Its entry in `shifts` is added to its times, to put them on the first file's clock. Every file must hold the channels
    that are asked for.
    """

    def __init__(self, openers: Sequence[Callable[[], Recording]], shifts: Sequence[float]) -> None:
        vars(self).update(vars(openers[0]()))
        self._parts = list(zip(openers, shifts, strict=True))
        self._sizes: dict[str, float] = {}

    def load(self, wanted: Iterable[str]) -> list[Channel]:
        """Return several channels, each over all the files."""
        wanted = list(wanted)
        return list(_joined(list(self._batches(wanted, None))).values())

    def size(self, name: str) -> float | None:
        """Return about how many samples a channel has in all the files."""
        if not self._sizes:
            for opener, _ in self._parts:
                recording = opener()
                for channel in recording.names:
                    self._sizes[channel] = self._sizes.get(channel, 0) + (recording.size(channel) or 0)
        return self._sizes.get(name) or None

    def streams(self, wanted: Sequence[str], size: int | None) -> list[Iterator[Batch]]:
        """Return several channels in parts, or whole if `size` is None. A part may span several files."""
        if size is None:
            return [iter([dict(zip(wanted, self.load(wanted), strict=True))])]
        groups = [list(next(stream)) for stream in self._parts[0][0]().streams(wanted, size)]
        return [self._full_batches(names, size) for names in groups]

    def _full_batches(self, names: list[str], size: int) -> Iterator[Batch]:
        """Yield batches of about `size` samples, by joining shorter ones."""
        waiting: list[Batch] = []
        for batch in self._batches(names, size):
            waiting.append(batch)
            if sum(len(part[names[0]]) for part in waiting) >= 3 * size / 4:
                yield _joined(waiting)
                waiting = []
        if waiting:
            yield _joined(waiting)

    def _batches(self, names: list[str], size: int | None) -> Iterator[Batch]:
        """Yield the batches of one file after another, with their times on the first file's clock."""
        for opener, shift in self._parts:
            recording = opener()
            streams = recording.streams(names, size)
            # A file may group its channels differently from the first file. Such a file is read whole.
            for batch in streams[0] if len(streams) == 1 else recording.streams(names, None)[0]:
                yield {name: _shifted(channel, shift) for name, channel in batch.items()}


def _shifted(channel: Channel, shift: float) -> Channel:
    return channel if channel.time is None or not shift else replace(channel, time=channel.time + shift)


def _joined(batches: Sequence[Batch]) -> Batch:
    return {name: join([batch[name] for batch in batches]) for name in batches[0]}


def open_parts(study: Study, parts: Sequence[Part]) -> Recording:
    """Open these files, or tables, as one recording."""
    options = study.read.model_dump()
    openers = [partial(read, study.tables.get(part.file, part.file), **options) for part in parts]
    return Consecutive(openers, [part.shift for part in parts]) if parts[1:] else openers[0]()


def label_of(parts: Sequence[Part]) -> str:
    """Return the name of a recording that is split over several files. It is made of the names of the first and the last file."""
    return f"{parts[0].label} to {parts[-1].label}"


def in_place_of_parts(inputs: Sequence[Input], joined: dict[tuple[Part, ...], Input]) -> list[Input]:
    """Return the list of recordings, in which each series of consecutive files is replaced by the recording joined from them."""
    by_file = {source.file: source for source in inputs}
    for parts, whole in joined.items():
        first, *others = members = [by_file[part.file] for part in parts]
        label, distances = label_of(parts), [source.distance or 0.0 for source in members]
        by_file[first.file] = replace(
            first,
            label=label,
            summaries={name: replace(summary, label=label) for name, summary in whole.summaries.items()},
            vehicle=label if first.vehicle == first.label else first.vehicle,
            distance=sum(distances) if all(distances) else None,
            clock=None,
            joined=parts,
        )
        for source in others:
            del by_file[source.file]
    return list(by_file.values())
