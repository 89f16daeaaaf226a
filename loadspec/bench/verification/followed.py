"""Compare a log with its drive as the logger would have sampled that drive, at the positions that the log was followed through.

A logger misses peaks between its samples, and a rig may round the corners between the drive's samples. Both happen to the
sampled drive too, so the difference that remains is the rig's error.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.words import duration, percent
from loadspec.bench.verification import causes
from loadspec.bench.verification.alignment import Alignment, centred, dot
from loadspec.bench.verification.comparison import Comparison, Overloads, Stretches
from loadspec.bench.verification.following import CannotFollow, Follower
from loadspec.bench.verification.played import STRETCHES, PlayedHistory
from loadspec.bench.verification.repeats import Repeats
from loadspec.bench.verification.result import off_by
from loadspec.bench.verification.tape import Tape
from loadspec.signal.channel import Finding

# These are the RMS of the difference between the log and the drive, as a share of the log's. A rough log may have been
# followed to wrong places. In a close one, even a long part that was not found is sure to be no part of the test.
_ROUGH, _CLOSE = 0.3, 0.1
_FOREIGN = 0.01  # A log that is not close may move for this share of its time without being followed.
_STUDIED = 4096  # So many samples of each block give its noise to 2%.
_FILTERED = 0.01  # A rig filters its drive if neighbouring samples explain this share of the log's RMS. Noise gives under 0.2%.
_NOISE_PEAK = 4  # Noise passes so many of its standard deviations in one of 30,000 samples.
_MOST_NOISE = 0.05  # A difference of more than this share of a channel's spread is a fault, and no noise.
_CALM = 0.1  # A stretch counts less if its amplitudes are under this share of the usual ones, because noise decides its damage.


def _filtering_and_noise(values: Floats, drive: Floats) -> tuple[float, Floats]:
    """Return the share of the log's RMS that only the neighbours of the drive's samples explain, and each channel's noise."""
    reach, filtered, noise = 2, 0.0, np.zeros(len(values))
    if values.shape[1] < 16 * reach:
        return filtered, noise
    for row, (logged, due) in enumerate(zip(values[:, :_STUDIED], drive[:, :_STUDIED], strict=True)):
        logged, shifted = (
            centred(logged[reach:-reach]),
            centred(np.lib.stride_tricks.sliding_window_view(due, 2 * reach + 1).T),
        )
        plain, rest = (
            logged - np.linalg.lstsq(own @ own.T, own @ logged, rcond=1e-12)[0] @ own
            for own in (shifted[[reach]], shifted)
        )
        # Noise alone lets each further neighbour explain one sample's share of the rest. Five times that is allowed.
        gained = plain @ plain - rest @ rest * (1 + 5 * 2 * reach / rest.size)
        filtered = max(filtered, gained / (logged @ logged + 1e-300))
        # The steps of white noise have a median size of 0.954 standard deviations. Slow errors have small steps.
        noise[row] = np.median(np.abs(np.diff(rest))) / 0.954
    return float(np.sqrt(filtered)), noise


