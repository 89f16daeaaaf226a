"""Compare a log with a history by following it through the drive files."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.words import duration, percent
from loadspec.bench.verification import causes
from loadspec.bench.verification.comparison import HistoryComparison, Overloads
from loadspec.bench.verification.following import CannotFollow, Follower
from loadspec.bench.verification.played import STRETCHES, PlayedHistory
from loadspec.bench.verification.repeats import Repeats
from loadspec.bench.verification.result import off_by
from loadspec.bench.verification.sums import FollowedSums
from loadspec.bench.verification.tape import Tape
from loadspec.signal.channel import Finding

# These are the RMS of the difference between the log and the drive, as a share of the log's. A rough log may have been
# followed to wrong places. In a close one, even a long part that was not found is sure to be no part of the test.
_ROUGH, _CLOSE = 0.3, 0.1
_FOREIGN = 0.01  # A log that is not close may move for this share of its time without being followed.
_ALLOWANCE = 0.005  # The record states an allowance for missed peaks from this size on, which is 2.5% of the damage at slope 5.
# A logger whose rate is this close to that of the drive stays for long at one place between the drive's samples.
_IN_STEP = 1e-3
_CALM = 0.1  # A stretch counts less if its amplitudes are under this share of the usual ones, because noise decides its damage.


def compare_by_following(
    history: PlayedHistory, tape: Tape, overloads: Overloads, tolerance: float
) -> HistoryComparison:
    """Return the comparison of a log with the parts of the test that it shows. Raise `CannotFollow` if these are in doubt."""
    follower = Follower(history, tape)
    sums = FollowedSums(history, overloads, follower)
    for start, values, alignment in follower.parts():
        if alignment:
            sums.add(start, values, alignment)
        else:
            sums.add_gap(values)
    foreign = sums.foreign * follower.speed / sums.shown
    if sums.roughness > (_ROUGH if foreign < _FOREIGN else _CLOSE) or foreign > 1:
        raise CannotFollow
    repeats = Repeats(history, sums.parts)
    found = _compared(history, sums, repeats, follower.speed, tolerance)
    # Shorter gaps are the places at which the log was lost for a moment.
    pauses = [
        {"blocks": repeats.before(part), "seconds": samples * tape.step}
        for part, samples in sums.gaps.items()
        if 0 < part < len(sums.parts) and samples > 2 * follower.window
    ]
    if sums.foreign > 8 * follower.window:
        message = (
            f"For {duration(sums.foreign * tape.step)}, the rig moved in a way that was found in no drive file. The damage "
            "of that movement is included."
        )
        found.notes.append(Finding("foreign-loads", message, "warning"))
    speed = causes.wrong_speed(follower.speed / follower.nominal, tolerance)
    return _with_causes(replace(found, pauses=pauses, causes=list(speed)), sums, overloads.margins, tolerance)


def _compared(
    history: PlayedHistory, sums: FollowedSums, repeats: Repeats, spacing: float, tolerance: float
) -> HistoryComparison:
    """Return the errors of the log against the sampled drive, and its damage as a share of the whole test's."""
    root, judged = 1 / history.slope, np.where(history.is_judged, 1, np.nan)
    counts = (
        sums.logged.whole,
        sums.sampled.whole,
        history.count_parts(sums.parts),
        history.count_parts([(0, history.length)]),
    )
    # The small addition makes the ratio 1 in a direction that has not yet had any cycle.
    tiny = 1e-12 * counts[-1].repeated[:, 0] + 1e-300
    logged, sampled, played, whole = (count.repeated[:, 0] * judged + tiny for count in counts)
    top_logged, top_sampled, top_played, top_whole = (
        count.max_amplitude * judged + 1e-300 for count in counts
    )
    errors, tops = logged / sampled, top_logged / top_sampled
    if not (missing := list(repeats.reasons())):
        # A log that counts as complete must not lack the very samples that do the damage.
        errors, tops = errors * np.minimum(played / whole, 1), tops * np.minimum(top_played / top_whole, 1)
        missing = list(_surplus(history, played, round(sums.shown), tolerance))
    calm = _CALM**history.slope * sums.sampled.damage.mean(axis=0) * judged + tiny
    # The last stretch is judged on its own if it is at least half as long as the others.
    stretches = min(int(sums.shown * STRETCHES / history.length + 0.5), len(sums.logged.counts))
    sampling = list(_sampling(history, (sampled / played) ** root - 1, spacing, tolerance))
    # A log that cannot show the peaks gets only the damage that it shows.
    too_sparse = [finding for finding in sampling if finding.kind == "log-too-sparse"]
    return HistoryComparison(
        history,
        done=float(repeats.played.sum()),
        ratios=logged / whole if too_sparse else logged / sampled * played / whole,
        errors=errors**root - 1,
        by_stretch=((sums.logged.damage + calm) / (sums.sampled.damage + calm))[:stretches] ** root - 1,
        middles=[history.repeats_after((n + 0.5) * history.seconds / STRETCHES) for n in range(stretches)],
        largest=counts[0].max_amplitude,
        tops=tops - 1,
        pauses=[],
        missing=[*missing, *too_sparse],
        notes=[*repeats.notes(), *(finding for finding in sampling if finding not in too_sparse)],
        files=repeats.rows(),
    )


