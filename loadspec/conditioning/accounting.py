"""Report how much each cleaning step has changed the damage and the range of a signal."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from loadspec.base.words import counted, number, percent, quantity
from loadspec.counting.rainflow import rainflow
from loadspec.fatigue.damage import damage_ratio
from loadspec.signal.channel import Channel, Finding

NOTABLE = 0.02  # A change that moves more than this share of the damage gives a warning.
# A signal may leave its range by this share, which is the accuracy that loadspec asks of peaks.
_OVERSHOOT = 0.01


def _reshaping_steps(findings: Iterable[Finding]) -> list[str]:
    """Return the names of the conditioning steps in these findings that change every sample, as a filter does."""
    kinds = ("detrend", "highpass", "lowpass", "resample", "upsample")
    return [finding.kind for finding in findings if finding.kind in kinds]


def held_to_record(measured: Channel, conditioned: Channel) -> Channel:
    """Compare a processed channel with the `measured` one, and keep at most one warning about new extreme loads.

    Each processing step has already warned if its output exceeded the range of its input. After two or more steps that
    change every sample, such as filters, those warnings are removed. One new warning is added if the final signal lies
    outside the measured range.
    """
    since = conditioned.findings[len(measured.findings) :]
    if len(steps := _reshaping_steps(since)) < 2:
        return conditioned
    action = f"The steps were {', '.join(steps[:-1])} and {steps[-1]}."
    kept = (finding for finding in since if finding.kind != "left-range")
    findings = (*measured.findings, *kept, *beyond_range(measured, conditioned, action))
    return replace(conditioned, findings=findings)


def beyond_range(before: Channel, after: Channel, action: str) -> Iterator[Finding]:
    """Yield a warning if a step has made loads outside the range of `before`. The sentence `action` describes the step.

    The warning is needed because every later step would treat these loads as measured.
    """
    low, high, reached = before.min(), before.max(), (after.min(), after.max())
    margin = _OVERSHOOT * (high - low)
    if reached[0] < low - margin or reached[1] > high + margin:
        count = int(np.count_nonzero((after.values < low) | (after.values > high)))
        message = (
            f"{action} The signal now runs from {number(reached[0])} to {quantity(reached[1], after.unit)}, but ran "
            f"from {number(low)} to {number(high)} before. The load outside that range ({counted(count, 'sample')}) comes from "
        )
        # An earlier filter may have narrowed the range that was measured.
        was_filtered = bool(_reshaping_steps(before.findings))
        message += "this step." if was_filtered else "the signal processing and was never measured."
        if (low >= 0 > reached[0]) or (high <= 0 < reached[1]):
            message += " The load never changed sign, and now it does."
        yield Finding("left-range", message, "warning", count)


def account(
    before: Channel, after: Channel, kind: str, action: str, slope: float | None, count: int | None = None
) -> Channel:
    """Return the channel `after` with a finding that says how the step `action` has changed the damage.

    A warning is added if the channel has left the range of `before`. If `slope` is None, no damage is computed.
    """
    after = after.noting(*beyond_range(before, after, action))
    if slope is None:
        return after.noting(Finding(kind, action, count=count))
    ratio = damage_ratio(rainflow(after, "repeat"), rainflow(before, "repeat"), slope)
    if ratio < 0.1:
        times = f"{number(1 / ratio, 3)} times" if ratio > 1e-300 else "far"
        effect = f"Without this step the record's damage would be {times} larger."
    elif ratio >= 10:
        effect = f"This makes the damage {number(ratio, 3)} times as large."
    elif abs(ratio - 1) < 1e-12:
        effect = "The damage is unchanged."
    else:
        effect = f"This {'lowered' if ratio < 1 else 'raised'} the damage by {percent(abs(ratio - 1))}."
    notable = abs(ratio - 1) > NOTABLE
    return after.noting(Finding(kind, f"{action} {effect}", "warning" if notable else "note", count, ratio))


def place(channel: Channel, sample: int) -> str:
    """Return the position of a sample as text for a message: its time, or its number if there is no time base."""
    return f"sample {sample:,}" if channel.time is None else f"{channel.time[sample]:,.2f} s"
