"""What speaks against an extrapolation. `loadspec.extrapolate` and a study both end with this."""

from collections.abc import Iterable, Iterator

import numpy as np

from loadspec.base.words import number, percent, quantity
from loadspec.extrapolation.result import Extrapolation
from loadspec.extrapolation.tail_model.growth import ENOUGH
from loadspec.fatigue.damage import damage_ratio, damage_shares
from loadspec.signal.channel import Finding

# The figure is that of "Which method when".
ONE_RECORDING = Finding(
    "one-recording",
    "The intervals take the record for a fair sample of the life. One continuous recording seldom is: "
    "measured that way, real loads fell outside the damage interval more than one time in three.",
)
# Times the largest measured amplitude. A life is always allowed the first and never the second, or after few events the third.
ALLOWED, NEVER, NEVER_ON_FEW = 3, 10, 5
_NOTES_THAT_MATTER = ("one-recording", "non-stationary")
FAR_REACH = 2  # and beyond this, it gets a warning


def diagnosed(life: Extrapolation, of_record: Iterable[Finding] = ()) -> Extrapolation:
    """The life with its own warnings, and with those of the record that it rests on."""
    own = diagnose(life, damage_ratio(life.cycles, life.repeated, life.slope))
    return life.noting(
        *own, *(f for f in of_record if f.severity == "warning" or f.kind in _NOTES_THAT_MATTER)
    )


def supported_amplitude(life: Extrapolation) -> float:
    """The largest amplitude that the record can support. Between two limits that the user gave, any is."""
    if np.isfinite(life._job.limits).all():
        return np.inf
    measured, most = life._job.cycles.max_amplitude, NEVER_ON_FEW if life.uncertainty.prior_only else NEVER
    return float(
        np.clip(np.quantile(life.uncertainty.max_amplitude, 0.975), ALLOWED * measured, most * measured)
    )


def damage_range(life: Extrapolation) -> str:
    """The damage's interval, in words."""
    low, high = (number(end / life.damage, 2) for end in life.damage_interval)
    return f"The life's damage may be from {low} to {high} times the estimate"


def _new_ground(life: Extrapolation) -> Iterator[Finding]:
    """Loads on the far side of a limit that the record shows, or of zero. The papers' methods know of neither."""
    (low, high), unit = life.measured.extremes, life.measured.unit
    sides = zip((-1, 1), life.cycles.extremes, (low, high), life._job.stops, life._job.limits, strict=True)
    for sign, reached, measured, stop, given in sides:
        margin, there = (
            0.02 * (high - low),
            f"The life reaches {quantity(reached, unit, 3)}, though the record",
        )
        if sign * (reached - stop) > margin and np.isinf(given):
            message = (
                f"{there} shows a limit at {number(stop, 3)}. Give that (--limits), "
                "or use loadspec's own method, auto, which keeps to it."
            )
            yield Finding("beyond-limit", message, "warning")
        elif sign * reached > margin and sign * measured <= 0 and np.isinf(given):
            message = f"{there} never changes sign. If the load cannot, give 0 as a limit (--limits)."
            yield Finding("changes-sign", message, "warning")


def diagnose(life: Extrapolation, ratio: float) -> list[Finding]:
    """The warnings for a life that does `ratio` times the damage of its record repeated."""
    found, measured = list(_new_ground(life)), life.measured
    largest = float(np.max(damage_shares(life.repeated, life.slope) / np.maximum(life._job.cycles.count, 1)))
    if largest > 0.2:
        message = (
            f"One measured cycle does {percent(largest)} of the damage of the record repeated, "
            "so the result rests on one event."
        )
        found.append(Finding("one-cycle", message, "warning"))
    if not 1 / 1.5 < ratio < 1.5:
        message = (
            f"The life does {number(ratio, 3)} times the damage of the measurement repeated. That "
            f"difference comes from the method {life.method!r} or the limits, not from anything measured."
        )
        found.append(Finding("damage-shift", message, "warning", damage_ratio=ratio))
    if life.max_amplitude > (supported := supported_amplitude(life)):
        message = (
            f"By the method {life.method!r} the largest amplitude is {quantity(life.max_amplitude, measured.unit, 3)}, but the "
            f"record, whose largest is {number(measured.max_amplitude, 3)}, supports at most {number(supported, 3)}."
        )
        found.append(Finding("unsupported", message, "warning"))
    if (reach := life.max_amplitude / measured.max_amplitude) > FAR_REACH:
        message = (
            f"The life's largest amplitude is {number(reach, 2)} times the largest measured. "
            "If the load cannot get there, give its limits (--limits)."
        )
        found.append(Finding("far-reach", message, "warning"))
    low, high = life.damage_interval
    if life.uncertainty.prior_only:
        found.append(
            Finding(
                "guessed-intervals",
                f"The record has too few large cycles, fewer than {ENOUGH}, and so few events tell little. "
                "The life stays near what was measured, and its intervals come from other loads. Measure for longer.",
                "warning",
            )
        )
    elif high > 4 * low:
        message = f"{damage_range(life)}. Measure for longer."
        found.append(Finding("wide-interval", message, "warning"))
    if life.factor == 1:
        found.append(
            Finding("factor-one", "The factor is 1: this life is only as long as the record.", "warning")
        )
    return found