def _with_causes(
    found: HistoryComparison, sums: FollowedSums, margins: Floats, tolerance: float
) -> HistoryComparison:
    """Return the comparison with the faults of its channels. Wrong wiring would show as every other fault, so it stands alone."""
    if wiring := list(causes.wrong_wiring(sums.alignment, sums.correlations)):
        return replace(found, causes=[*found.causes, *wiring])
    # A wrong gain moves the mean too, but it is a reason of its own.
    (logged, due), gains = sums.means, 1 + np.nan_to_num(found.errors[: margins.size])
    plain, scaled = logged - due, logged - gains * due
    errors = np.where((np.abs(gains - 1) > tolerance) & (np.abs(scaled) < np.abs(plain)), scaled, plain)
    faults = [
        *found.causes,
        *causes.offsets(found.history, errors, margins),
        *causes.wrong_files(found.history, sums.file_gains),
    ]
    late = list(causes.delays(sums.alignment))
    # A delay is a fault only if it puts a direction between the channels out of tolerance.
    if list(found.wrong_loads(tolerance)) == list(found.wrong_loads(tolerance, only_channels=True)):
        return replace(found, causes=faults, notes=[*found.notes, *late])
    return replace(found, causes=[*faults, *late])


def _surplus(history: PlayedHistory, played: Floats, shown: int, tolerance: float) -> Iterator[Finding]:
    """Yield a reason if the `played` damage is more than a rig would do by running on in the sequence for `shown` samples."""
    due = history.count_parts([(0, max(shown, history.length))]).repeated[:, 0]
    ratio = float(np.nanmax(played / (due + 1e-300)))
    if ratio > (1 + tolerance) ** history.slope:
        message = (
            f"Further repeats of severe files have added up to {percent(ratio - 1)} to the damage. That is more than the "
            "tolerance explains."
        )
        yield Finding("too-high", message, "warning")


def _sampling(history: PlayedHistory, seen: Floats, spacing: float, tolerance: float) -> Iterator[Finding]:
    """Yield a finding if even a perfect rig would show errors of `seen` in this log, whose time step is `spacing` samples."""
    seen = np.nan_to_num(seen[: len(history.channels)])
    row = int(np.abs(seen).argmax())
    if -min(_ALLOWANCE, tolerance) <= seen[row] <= tolerance:
        return
    effect = f"Even for a perfect rig, it would show the amplitudes of {history.direction_names[row]} {off_by(seen[row])}."
    if seen[row] > 0:
        message = (
            f"The rig moves along smooth curves, whose peaks lie between the samples of the drive. That makes the amplitudes "
            f"of {history.direction_names[row]} {percent(seen[row])} larger than those of the samples. This is no fault of the "
            "rig, so it is not in the damage ratio, but the part has felt it."
        )
        yield Finding("between-samples", message, "warning")
    elif spacing > 1 + tolerance and seen[row] < -tolerance:
        message = f"The log has a lower sample rate than the drive, so it cannot show that the rig reached its peaks. {effect}"
        yield Finding("log-too-sparse", message, "warning")
    elif abs(spacing - 1) < _IN_STEP and seen[row] < -tolerance:
        message = (
            f"The log shows the amplitudes of {history.direction_names[row]} {off_by(seen[row])}. Either the rig smooths the "
            "drive, or the logger samples between the drive's samples. At the drive's own sample rate, both give the same log. "
            "Log at twice that rate or more."
        )
        yield Finding("log-too-sparse", message, "warning")
    else:
        message = (
            f"The log misses peaks between its samples. {effect} The verdict and the damage allow for that. A higher sample "
            "rate of the log would show the peaks themselves."
        )
        yield Finding("between-samples", message, "warning")
