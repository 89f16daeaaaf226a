"""What a notebook's signal changes, against the one that the settings give: damage, length and place in time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from loadspec.base import units
from loadspec.base.words import duration
from loadspec.conditioning.accounting import account
from loadspec.conditioning.inspection import Timing
from loadspec.signal.alignment import same_clock
from loadspec.signal.channel import Channel, Finding
from loadspec.study.settings.study import LoadSettings, Study

_DIFFERS = (
    "With all its edits taken together, the notebook's signal differs from what the settings alone give."
)


def what_changed(usual: Channel, edited: Channel, settings: LoadSettings, study: Study) -> list[Finding]:
    """The findings that the `edited` signal carries into the study."""
    found = [*_damage(usual, edited, settings.slope), *_length(usual, edited, study)]
    goes_by_time = study.conditions or study.road_speed or settings.speed or settings.staged
    if goes_by_time and not same_clock(usual, edited) and (shift := _shift(usual, edited)):
        message = (
            f"The notebook's signal seems to be moved {duration(abs(shift))} {'earlier' if shift > 0 else 'later'} in "
            "time. Conditions, stages and speeds are not moved with it, so keep each sample's time."
        )
        found.append(Finding("edited-time", message, "warning"))
    return found


def _damage(usual: Channel, edited: Channel, slope: float) -> list[Finding]:
    if usual.unit and not units.measures(edited.unit, usual.unit):
        return [
            Finding("edited-signal", f"{_DIFFERS} It is in {edited.unit}, not in {usual.unit}.", "warning")
        ]
    comparable = replace(edited.to(usual.unit) if usual.unit else edited, findings=())
    found = list(account(usual, comparable, "edited-signal", _DIFFERS, slope).findings)
    # Where the notebook's own filters have given this very figure, it is no second warning.
    ratios = [own.damage_ratio for own in edited.findings if own not in usual.findings and own.damage_ratio]
    if ratios and np.isclose(np.prod(ratios), found[-1].damage_ratio or 0, rtol=0.005):
        found[-1] = replace(found[-1], severity="note")
    said_by_a_filter = any(finding.kind == "left-range" for finding in edited.findings)
    return found[-1:] if said_by_a_filter else found


def _length(usual: Channel, edited: Channel, study: Study) -> Iterator[Finding]:
    before, after = Timing.of(usual), Timing.of(edited)
    if not before or not after or abs(after.seconds / before.seconds - 1) <= 0.01:
        return
    message = f"The notebook's signal lasts {duration(after.seconds)}, not {duration(before.seconds)}."
    is_stated = study.distance or any(condition.distance for condition in study.conditions)
    if is_stated and study.target and study.target.distance:
        message += (
            " The study's `distance` is taken to be that of what is left. If it is the whole recording's, the life "
            "is too mild: correct it, or name a `road_speed`."
        )
    else:
        message += " The life is scaled from that."
    yield Finding("edited-length", message, "warning")


def _shift(usual: Channel, edited: Channel) -> float:
    """The seconds to add to the edited signal's time for a clearly better match with the recording; or 0."""
    from scipy.signal import correlate

    if usual.time is None or edited.time is None or not usual.step or not usual.duration:
        return 0.0
    step = max(usual.step, usual.duration / 1e6)
    whole, part = (
        np.interp(np.arange(time[0], time[-1], step), time, values - values.mean())
        for time, values in ((usual.time, usual.values), (edited.time, edited.values))
    )
    if not 2 < part.size <= whole.size or not part.any():
        return 0.0
    sums, squares = (np.cumsum(np.r_[0, whole**power]) for power in (1, 2))
    spread = (
        squares[part.size :]
        - squares[: -part.size]
        - (sums[part.size :] - sums[: -part.size]) ** 2 / part.size
    )
    part = part - part.mean()
    scale = np.sqrt(np.maximum(spread, 1e-9 * squares[-1]) * (part @ part))
    likeness = np.abs(correlate(whole, part, "valid")) / (scale + np.finfo(float).tiny)
    stated, best = round((edited.time[0] - usual.time[0]) / step), int(likeness.argmax())
    as_stated = likeness[np.clip(stated, 0, likeness.size - 1)]
    # A periodic load matches equally well at several places, and a filter may delay it by a few samples.
    if likeness[best] > max(0.8, as_stated + 0.02) and abs(best - stated) > 10:
        return (best - stated) * step
    return 0.0
