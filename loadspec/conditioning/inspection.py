"""Checks that inspect a channel and report notes and warnings. Nothing here changes the data."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from loadspec.base import checks, markup
from loadspec.base.checks import ROUNDING, Floats, Ints
from loadspec.base.kernels import kernel
from loadspec.base.words import counted, duration, how_often, number, percent, quantity
from loadspec.conditioning.accounting import place
from loadspec.conditioning.reach import Reach
from loadspec.conditioning.saturation import Extremes
from loadspec.conditioning.spectra import check_sample_rate, welch
from loadspec.conditioning.stationarity import Stretches, stretch_statistics
from loadspec.signal.channel import GAP_STEPS, Channel, Finding, Signal, as_channel, finite_channel

if TYPE_CHECKING:
    import pandas as pd

Limits = tuple[float | None, float | None]

SPECTRUM_SAMPLES = 2**21  # The sample rate is judged from this many samples at the start of a record.
_APART = 0.1  # An end stop has samples close to it. A level that lies this share of the range from all others has none.


class Findings(tuple[Finding, ...]):
    """A tuple of findings, which a notebook shows as notes and warnings when it is the last line of a cell."""

    def to_frame(self) -> "pd.DataFrame":
        """Return the findings as a pandas DataFrame, with one row for each."""
        import pandas as pd

        return pd.DataFrame(map(asdict, self), columns=[field.name for field in fields(Finding)])

    def _repr_html_(self) -> str:
        paragraphs = "".join(markup.finding(finding.severity, finding.message) for finding in self)
        return paragraphs or "<p>Nothing was found.</p>"


def inspect(
    channel: Signal, slope: float = 5, limits: Limits | None = None, stretches: Stretches | None = None
) -> Findings:
    """Look for gaps, uneven steps, a dead channel, clipping, drift, non-stationarity and too low a sample rate.

    Parameters
    ----------
    channel : Channel, Series or array_like
        The history to check. Clean it first, because a single invalid-value marker would hide everything else.
    slope : float
        The S-N slope at which the damage is judged.
    limits : (float or None, float or None), optional
        The lowest and highest load that is physically possible, in the load's unit. A signal that is flat
        at one is not called clipped.
    stretches : Stretches, optional
        The statistics of ten equal stretches of the channel, if they are already known.

    Returns
    -------
    tuple of Finding
        The findings. The tuple is empty if nothing was found, and its `to_frame` gives a table.

    References
    ----------
    :doc:`/book/manual/methods`

    Examples
    --------
    >>> [finding.kind for finding in inspect(Channel("F", "N", np.zeros(100)))]
    ['dead']
    """
    channel, slope = as_channel(channel), checks.positive("slope", slope)
    timing = Timing.of(channel)
    found = list(timing.findings()) if timing else []
    if is_dead(channel):
        return Findings([*found, dead(channel)])
    if not channel.held:
        extremes = Extremes.of(finite_channel(channel).values)
        found += [*clipping(extremes, limits or (None, None), channel.unit), *wrapping(channel)]
        found += steadiness(stretches or stretch_statistics(channel, slope=slope), extremes, channel.unit)
        found += sampling(channel, slope)
    return Findings(found)


def dead(channel: Channel) -> Finding:
    """Return the warning for a channel that never changes."""
    valid = channel.values[np.isfinite(channel.values)]
    state = f"reads {quantity(valid[0], channel.unit)} throughout" if valid.size else "has no valid sample"
    return Finding("dead", f"The channel is dead: it {state}. Check the sensor.", "warning")


def is_dead(channel: Channel) -> bool:
    """Return whether the channel never changes, apart from floating-point rounding."""
    for values in (channel.values[:1000], channel.values):
        valid = values[np.isfinite(values)]
        if valid.size and np.ptp(valid) > ROUNDING * abs(valid[0]):
            return False
    return True


@kernel
def _uneven_steps(time: Any, step: Any) -> Ints:
    """Return the indices of the time steps that differ from the usual `step` by more than a fifth."""
    at, found = np.empty(time.size, np.int64), 0
    for i in range(time.size - 1):
        at[found] = i
        found += abs(time[i + 1] - time[i] - step) > 0.2 * step
    return at[:found]


@dataclass(frozen=True)
class Timing:
    """A summary of a channel's sample times: its usual time step, its gaps, and its uneven and backward steps.

    `seconds` is the measured time, in which a gap or a restart of the clock counts as one usual time step. `lost` is the
    time in gaps, in seconds.
    """

    step: float
    samples: int
    seconds: float
    uneven: int
    gaps: int
    lost: float
    longest_gap: tuple[float, str]
    steps_back: int
    first_back: str

    @classmethod
    def of(cls, channel: Channel) -> "Timing | None":
        """Return the summary of a channel's time base, or None if it has no time base."""
        time, step = channel.time, channel.step
        if time is None or step is None:
            return None
        at = _uneven_steps(time, step)
        steps = time[at + 1] - time[at]
        gap, back = (steps > GAP_STEPS * step) | channel.in_holes(time[at] + steps / 2), steps < 0
        return cls(
            step,
            len(channel),
            float(time[-1] - time[0] - (steps[gap | back] - step).sum()),
            int(np.sum(~gap)),
            int(gap.sum()),
            float((steps[gap] - step).sum()),
            (float(steps.max()), place(channel, int(at[steps.argmax()]))) if gap.any() else (0.0, ""),
            int(back.sum()),
            place(channel, int(at[back][0])) if back.any() else "",
        )

    def then(self, later: "Timing") -> "Timing":
        """Return the summary of this chunk and the next together. The next chunk must begin on this chunk's last sample."""
        totals = ("samples", "seconds", "uneven", "gaps", "lost", "steps_back")
        added = {name: getattr(self, name) + getattr(later, name) for name in totals}
        longest, first_back = max(self.longest_gap, later.longest_gap), self.first_back or later.first_back
        return Timing(self.step, longest_gap=longest, first_back=first_back, **added)

    def findings(self) -> Iterator[Finding]:
        """Yield findings about time that runs backwards, about gaps and about uneven steps."""
        if self.steps_back:
            message = (
                f"Time steps back {how_often(self.steps_back)}, first after {self.first_back}. "
                "The samples are counted in the order of the file."
            )
            yield Finding("time-order", message, "warning", self.steps_back)
        if self.gaps:
            lost = self.lost / (self.seconds - self.steps_back * self.step + self.lost)
            message = (
                f"The record has {counted(self.gaps, 'gap')}, {percent(lost)} of its time; the longest lasts "
                f"{duration(self.longest_gap[0])} from {self.longest_gap[1]}. Loads in a gap are not counted."
            )
            yield Finding("gaps", message, "warning" if lost > 0.01 else "note", self.gaps)
        if self.uneven > 0.001 * self.samples:
            message = (
                f"The time steps are uneven: {percent(self.uneven / self.samples)} differ from the usual "
                f"{duration(self.step)} by more than a fifth. This does not affect rainflow counting."
            )
            yield Finding("uneven-steps", message, "note", self.uneven)


