"""The link between a log and its drive: which position of the test each sample of the log shows, and at what gain."""

from dataclasses import dataclass, replace

import numpy as np

from loadspec.base.checks import Floats, Ints
from loadspec.base.kernels import heavy_kernel
from loadspec.bench.verification.played import PlayedHistory

# Band-limited playback is a sinc with a Kaiser window, with the length and the shape of `scipy.signal.resample_poly`.
_HALF, _KAISER = 10, 5.0
_PHASES = 2048  # The sinc is tabulated at so many places between two samples. The error of a load is then under 0.1%.
_DISTANCES = np.arange(_PHASES + 1)[:, None] / _PHASES - np.arange(1 - _HALF, _HALF + 1)
_SINC = np.sinc(_DISTANCES) * np.i0(_KAISER * np.sqrt(1 - (_DISTANCES / _HALF) ** 2))
_SINC /= _SINC.sum(axis=1, keepdims=True)
_FITTED = (
    1500  # A fit uses at most so many samples. With noise of 3%, they give the position to 0.002 samples.
)
_QUIET = (
    0.01  # A movement under this share of a channel's spread is taken for noise, and hardly changes a fit.
)


@heavy_kernel
def _between(values: Floats, places: Floats, rounding: float, sinc: Floats) -> Floats:
    """Return the values at these places. They lie on straight lines if `rounding` is 0, and are band-limited if it is 1."""
    found, half = np.empty(places.size), sinc.shape[1] // 2
    for n in range(places.size):
        whole = int(places[n])
        share = places[n] - whole
        found[n] = values[whole] + share * (values[whole + 1] - values[whole])
        if rounding and 0.001 < share < 0.999:  # Both curves pass through the samples.
            weights, smooth = sinc[int(share * (len(sinc) - 1) + 0.5)], 0.0
            for tap in range(2 * half):
                smooth += weights[tap] * values[whole + 1 - half + tap]
            found[n] += rounding * (smooth - found[n])
    return found


def centred(values: Floats) -> Floats:
    """Return the values less their mean along the last axis."""
    return values - values.mean(axis=-1, keepdims=True)


def dot(first: Floats, second: Floats) -> Floats:
    """Return the sums of the products along the last axis."""
    return np.einsum("...n,...n->...", first, second)


def white_noise(errors: Floats) -> Floats:
    """Return the standard deviation of the white noise in some errors, along the last axis. Slow or rare errors are no noise."""
    # The steps of white noise have a median size of 0.6745 × √2 standard deviations.
    return np.median(np.abs(np.diff(errors)), axis=-1) / 0.954


class DriveExcerpt:
    """The drive around some positions, which can be read between its samples."""

    def __init__(self, history: PlayedHistory, positions: Floats, reach: float = 0) -> None:
        margin = _HALF + 2 + int(reach)
        self._first = int(positions.min()) - margin
        self._values = history.samples(self._first, int(positions.max()) + margin)

    def at(self, channel: int, positions: Floats, rounding: float) -> Floats:
        """Return one channel at these positions."""
        return _between(self._values[channel], positions - self._first, float(rounding), _SINC)


