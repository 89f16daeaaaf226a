"""Finding the files whose clocks continue each other. A logger splits one long recording into such files."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from itertools import takewhile
from operator import eq

import numpy as np

from loadspec.io.reading import read
from loadspec.io.recording import Recording
from loadspec.study.settings.study import Study
from loadspec.study.sources.consecutive import Consecutive
from loadspec.study.summary import Input, Part

# A logger may lose a few samples while it opens the next file, and a header may give its start only to the second.
_STEPS, _SECONDS, _SHARE = 5, 1.0, 0.05  # the share is of the shorter file's duration


def continuing(inputs: Sequence[Input], kind: Callable[[Input], Hashable]) -> list[tuple[Part, ...]]:
    """Return each series of two or more files that continue each other, in the order of their clock.

    Only files of the same `kind`, with the same channels and units, can continue each other.
    """
    alike: dict[Hashable, list[Input]] = {}
    for source in inputs:
        if source.clock:
            alike.setdefault((kind(source), *sorted(source.written.items()), *source.loads), []).append(
                source
            )
    return [series for sources in alike.values() for series in _series(sources)]


def _series(sources: list[Input]) -> list[tuple[Part, ...]]:
    epoch, first, last, step = np.array([source.clock for source in sources]).T
    shifts: dict[tuple[int, int], float] = {}
    for earlier in range(len(sources)):
        shorter = np.minimum(last - first, last[earlier] - first[earlier])
        tolerance = np.maximum(_STEPS * step[earlier], np.minimum(_SECONDS, _SHARE * shorter))
        # Either the files' times run on, or each starts anew at a date that is later by as much.
        for shift in (epoch - epoch[earlier], np.zeros(len(sources))):
            gap = first + shift - last[earlier]
            for later in np.flatnonzero((np.abs(gap) <= tolerance) & (gap > -shorter / 2)).tolist():
                shifts[earlier, later] = shift[later] + (step[earlier] - gap[later] if gap[later] < 0 else 0)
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
    """Two runs may be split at the same times. A file then continues the one whose name starts most like its own."""
    likeness = {(one, other): _common_start(names[one], names[other]) for one, other in links}
    # Each file chooses the links that lead to it and from it. A tie chooses none.
    best: dict[tuple[int, int], tuple[int, tuple[int, int] | None]] = {}
    for link, own in likeness.items():
        for end in enumerate(link):
            if own >= (most := best.get(end, (-1, None))[0]):
                best[end] = own, link if own > most else None
    return dict(link for link in links if all(best[end][1] == link for end in enumerate(link)))


def open_parts(study: Study, parts: Sequence[Part]) -> Recording:
    """Open these files, or tables, as one recording."""
    options = study.read.model_dump()
    openers = [partial(read, study.tables.get(part.file, part.file), **options) for part in parts]
    return Consecutive(openers, [part.shift for part in parts]) if parts[1:] else openers[0]()


def label_of(parts: Sequence[Part]) -> str:
    """Name a series by its first and its last file."""
    return f"{parts[0].label} to {parts[-1].label}"


def in_place_of_parts(inputs: Sequence[Input], joined: dict[tuple[Part, ...], Input]) -> list[Input]:
    """Put each joined recording where its first file was, and leave out its other files."""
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