def clipping(extremes: Extremes, limits: Limits, unit: str) -> Iterator[Finding]:
    """Yield a warning if unusually many samples equal the highest or lowest value, unless that value is one of the `limits`."""
    low, high = limits
    for name, sign, side, limit in (("top", 1, extremes.top, high), ("bottom", -1, extremes.bottom, low)):
        if side.piled_up and (limit is None or side.level < sign * limit):
            message = (
                f"The signal is flat at the {name}, at {quantity(sign * side.level + 0.0, unit)}, for "
                f"{counted(side.samples, 'sample')}. If the sensor clipped, the true peaks and damage are larger. "
                "If the load cannot go further, give this value as a limit when you extrapolate (--limits)."
            )
            if side.level - side.next_level > _APART * np.ptp(extremes.levels) and side.level != 0:
                message += (
                    " But no other sample comes near this value, so it may be the logger's code for a missing value. "
                    f"In that case, give --invalid {sign * side.level:.9g}."
                )
            yield Finding("clipping", message, "warning", side.samples)


def wrapping(channel: Channel, reach: Reach | None = None) -> Iterator[Finding]:
    """Yield a warning if the signal seems to wrap around, as an integer does when it overflows.

    The sign of this is a jump from one end of the range to the other, in a signal that is seldom at either end.
    """
    values, reach = channel.values, reach or Reach.of(channel.values)
    if reach.step <= 0.9 * (span := reach.span):
        return
    steps = np.abs(np.diff(values))
    jumps = np.flatnonzero(steps > 0.9 * span)
    if (
        jumps.size >= 2
        and np.count_nonzero(steps > 0.3 * span) == jumps.size
        and len(channel) > 20 * jumps.size
        and np.mean(np.abs(values - values.min() - span / 2) < 0.4 * span) > 0.5
    ):
        message = (
            f"The signal jumps across its whole range {how_often(jumps.size)}, first at "
            f"{place(channel, int(jumps[0]))}. If an integer overflowed, the true load was larger and these cycles are false."
        )
        yield Finding("wrap-around", message, "warning", jumps.size)


def steadiness(stretches: Stretches, extremes: Extremes, unit: str) -> Iterator[Finding]:
    """Yield a warning if the mean drifts, and a note if the load is not stationary."""
    if stretches.samples.sum() < 500:
        return
    means: Floats = stretches.mean
    order = np.arange(means.size)
    rise = float(np.polyfit(order, means, 1)[0]) * means.size
    steady = np.ptp(means) > 0 and abs(np.corrcoef(order, means)[0, 1]) > 0.85
    if steady and abs(rise) > 0.5 * np.median(stretches.deviation):
        message = (
            f"The mean drifts by {quantity(rise, unit, 3)} over the record "
            f"({percent(abs(rise) / np.ptp(extremes.levels))} of its range). "
            "If the sensor drifted and the load did not, use --detrend 1."
        )
        yield Finding("drift", message, "warning")
    calm, rough = np.quantile(stretches.deviation, [0.15, 0.85])
    worst = float(stretches.damage_share.max())
    if rough > 1.5 * calm or worst > 0.5:
        contrast = ""
        if 0 < 1.2 * calm < rough:
            contrast = f"rough stretches vary {number(rough / calm, 2)} times as much as calm ones, and "
        message = (
            f"The load is not stationary: {contrast}the worst tenth of the record does {percent(worst)} of the "
            "damage. Another recording may give quite another result."
        )
        yield Finding("non-stationary", message)


def sampling(channel: Channel, slope: float, step: float | None = None) -> Iterator[Finding]:
    """Yield a finding if the sample rate is too low to show the peaks. Pass the channel's `step` if it is already known."""
    if len(channel) < 256 or (step := step or channel.step) is None:
        return
    # Gaps and jitter are reported by themselves, so here the samples count as evenly spaced.
    values = channel.values[:SPECTRUM_SAMPLES]
    spectrum = welch(values, 1 / step, 1024, channel.unit)
    if np.ptp(values) and (finding := check_sample_rate(spectrum, slope)):
        yield finding