@dataclass(frozen=True, eq=False)
class Alignment:
    """Sample `index` of the log shows the `position` of the test. With each sample, the position grows by `speed`.

    A logged channel shows the drive's channel `source`, `delay` samples late, times `gain`, plus `offset`.
    `rounding` says how the rig moves between the drive's samples, from 0 for straight lines to 1 for a band-limited curve.
    """

    history: PlayedHistory
    index: int
    position: float
    speed: float
    source: Ints
    delay: Floats
    gain: Floats
    offset: Floats
    rounding: float = 0.0

    @property
    def spread(self) -> Floats:
        """The spread of the drive's channel that each logged channel shows, as a column."""
        return self.history.spread[self.source, None]

    def position_at(self, index: int) -> float:
        """Return the position that one sample of the log shows."""
        return self.position + self.speed * (index - self.index)

    def positions(self, start: int, size: int) -> Floats:
        """Return the positions that `size` samples of the log show."""
        return self.position_at(start) + self.speed * np.arange(size)

    def _shown(self, excerpt: DriveExcerpt, positions: Floats, rounding: float) -> Floats:
        pairs = zip(self.source, self.delay, strict=True)
        return np.array([excerpt.at(source, positions - delay, rounding) for source, delay in pairs])

    def shown(self, positions: Floats) -> Floats:
        """Return the drive that each logged channel shows at these positions, without its gain and its offset."""
        excerpt = DriveExcerpt(self.history, positions, np.abs(self.delay).max())
        return self._shown(excerpt, positions, self.rounding)

    def expected(self, start: int, size: int) -> Floats:
        """Return what `size` samples of the log should be."""
        return self.gain[:, None] * self.shown(self.positions(start, size)) + self.offset[:, None]

    def _gain(self, values: Floats, drive: Floats) -> Floats:
        """Return the gain of each channel by least squares. A channel that hardly moves keeps its earlier gain."""
        values, drive = centred(values) / self.spread, centred(drive) / self.spread
        earlier = values.shape[1] * _QUIET**2
        return (dot(values, drive) + earlier * self.gain) / (dot(drive, drive) + earlier)

    def fitted(self, start: int, values: Floats, fits_speed: bool = True) -> "Alignment":
        """Return the alignment that best explains these samples of the log, by the method of Gauss and Newton."""
        size, steps, longest = (
            values.shape[1],
            8,
            0.5,
        )  # A longer step could jump over a peak of the correlation.
        # Equal distances could fall on the same place between the drive's samples each time. The golden ratio avoids that.
        rows = (
            np.arange(size)
            if size <= _FITTED
            else np.sort(np.arange(_FITTED) * 0.618034 % 1 * size).astype(int)
        )
        values, positions = values[:, rows], self.position_at(start) + self.speed * rows
        excerpt = DriveExcerpt(self.history, positions, np.abs(self.delay).max() + 2 * steps * longest + 1)
        lever = (2 * rows / size - 1) * fits_speed
        shift, tilt, rounding, small = 0.0, 0.0, self.rounding, 0.01
        for _ in range(steps):
            places = positions + shift + tilt * lever
            straight, curved = self._shown(excerpt, places, 0), self._shown(excerpt, places, 1)
            drive = straight + rounding * (curved - straight)
            gain = self._gain(values, drive)
            weight = gain[:, None] / self.spread
            slope = (self._shown(excerpt, places + small, rounding) - drive) / small
            changes = centred(np.array([slope, slope * lever, curved - straight]) * weight)
            # The part of a change that the gain could explain as well says nothing.
            own = centred(drive) * weight
            changes -= own * (dot(changes, own) / (dot(own, own) + rows.size * _QUIET**2))[..., None]
            residual = (centred(values) / self.spread - own).ravel()
            changes = changes.reshape(3, -1)
            # The damping is that of a prior of a third of a sample. Without it, noise would move a log that stands still.
            normal = changes @ changes.T + 9 * (residual.var() + _QUIET**2) * np.eye(3)
            step = np.linalg.solve(normal, changes @ residual)
            if not 0 <= rounding + step[2] <= 1:
                step[2] = np.clip(rounding + step[2], 0, 1) - rounding
                step[:2] = np.linalg.solve(normal[:2, :2], changes[:2] @ residual - normal[:2, 2] * step[2])
            step[:2] = np.clip(step[:2], -longest, longest)
            shift, tilt, rounding = shift + step[0], tilt + step[1], rounding + step[2]
            if np.abs(step[:2]).max() < small / 2 and abs(step[2]) < 5 * small:
                break
        return replace(
            self,
            index=start,
            position=self.position_at(start) + shift - tilt * fits_speed,
            speed=self.speed + 2 * tilt / size * fits_speed,
            gain=gain,
            offset=(values - gain[:, None] * drive).mean(axis=1),
            rounding=rounding if rounding > small else 0.0,
        )

    def rewired(self, start: int, values: Floats, reach: int) -> "Alignment":
        """Return the alignment with the source and the delay that explain each channel best, within `reach` samples."""
        positions = self.positions(start, values.shape[1])
        excerpt, channels = DriveExcerpt(self.history, positions, reach + 1), np.arange(len(values))

        def unexplained(logged: Floats, source: int | np.integer, delays: Floats) -> Floats:
            drive = excerpt.at(int(source), (positions - delays[:, None]).ravel(), self.rounding)
            drive = centred(drive.reshape(delays.size, -1))
            return 1 - (drive @ logged.T).T ** 2 / (dot(logged, logged)[:, None] * dot(drive, drive) + 1e-300)

        # A change must leave under a quarter of what was unexplained, because similar channels explain each other in part.
        # Errors under 3% of the spread are no reason for a change.
        logged, clear, least = centred(values), 4, 0.03**2
        delays = np.arange(-reach, reach + 1.0, max(reach // 128, 1))
        table = np.array([unexplained(logged, source, delays).min(axis=1) for source in channels])
        source = np.where(
            clear * table.min(axis=0) + least < table.diagonal(), table.argmin(axis=0), channels
        )
        source = source if np.unique(source).size == source.size else channels
        delay = np.zeros(channels.size)
        for row in channels:
            own = logged[row : row + 1]
            near = delays[unexplained(own, source[row], delays).argmin()] + np.linspace(-1, 1, 41)
            errors = unexplained(own, source[row], np.append(near, 0))[0]
            delay[row] = near[errors[:-1].argmin()] if clear * errors.min() + least < errors[-1] else 0
        # The delay that most channels share is the position of the test.
        usual = delay[np.argmin(np.abs(delay[:, None] - delay).sum(axis=1) + 1e-6 * np.abs(delay))]
        delay = np.where(np.abs(delay - usual) > 0.11, delay - usual, 0)
        return replace(self, position=self.position - usual, source=source, delay=delay)
