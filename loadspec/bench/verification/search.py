"""Find the places in the drive files that resemble a short piece of a log, by normalised cross-correlation."""

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.bench.verification.alignment import centred, dot
from loadspec.bench.verification.played import PlayedHistory

_LEAST = 0.3  # A place must explain this share of the variance. If one of two channels is delayed, the share is 0.5.
_SEGMENT = 16  # The transforms are this many times as long as the piece. Short transforms stay in the processor's cache.


class DriveCatalogue:
    """The drive files of a test, prepared for searches of `size` samples. Only the first `most` samples of a file are used."""

    def __init__(self, history: PlayedHistory, size: int, most: int | None = None) -> None:
        self._history, self.size = history, size
        rows = {file: row for row, (file, _) in reversed(list(enumerate(history.order)))}
        lengths = {file: history.signals[file][:, :most].shape[1] for file in rows}
        # Each file is followed by the samples that come after its first repeat.
        parts = [
            history.samples(start := int(history.positions[row]), start + lengths[file] + size)
            for file, row in rows.items()
        ]
        self._positions, self._lengths = (
            history.positions[list(rows.values())],
            np.array(list(lengths.values())),
        )
        self._starts = np.cumsum([0, *(part.shape[1] for part in parts)])
        drive = centred(np.hstack(parts)) / history.spread[:, None]
        self._hop = (_SEGMENT - 1) * size
        drive = np.pad(drive, ((0, 0), (0, -drive.shape[1] % self._hop + size)), "edge")
        segments = np.lib.stride_tricks.sliding_window_view(drive, _SEGMENT * size, axis=1)[:, :: self._hop]
        self._spectra = np.fft.rfft(segments).astype(np.complex64)
        sums, squares = (np.cumsum(np.pad(own, ((0, 0), (1, 0))), axis=1) for own in (drive, drive**2))
        energy = squares[:, size:] - squares[:, :-size] - (sums[:, size:] - sums[:, :-size]) ** 2 / size
        # The small addition keeps a standstill from resembling everything.
        self._energy = (energy[:, : self._starts[-1]] + 1e-4 * size).astype(np.float32)

    def similar(self, piece: Floats, source: Ints | None) -> tuple[Floats, Ints]:
        """Return the share of the piece's variance that each similar place explains, and a position of that place.

        Each channel of the piece is compared with the drive's channel `source`, or else with the one that explains it best.
        """
        piece, spread = centred(piece), self._history.spread
        energy = dot(piece, piece)
        # All channels that move have the same weight.
        weights = np.minimum(energy / (spread if source is None else spread[source]) ** 2, 0.1 * self.size)
        score = np.zeros(self._starts[-1])
        for row in np.flatnonzero(weights):
            sources = slice(None) if source is None else slice(source[row], source[row] + 1)
            spectrum = np.fft.rfft(piece[row] / np.sqrt(energy[row]), _SEGMENT * self.size).conj()
            products = np.fft.irfft(self._spectra[sources] * spectrum.astype(np.complex64))[..., : self._hop]
            products = products.reshape(len(products), -1)[:, : score.size]
            score += weights[row] / weights.sum() * (products**2 / self._energy[sources]).max(axis=0)
        around = np.pad(score, 1)
        least = max(
            _LEAST, 0.7 * score.max()
        )  # Half a sample of lag costs a true place up to this much more.
        places = np.flatnonzero((score > least) & (score >= around[:-2]) & (score > around[2:]))
        part = np.searchsorted(self._starts, places, "right") - 1
        samples = places - self._starts[part]
        inside = samples < self._lengths[part]
        return score[places[inside]], self._positions[part[inside]] + samples[inside]
