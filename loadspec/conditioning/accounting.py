"""The account that every change to a signal gives of the damage that it moved."""

from loadspec.channel import Channel, Finding
from loadspec.counting.rainflow import rainflow
from loadspec.fatigue.damage import damage_ratio
from loadspec.words import number, percent

NOTABLE = 0.02  # a change that moves more of the damage than this is a warning


def account(
    before: Channel, after: Channel, kind: str, action: str, slope: float | None, count: int | None = None
) -> Channel:
    """`after`, with a finding that says what `action` did to the damage."""
    if slope is None:
        return after.noting(Finding(kind, action, count=count))
    ratio = damage_ratio(rainflow(after, "repeat"), rainflow(before, "repeat"), slope)
    if ratio < 0.1:
        times = f"{number(1 / ratio, 3)} times" if ratio > 1e-300 else "far"
        effect = f"Without this the damage would be {times} larger."
    elif ratio == 1:
        effect = "The damage is unchanged."
    else:
        effect = f"This {'lowered' if ratio < 1 else 'raised'} the damage by {percent(abs(ratio - 1))}."
    notable = abs(ratio - 1) > NOTABLE
    return after.noting(Finding(kind, f"{action} {effect}", "warning" if notable else "note", count, ratio))
