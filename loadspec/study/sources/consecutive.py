"""Several files that continue each other, as one recording."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from loadspec.io.recording import Recording
from loadspec.signal.alignment import join
from loadspec.signal.channel import Channel

Batch = dict[str, Channel]


class Consecutive(Recording):
    """The files are opened one at a time, because a logger may have written thousands.

    Each of the `openers` opens one file. Its entry in `shifts` is added to its times, to put them on the first
    file's clock. All files hold the channels that are asked for.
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
                for own in recording.names:
                    self._sizes[own] = self._sizes.get(own, 0) + (recording.size(own) or 0)
        return self._sizes.get(name) or None

    def streams(self, wanted: Sequence[str], size: int | None) -> list[Iterator[Batch]]:
        """Return several channels in parts, or whole if `size` is None. A part may span several files."""
        if size is None:
            return [iter([dict(zip(wanted, self.load(wanted), strict=True))])]
        groups = [list(next(stream)) for stream in self._parts[0][0]().streams(wanted, size)]
        return [self._full_batches(names, size) for names in groups]

    def _full_batches(self, names: list[str], size: int) -> Iterator[Batch]:
        waiting: list[Batch] = []
        for batch in self._batches(names, size):
            waiting.append(batch)
            if sum(len(own[names[0]]) for own in waiting) >= 3 * size / 4:
                yield _joined(waiting)
                waiting = []
        if waiting:
            yield _joined(waiting)

    def _batches(self, names: list[str], size: int | None) -> Iterator[Batch]:
        for opener, shift in self._parts:
            recording = opener()
            streams = recording.streams(names, size)
            # A file may group the channels otherwise than the first one does. Then it is read whole.
            for batch in streams[0] if len(streams) == 1 else recording.streams(names, None)[0]:
                yield {name: _shifted(channel, shift) for name, channel in batch.items()}


def _shifted(channel: Channel, shift: float) -> Channel:
    return channel if channel.time is None or not shift else replace(channel, time=channel.time + shift)


def _joined(batches: Sequence[Batch]) -> Batch:
    return {name: join([batch[name] for batch in batches]) for name in batches[0]}
