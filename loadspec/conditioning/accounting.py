"""The account that every change to a signal gives of the damage that it moved."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from loadspec.base.words import counted, number, percent, quantity
from loadspec.counting.rainflow import rainflow
from loadspec.fatigue.damage import damage_ratio
from loadspec.signal.channel import Channel, Finding

NOTABLE = 0.02  # a change that moves more of the damage than this is a warning
_OVERSHOOT = 0.01  # of the range: the accuracy to which peaks are asked to be read


def _reshaping(findings: Iterable[Finding]) -> list[str]:
    """The steps behind these findings that move every sample."""
    return [
        own.kind for own in findings if own.kind in ("detrend", "highpass", "lowpass", "resample", "upsample")
    ]


def held_to_record(measured: Channel, conditioned: Channel) -> Channel:
    """After several steps, one warning on what finally lies outside the `measured` range, in place of each step's own."""
    since = conditioned.findings[len(measured.findings) :]
    if len(steps := _reshaping(since)) < 2:
        return conditioned
    action = f"The steps were {', '.join(steps[:-1])} and {steps[-1]}."
    kept = (own for own in since if own.kind != "left-range")
    return replace(
        conditioned, findings=(*measured.findings, *kept, *beyond_range(measured, conditioned, action))
    )


def beyond_range(before: Channel, after: Channel, action: str) -> Iterator[Finding]:
    """A warning if a step, which the sentence `action` names, has made loads beyond the range of `before`.

    Every later step would take them for measured.
    """
    low, high, reached = before.min(), before.max(), (after.min(), after.max())
    margin = _OVERSHOOT * (high - low)
    if reached[0] < low - margin or reached[1] > high + margin:
        count = int(np.count_nonzero((after.values < low) | (after.values > high)))
        message = (
            f"{action} The signal now runs from {number(reached[0])} to {quantity(reached[1], after.unit)}, but ran "
            f"from {number(low)} to {number(high)} before. What lies beyond, in {counted(count, 'sample')}, "
            "comes from "
        )
        # An earlier filter may have narrowed the range that was measured.
        message += "this step." if _reshaping(before.findings) else "the conditioning and was never measured."
        if (low >= 0 > reached[0]) or (high <= 0 < reached[1]):
            message += " The load never changed sign, and now it does."
        yield Finding("left-range", message, "warning", count)


def account(
    before: Channel, after: Channel, kind: str, action: str, slope: float | None, count: int | None = None
) -> Channel:
    """`after`, with a finding that says what `action` did to the damage, and one if it has left the range of `before`."""
    after = after.noting(*beyond_range(before, after, action))
    if slope is None:
        return after.noting(Finding(kind, action, count=count))
    ratio = damage_ratio(rainflow(after, "repeat"), rainflow(before, "repeat"), slope)
    if ratio < 0.1:
        times = f"{number(1 / ratio, 3)} times" if ratio > 1e-300 else "far"
        effect = f"Without this the damage would be {times} larger."
    elif ratio >= 10:
        effect = f"This makes the damage {number(ratio, 3)} times as large."
    elif abs(ratio - 1) < 1e-12:
        effect = "The damage is unchanged."
    else:
        effect = f"This {'lowered' if ratio < 1 else 'raised'} the damage by {percent(abs(ratio - 1))}."
    notable = abs(ratio - 1) > NOTABLE
    return after.noting(Finding(kind, f"{action} {effect}", "warning" if notable else "note", count, ratio))


def place(channel: Channel, sample: int) -> str:
    """Where a sample is, for a sentence."""
    return f"sample {sample:,}" if channel.time is None else f"{channel.time[sample]:,.2f} s"
