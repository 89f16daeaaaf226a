"""How a filter or a gate moves the tail model, which the damage of the record does not show."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from loadspec.channel import Channel, Finding
from loadspec.conditioning.saturation import FREE
from loadspec.counting.rainflow import rainflow_positions
from loadspec.extrapolation.tail_model.descriptors import Descriptors, describe
from loadspec.extrapolation.tail_model.growth import reach
from loadspec.words import percent

_FILTERS = {"lowpass", "highpass", "resample", "gate"}
_MOVED = 0.1  # of the growth; a filter that leaves the small cycles alone still moves it by a few per cent


class FilterEffect(NamedTuple):
    """What the tail model reads from a recording before its filters, and after them."""

    before: Descriptors
    after: Descriptors

    def findings(self, label: str, factor: float) -> Iterator[Finding]:
        """A warning if the largest amplitude grows notably more, or less, than it would unfiltered."""
        change = reach(self.after, factor) / reach(self.before, factor) - 1
        if abs(change) > _MOVED:
            message = (
                "The extrapolation reads from all cycles how steady the load is, and filtering has changed that. "
                f"Judged by {label}, and before any limits, the life's largest amplitude is about "
                f"{percent(round(abs(change), 2))} {'larger' if change > 0 else 'smaller'} for that reason alone. "
                "Filter out only what is not load; to drop small cycles from the test, use --keep-damage."
            )
            yield Finding("filter-moves-tail", message, "warning")


def filter_effect(mended: Channel, cleaned: Channel) -> FilterEffect | None:
    """None unless a filter or a gate made `cleaned` of `mended`, and both have cycles."""
    if cleaned is mended or not _FILTERS & {finding.kind for finding in cleaned.findings}:
        return None
    described = []
    for channel in (mended, cleaned):
        cycles, *ends = rainflow_positions(channel, "repeat")
        if not cycles.max_amplitude:
            return None
        described.append(describe(cycles, np.column_stack(ends) / len(channel), FREE))
    return FilterEffect(*described)