class _Sums:
    """The sums over the parts of a log: its counts and those of the sampled drive, and the parts of the test that it shows."""

    def __init__(self, history: PlayedHistory, overloads: Overloads, follower: Follower) -> None:
        self._history, self._overloads, self._follower = history, overloads, follower
        self.logged, self.sampled = Stretches(history), Stretches(history)
        size = len(history.channels)
        self.parts: list[list[int]] = []
        self.gaps: dict[int, int] = {}  # These are the still samples of the log before each part.
        self.shown, self.foreign, self.missed, self.moved = 0.0, 0, 0.0, 1e-300
        self.products, self.noise = np.zeros(size), np.zeros(size)
        # For each stretch, these are its samples, the sum of their errors, and the sum of their offsets.
        self.means: dict[int, Floats] = {}
        self._before_start = np.zeros((size, 1))
        self.alignment: Alignment

    def _stretch(self, shown: float) -> int:
        return int(shown * STRETCHES // (self._history.length + 1))

    def add_gap(self, values: Floats) -> None:
        """Take samples that show no part of the test. Any cycles among them still do damage."""
        if self.parts:
            self._overloads.add(values, None, _NOISE_PEAK * self.noise)
        else:  # The noise is not yet known.
            both = np.hstack([self._before_start, values])
            self._before_start = np.column_stack([both.min(axis=1), both.max(axis=1)])
        moving = np.flatnonzero(np.repeat(self._follower.moves(values), self._follower.window))
        self.foreign += moving.size
        self.gaps[len(self.parts)] = self.gaps.get(len(self.parts), 0) + values.shape[1] - moving.size
        # One window may hold only the step at which the rig stopped or started.
        if moving.size > 2 * self._follower.window:
            self.logged.add(stretch := self._stretch(self.shown), values[:, moving])
            self.sampled.add(stretch, self._last_drive if self.parts else self._history.samples(0, 1))

    def add(self, start: int, values: Floats, alignment: Alignment) -> None:
        """Take samples that show a part of the test."""
        history, size, self.alignment = self._history, values.shape[1], alignment
        positions = alignment.positions(start, size)
        drive = shown = alignment.shown(positions)
        logged = centred(values) / alignment.spread
        due = centred(shown) / alignment.spread
        difference = logged - alignment.gain[:, None] * due
        self.missed += dot(difference, difference).sum()
        self.moved += dot(logged, logged).sum()
        self.products += dot(logged, due)
        filtered, noise = _filtering_and_noise(values, shown)
        self.noise = np.minimum(noise, _MOST_NOISE * history.spread) if noise.any() else self.noise
        rows = np.arange(len(values))
        plain = replace(alignment, source=rows, delay=0.0 * rows)
        # At the drive's own rate, a lag of part of a sample looks like a filter. So a rig that filters gets no allowance.
        if filtered > _FILTERED and abs(alignment.speed - round(alignment.speed)) * size < 1:
            drive = plain.shown(np.floor(positions[0] + 0.5) + round(alignment.speed) * np.arange(size))
        elif alignment.delay.any() or (alignment.source != rows).any():
            drive = plain.shown(positions)
        if not self.parts:
            self._overloads.add(self._before_start, None, _NOISE_PEAK * self.noise)
        self._overloads.add(values, drive, _NOISE_PEAK * self.noise)
        numbers = (
            (self.shown + alignment.speed * np.arange(size)) * STRETCHES / (history.length + 1)
        ).astype(int)
        for number in range(numbers[0], numbers[-1] + 1):
            if (own := slice(*np.searchsorted(numbers, [number, number + 1]))).start < own.stop:
                self.logged.add(number, values[:, own])
                self.sampled.add(number, drive[:, own])
                count, total, level = (
                    own.stop - own.start,
                    values[:, own].sum(axis=1),
                    drive[:, own].sum(axis=1),
                )
                sums = np.array([count + 0 * total, total, level])
                self.means[number] = self.means.get(number, 0) + sums
        self.shown, self._last_drive = self.shown + alignment.speed * size, drive[:, -1:]
        first, after = round(positions[0]), round(positions[-1] + alignment.speed)
        # The place at which a log leaves the drive is known only to a few samples.
        is_next = bool(self.parts) and abs(first - self.parts[-1][1]) <= self._follower.period / 4
        if is_next and len(self.parts) not in self.gaps:
            self.parts[-1][1] = max(after, self.parts[-1][1])
        else:
            first = self.parts[-1][1] if is_next else first
            self.parts.append([first, max(after, first + 1)])


def compare_by_following(
    history: PlayedHistory, tape: Tape, overloads: Overloads, tolerance: float
) -> Comparison:
    """Return the comparison of a log with the parts of the test that it shows. Raise `CannotFollow` if these are in doubt."""
    follower = Follower(history, tape)
    sums = _Sums(history, overloads, follower)
    for start, values, alignment in follower.parts():
        if alignment:
            sums.add(start, values, alignment)
        else:
            sums.add_gap(values)
    roughness, foreign = np.sqrt(sums.missed / sums.moved), sums.foreign * follower.speed / sums.shown
    if roughness > (_ROUGH if foreign < _FOREIGN else _CLOSE) or foreign > 1:
        raise CannotFollow
    repeats, root, step = Repeats(history, sums.parts), 1 / history.slope, tape.steps[0]
    missing = list(repeats.reasons())
    whole, played = history.count_parts([(0, history.length)]), history.count_parts(sums.parts)
    judged = np.where(history.is_judged, 1, np.nan)
    logged, sampled = sums.logged.damage, sums.sampled.damage * judged
    tiny = 1e-12 * whole.repeated[:, 0] + 1e-300
    achieved = (logged.sum(0) + tiny) / (sampled.sum(0) + tiny)
    share, top_share = (
        played.repeated[:, 0] / (whole.repeated[:, 0] + tiny),
        played.max_amplitude / (whole.max_amplitude + tiny**root),
    )
    # A log that counts as complete must not lack the very samples that do the damage.
    share_lost, top_lost = (1, 1) if missing else (np.minimum(share, 1), np.minimum(top_share, 1))
    calm = _CALM**history.slope * sampled.mean(axis=0) + tiny
    # The last stretch is judged on its own if it is at least half as long as the others.
    stretches = min(int(sums.shown * STRETCHES / history.length + 0.5), len(logged))
    errors = (achieved * share_lost) ** root - 1
    by_stretch = (((logged + calm) / (sampled + calm)) ** root - 1)[:stretches]
    seen = (sampled.sum(0) / (played.repeated[:, 0] + tiny)) ** root - 1
    blind = list(_sampling(history, seen, follower.nominal, tolerance))
    faults = [
        *causes.wrong_speed(follower.speed / follower.nominal, tolerance),
        *causes.wrong_wiring(sums.alignment, sums.products),
    ]
    if not faults or all(fault.kind == "wrong-speed" for fault in faults):
        faults += causes.offsets(history, _mean_errors(sums, errors, tolerance), overloads.margins)
    late = list(causes.delays(sums.alignment))
    notes = [*repeats.notes(), *(finding for finding in blind if finding.kind != "log-too-sparse")]
    if sums.foreign * step > 1 and sums.foreign > 8 * follower.window:
        message = f"For {duration(sums.foreign * step)}, the rig moved in a way that is in no drive file. That damage is included."
        notes.append(Finding("foreign-loads", message, "warning"))
    comparison = Comparison(
        history,
        done=float(repeats.played.sum()),
        ratios=achieved * share,
        errors=errors,
        by_stretch=by_stretch,
        middles=[history.repeats_after((n + 0.5) * history.seconds / STRETCHES) for n in range(stretches)],
        largest=sums.logged.largest,
        tops=sums.logged.largest / (sums.sampled.largest + tiny**root) * judged * top_lost - 1,
        pauses=[
            {"blocks": repeats.before(part), "seconds": samples * step}
            for part, samples in sums.gaps.items()
            if 0 < part < len(sums.parts) and samples > 2 * follower.window
        ],
        missing=[*missing, *(finding for finding in blind if finding.kind == "log-too-sparse")],
        notes=notes,
        causes=faults,
        files=repeats.rows(),
    )
    # A delay is a fault only if it puts a direction between the channels out of tolerance.
    if list(comparison.wrong_loads(tolerance)) == list(comparison.wrong_loads(tolerance, only_channels=True)):
        return replace(comparison, notes=[*notes, *late])
    return replace(comparison, causes=[*faults, *late])


def _mean_errors(sums: _Sums, errors: Floats, tolerance: float) -> Floats:
    """Return the error of each channel's mean load in each stretch. A wrong gain is a reason of its own, and is taken out."""
    counts, logged, due = np.array(list(sums.means.values())).transpose(1, 0, 2)
    gains = 1 + np.nan_to_num(errors[: counts.shape[1]])
    plain, scaled = (logged - due) / counts, (logged - gains * due) / counts
    found = np.where((np.abs(gains - 1) > tolerance) & (np.abs(scaled) < np.abs(plain)), scaled, plain)
    return found[counts[:, 0] >= counts.max() / 2]


def _sampling(history: PlayedHistory, seen: Floats, spacing: float, tolerance: float) -> Iterator[Finding]:
    """Yield a finding if even a perfect rig would show errors of `seen` in this log, whose time step is `spacing` samples."""
    row = int(np.nanargmax(np.abs(seen[: len(history.channels)])))
    if abs(seen[row]) <= tolerance:
        return
    effect = f"Even for a perfect rig, it would show the amplitudes of {history.direction_names[row]} {off_by(seen[row])}."
    if seen[row] > 0:
        message = (
            f"The rig moves along smooth curves, whose peaks lie between the samples of the drive. That makes the amplitudes "
            f"of {history.direction_names[row]} {percent(seen[row])} larger than those of the samples. This is no fault of the "
            "rig, so it is not in the damage ratio, but the part has felt it."
        )
        yield Finding("between-samples", message, "warning")
    elif spacing > 1 + tolerance:
        message = f"The log has a lower sample rate than the drive, so it cannot show that the rig reached its peaks. {effect}"
        yield Finding("log-too-sparse", message, "warning")
    else:
        message = (
            f"The log misses peaks between its samples. {effect} The verdict and the damage allow for that. A higher sample "
            "rate of the log would show the peaks themselves."
        )
        yield Finding("between-samples", message, "warning")
